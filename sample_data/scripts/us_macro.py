"""Make the US sample: `python -m sample_data.scripts.us_macro`."""

from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata
from statsmodels.tsa.api import VAR

from sample_data.scripts import agent_economy
from simval_app import plain_files
from simval_app.server import site
from simval_core.series import Floats

SEED, RUNS, LAGS = 1959, 60, 3
COLUMNS = {
    "realcons": "consumption",
    "realinv": "investment",
    "unemp": "unemployment",
    "realgdp": "output",
    "cpi": "prices",
    "tbilrate": "interest_rate",
}
GROWING = np.array([True, True, False, True, True, False])


def history() -> pd.DataFrame:
    data = macrodata.load_pandas().data
    quarters = pd.period_range("1959Q1", periods=len(data), freq="Q", name="quarter")
    return data[list(COLUMNS)].rename(columns=COLUMNS).set_axis(quarters)


def stationary(levels: Floats) -> Floats:
    """Log changes of what grows, and the two rates as they are."""
    return np.where(GROWING, np.diff(np.log(levels), axis=0), levels[1:])


def in_levels(changes: Floats, start: Floats) -> Floats:
    levels = np.where(GROWING, start * np.exp((changes * GROWING).cumsum(axis=0)), changes)
    return np.maximum(np.vstack([start, levels]), 0.1)  # rates have a floor


def fitted_var(levels: Floats, rng: np.random.Generator) -> Floats:
    """A VAR fitted to history, driven by its own residuals in a random order."""
    data = stationary(levels)
    fit = VAR(data).fit(LAGS)
    path = list(data[:LAGS])
    for shock in rng.choice(fit.resid, len(data) - LAGS):
        path.append(fit.forecast(np.array(path[-LAGS:]), 1)[0] + shock)
    return in_levels(np.array(path), levels[0])


def separate_ar(levels: Floats, rng: np.random.Generator) -> Floats:
    """Each variable has history's mean, variance and persistence, and ignores the others."""
    data = stationary(levels)
    phi = np.array([np.corrcoef(column[1:], column[:-1])[0, 1] for column in data.T])
    path = [data[0] - data.mean(axis=0)]
    for shock in rng.normal(size=(len(data) - 1, 6)) * data.std(axis=0) * np.sqrt(1 - phi**2):
        path.append(phi * path[-1] + shock)
    return in_levels(np.array(path) + data.mean(axis=0), levels[0])


def noisy_trends(levels: Floats, rng: np.random.Generator) -> Floats:
    """History's straight-line trends in logs, plus white noise."""
    time = np.arange(len(levels))
    slope, intercept = np.polyfit(time, np.log(levels), 1)
    noise = rng.normal(size=levels.shape) * np.diff(np.log(levels), axis=0).std(axis=0)
    return np.exp(intercept + slope * time[:, None] + noise)


def agents(levels: Floats, rng: np.random.Generator) -> Floats:
    """The agent-based economy, with quantities and prices indexed to history's first quarter."""
    run = agent_economy.simulate(len(levels), rng)
    return np.where(GROWING, run * levels[0] / run[0], run)


def main(folder: Path = site.SAMPLES / "us_macro") -> None:
    observed = history()
    (folder / "history.csv").write_bytes(plain_files.csv(observed))
    simulators = {
        "fitted_var": fitted_var,
        "agent_economy": agents,
        "separate_ar": separate_ar,
        "noisy_trends": noisy_trends,
    }
    streams = np.random.default_rng(SEED).spawn(len(simulators))
    for (name, simulate), rng in zip(simulators.items(), streams, strict=True):
        runs = np.array([simulate(observed.to_numpy(), rng) for _ in range(RUNS)])
        table = plain_files.runs_table(runs, observed.columns)
        (folder / f"{name}.csv").write_bytes(plain_files.csv(table, digits=5))


if __name__ == "__main__":
    main()
