"""Many statistics of each run as one row of numbers, for methods that learn from the runs.

Every function takes (runs, steps, variables) values on a common `Scale`, without gaps.
"""

import numpy as np

from simval_core.series import Floats
from simval_core.summaries.dependence import autocorrelation, burg
from simval_core.summaries.scaling import Scale
from simval_core.summaries.shape import shape_statistics

LEAST_STEPS = 8  # fewer leave nothing after the lags
_MOST_POINTS = 240  # of all variables together; longer paths are averaged over stretches
_QUANTILES = (0, 0.1, 0.25, 0.5, 0.75, 0.9, 1)
_LAGS = (1, 2, 3, 5, 8, 12)


def general(z: Floats) -> Floats:
    """Shape, level, spread, extremes, autocorrelations, ten stretches' means and the spectrum."""
    steps = z.shape[1]
    columns = list(shape_statistics(z, [""] * z.shape[2])[1].T)
    for x in z.transpose(2, 0, 1):
        change, size = np.diff(x), np.abs(x - x.mean(axis=1, keepdims=True))
        columns += [x.mean(axis=1), x.std(axis=1), change.std(axis=1), size.mean(axis=1)]
        columns += [x.argmax(axis=1), x.argmin(axis=1), (x == x.min(axis=1)[:, None]).mean(axis=1)]
        columns += list(np.quantile(x, _QUANTILES, axis=1))
        lags = [lag for lag in _LAGS if lag < steps / 2]
        columns += [autocorrelation(y, lag) for y in (x, change, size) for lag in lags]
        columns += [part.mean(axis=1) for part in np.array_split(x, min(10, steps), axis=1)]
        power = np.abs(np.fft.rfft(x)[:, 1:]) ** 2
        edges = np.unique((np.linspace(0, 1, 9)[:-1] ** 2 * power.shape[1]).astype(int))
        columns += list(np.add.reduceat(power, edges, axis=1).T / (power.sum(axis=1) + 1e-12))
    return np.column_stack(columns)


def extended(z: Floats, scale: Scale) -> Floats:
    """The `general` statistics, with the size of the shocks and the totals."""
    return np.hstack([general(z), _shocks(z), _totals(z, scale)])


def _shocks(z: Floats) -> Floats:
    """For each variable, the spread that is left by its last value, and by its last two."""
    found = []
    for centred in (z - z.mean(axis=1, keepdims=True)).transpose(2, 0, 1):
        for partial, residuals in burg(centred, 2):
            found += [residuals.std(axis=1), partial]
    return np.column_stack(found)


def _totals(z: Floats, scale: Scale) -> Floats:
    """Of each variable that is never negative: its sum, and when and how widely that is spread."""
    x = (z + scale.centre / scale.spread)[:, :, scale.rooted] ** 2
    total, clock = x.sum(axis=1), np.arange(x.shape[1])[:, None]
    shares = x / (total[:, None] + 1e-12)
    middle = (shares * clock).sum(axis=1)
    width = (shares * (clock - middle[:, None]) ** 2).sum(axis=1)
    return np.hstack([total, middle, width, shares.max(axis=1)])


def points(z: Floats) -> Floats:
    """(runs, points): the path itself, averaged over stretches if it is long."""
    steps = z.shape[1]
    edges = np.linspace(0, steps, min(steps, max(_MOST_POINTS // z.shape[2], 8)) + 1).astype(int)
    return (np.add.reduceat(z, edges[:-1], axis=1) / np.diff(edges)[:, None]).reshape(len(z), -1)


def waves(z: Floats) -> Floats:
    """The cosine transform of the `points`, in which a trend or a season is a few numbers."""
    from scipy.fft import dct

    paths = points(z).reshape(len(z), -1, z.shape[2])
    return np.asarray(dct(paths, axis=1, norm="ortho")).reshape(len(z), -1)
