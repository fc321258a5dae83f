"""Finding the levels of a series that sits in tight clusters, as list and sale prices do."""

import numpy as np

from simval_core.series import Floats, Ints

_MOST = 300  # a longer series is thinned to these quantiles, so that strays do not fill a gap
_WIDEST, _NEIGHBOURS = 24, 200  # the gaps that are tried, and the values looked at on each side
_EVIDENCE = 7.5  # minus the log of the chance that a density with one peak leaves such a gap
_TIGHT = 1.5  # a gap over the width of a cluster
_SPLIT = 0.05  # the least share of a cluster that must fall in another bin


def cuts_between(values: Floats, bins: list[int]) -> list[float]:
    """Cut points between the clusters, if so many quantile bins split a tight one."""
    x = np.sort(values[~np.isnan(values)]) / 4  # so that no difference overflows
    steps = np.diff(x)
    real = steps > 1e-12 * np.abs(x[1:])  # values that differ by rounding error alone are equal
    if len(x) < 10 or not real.any():
        return []
    x = x[np.append(True, real)][np.append(0, real.cumsum())]
    x = x[(2 * np.arange(size := min(len(x), _MOST)) + 1) * len(x) // (2 * size)]
    starts = _valleys(x, steps[real].min())
    while len(starts):
        gaps, clusters = x[starts] - x[starts - 1], np.split(x, starts)
        widths = np.array([_width(cluster) for cluster in clusters])
        if (clear := gaps / _TIGHT > np.minimum(widths[:-1], widths[1:])).all():
            break
        starts = np.delete(starts, np.where(clear, np.inf, gaps).argmin())
    else:
        return []
    tight = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf)) / _TIGHT > widths
    twice_rank = x.searchsorted(x, "left") + x.searchsorted(x, "right")
    for b in bins:
        symbols = np.split(twice_rank * b // (2 * len(x)), starts)
        moved = np.array([1 - np.bincount(each).max() / len(each) for each in symbols])
        if (moved[tight] > _SPLIT).any():
            return [_round_middle(4 * x[i - 1], 4 * x[i]) for i in starts]
    return []


def _width(cluster: Floats) -> float:
    """Of the middle 80%, plus its largest step: a few discrete values are not a tight cluster."""
    middle = cluster[len(cluster) // 10 : len(cluster) - len(cluster) // 10]
    return float(np.ptp(middle) + np.diff(middle).max(initial=0))


def _valleys(x: Floats, unit: float) -> Ints:
    """The places in sorted values that follow a gap too wide to be chance.

    Where a density falls away from its peak, j values crowd into a width w beyond a gap g with a
    chance of at most (w/(w + g))^j. That must be tiny on both sides. Rounded values and counts are
    each taken to fill one unit.
    """
    gaps, j = np.diff(x), np.arange(1, _NEIGHBOURS + 1)
    starts = np.sort(np.argsort(gaps)[-_WIDEST:]) + 1
    empty = np.maximum(gaps[starts - 1, None] - unit, 0)
    padded = np.pad(x, _NEIGHBOURS, constant_values=np.inf)
    evidence = []
    for edge, way in ((starts[:, None], 1), (starts[:, None] - 1, -1)):
        width = np.abs(padded[_NEIGHBOURS + edge + way * j] - x[edge]) + unit
        with np.errstate(over="ignore"):
            evidence.append((j * np.log1p(empty / width)).max(axis=1))
    return np.asarray(starts[np.minimum(*evidence) > _EVIDENCE])


def _round_middle(low: float, high: float) -> float:
    """The number with the fewest digits in the middle fifth of a gap."""
    middle = low / 2 + high / 2
    tries = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(cut for cut in tries if abs(cut - middle) <= high / 10 - low / 10)
