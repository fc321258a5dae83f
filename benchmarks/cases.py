"""The verdict over several cases: how often it is right, and how long it takes. All is seeded.

`python -m benchmarks.cases [verdict | estimates | speed]`
"""

import argparse
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import threadpoolctl
from scipy.signal import lfilter

import simval_core as sv
from benchmarks.applied import APPLIED, Simulator
from benchmarks.timing import print_table
from simval_core.series import Floats

# (runs, cases, rng) to (runs, cases, steps) values.
Regional = Callable[[int, int, np.random.Generator], Floats]
CASES, RUNS, STEPS = 10, 40, 50


def shocks(shape: tuple[int, int, int], shared: float, rng: np.random.Generator) -> Floats:
    """Standard normal, and so correlated between the cases of one run."""
    common = rng.normal(size=(shape[0], 1, shape[2]))
    return np.asarray(np.sqrt(shared) * common + np.sqrt(1 - shared) * rng.normal(size=shape))


def lingering(
    slope: float, shared: float, runs: int, cases: int, rng: np.random.Generator
) -> Floats:
    """An autoregression."""
    moves = shocks((runs, cases, STEPS + 30), shared, rng)
    return np.asarray(lfilter([1], [1, -slope], moves)[..., 30:])


def levelled(mean: float, shared: float, runs: int, cases: int, rng: np.random.Generator) -> Floats:
    """Noise around a level that is drawn once for the whole history."""
    level = mean + 0.5 * shocks((runs, cases, 1), shared, rng)
    return np.asarray(level + rng.normal(size=(runs, cases, STEPS)))


def unsettled(
    size: float, shared: float, runs: int, cases: int, rng: np.random.Generator
) -> Floats:
    """Noise whose size is drawn once for the whole history."""
    spread = size * np.exp(0.2 * shocks((runs, cases, 1), shared, rng))
    return np.asarray(spread * rng.normal(size=(runs, cases, STEPS)))


def forecast(
    drift: float, shared: float, runs: int, cases: int, rng: np.random.Generator
) -> Floats:
    """Four weeks of a random walk."""
    return np.asarray((drift + shocks((runs, cases, 4), shared, rng)).cumsum(axis=2))


def confident(
    size: float, shared: float, runs: int, cases: int, rng: np.random.Generator
) -> Floats:
    """The same without drift, more or less sure of itself."""
    return size * forecast(0, shared, runs, cases, rng)


def driven(gain: float, shared: float, runs: int, cases: int, rng: np.random.Generator) -> Floats:
    """A response to rain that all runs know, with lingering errors."""
    rain = np.random.default_rng(0).gamma(2, 2, (CASES, STEPS))[:cases]
    return np.asarray(gain * rain + lingering(0.5, shared, runs, cases, rng))


def apart(simulate: Simulator, runs: int, cases: int, rng: np.random.Generator) -> Floats:
    """An applied family's first variable, in independent cases."""
    return simulate(runs * cases, rng)[:, :, 0].reshape(runs, cases, -1)


# The simulator, its rivals' values, and whether the runs are judged step by step.
SHOCKED = {
    "Autoregressions": (lingering, (0.35, 0.5, 0.65), False),
    "Levels": (levelled, (-0.4, 0, 0.4), False),
    "Volatilities": (unsettled, (0.85, 1, 1.18), False),
    "Forecasts, by drift": (forecast, (-0.4, 0, 0.4), True),
    "Forecasts, by spread": (confident, (0.55, 1, 1.8), True),
    "Driven by rain": (driven, (0.95, 1, 1.05), None),
}
# The range of the true value, and that of the sweep.
_SWEPT = {"Autoregressions": ((0.2, 0.7), (0, 0.9)), "Levels": ((-1, 1), (-3, 3))}
_APPLIED = ("Outbreak, daily cases", "Ricker counts", "Bass adoption")


def long_table(values: Floats) -> pd.DataFrame:
    """From (runs, cases, steps) values. The cases differ a hundredfold in size."""
    runs, cases, steps = values.shape
    axes = [range(1, runs + 1), [f"R{case + 1}" for case in range(cases)], range(1, steps + 1)]
    rows = pd.MultiIndex.from_product(axes, names=["run", "region", "step"])
    sized = values * np.geomspace(1, 100, cases).round()[:, None]
    return pd.DataFrame({"y": sized.ravel()}, rows).reset_index()


def trial(
    family: Mapping[str, Regional], linked: bool, seed: list[int], **settings: Any
) -> dict[str, float]:
    """One study. Unless the runs are `linked`, each case's are made on their own."""
    threadpoolctl.threadpool_limits(1)
    rng, true = np.random.default_rng(seed), list(family)[seed[-1] % len(family)]
    history = long_table(family[true](1, CASES, rng)).drop(columns="run")
    models = {}
    for name, simulate in family.items():
        runs = simulate(RUNS, CASES, rng)
        for case in () if linked else range(CASES):
            runs[:, case] = simulate(RUNS, CASES, rng)[:, case]
        models[name] = long_table(runs)
    result = sv.compare(history, models, measures=["discriminant"], **settings)
    verdict, own = result.verdict, result.by_case.query("model == @true")
    return {
        "One case": (own["rank"] == 1).mean(),
        "Ten cases": verdict.best == true,
        "In the set": true in verdict.confidence_set,
        "Rivals ruled out": len(set(family) - {true, *verdict.confidence_set}) / (len(family) - 1),
        "False alarms": verdict.plausibility.get(true, 1) <= 0.05,
    }


def verdicts(pool: Executor, seed: int, trials: int) -> None:
    rows = []
    studies: list[tuple[str, float, dict[str, Regional], bool | None]] = [
        (name, shared, {str(value): partial(simulate, value, shared) for value in values}, tracks)
        for name, (simulate, values, tracks) in SHOCKED.items()
        for shared in (0, 0.5, 0.9)
    ]
    for name in _APPLIED:
        studies.append((name, 0, {k: partial(apart, s) for k, s in APPLIED[name].items()}, None))
    for number, (name, shared, family, tracks) in enumerate(studies):
        tasks = [
            pool.submit(trial, family, n % 2 == 0 or not shared, [seed, number, n], tracks=tracks)
            for n in range(trials)
        ]
        means = pd.DataFrame([task.result() for task in tasks], dtype=float).mean()
        rows.append([name, f"{shared:g}", *(f"{share:.2f}" for share in means)])
        print(rows[-1], flush=True)
    print_table(["Rivals", "Shared", *means.index], rows)


def estimate_trial(family: str, shared: float, spread: float, seed: list[int]) -> dict[str, float]:
    """A sweep whose runs share no shock. The cases' true values lie `spread` around one."""
    threadpoolctl.threadpool_limits(1)
    rng, cases = np.random.default_rng(seed), 6
    simulate, (truths, range_) = SHOCKED[family][0], _SWEPT[family]
    true, swept = rng.uniform(*truths), rng.uniform(*range_, 200).round(4)
    values = true + spread * np.linspace(-1, 1, cases)
    paths = [
        simulate(value, shared, 1, cases, np.random.default_rng([*seed, 1]))[0, case]
        for case, value in enumerate(values)
    ]
    runs = long_table(np.concatenate([simulate(value, 0, 1, cases, rng) for value in swept]))
    runs["theta"] = swept[runs["run"] - 1]
    history = long_table(np.array(paths)[None]).drop(columns="run")
    fit = sv.estimate(history, runs, parameters=["theta"])
    low, high = fit.table.loc["theta", ["low", "high"]]
    own = fit.by_case
    return {
        "Covered, one case": ((own["low"] <= values) & (values <= own["high"])).mean(),
        "Width, one case": (own["high"] - own["low"]).mean(),
        "Covered, in common": low <= true <= high,
        "Width, in common": high - low,
        "Said to differ": "differ by more than chance" in fit.summary,
    }


def estimates(pool: Executor, seed: int, trials: int) -> None:
    rows = []
    studies = [(family, shared, 0.0) for family in _SWEPT for shared in (0, 0.7)]
    for number, (family, shared, spread) in enumerate([*studies, ("Autoregressions", 0, 0.25)]):
        seeds = [[seed, number, n] for n in range(trials)]
        means = pd.DataFrame(
            pool.map(partial(estimate_trial, family, shared, spread), seeds)
        ).mean()
        rows.append([family, f"{shared:g}", f"{spread:g}", *(f"{share:.2f}" for share in means)])
    print_table(["Sweep", "Shared", "True values ±", *means.index], rows)


def speed(pool: Executor, seed: int, trials: int) -> None:
    """Three models of 100 runs and 50 steps, at the default settings, from DataFrames."""
    rng, rows = np.random.default_rng(seed), []

    def seconds(cases: int, executor: Executor | None) -> float:
        history = long_table(lingering(0.5, 0, 1, cases, rng)).drop(columns="run")
        models = {str(s): long_table(lingering(s, 0, 100, cases, rng)) for s in (0.35, 0.5, 0.65)}
        start = time.perf_counter()
        sv.compare(history, models, executor=executor)
        return time.perf_counter() - start

    for name, executor in ("One process", None), ("Two workers", pool):
        seconds(1, executor), seconds(4, executor)  # the libraries are loaded
        one, five = (float(np.median([seconds(n, executor) for _ in range(5)])) for n in (1, 5))
        fifty = float(np.median([seconds(50, executor) for _ in range(3)]))
        figures = one, five, fifty, fifty / one, fifty / five
        rows.append([name, *(f"{figure:.1f}" for figure in figures)])
    print_table(["", "1 case, s", "5 cases, s", "50 cases, s", "50 over 1", "50 over 5"], rows)


def main() -> None:
    parts = {"verdict": verdicts, "estimates": estimates, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=list(parts))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trials", type=int, default=120)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    with ProcessPoolExecutor(given.workers) as pool:
        for name in [given.part] if given.part else parts:
            parts[name](pool, given.seed, given.trials)


if __name__ == "__main__":
    main()
