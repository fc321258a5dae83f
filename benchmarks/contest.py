"""The verdict beside general methods, on the models that users bring. Everything is seeded.

`python -m benchmarks.contest`
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import threadpoolctl

import simval_core as sv
from benchmarks import contenders
from benchmarks.applied import APPLIED, reported
from benchmarks.rivals import RIVALS
from benchmarks.timing import print_table
from simval_core.series import Floats

RUNS = 100


def try_family(histories: int, seed: int, name: str) -> Floats:
    """For clean and then noisy histories: the recovery of the verdict and of each rival, and how
    often the true model is in the set and is called implausible.
    """
    threadpoolctl.threadpool_limits(1)
    family, rng = APPLIED[name], np.random.default_rng([seed, list(APPLIED).index(name)])
    models = {key: simulate(RUNS, rng) for key, simulate in family.items()}
    clean = np.vstack([simulate(histories, rng) for simulate in family.values()])
    labels, truth = (np.repeat(np.arange(len(family)), n) for n in (RUNS, histories))
    choosers = [learn(np.vstack(list(models.values())), labels) for learn in RIVALS.values()]
    calibration, rows = sv.calibrate(models, rng=seed), []
    for fresh in (clean, reported(clean, rng)):
        pairs = zip(map(calibration.verdict, fresh), np.take(list(family), truth), strict=True)
        right, *errors = np.mean(
            [(v.best == t, t in v.confidence_set, t not in v.plausible) for v, t in pairs], axis=0
        )
        rows.append([right, *(np.mean(choose(fresh) == truth) for choose in choosers), *errors])
    return np.array(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=100, help="for each model")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        found = pool.map(partial(try_family, arguments.histories, arguments.seed), APPLIED)
        wrong = partial(contenders.left_out, 5, arguments.histories // 4, arguments.seed)
        left_out = pool.map(wrong, contenders.CASES)
        clean, noisy = np.transpose(list(found), (1, 2, 0))
        best = [each[1:-2].max(axis=0) for each in (clean, noisy)]
        table = np.vstack([clean[0], best[0], *clean[1:], noisy[0], best[1]]).T
        print_table(
            [
                "Family",
                "Verdict",
                "Best rival",
                *RIVALS,
                "In the set",
                "False alarms",
                "Noisy: verdict",
                "Noisy: best rival",
            ],
            [
                *(
                    [name, *(f"{x:.2f}" for x in row)]
                    for name, row in zip(APPLIED, table, strict=True)
                ),
                ["Mean", *(f"{x:.3f}" for x in table.mean(axis=0))],
            ],
        )
        print_table(
            ["Truth", "First left out", "Second left out", "Farther left out", "None plausible"],
            (
                [n, *(f"{x:.2f}" for x in row)]
                for n, row in zip(contenders.CASES, left_out, strict=True)
            ),
        )


if __name__ == "__main__":
    main()
