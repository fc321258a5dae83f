"""This checkout beside the first release, taking turns: `python -m benchmarks.release [PART …]`."""

import asyncio
import contextlib
import importlib.metadata
import io
import os
import resource
import sqlite3
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import tests.driving as driving
from benchmarks import browser as in_browser
from benchmarks import crowd
from benchmarks.timing import print_table
from simval_app.studies.store import Store

RELEASE = "286aa1f"
HERE = Path(__file__).parents[1]
Seconds = dict[str, float]


def serving(checkout: Path, folder: Path) -> Any:
    return driving.dashboard(folder, env={"PYTHONPATH": str(checkout)})


def command(browser: Any, checkout: Path, folder: Path) -> Seconds:
    def used() -> float:
        return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))

    files = sorted(HERE.glob("sample_data/us_macro/*.csv"), key=lambda f: f.stem != "history")
    start = used()
    subprocess.run(
        [*driving.SIMVAL, "compare", *files], cwd=checkout, check=True, capture_output=True
    )
    return {"`simval compare` on the US sample, processor seconds": used() - start}


def sample(browser: Any, checkout: Path, folder: Path) -> Seconds:
    page, start = driving.new_page(browser), time.perf_counter()
    with serving(checkout, folder) as server:
        found = in_browser.first_visit(page, server.url, start)
    page.context.close()
    return found


def sweep(browser: Any, checkout: Path, folder: Path) -> Seconds:
    page = driving.new_page(browser)
    with serving(checkout, folder) as server:
        in_browser.load_sweep(page, server.url, folder)
        start = time.perf_counter()
        driving.open_page(page, "Comparison")
        page.locator(in_browser.FRESH).first.wait_for()
        driving.settle(page, 300_000)
        took = time.perf_counter() - start
    page.context.close()
    return {"A sweep of 500 models, to a complete Comparison": took}


def users(browser: Any, checkout: Path, folder: Path) -> Seconds:
    with serving(checkout, folder) as server:
        found = crowd.in_browsers(browser, server, 20, 2)
    assert checkout != HERE or not found.wrong
    return {
        "20 users in browsers move a slider at once, median": statistics.median(found.responses)
    }


def sockets(browser: Any, checkout: Path, folder: Path) -> Seconds:
    store = Store(folder / "data")
    studies = [crowd.stored_study(store, user) for user in range(20)]
    if checkout != HERE:  # the release reads these tables too, once they bear its number
        with contextlib.closing(sqlite3.connect(folder / "data" / "studies.sqlite")) as db:
            db.executescript("PRAGMA user_version = 1; UPDATE studies SET settings = '{}'")
    with serving(checkout, folder) as server, ThreadPoolExecutor(1) as thread:
        found = thread.submit(asyncio.run, crowd.by_sockets(server, studies, 3)).result()
    assert checkout != HERE or not found.wrong
    return {"The same without the browsers' own work": statistics.median(found.responses)}


# Each part, and how many turns each side takes.
PARTS: dict[str, tuple[Callable[[Any, Path, Path], Seconds], int]] = {
    "command": (command, 3),
    "sample": (sample, 3),
    "sweep": (sweep, 1),
    "users": (users, 1),
    "sockets": (sockets, 1),
}


def rows(browser: Any, release: Path, parts: list[str]) -> Iterator[tuple[str, str, str, str]]:
    for work, turns in map(PARTS.__getitem__, parts):
        found: dict[Path, list[Seconds]] = {release: [], HERE: []}
        for checkout in [*found] * turns:
            with tempfile.TemporaryDirectory() as folder:
                found[checkout].append(work(browser, checkout, Path(folder)))
        for name in found[HERE][0]:
            old, new = (statistics.median(each[name] for each in side) for side in found.values())
            yield name, f"{old:.1f} s", f"{new:.1f} s", f"{old / new:.1f}×"


def add_libraries(release: Path) -> None:
    """Those that only the release needs. Both sides share the rest."""
    have = {each.name.lower().replace("_", "-") for each in importlib.metadata.distributions()}
    pins = (release / "requirements.txt").read_text().splitlines()
    lacking = [pin for pin in pins if "==" in pin and pin.split("==")[0] not in have]
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
    subprocess.run([*install, str(release), *lacking], check=True)


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    packed = subprocess.run(["git", "archive", RELEASE], cwd=HERE, check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as release, driving.chromium() as browser:
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(release, filter="data")
        add_libraries(Path(release))
        for checkout in Path(release), HERE:
            packages = [str(package) for package in checkout.glob("simval*")]
            subprocess.run([sys.executable, "-m", "compileall", "-qq", *packages], check=True)
        found = rows(browser, Path(release), sys.argv[1:] or list(PARTS))
        print_table(["Work", RELEASE, "Now", "Faster by"], found)


if __name__ == "__main__":
    main()
