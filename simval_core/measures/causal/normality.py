"""Which residuals pass for normal, without the second that `scipy.stats` takes to import."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr, ndtri

from simval_core.series import Floats

MOST_FOR_SHAPIRO = 5000  # values, for which the p-value holds

# Royston (1995), Applied Statistics 44, 547-551: the two outermost weights in powers of 1/√n, and
# the mean and log deviation of the transformed statistic, in powers of n under 12 and else log n.
_OUTERMOST = (
    (0, 0.221157, -0.147981, -2.07119, 4.434685, -2.706056),
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
)
_FEW = ((0.544, -0.39978, 0.025054, -6.714e-4), (1.3822, -0.77857, 0.062767, -0.0020322))
_MANY = ((-1.5861, -0.31082, -0.083751, 0.0038915), (-0.4803, -0.082676, 0.0030302))


def shapiro_wilk_p(z: Floats) -> Floats:
    """For each column, of six or more values."""
    z = np.sort(z[-MOST_FOR_SHAPIRO:], axis=0)
    n = len(z)
    scores = ndtri((np.arange(n) + 0.625) / (n + 0.25))
    outer = -scores[:2] / np.linalg.norm(scores) + [polyval(n**-0.5, c) for c in _OUTERMOST]
    inner = scores[2:-2] / np.linalg.norm(scores[2:-2]) * np.sqrt(1 - 2 * outer @ outer)
    weights = np.concatenate([-outer, inner, outer[::-1]])
    with np.errstate(all="ignore"):
        misfit = np.log(np.maximum(1 - (weights @ z) ** 2 / (n * z.var(axis=0)), 0))
        if n < 12:
            misfit = -np.log(np.maximum(0.459 * n - 2.273 - misfit, 0))
        mean, spread = (
            (polyval(n, c) for c in _FEW) if n < 12 else (polyval(np.log(n), c) for c in _MANY)
        )
        return np.asarray(ndtr((mean - misfit) / np.exp(spread)))


def jarque_bera_p(z: Floats) -> Floats:
    """For each standardised column."""
    squares = z * z
    skew, excess = (squares * z).mean(axis=0), (squares * squares).mean(axis=0) - 3
    return np.asarray(np.exp(-len(z) / 12 * (skew**2 + excess**2 / 4)))
