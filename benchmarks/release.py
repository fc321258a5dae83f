"""This checkout beside earlier releases, by turns: `python -m benchmarks.release [PART …]`."""

import asyncio
import functools
import importlib.metadata
import io
import json
import os
import resource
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

FIRST, LAST = "286aa1f", "2bd0fd3"  # the releases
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


def start(browser: Any, checkout: Path, folder: Path) -> Seconds:
    page, began = driving.new_page(browser), time.perf_counter()
    with serving(checkout, folder) as server:
        in_browser.home(page, server.url)
        took = time.perf_counter() - began
    page.context.close()
    return {"Start the server, to a usable home page": took}


def sample(browser: Any, checkout: Path, folder: Path) -> Seconds:
    page = driving.new_page(browser)
    with serving(checkout, folder) as server:
        found = in_browser.first_visit(page, server.url, "at once", 0)
        moves = [in_browser.press(page, slider, "ArrowRight") for slider in in_browser.SLIDERS]
    page.context.close()
    scores, verdicts = map(statistics.median, zip(*moves, strict=True))
    return found | {
        "A slider, to new scores and their recovery": scores,
        "… to its verdict": verdicts,
    }


def later(browser: Any, checkout: Path, folder: Path) -> Seconds:
    page = driving.new_page(browser)
    with serving(checkout, folder) as server:
        found = in_browser.first_visit(page, server.url, "after 5 s", 5)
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


def stored_studies(checkout: Path, folder: Path) -> list[tuple[str, str]]:
    """Twenty, stored by that checkout's own code, so that each has that checkout's defaults."""
    program = (
        "import json, pathlib, sys; from benchmarks.crowd import Store, stored_study; "
        "store = Store(pathlib.Path(sys.argv[1])); "
        "print(json.dumps([stored_study(store, user) for user in range(20)]))"
    )
    command = [sys.executable, "-c", program, str(folder / "data")]
    return list(json.loads(subprocess.check_output(command, cwd=checkout)))


def users(browser: Any, checkout: Path, folder: Path) -> Seconds:
    studies = stored_studies(checkout, folder)
    with serving(checkout, folder) as server:
        found = crowd.in_browsers(crowd.come_back(browser, server.url, studies), server, 3)
    assert checkout != HERE or not found.wrong
    return {
        "20 users in browsers move a slider at once, median": statistics.median(found.responses)
    }


def sockets(browser: Any, checkout: Path, folder: Path) -> Seconds:
    studies = stored_studies(checkout, folder)
    with serving(checkout, folder) as server, ThreadPoolExecutor(1) as thread:
        found = thread.submit(asyncio.run, crowd.by_sockets(server, studies, 3)).result()
    assert checkout != HERE or not found.wrong
    return {"The same without the browsers' own work": statistics.median(found.responses)}


# Each part, how many turns each side takes, and the releases that it is set beside.
PARTS: dict[str, tuple[Callable[[Any, Path, Path], Seconds], int, list[str]]] = {
    "command": (command, 3, [LAST]),
    "start": (start, 7, [FIRST, LAST]),
    "sample": (sample, 5, [LAST]),
    "later": (later, 5, [LAST]),
    "sweep": (sweep, 1, [LAST]),
    "users": (users, 1, [LAST]),
    "sockets": (sockets, 1, [LAST]),
}


def rows(browser: Any, folder: Path, parts: list[str]) -> Iterator[list[str]]:
    for work, turns, releases in map(PARTS.__getitem__, parts):
        checkouts = [*(checked_out(release, folder) for release in releases), HERE]
        found: dict[Path, list[Seconds]] = {checkout: [] for checkout in checkouts}
        for checkout in checkouts * turns:
            with tempfile.TemporaryDirectory() as scratch:
                found[checkout].append(work(browser, checkout, Path(scratch)))
        for name in found[HERE][0]:
            *olds, new = (statistics.median(each[name] for each in side) for side in found.values())
            for release, old in zip(releases, olds, strict=True):
                yield [name, release, f"{old:.2f} s", f"{new:.2f} s", f"{old / new:.1f}×"]


def compile_all(checkout: Path) -> None:
    packages = [str(package) for package in checkout.glob("simval*")]
    subprocess.run([sys.executable, "-m", "compileall", "-qq", *packages], check=True)


@functools.cache
def checked_out(release: str, folder: Path) -> Path:
    packed = subprocess.run(["git", "archive", release], cwd=HERE, check=True, capture_output=True)
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
        archive.extractall(folder / release, filter="data")
    add_libraries(folder / release)
    compile_all(folder / release)
    return folder / release


def add_libraries(release: Path) -> None:
    """Those that only the release needs. Both sides share the rest."""
    have = {each.name.lower().replace("_", "-") for each in importlib.metadata.distributions()}
    pins = (release / "requirements.txt").read_text().splitlines()
    lacking = [pin for pin in pins if "==" in pin and pin.split("==")[0] not in have]
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
    if lacking:
        subprocess.run([*install, str(release), *lacking], check=True)


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    compile_all(HERE)
    with tempfile.TemporaryDirectory() as folder, driving.chromium() as browser:
        found = rows(browser, Path(folder), sys.argv[1:] or list(PARTS))
        print_table(["Work", "Release", "Then", "Now", "Faster by"], found)


if __name__ == "__main__":
    main()
