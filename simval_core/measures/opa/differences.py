"""Two-sided tests of a difference in fit: between two predictors, or two groups of cases."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simval_core.series import Floats
from simval_core.settings import Settings

_DRAWS = 9999
_LEAST_VARIANCE = 1e-6  # keeps the statistic finite where all fit alike


def _permuted(
    samples: tuple[Floats, ...], statistic: Callable[..., Any], kind: str, settings: Settings
) -> float:
    """Exact where there are no more permutations than draws."""
    from scipy.stats import permutation_test

    if min(map(len, samples)) < 2:
        return np.nan
    found = permutation_test(
        samples,
        statistic,
        permutation_type=kind,
        vectorized=True,
        n_resamples=settings.draws or _DRAWS,
        batch=1000,
        alternative="greater",
        rng=np.random.default_rng(settings.seed),
    )
    return float(found.pvalue)


def paired(differences: Floats, settings: Settings) -> float:
    """The null: each independent difference is as likely to have the opposite sign."""

    def size(values: Floats, axis: int) -> Any:
        return np.abs(values.sum(axis)).round(9)

    return _permuted((differences[~np.isnan(differences)],), size, "samples", settings)


def unpaired(one: Floats, other: Floats, settings: Settings) -> float:
    """The null: both samples come from one distribution.

    Welch's statistic keeps the level near its mark where only the spreads differ.
    """

    def welch(a: Floats, b: Floats, axis: int) -> Any:
        variance = sum(each.var(axis, ddof=1) / each.shape[axis] for each in (a, b))
        return (np.abs(a.mean(axis) - b.mean(axis)) / np.sqrt(variance + _LEAST_VARIANCE)).round(9)

    samples = tuple(each[~np.isnan(each)] for each in (one, other))
    return _permuted(samples, welch, "independent", settings)


def holm(p_values: Any) -> Floats:
    """Adjusted for the number of tests, by Holm's method. NaN is no test."""
    found = np.array(p_values, dtype=float)
    rising = np.argsort(found)[: np.count_nonzero(~np.isnan(found))]
    found[rising] = np.maximum.accumulate(found[rising] * np.arange(len(rising), 0, -1)).clip(max=1)
    return found
