"""Make the sample of several regions: `python -m sample_data.scripts.regions`. Nothing is real."""

from pathlib import Path

import numpy as np
import pandas as pd

from simval_app.server import site
from simval_core.series import Ints

SEED, RUNS = 2025, 30
# Each region's population, the week in which its outbreak starts, and its number of weeks.
REGIONS = {
    "Capital": (900_000, 0, 24),
    "Coast": (240_000, 1, 24),
    "East": (120_000, 2, 22),
    "Highlands": (15_000, 5, 20),
    "Islands": (9_000, 6, 20),
    "Lakes": (60_000, 3, 22),
    "North": (80_000, 3, 24),
    "South": (300_000, 1, 24),
    "Valley": (45_000, 4, 20),
    "West": (150_000, 2, 22),
}
# How much people cut their contacts as cases rise, and the share of contacts that a closure stops.
MODELS = {"cautious": (4.5, 0.0), "carefree": (0, 0.0), "school_closure": (0, 0.17)}
_CAREFREE = ("Highlands", "Islands")  # in history; everywhere else people are cautious
_R0, _CLOSED = 1.55, range(7, 13)


def outbreak(region: str, model: str, runs: int, rng: np.random.Generator) -> Ints:
    """(runs, weeks) of new cases in a chain-binomial model, with a generation a week."""
    (people, _, weeks), (caution, closure) = REGIONS[region], MODELS[model]
    ill = rng.poisson(people / 1000, runs) + 1
    susceptible, path = people - ill, []
    for week in range(weeks):
        contacts = _R0 * rng.lognormal(0, 0.08, runs) * np.exp(-caution * ill / people)
        if week in _CLOSED:
            contacts = contacts * (1 - closure)
        ill = rng.binomial(susceptible, -np.expm1(-contacts * ill / people))
        susceptible = susceptible - ill
        path.append(ill)
    return np.array(path).T


def table(models: dict[str, str], runs: int, rng: np.random.Generator) -> pd.DataFrame:
    """A row a region, run and week, from the model that is named for each region."""
    parts = []
    for region, model in models.items():
        _, first, weeks = REGIONS[region]
        dates = pd.date_range("2024-10-05", periods=first + weeks, freq="7D")[first:]
        rows = pd.MultiIndex.from_product([[region], range(1, runs + 1), dates])
        parts.append(pd.DataFrame({"infections": outbreak(region, model, runs, rng).ravel()}, rows))
    return pd.concat(parts).rename_axis(["region", "run", "date"]).reset_index()


def main(folder: Path = site.SAMPLES / "regions") -> None:
    rng = np.random.default_rng(SEED)
    folder.mkdir(exist_ok=True)
    true = {region: "carefree" if region in _CAREFREE else "cautious" for region in REGIONS}
    files = {"history": table(true, 1, rng).drop(columns="run")}
    files |= {model: table(dict.fromkeys(REGIONS, model), RUNS, rng) for model in MODELS}
    for name, rows in files.items():
        rows.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
