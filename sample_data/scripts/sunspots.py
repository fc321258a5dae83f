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


def history() -> pd.DataFrame:
    data = sunspots.load_pandas().data
    years = pd.Index(data["YEAR"].astype(int), name="year")
    return pd.DataFrame({"sunspots": data["SUNACTIVITY"].to_numpy()}, years)


def autoregression(roots: Floats, rng: np.random.Generator, lags: int, regimes: int) -> Floats:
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
    while len(path) < len(roots):
        slopes, residuals = fits[int(path[-2] >= threshold)]
        path.append(max(slopes @ [1, *path[-lags:]] + rng.choice(residuals), 0))
    return np.array(path)


def clockwork(roots: Floats, rng: np.random.Generator) -> Floats:
    """A fixed eleven-year wave, fitted to history, plus white noise."""
    angle = 2 * np.pi * np.arange(len(roots)) / CYCLE
    terms = np.c_[np.ones(len(roots)), np.sin(angle), np.cos(angle)]
    wave = terms @ np.linalg.lstsq(terms, roots)[0]
    return np.asarray(np.maximum(wave + rng.normal(size=len(roots)) * np.std(roots - wave), 0))


def main(folder: Path = site.SAMPLES / "sunspots") -> None:
    """Every model works on square roots, which evens out the size of the swings."""
    observed, rng = history(), np.random.default_rng(SEED)
    (folder / "history.csv").write_bytes(plain_files.csv(observed))
    simulators: dict[str, Callable[[Floats, np.random.Generator], Floats]] = {
        "threshold_ar": partial(autoregression, lags=9, regimes=2),
        "long_ar": partial(autoregression, lags=9, regimes=1),
        "short_ar": partial(autoregression, lags=2, regimes=1),
        "clockwork": clockwork,
    }
    for name, simulate in simulators.items():
        runs = np.array(
            [simulate(np.sqrt(observed["sunspots"].to_numpy()), rng) for _ in range(RUNS)]
        )
        table = plain_files.runs_table((runs**2).round(1), observed.columns)
        (folder / f"{name}.csv").write_bytes(plain_files.csv(table))


if __name__ == "__main__":
    main()
