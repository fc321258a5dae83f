"""How a series depends on its own past."""

from collections.abc import Iterator

import numpy as np

from simval_core.preparing.transforms import mean_over_steps
from simval_core.series import Floats

_TINY = 1e-12  # keeps a constant series from dividing by zero


def autocorrelation(series: Floats, lag: int) -> Floats:
    """The sample autocorrelation of each of (runs, steps) values without gaps."""
    centred = series - series.mean(axis=1, keepdims=True)
    covariance = (centred[:, lag:] * centred[:, :-lag]).sum(axis=1)
    return np.asarray(covariance / ((centred * centred).sum(axis=1) + _TINY))


def burg(centred: Floats, lags: int) -> Iterator[tuple[Floats, Floats]]:
    """By Burg's recursion, lag by lag: the partial autocorrelation, and the residuals left."""
    forward = backward = centred
    for _ in range(lags):
        forward, backward = forward[:, 1:], backward[:, :-1]
        power = np.maximum(mean_over_steps(forward**2 + backward**2), _TINY)
        partial = np.clip(2 * mean_over_steps(forward * backward) / power, -0.9999, 0.9999)
        share = partial[:, None]
        forward, backward = forward - share * backward, backward - share * forward
        yield partial, forward
