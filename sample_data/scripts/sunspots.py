"""Make the sunspot sample: `python -m sample_data.scripts.sunspots`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.datasets import sunspots

from simval_app import plain_files
from simval_app.server import site
from simval_core.series import Floats

SEED, RUNS, CYCLE = 1700, 60, 11
REFITTED_UNTIL = 1920


def history() -> pd.DataFrame:
    data = sunspots.load_pandas().data
    years = pd.Index(data["YEAR"].astype(int), name="year")
    return pd.DataFrame({"sunspots": data["SUNACTIVITY"].to_numpy()}, years)


def autoregression(
    roots: Floats, steps: int, rng: np.random.Generator, lags: int, regimes: int
) -> Floats:
    """Least squares in each regime, driven by that regime's residuals in a random order.

    With two regimes, the value two years before decides: under its median or not.
    """
    threshold = np.median(roots) if regimes == 2 else np.inf
    past = np.c_[np.ones(len(roots) - lags), sliding_window_view(roots[:-1], lags)]
    fits = []
    for regime in range(regimes):
        rows = (past[:, -2] >= threshold) == regime
        slopes = np.linalg.lstsq(past[rows], roots[lags:][rows])[0]
        fits.append((slopes, roots[lags:][rows] - past[rows] @ slopes))
    path = list(roots[:lags])
    while len(path) < steps:
        slopes, residuals = fits[int(path[-2] >= threshold)]
        path.append(max(slopes @ [1, *path[-lags:]] + rng.choice(residuals), 0))
    return np.array(path)


def clockwork(roots: Floats, steps: int, rng: np.random.Generator) -> Floats:
    """A fixed eleven-year wave, fitted to history, plus white noise."""
    angle = 2 * np.pi * np.arange(steps) / CYCLE
    terms = np.c_[np.ones(steps), np.sin(angle), np.cos(angle)]
    wave = terms @ np.linalg.lstsq(terms[: len(roots)], roots)[0]
    spread = np.std(roots - wave[: len(roots)])
    return np.asarray(np.maximum(wave + rng.normal(size=steps) * spread, 0))


def write_runs(folder: Path, fitted_to: pd.DataFrame, steps: int, seed: int) -> None:
    """Every model works on square roots, which evens out the size of the swings."""
    roots, rng = np.sqrt(fitted_to["sunspots"].to_numpy()), np.random.default_rng(seed)
    simulators: dict[str, Callable[[Floats, int, np.random.Generator], Floats]] = {
        "threshold_ar": partial(autoregression, lags=9, regimes=2),
        "long_ar": partial(autoregression, lags=9, regimes=1),
        "short_ar": partial(autoregression, lags=2, regimes=1),
        "clockwork": clockwork,
    }
    folder.mkdir(exist_ok=True)
    for name, simulate in simulators.items():
        runs = np.array([simulate(roots, steps, rng) for _ in range(RUNS)])
        table = plain_files.runs_table((runs**2).round(1), fitted_to.columns)
        (folder / f"{name}.csv").write_bytes(plain_files.csv(table))


def main(folder: Path = site.SAMPLES / "sunspots") -> None:
    observed = history()
    (folder / "history.csv").write_bytes(plain_files.csv(observed))
    write_runs(folder, observed, len(observed), SEED)
    earlier = observed.loc[:REFITTED_UNTIL]
    write_runs(folder / f"until_{REFITTED_UNTIL}", earlier, len(observed), REFITTED_UNTIL)


if __name__ == "__main__":
    main()
