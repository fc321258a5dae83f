"""The verdict on models that track history: `python -m benchmarks.tracking`. It is all seeded.

Each study is made up, with its own forcing, and gives history and rivals of which "true" made it.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import threadpoolctl
from scipy.signal import lfilter

import simval_core as sv
from benchmarks.applied import APPLIED
from benchmarks.timing import print_table
from simval_core.preparing.pipeline import prepare
from simval_core.series import Floats

Study = tuple[pd.DataFrame, dict[str, list[pd.DataFrame]]]


def _framed(time: pd.Index, name: str, history: Floats, models: dict[str, Floats]) -> Study:
    def frame(values: Floats) -> pd.DataFrame:
        return pd.DataFrame({time.name: time, name: values})

    return frame(history), {model: list(map(frame, runs)) for model, runs in models.items()}


def warming(rng: np.random.Generator, members: int = 10, memory: float = 0.6) -> Study:
    """Yearly temperature, forced by gases and eruptions. The rivals are more or less sensitive."""
    years = pd.RangeIndex(1850, 2015, name="year")
    eruptions = rng.exponential(0.4, len(years)) * (rng.random(len(years)) < 0.04)
    forced = np.exp((years.to_numpy() - 2014) / 40) - lfilter([0.5], [1, -0.6], eruptions)

    def runs(count: int, sensitivity: float) -> Floats:
        shocks = rng.normal(0, 0.12 * np.sqrt(1 - memory**2), (count, len(years) + 50))
        return np.asarray(sensitivity * forced + lfilter([1], [1, -memory], shocks)[:, 50:])

    sensitivities = {"true": 1, "warm": 1.15, "cool": 0.75, "hot": 1.5}
    models = {name: runs(members, each) for name, each in sensitivities.items()}
    return _framed(years, "temperature", runs(1, 1)[0], models)


def river(rng: np.random.Generator, years: int = 6) -> Study:
    """Daily flow from rain through two reservoirs, one run a model, and a gauge with lasting
    errors. One rival is the gauge itself, half a year late.
    """
    days = pd.date_range("2001-01-01", periods=365 * years, name="date")
    wet = 0.3 + 0.2 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365)
    rain = rng.exponential(8, len(days)) * (rng.random(len(days)) < wet)

    def flow(quick: float = 0.7, share: float = 0.5) -> Floats:
        slow = lfilter([0.02], [1, -0.98], rain - rain.mean()) + rain.mean()
        return np.asarray(share * lfilter([1 - quick], [1, -quick], rain) + (1 - share) * slow)

    gauge = flow() * np.exp(lfilter([1], [1, -0.9], rng.normal(0, 0.1, len(days))))
    models = {"true": flow(), "flashy": flow(quick=0.66), "damped": flow(share=0.35)}
    models["late"] = np.roll(gauge, 182)
    return _framed(days, "flow", gauge, {name: run[None] for name, run in models.items()})


def equals(rng: np.random.Generator, memory: float) -> Study:
    """One run a model. Three are equally good, so leaving out the one called true is an error."""
    steps = pd.RangeIndex(200, name="step")
    errors = lfilter([1], [1, -memory], rng.normal(size=(5, 250)))[:, 50:] * np.c_[[1, 1, 1, 1, 3]]
    history, *runs = rng.normal(0, 10, 200) + errors
    names = ["true", "twin", "triplet", "wild"]
    return _framed(steps, "x", history, {n: run[None] for n, run in zip(names, runs, strict=True)})


STUDIES: dict[str, Callable[[np.random.Generator], Study]] = {
    "Warming, 10 members": warming,
    "Warming, 3 members": partial(warming, members=3),
    "Warming, 10 members with long memory": partial(warming, memory=0.85),
    "River, 1 run": river,
    "Three equal models": partial(equals, memory=0.5),
    "Three equal models, long memory": partial(equals, memory=0.9),
}


def outcomes(studies: int, seed: int, name: str) -> Floats:
    """How often tracking is inferred; then, with it, how often the true model is named and is in
    the set, the share of models ruled out, and how often the farthest is.
    """
    threadpoolctl.threadpool_limits(1)
    rng, rows = np.random.default_rng([seed, *name.encode()]), []
    for _ in range(studies):
        history, models = STUDIES[name](rng)
        verdict = sv.compare(history, models, tracks=True, measures=["crps"]).verdict
        inferred, kept = prepare(history, models, sv.Settings()).plan.tracks, verdict.confidence_set
        farthest_out = list(models)[-1] not in kept
        rows.append(
            [inferred, verdict.best == "true", "true" in kept, 1 - len(kept) / 4, farthest_out]
        )
    return np.asarray(np.mean(rows, axis=0))


def wrongly_inferred(studies: int, seed: int, name: str) -> float:
    """For a family that has no real input, with dates, and with 1, 5 and 25 runs in turn."""
    rng, found = np.random.default_rng([seed, *name.encode()]), []
    for runs in np.resize([1, 5, 25], studies):
        history = next(iter(APPLIED[name].values()))(1, rng)[0, :, 0]
        models = {key: simulate(runs, rng)[:, :, 0] for key, simulate in APPLIED[name].items()}
        days = pd.date_range("2020-01-01", periods=len(history), name="date")
        found.append(prepare(*_framed(days, "x", history, models), sv.Settings()).plan.tracks)
    return float(np.mean(found))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200, help="of each kind")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        found = pool.map(partial(outcomes, given.studies, given.seed), STUDIES)
        print_table(
            ["Study", "Inferred", "True model named", "In the set", "Ruled out", "Farthest out"],
            ([name, *(f"{x:.2f}" for x in row)] for name, row in zip(STUDIES, found, strict=True)),
        )
        wrong = pool.map(partial(wrongly_inferred, given.studies // 4, given.seed), APPLIED)
        print_table(
            ["Family", "Wrongly inferred"], zip(APPLIED, map("{:.2f}".format, wrong), strict=True)
        )


if __name__ == "__main__":
    main()
