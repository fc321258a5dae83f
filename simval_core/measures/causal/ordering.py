"""The causal order of standardised residuals that are not normal (LiNGAM).

The lingam package takes seconds to import, loops over pairs in Python, prunes by lasso, and does
not tell whether ICA converged. So the searches are here, and the tests hold them to its orders.
"""

import math
import warnings

import numpy as np

from simval_core.series import Floats, Ints

# FastICA converges in tens of iterations or wanders chaotically. After many more than these, where
# it stops depends on the last bit of its input, and so on units and on the processor.
_ICA_ITERATIONS = 50
_MOST_MOVES = 60  # tried at a time: all of them for up to 8 variables


def _negentropy(u: Floats) -> Floats:
    """Hyvärinen's approximation, for series of unit variance along the last axis."""
    size = np.abs(u)
    even = (size + np.log1p(np.exp(-2 * size))).mean(axis=-1) - math.log(2) - 0.37457
    odd = (u * np.exp(-u * u / 2)).mean(axis=-1)
    return np.asarray(79.047 * even**2 + 7.4129 * odd**2)


def direct(z: Floats) -> Ints:
    """DirectLiNGAM: take the most exogenous by Hyvärinen and Smith's ratios, and regress it out."""
    series, left, order = z.T, list(range(z.shape[1])), []
    while len(left) > 1:
        slopes = series @ series.T / len(z) * (1 - np.eye(len(left)))
        batches = np.array_split(np.arange(len(left)), min(1 + series.size // 5000, len(left)))
        # [i, j]: how far from normal variable i is, plus what it leaves unexplained of variable j.
        as_cause = _negentropy(series)[:, None] + np.vstack(
            [_negentropy(_without(series, series[at, None], slopes[at])) for at in batches]
        )
        first = int((np.minimum(as_cause - as_cause.T, 0) ** 2).sum(axis=1).argmin())
        series = np.delete(_without(series, series[first], slopes[first]), first, axis=0)
        order.append(left.pop(first))
    return np.array(order + left)


def _without(series: Floats, cause: Floats, slopes: Floats) -> Floats:
    return (series - slopes[..., None] * cause) / np.sqrt(1 - slopes**2)[..., None]


def refined(z: Floats, order: Ints) -> Ints:
    """Move one variable at a time for as long as that raises the likelihood.

    Every order fits the covariance equally well, so the likeliest is the one whose shocks are
    furthest from normal. A greedy choice by pairs cannot undo an early slip; this can.
    """
    places, correlation = list(range(len(order))), z.T @ z / len(z)
    moves = [places]
    for far in places[1:]:
        for i in places[:-far]:
            before, span, after = places[:i], places[i : i + far + 1], places[i + far + 1 :]
            moves.append([*before, *span[1:], span[0], *after])
            moves += [[*before, span[-1], *span[:-1], *after]] * (far > 1)
    while True:
        orders = order[np.array(moves[: max(_MOST_MOVES, len(order))])]
        roots = np.linalg.cholesky(correlation[orders[:, :, None], orders[:, None, :]])
        unmixing = np.take_along_axis(np.linalg.inv(roots), orders.argsort()[:, None, :], axis=2)
        # A shock depends only on its variable and on which others come before it.
        before = (1 << orders.astype(object)).cumsum(axis=1) * len(order) + orders
        _, first, same = np.unique(before, return_index=True, return_inverse=True)
        shocks = unmixing.reshape(-1, len(order))[first] @ z.T
        fit = _negentropy(shocks)[same].reshape(orders.shape).sum(axis=1)
        if fit.max() <= fit[0] + 1e-9:
            return order
        order = orders[fit.argmax()]


def by_ica(z: Floats, seed: int) -> Ints | None:
    """ICA-LiNGAM, or None if ICA does not converge.

    The paper tells zeros from effects by their size in the unmixing matrix, which goes by units,
    and which standardising gets wrong where effects are strong. We read the same triangle off the
    mixing matrix: next comes the variable that, given those before, is most nearly a single shock.
    """
    from sklearn.decomposition import FastICA

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FastICA did not converge")
        ica = FastICA(max_iter=_ICA_ITERATIONS, random_state=seed).fit(z)
    if ica.n_iter_ >= _ICA_ITERATIONS:
        return None
    mixing, left, order = ica.mixing_, list(range(z.shape[1])), []
    while left:
        mixing = mixing / np.linalg.norm(mixing, axis=1, keepdims=True)
        first = int(np.abs(mixing).max(axis=1).argmax())
        mixing = np.delete(mixing - np.outer(mixing @ mixing[first], mixing[first]), first, axis=0)
        order.append(left.pop(first))
    return np.array(order)
