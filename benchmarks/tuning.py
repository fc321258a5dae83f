"""What tuning gains on histories that it never saw: `python -m benchmarks.tuning`."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import threadpoolctl

import simval_core as sv
from benchmarks.applied import APPLIED
from benchmarks.timing import print_table
from simval_core.measures import registry
from simval_core.measures.leaderboard import score_all, values_table
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE
from simval_core.series import Floats
from simval_core.verdict import weights
from simval_core.verdict.tuning_grid import TUNED


def distances(data: Aligned, settings: sv.Settings) -> Floats:
    """(measures, models), from the scores that the leaderboard would show."""
    measures = [registry.named(key) for key in TUNED]
    table = values_table([score_all(m, data, settings, HERE) for m in measures], data.models)
    return np.array([measure.farness(table[measure.key].to_numpy()) for measure in measures])


def try_family(runs: int, histories: int, seed: int, name: str) -> Floats:
    """(3, measures): recovery on fresh histories before and after, and what tuning promised."""
    threadpoolctl.threadpool_limits(1)
    family, rng = APPLIED[name], np.random.default_rng([seed, list(APPLIED).index(name)])
    models = {key: simulate(runs, rng) for key, simulate in family.items()}
    first, start = next(iter(family.values()))(1, rng)[0], sv.Settings(tracks=False)
    tuned, data = sv.tune(first, models, start), prepare(first, models, start)
    fresh = np.vstack([simulate(histories, rng) for simulate in family.values()])
    truth, rows = np.repeat(np.arange(len(family)), histories), []
    for settings in start, tuned.settings:
        found = np.array([distances(replace(data, observed=each), settings) for each in fresh])
        rows.append([weights.recovery(found[:, j], truth) for j in range(len(TUNED))])
    return np.array([*rows, tuned.recovery["after"][list(TUNED)]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="for each model")
    parser.add_argument("--histories", type=int, default=100, help="for each model")
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        work = partial(try_family, asked.runs, asked.histories, asked.seed)
        found = dict(zip(APPLIED, pool.map(work, APPLIED), strict=True))
    found["Mean"] = np.mean(list(found.values()), axis=0)
    rows = [
        [name, *(f"{before:.2f} → {after:.2f}" for before, after, _ in each.T)]
        for name, each in found.items()
    ]
    rows.append(["Mean that `tune` foretold", *(f"{share:.2f}" for share in found["Mean"][2])])
    print_table(["Family", *(registry.named(key).label for key in TUNED)], rows)


if __name__ == "__main__":
    main()
