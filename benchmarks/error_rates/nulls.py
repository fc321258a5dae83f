"""The kinds of data on which every test is tried, and what a row of the table is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from simval_core.series import Floats

LENGTHS = (40, 300)
_BURN_IN = 100

# Independent stationary series, with time along the last axis of the shape.
Kind = Callable[[np.random.Generator, tuple[int, ...]], Floats]


@dataclass(frozen=True)
class Row:
    """`trial(kind, steps, rng)` makes data on which the null is true, and tests it at 5%.

    It gives the share of its tests that erred, and whether the product warned on those data.
    `skip` names the kinds on which the null is false. A trial that serves several `parts`, each a
    line of the table, gives a share for each.
    """

    name: str
    trial: Callable[[Kind, int, np.random.Generator], tuple[float | Floats, bool]]
    trials: int = 400
    skip: tuple[str, ...] = ()
    parts: tuple[str, ...] = ("",)


def independent(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    return rng.normal(size=shape)


def autoregressive(phi: float) -> Kind:
    def make(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        shocks = rng.normal(size=(*shape[:-1], _BURN_IN + shape[-1]))
        return np.asarray(lfilter([1], [1, -phi], shocks)[..., _BURN_IN:])

    return make


def counts(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    return rng.poisson(0.5, shape).astype(float)


def heavy_tailed(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    return rng.standard_t(3, shape)


def clustered(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """GARCH(1, 1) with α = 0.3 and β = 0.65."""
    series, variance = rng.normal(size=(_BURN_IN + shape[-1], *shape[:-1])), np.ones(shape[:-1])
    for step in range(len(series)):
        series[step] *= np.sqrt(variance)
        variance = 0.05 + 0.3 * series[step] ** 2 + 0.65 * variance
    return np.moveaxis(series[_BURN_IN:], 0, -1)


KINDS: dict[str, Kind] = {
    "Independent": independent,
    "AR 0.8": autoregressive(0.8),
    "AR −0.8": autoregressive(-0.8),
    "Counts": counts,
    "Heavy tails": heavy_tailed,
    "GARCH": clustered,
}
