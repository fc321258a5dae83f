"""How soon a server lets go of work and memory: `python -m benchmarks.upkeep`. For Linux."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

import tests.driving as driving
from benchmarks import browser as in_browser
from benchmarks.crowd import memory
from benchmarks.timing import print_table
from simval_app.server.jobs import Jobs
from simval_app.server.pool import Pool
from simval_core.runtime import Cache

IDLE = 60  # seconds, in place of the default, to shorten the wait


def _ending(processes: list[psutil.Process]) -> str:
    start = time.perf_counter()
    driving.until(lambda: all(map(driving.gone, processes)))
    return f"{time.perf_counter() - start:.1f} s"


def work() -> Iterator[tuple[str, str]]:
    pool = Pool(1)
    jobs = Jobs(Cache(10**6), lambda: (pool.lane(), 2))
    worker = psutil.Process(pool.lane().submit(os.getpid).result())
    long = jobs.watch("long", lambda runtime: runtime.map(sum, [(range(10**12),)], "Long"))
    time.sleep(2)
    start = time.perf_counter()
    jobs.watch("short", lambda runtime: runtime.map(abs, [(1,)], "Short")).future.result()
    yield "A short job, while an endless one holds the only worker", in_browser.since(start)
    jobs.release(long)
    yield "From Cancel to the end of that worker", _ending([worker])
    pool.release_unused(0)


def server(folder: Path) -> Iterator[tuple[str, str]]:
    rng = np.random.default_rng(0)
    with driving.dashboard(folder, env={"SIMVAL_IDLE_SECONDS": str(IDLE)}) as process:
        with driving.chromium() as browser:
            for upload in range(10):
                np.save(folder / "history.npy", rng.normal(size=1000))
                np.save(folder / "runs.npy", rng.normal(size=(2500, 1000)))
                page = driving.new_page(browser)
                in_browser.load(page, process.url, folder / "history.npy", [folder / "runs.npy"])
                driving.go(page, "Comparison")
                page.context.close()
                if upload in (0, 9):
                    held = f"{memory(process):,.0f} MB"
                    yield f"Server and workers after comparing {upload + 1} × 20 MB", held
        time.sleep(120 + IDLE / 2)
        yield "… two and a half minutes after the last tab closed", f"{memory(process):,.0f} MB"
    with driving.dashboard(folder) as process:
        children = psutil.Process(process.pid).children()
        assert children
        process.kill()
        yield "From killing a server to the end of its workers", _ending(children)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(["What", "Measured"], [*work(), *server(Path(scratch))])
