"""A long CSV and broad ones, against `pandas.read_csv`: `python -m benchmarks.reading`."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import simval_core as sv
from benchmarks.timing import print_table, race


def processor_time(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def broad(path: Path) -> Iterator[list[str]]:
    """20,000 columns by 60 rows, in processor time."""
    values = np.random.default_rng(0).normal(size=(60, 20_000)).round(4)
    named = pd.DataFrame(values, pd.RangeIndex(1960, 2020, name="year")).add_prefix("x")
    for header, frame, how in (
        ("named", named, {}),
        ("named, no time", named, {"index": False}),
        ("numbered", pd.DataFrame(values), {"index": False}),
        ("no header", pd.DataFrame(values), {"index": False, "header": False}),
    ):
        frame.to_csv(path, **how)
        told: dict[str, Any] = {"time_in": "rows"} if header == "no header" else {}
        history = partial(sv.read_history, path, **told)
        model = partial(sv.read_models, path, series="runs", **told)
        peer = partial(pd.read_csv, path, header=None if told else 0)
        np.testing.assert_array_equal(history().values, values)
        np.testing.assert_array_equal(model()[0].values[:, :, 0], values.T)
        for role, ours in (("history", history), ("model", model)):
            times = [(processor_time(ours), processor_time(peer)) for _ in range(3)]
            yield [
                f"20,000 columns by 60 rows, {header}, as a {role}",
                *(f"{statistics.median(side):.2f} s" for side in zip(*times, strict=True)),
                f"{statistics.median(a / b for a, b in times):.1f}",
                "at most 5",
            ]


def main() -> None:
    runs, steps, rng = 1400, 1000, np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(runs), range(steps)], names=["run", "step"])
    frame = pd.DataFrame(rng.normal(size=(len(index), 6)).round(8), index, list("abcdef"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "runs.csv"
        frame.to_csv(path)
        np.testing.assert_allclose(sv.read_models(path)[0].values.reshape(-1, 6), frame)
        ours, theirs, ratio = race(lambda: sv.read_models(path), lambda: pd.read_csv(path), 7)
        row = [
            f"Read a long CSV of {path.stat().st_size / 1e6:.0f} MB",
            f"{ours:.2f} s",
            f"{theirs:.2f} s",
            f"{1 / ratio:.1f}",
            "at most 3",
        ]
        rows = [row, *broad(path)]
    print_table(["Work", "simval", "pandas.read_csv", "Times as long", "Target"], rows)


if __name__ == "__main__":
    main()
