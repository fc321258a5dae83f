"""When every model is wrong: two that are equally far by symmetry, and one clearly farther."""

from collections.abc import Callable
from functools import partial

import numpy as np
import threadpoolctl

import simval_core as sv
from benchmarks.applied import Simulator, seasonal
from benchmarks.error_rates.nulls import autoregressive
from simval_core.series import Floats


def _persistent(runs: int, rng: np.random.Generator, phis: tuple[float, ...]) -> Floats:
    return np.stack([autoregressive(phi)(rng, (runs, 150)) for phi in phis], axis=2)


def _raised(runs: int, rng: np.random.Generator, by: float) -> Floats:
    return by + _persistent(runs, rng, (0.5,))


def _wave(runs: int, rng: np.random.Generator, late: float) -> Floats:
    peak = 30 + late + rng.normal(0, 0.7, (runs, 1))
    return rng.poisson(1 + 80 * np.exp(-((np.arange(61) - peak) ** 2) / 98))[:, :, None] * 1.0


def _four(simulator: Callable[..., Floats], name: str, *values: object) -> list[Simulator]:
    return [partial(simulator, **{name: value}) for value in values]


# The truth, the two that are equally far, and the farther one.
CASES = {
    "White noise, between AR ±0.4": _four(_persistent, "phis", (0,), (0.4,), (-0.4,), (0.8,)),
    "A mean between two": _four(_raised, "by", 0, 1, -1, 2.5),
    "Each model has one variable wrong": _four(
        _persistent, "phis", (0.6, 0.6), (0.1, 0.6), (0.6, 0.1), (-0.2, -0.2)
    ),
    "A season too early or too late": _four(seasonal, "phase", 0, 1.2, -1.2, 3),
    "A wave too early or too late": _four(_wave, "late", 0, 4, -4, 10),
}


def left_out(ensembles: int, histories: int, seed: int, name: str) -> Floats:
    """How often each of the three is no contender, and then how often none is plausible."""
    threadpoolctl.threadpool_limits(1)
    (truth, *rivals), rng, found = CASES[name], np.random.default_rng([seed, 97]), []
    for _ in range(ensembles):
        models = {key: rival(100, rng) for key, rival in zip("abc", rivals, strict=True)}
        for verdict in map(sv.calibrate(models, rng=seed).verdict, truth(histories, rng)):
            found.append([*(key not in verdict.contenders for key in "abc"), not verdict.plausible])
    return np.asarray(np.mean(found, axis=0))
