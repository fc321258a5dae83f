"""What ours.py and peers.py share: time some work in a process of its own, and print JSON."""

import json
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

Work = Callable[[Any, Any], Any]


def peak_megabytes() -> float:
    """Linux's high-water mark for this process, which unlike getrusage's is not inherited."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def compete(entries: Mapping[str, Work]) -> None:
    """Arguments: the work's name, an .npz of `history` and `runs` (models, runs, steps, …), and
    how often to do the work before it is timed.
    """
    work, arrays = entries[sys.argv[1]], np.load(sys.argv[2])
    history, runs = arrays["history"], arrays["runs"]
    work(history[:120], runs[:1, :2, :120])  # imports and first calls are not timed
    for _ in range(int(sys.argv[3])):
        work(history, runs)
    start, used = time.perf_counter(), time.process_time()
    answer = work(history, runs)
    times = {"seconds": time.perf_counter() - start, "processor": time.process_time() - used}
    print(json.dumps({**times, "peak": peak_megabytes(), "answer": np.ravel(answer).tolist()}))
