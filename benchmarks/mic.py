"""MIC's recovery, time and memory. `python -m benchmarks.mic`. Times are of this process."""

import argparse
import sys
import time
import tracemalloc
from typing import Any

import numpy as np
from scipy.signal import lfilter

import simval_core as sv
from benchmarks.families import FAMILIES
from benchmarks.timing import print_table
from simval_core.measures.mic.score import score
from simval_core.preparing.aligned import Aligned, Runs
from simval_core.preparing.pipeline import pair
from simval_core.series import Floats

SIZES: dict[str, dict[str, Any]] = {
    "chosen": {},
    "7 bits, 2 lags, depth 24": {"bits": 7, "lags": 2, "depth": 24},
}


def recovery(seed: int, ensembles: int, histories: int) -> tuple[float, float]:
    """How often MIC, and the exact likelihood, name the true one of four autoregressions."""
    family, right = FAMILIES["AR(1)"], []
    for rng in np.random.default_rng(seed).spawn(ensembles):
        ids = tuple(map(str, range(100)))
        models = {name: Runs(each.simulate(100, rng), ids) for name, each in family.items()}
        for true, process in enumerate(family.values()):
            for history in process.simulate(histories, rng):
                one, settings = pair(history, history), sv.Settings()
                data = Aligned(history, models, one.variables, one.time)
                bits = [score(data, name, settings).value for name in family]
                exact = [each.log_likelihood(history[None])[0] for each in family.values()]
                right.append([np.argmin(bits) == true, np.argmax(exact) == true])
    found, limit = np.mean(right, axis=0)
    return float(found), float(limit)


def two_variables(runs: int, rng: np.random.Generator) -> Floats:
    series = lfilter([1], [1, -0.6], rng.normal(size=(runs, 1000, 2)), axis=1)
    series[:, 1:, 1] += 0.5 * series[:, :-1, 0]
    return np.asarray(series)


def cost(options: dict[str, Any], seed: int) -> tuple[float, float, float]:
    """Seconds and traced megabytes for 250,000 steps, and seconds for ten times as many."""
    rng, seconds = np.random.default_rng(seed), []
    history, runs = two_variables(1, rng)[0], two_variables(2500, rng)
    sv.mic(history, runs[:2], **options)
    for count in (250, 2500):
        start = time.process_time()
        sv.mic(history, runs[:count], **options)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    sv.mic(history, runs[:250], **options)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return seconds[0], peak, seconds[1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--ensembles", type=int, default=25, help="each meets 40 histories")
    arguments = parser.parse_args()
    found, limit = recovery(arguments.seed, arguments.ensembles, 10)
    rows = [["AR(1): the true model is found", "at least 85%", f"{found:.1%} (limit {limit:.1%})"]]
    met = found >= 0.85
    for name, options in SIZES.items():
        small, peak, large = cost(options, arguments.seed)
        rows += [
            [f"250,000 steps, {name}", "10 s, 1,000 MB", f"{small:.2f} s, {peak:.0f} MB"],
            [f"Ten times as many, {name}", "13 times as long", f"{large / small:.1f} times"],
        ]
        met &= small <= 10 and peak <= 1000 and large <= 13 * small
    print_table(["", "Target", "Measured"], rows)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
