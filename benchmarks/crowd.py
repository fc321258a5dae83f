"""Twenty browser users at once, on loopback: `python -m benchmarks.crowd`.

Each has data of their own. In every round all of them move a slider together, to a setting that
nobody has used, and each one's table is checked against their own scores.
"""

import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import simval_core as sv
import tests.driving as driving
from benchmarks.timing import print_table
from simval.report import tables

USERS, ROUNDS, CACHE_MB = 20, 6, 15
SMALL = {"width": 1100, "height": 700}

# Press a key on a slider, and note how long the page takes to show some text.
TIMED_PRESS = """(slider, [key, text]) => {
    const start = performance.now();
    window.took = null;
    const watch = setInterval(() => {
        if (document.body.textContent.includes(text)) {
            window.took = performance.now() - start;
            clearInterval(watch);
        }
    }, 100);
    for (const type of ["keydown", "keyup"])
        slider.dispatchEvent(new KeyboardEvent(type, {key, bubbles: true}));
}"""


def memory(process: Any) -> float:
    """MB held by the server and its workers."""
    server = psutil.Process(process.pid)
    return float(
        sum(each.memory_info().rss for each in [server, *server.children(recursive=True)]) / 2**20
    )


def data_of(user: int) -> tuple[Any, dict[str, Any]]:
    rng = np.random.default_rng(user)
    return rng.normal(size=200), {f"user{user}_{n}": rng.normal(size=(50, 200)) for n in "abc"}


def arrive(browser: Any, url: str, folder: Path) -> list[Any]:
    """All open the Data page together, upload together, and go on to the comparison."""
    pages = [
        driving.new_page(browser, reduced_motion="reduce", viewport=SMALL) for _ in range(USERS)
    ]
    for page in pages:
        page.set_default_timeout(180_000)
        page.goto(f"{url}/data", wait_until="commit")
    for box, read in enumerate(["200 steps", "3 models"]):
        for user, page in enumerate(pages):
            history, models = data_of(user)
            files = models if box else {f"history{user}": history}
            for name, values in files.items():
                np.save(folder / f"{name}.npy", values)
            paths = [folder / f"{name}.npy" for name in files]
            page.locator("input[type=file]").nth(box).set_input_files(paths)
        for page in pages:
            page.wait_for_function(
                "text => document.body.textContent.includes(text)", arg=read, polling=500
            )
    for page in pages:
        page.get_by_text("Compare the models").click()
    for page in pages:
        page.get_by_text("Leaderboard").first.wait_for()
        driving.settle(page)
    return pages


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        driving.chromium() as browser,
        driving.dashboard(Path(scratch), env={"SIMVAL_CACHE_MB": str(CACHE_MB)}) as server,
    ):
        users = arrive(browser, server.url, Path(scratch))
        print("All have arrived", file=sys.stderr)
        times, held, crossed = [], [memory(server)], 0
        for b in range(6, 6 + ROUNDS):
            for page in users:
                page.get_by_role("slider", name="b: symbols").evaluate(
                    TIMED_PRESS, ["ArrowRight", f"b = {b}, L = 3"]
                )
            for user, page in enumerate(users):
                times.append(page.wait_for_function("window.took", polling=200).json_value() / 1000)
                driving.settle(page)  # fails on any error that the page shows
                expected = tables.leaderboard(sv.compare(*data_of(user), b=b, measures=["gsl_div"]))
                shown = {
                    name: row["GSL-div ↓"]
                    for name, row in driving.table(page, "Leaderboard").items()
                }
                crossed += shown != dict(zip(expected["Model"], expected["GSL-div ↓"], strict=True))
            held.append(memory(server))
            print(f"b = {b}: {held[-1]:.0f} MB", file=sys.stderr)
    print_table(
        ["Users", "Responses", "Wrong or crossed", "Median", "Slowest"],
        [[USERS, len(times), crossed, f"{statistics.median(times):.1f} s", f"{max(times):.1f} s"]],
    )
    print_table(
        ["After round", *map(str, range(ROUNDS + 1))],
        [["Memory, MB", *(f"{mb:.0f}" for mb in held)]],
    )


if __name__ == "__main__":
    main()
