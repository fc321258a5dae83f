"""The verdict from few runs, beside simpler methods. Everything is seeded.

`python -m benchmarks.few_runs`
"""

import argparse
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import chain

import numpy as np
import pandas as pd
import threadpoolctl

import simval_core as sv
from benchmarks.applied import APPLIED, Simulator
from benchmarks.families import FAMILIES
from benchmarks.rivals import FOR_FEW_RUNS
from benchmarks.timing import print_table
from simval_core.series import Floats

UNEQUAL = (3, 10, 200)
_HISTORIES = 4  # a model and set of runs: most of the error is in the runs, so they are drawn often


def _family(name: str) -> dict[str, Simulator]:
    return APPLIED.get(name) or {key: each.simulate for key, each in FAMILIES[name].items()}


def _generator(seed: int, name: str, *more: int) -> np.random.Generator:
    threadpoolctl.threadpool_limits(1)
    return np.random.default_rng([seed, *name.encode(), *more])


def outcomes(runs: int, draws: int, seed: int, name: str, rivals: bool = True) -> pd.DataFrame:
    """A row a history, with what the verdict and each rival method made of it."""
    family, rng, rows = _family(name), _generator(seed, name, runs), []
    for _ in range(draws):
        models = {key: simulate(runs, rng) for key, simulate in family.items()}
        fresh = np.vstack([simulate(_HISTORIES, rng) for simulate in family.values()])
        labels, truth = (np.repeat(np.arange(len(family)), n) for n in (runs, _HISTORIES))
        right = {
            method: learn(np.vstack(list(models.values())), labels)(fresh) == truth
            for method, learn in (FOR_FEW_RUNS if rivals else {}).items()
        }
        calibration = sv.calibrate(models, rng=seed)
        for k, (history, true) in enumerate(zip(fresh, np.take(list(family), truth), strict=True)):
            verdict = calibration.verdict(history)
            rows.append(
                {
                    "Verdict": verdict.best == true,
                    **{method: found[k] for method, found in right.items()},
                    "Stated recovery": verdict.recovery.get("verdict", np.nan),
                    "Stated probability": verdict.probabilities.get(verdict.best, np.nan),
                    "In the set": true in verdict.confidence_set,
                    "Ruled out": 1 - len(verdict.confidence_set) / len(family),
                    "False alarms": verdict.plausibility.get(true, 1) <= 0.05,
                }
            )
    return pd.DataFrame(rows, dtype=float)


def unequal(counts: Sequence[int], draws: int, seed: int, name: str) -> pd.DataFrame:
    """By number of runs: how often one of three copies of a simulator wins, where each should win
    a third of the time; and, among different rivals, how often the true one wins and is in the set.
    """
    family, rng, rows = list(_family(name).values())[:3], _generator(seed, name, *counts), []
    for draw in range(draws):
        copies = sv.calibrate({str(n): family[0](n, rng) for n in counts}, rng=seed)
        winners = [copies.verdict(history).best for history in family[0](_HISTORIES, rng)]
        simulators = {str(n): family[(k + draw) % 3] for k, n in enumerate(counts)}
        rivals = sv.calibrate({n: each(int(n), rng) for n, each in simulators.items()}, rng=seed)
        for n, simulate in simulators.items():
            for history, winner in zip(simulate(_HISTORIES, rng), winners, strict=True):
                verdict = rivals.verdict(history)
                rows.append((int(n), winner == n, verdict.best == n, n in verdict.confidence_set))
    return pd.DataFrame(rows, columns=["Runs", "A copy wins", "Named when true", "In the set"])


def settled(runs: int, draws: int, seed: int, name: str) -> list[tuple[bool, bool]]:
    """For each close call: whether more runs were suggested, and whether they, or else 100, left
    one of the two models out of the set.
    """
    family, rng, found = _family(name), _generator(seed, name, runs, 1), []
    for _ in range(draws):
        models = {key: simulate(100, rng) for key, simulate in family.items()}
        with_runs = cache(partial(_calibrated, models))
        for history in np.vstack([simulate(_HISTORIES, rng) for simulate in family.values()]):
            verdict = with_runs(runs).verdict(history)
            if len(verdict.confidence_set) > 1:
                later = with_runs(verdict.runs_needed or 100).verdict(history).confidence_set
                both_stay = set(verdict.confidence_set[:2]) <= set(later)
                found.append((verdict.runs_needed is not None, not both_stay))
    return found


def _calibrated(models: dict[str, Floats], runs: int) -> sv.Calibration:
    return sv.calibrate({key: values[:runs] for key, values in models.items()})


def _print(table: pd.DataFrame) -> None:
    cells = table.map(lambda share: "–" if np.isnan(share) else f"{share:.2f}").reset_index()
    print_table(list(cells.columns), cells.astype(str).to_numpy().tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--draws", type=int, default=15, help="sets of runs for each family")
    parser.add_argument("--runs", type=int, nargs="*", default=[1, 2, 3, 5, 10, 19, 20, 40])
    parser.add_argument("--exact", action="store_true", help="the families with a likelihood")
    parser.add_argument("--only-recovery", action="store_true")
    given = parser.parse_args()
    names = list(FAMILIES if given.exact else APPLIED)
    with ProcessPoolExecutor(2) as pool:
        means = {
            runs: pd.concat(
                pool.map(partial(outcomes, runs, given.draws, given.seed), names)
            ).mean()
            for runs in given.runs
        }
        _print(pd.DataFrame(means).T.rename_axis("Runs"))
        if given.only_recovery:
            return
        found = pool.map(partial(unequal, UNEQUAL, given.draws, given.seed), names)
        _print(pd.concat(found).groupby("Runs").mean())
        calls = pool.map(partial(settled, 5, given.draws // 5, given.seed), names)
        table = pd.DataFrame(chain(*calls), columns=["More runs suggested", "Settled"])
        _print(table.groupby("More runs suggested")["Settled"].agg(["mean", "size"]))


if __name__ == "__main__":
    main()
