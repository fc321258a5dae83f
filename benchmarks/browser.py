"""From an action to the updated chart, in Chromium: `python -m benchmarks.browser`."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import tests.driving as driving
from benchmarks import inputs
from benchmarks.timing import print_table
from simval_app.lessons.processes import arma
from simval_app.ui.shell import NAVIGATION

Row = tuple[str, str, str]


class Times(NamedTuple):
    """Seconds from an action to new `scores` with their recovery, and to the new `verdict`."""

    scores: float
    verdict: float


# Runs in the page: from the user's next key press or click, to the frame after the leaderboard has
# other scores and any recovery, and to that after it is no longer provisional.
ARM = """() => {
    const board = () => document.querySelector("table[aria-label=Leaderboard]");
    const scores = () => board()?.tBodies[0].textContent, before = scores();
    const moved = () => board() && scores() !== before;
    const signs = {
        scores: () => moved() && !board().tFoot?.rows[0]?.textContent.includes("…"),
        verdict: () => moved() && !board().classList.contains("provisional")
            && !document.body.textContent.includes("Provisional:"),
    };
    let start = null;
    window.took = {};
    for (const type of ["keydown", "pointerdown"])
        addEventListener(type, () => start = performance.now(), {capture: true, once: true});
    for (const [name, sign] of Object.entries(signs)) {
        const look = () => {
            if (!start || !sign()) return setTimeout(look, 10);
            requestAnimationFrame(() => window.took[name] = performance.now() - start);
        };
        look();
    }
}"""

STAGES = {
    "the first scores": "document.querySelector('table[aria-label=Leaderboard]')",
    "the verdict": "document.body.textContent.includes('least far')",
}
SLIDERS = ["b: symbols"] * 3 + ["L: longest word"] * 3
FRESH = ":is(table, canvas, [data-testid=stAlert]):not([data-stale=true] *)"


def took(page: Any) -> Times:
    done = "window.took.scores && window.took.verdict && window.took"
    found = page.wait_for_function(done, polling=250).json_value()
    driving.settle(page)
    return Times(found["scores"] / 1000, found["verdict"] / 1000)


def press(page: Any, slider: str, key: str) -> Times:
    control = page.get_by_role("slider", name=slider)
    control.focus()
    page.evaluate(ARM)
    control.press(key)
    return took(page)


def choose(page: Any, label: str, option: str) -> Times:
    page.get_by_role("combobox", name=label).first.click()
    page.get_by_role("option", name=option, exact=True).hover()
    page.evaluate(ARM)
    page.mouse.down()
    page.mouse.up()
    return took(page)


def medians(times: list[Times]) -> tuple[str, str]:
    scores, verdicts = (
        f"{statistics.median(each):.2f} s (slowest {max(each):.2f})"
        for each in zip(*times, strict=True)
    )
    return scores, verdicts


def tune(page: Any, what: str) -> Iterator[Row]:
    fresh = [press(page, slider, "ArrowRight") for slider in SLIDERS]
    fresh += [choose(page, "Partition", option) for option in ("Range", "Pooled")]
    yield f"Move b, L or partition: {what}", *medians(fresh)
    earlier = [choose(page, "Partition", "Quantile")]
    earlier += [press(page, slider, "ArrowLeft") for slider in SLIDERS[::-1]]
    yield f"Return to earlier settings: {what}", *medians(earlier)
    weights = [choose(page, "Weights", option) for option in ("Uniform", "Geometric")]
    yield f"Change weights: {what}", *medians(weights)


def since(start: float) -> str:
    return f"{time.perf_counter() - start:.1f} s"


def home(page: Any, url: str) -> Any:
    """Open the home page. It gives the US sample's button, once that is there."""
    page.goto(url)
    button = page.get_by_role("button", name="Load the US economy sample")
    button.wait_for()
    return button


def first_visit(page: Any, url: str, when: str, pause: float) -> dict[str, float]:
    """Seconds to each stage, when the US sample is clicked after a `pause` on the home page."""
    button, found = home(page, url), {}
    time.sleep(pause)
    start = time.perf_counter()
    button.click()
    for stage, sign in STAGES.items():
        page.wait_for_function(sign, polling=50)
        found[f"Click the US sample {when}, to {stage}"] = time.perf_counter() - start
    driving.settle(page)
    return found


def load(page: Any, url: str, history: Path, models: list[Path]) -> None:
    page.goto(f"{url}/data")
    driving.upload(page, "History", history)
    driving.upload(page, "Model runs", models)


def load_sweep(page: Any, url: str, folder: Path) -> None:
    """500 models × 20 runs × 200 steps of two variables."""
    rng, phis = np.random.default_rng(0), np.linspace(0, 0.9, 500).round(4)
    values = (
        np.array([arma(rng, (20, 2, 200), phi) for phi in phis])
        .transpose(0, 1, 3, 2)
        .reshape(-1, 2)
    )
    index = pd.MultiIndex.from_product([range(10_000), range(200)], names=["run", "step"])
    pd.DataFrame(values, index, ["x", "y"]).assign(phi=phis.repeat(4000)).to_parquet(
        folder / "sweep.parquet"
    )
    pd.DataFrame(arma(rng, (2, 200), 0.5).T, columns=["x", "y"]).to_csv(
        folder / "observed.csv", index=False
    )
    load(page, url, folder / "observed.csv", [folder / "sweep.parquet"])


def sweep(page: Any, url: str, folder: Path) -> Iterator[Row]:
    """Each page is timed until all its work is done."""
    load_sweep(page, url, folder)
    for section, entries in NAVIGATION.items():
        for _, title in entries:
            if title in ("Home", "Data", "Studies") or section == "Lessons":
                continue
            start = time.perf_counter()
            driving.open_page(page, title, section or None)
            page.locator(FRESH).first.wait_for()
            first = since(start)
            driving.settle(page, 300_000)
            yield f"A sweep: {title}", first, since(start)
    start = time.perf_counter()
    with page.expect_download():
        page.get_by_role("button", name="Download the report").click()
    yield "A sweep: its report", "–", since(start)


def rows(browser: Any, folder: Path) -> Iterator[Row]:
    page = driving.new_page(browser)
    with driving.dashboard(folder) as server:
        driving.load_sample(page, server.url)
        yield from tune(page, "US sample")

        history, models = inputs.nine_models()
        for name, values in {"history": history, **models}.items():
            np.save(folder / f"{name}.npy", values[..., None])  # a square matrix is ambiguous
        load(page, server.url, folder / "history.npy", [folder / f"{name}.npy" for name in models])
        driving.go(page, "Comparison")
        yield from tune(page, "nine-model study")
        yield from sweep(page, server.url, folder)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, driving.chromium() as browser:
        print_table(["Action", "First result", "Verdict, or all"], rows(browser, Path(folder)))


if __name__ == "__main__":
    main()
