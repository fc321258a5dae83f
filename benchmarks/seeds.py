"""Do intervals still cover when a sweep's runs share seeds? `python -m benchmarks.seeds`."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import simval_core as sv
from benchmarks.timing import print_table
from simval_core.estimating.features import Features
from simval_core.estimating.posterior import Posterior
from simval_core.estimating.sweep import Sweep
from simval_core.series import Floats

RUNS, STEPS, SWEEPS, HISTORIES = 300, 100, 8, 40
SEEDS = (1, 2, 5, 10, 20, 60, 300)
LOW, HIGH = (0, 0.5), (0.9, 2)  # of the coefficient, and of the noise


def autoregression(coefficient: float, noise: float, seed: int) -> Floats:
    """One run of an AR(1)."""
    shocks = np.random.default_rng(seed).normal(size=STEPS)
    return np.asarray(lfilter([noise], [1, -coefficient], shocks))


def coverage(seeds: int) -> float:
    """The share of 90% intervals that hold the truth, in random sweeps with so many seeds."""
    rng, covered = np.random.default_rng(seeds), list[bool]()
    for _ in range(SWEEPS):
        table = pd.DataFrame(rng.uniform(LOW, HIGH, (RUNS, 2)), columns=["coefficient", "noise"])
        table["seed"] = np.resize(rng.integers(2**31, size=seeds), RUNS)
        runs = np.array([autoregression(*row) for row in table.itertuples(index=False)])
        sweep = Sweep.of(autoregression(0.5, 1, 1), runs, table, sv.Settings(tracks=False))
        describe, features = Features.of(sweep.data)
        posterior = Posterior.of(features, sweep.design, 0)
        for coefficient, noise in rng.uniform(LOW, HIGH, (HISTORIES, 2)):
            history = autoregression(coefficient, noise, int(rng.integers(2**31)))
            centre = posterior.regression(describe(history[None, :, None]))[0]
            intervals = zip(*posterior(centre).interval(0.9), strict=True)
            for parameter, truth, (low, high) in zip(
                sweep.design.numbers, (coefficient, noise), intervals, strict=True
            ):
                covered.append(bool(low <= parameter.unit(truth) <= high))
    return float(np.mean(covered))


if __name__ == "__main__":
    row = ["A 90% interval covers", *(f"{coverage(seeds):.2f}" for seeds in SEEDS)]
    print_table([f"Seeds among {RUNS} runs", *map(str, SEEDS)], [row])
