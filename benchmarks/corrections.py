"""What each correction to the weighted verdict is worth: `python -m benchmarks.corrections`.

Each is switched off in turn, on the applied families and on the case that it is there for.
"""

import argparse
import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import threadpoolctl

import simval_core as sv
from benchmarks.applied import APPLIED, daily_cases, reported
from benchmarks.error_rates.nulls import autoregressive
from benchmarks.timing import print_table
from simval_core.preparing.aligned import Runs
from simval_core.series import Floats
from simval_core.verdict import closeness, plausibility, scoring, weighing

WITHOUT: dict[str, Callable[[], Any]] = {
    "Nothing": contextlib.nullcontext,
    "Survival": partial(patch.object, Runs, "survival", 1.0),
    "The 10% rule": partial(patch.object, weighing, "_TOO_LIKELY_TO_DROP", 2),
    "Remote histories": partial(
        patch.object, plausibility, "remote", lambda _, pool: np.zeros(len(pool.models), bool)
    ),
    "Muting": partial(patch.object, scoring, "_muted", lambda _: {}),
    "Dominance": partial(patch.object, closeness, "overruling", lambda *_: None),
    "Evening": partial(patch.object, closeness.Closeness, "evened", lambda _, chances: chances),
}


def on_a_family(histories: int, seed: int, name: str) -> Floats:
    """(corrections, 4): recovery and coverage, for clean and then for noisy histories."""
    threadpoolctl.threadpool_limits(1)
    family, rng = APPLIED[name], np.random.default_rng([seed, *name.encode()])
    calibration = sv.calibrate({key: simulate(60, rng) for key, simulate in family.items()})
    clean = np.vstack([simulate(histories, rng) for simulate in family.values()])
    found = np.zeros((len(WITHOUT), len(clean), 4))
    for k, pair in enumerate(zip(clean, reported(clean, rng), strict=True)):
        true = list(family)[k // histories]
        for row, without in enumerate(WITHOUT.values()):
            with without():
                verdicts = list(map(calibration.verdict, pair))
            found[row, k] = np.ravel([(v.best == true, true in v.confidence_set) for v in verdicts])
    return np.asarray(found.mean(axis=1))


def _crashes(rng: np.random.Generator) -> Iterator[bool]:
    def simulate(runs: int, phi: float, crashing: float) -> Floats:
        values = autoregressive(phi)(rng, (runs, 80))
        values[rng.random(runs) < crashing, 40:] = np.inf
        return values

    kinds = {"frail": (0.3, 0.6), "sound": (0.4, 0)}
    for _ in range(20):
        calibration = sv.calibrate({name: simulate(120, *kind) for name, kind in kinds.items()})
        for name, kind in kinds.items():
            finished = (run for run in simulate(50, *kind) if np.isfinite(run).all())
            yield from (calibration.verdict(history).best != name for history in finished)


def _tenfold(rng: np.random.Generator) -> Iterator[bool]:
    for _ in range(40):
        history, *runs = daily_cases(31, rng)
        runs[0] = np.eye(60, 1)
        yield bool(sv.compare(10 * history, {"m": runs}).verdict.plausible)


def _one_measure(rng: np.random.Generator) -> Iterator[sv.Comparison]:
    for measure in np.repeat(["gsl_div", "ssm", "opa", "moments"], 10).tolist():
        models = {str(phi): autoregressive(phi)(rng, (100, 100)) for phi in (0.2, 0.3, 0.4, 0.5)}
        yield sv.compare(autoregressive(0.3)(rng, (100,)), models, measures=[measure])


def _ranks(rng: np.random.Generator) -> Iterator[bool]:
    for result in _one_measure(rng):
        yield result.table["rank"].tolist() != result.ranks.iloc[:, 0].tolist()


def _probabilities(rng: np.random.Generator) -> Iterator[bool]:
    for result in _one_measure(rng):
        yield bool((np.diff(result.table["probability"].fillna(0)) > 1e-9).any())


CASES = {
    "Survival": ("A wrong winner, where 60% of one model's runs crash", _crashes),
    "Remote histories": ("A tenfold outbreak is plausible, where one run fizzles", _tenfold),
    "Dominance": ("The ranks contradict the only chosen measure", _ranks),
    "Evening": ("The probabilities contradict the ranks, with one measure", _probabilities),
}


def on_its_case(seed: int, name: str) -> list[str]:
    threadpoolctl.threadpool_limits(1)
    (fault, trials), shares = CASES[name], []
    for switch in (contextlib.nullcontext, WITHOUT[name]):
        with switch():
            shares.append(f"{np.mean(list(trials(np.random.default_rng(seed)))):.2f}")
    return [name, fault, *shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=20, help="for each model")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        found = pool.map(partial(on_a_family, given.histories, given.seed), APPLIED)
        means = zip(WITHOUT, np.mean(list(found), axis=0), strict=True)
        print_table(
            ["Without", "Recovery", "In the set", "Noisy: recovery", "Noisy: in the set"],
            ([name, *(f"{x:.3f}" for x in row)] for name, row in means),
        )
        rows = pool.map(partial(on_its_case, given.seed), CASES)
        print_table(["Correction", "Fault", "With it", "Without"], rows)


if __name__ == "__main__":
    main()
