"""Are a model's runs in equilibrium, and ergodic?

The paper's shares of pairwise Kolmogorov-Smirnov tests, and a test of each that allows for
autocorrelation, since it takes whole runs as its independent units.
"""

import warnings
from bisect import bisect_left

import numpy as np

from simval_core.series import Floats, Ints

_VALUES_AT_ONCE = 400_000
_FEWEST_RUNS = 10
_FEWEST_STEPS = 12
_WAVES = 8  # the slowest cosines, from which the variance of a run's mean is foretold
_SPANS = 4  # a run must be this many times as long as its memory


def _one_sided(below: Ints, above: Ints, distinct: int) -> Ints:
    """For each row of `below` and each of `above`: n·m times the most that the latter's CDF leads.

    Rows are sorted ranks. The lead peaks at a value of `above`, so only those are looked at.
    """
    n, m = below.shape[1], above.shape[1]
    own = np.array([row.searchsorted(row, "right") for row in above], dtype=np.int32).T * n
    places, at_once, leads = (
        np.ascontiguousarray(above.T),
        max(1, _VALUES_AT_ONCE // above.size),
        [],
    )
    levels = np.arange(n + 1, dtype=np.int32) * m
    for start in range(0, len(below), at_once):
        widths = np.diff(below[start : start + at_once], prepend=0, append=distinct)
        cdfs = np.repeat(np.tile(levels, len(widths)), widths.ravel()).reshape(-1, distinct)
        leads.append((own - cdfs.take(places, axis=1)).max(axis=1))
    return np.vstack(leads)


def _share_not_rejected(
    first: Floats, second: Floats, gaps: Ints, pairs: tuple[Ints, ...], alpha: float
) -> float:
    """The p-value falls as the gap grows, so SciPy is asked only along a bisection."""
    from scipy.stats import ks_2samp

    sizes, example, counts = np.unique(gaps[pairs], return_index=True, return_counts=True)

    def rejects(i: int) -> bool:
        return bool(
            ks_2samp(first[pairs[0][example[i]]], second[pairs[1][example[i]]]).pvalue <= alpha
        )

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "ks_2samp: Exact")  # at a gap of 0, where p is 1 anyway
        accepted = bisect_left(range(len(sizes)), True, key=rejects)
    return float(counts[:accepted].sum() / counts.sum())


def equilibrium_and_ergodicity(runs: Floats, alpha: float) -> tuple[float, float]:
    """Shares of non-rejection for one variable's (runs, steps) values.

    Equilibrium sets the runs' values at each step against those at every other step. Ergodicity
    sets them against each single run's values over time.
    """
    values, ranks = np.unique(runs, return_inverse=True)
    ranks = ranks.reshape(runs.shape)
    by_step, by_run = np.sort(ranks.T, axis=1), np.sort(ranks, axis=1)
    among_steps = _one_sided(by_step, by_step, len(values))
    across = np.maximum(
        _one_sided(by_step, by_run, len(values)), _one_sided(by_run, by_step, len(values)).T
    )
    return (
        _share_not_rejected(
            runs.T,
            runs.T,
            np.maximum(among_steps, among_steps.T),
            np.triu_indices(len(by_step), 1),
            alpha,
        ),
        _share_not_rejected(
            runs.T, runs, across, tuple(np.indices(across.shape).reshape(2, -1)), alpha
        ),
    )


def _level_and_spread(runs: Floats) -> Floats:
    """(2, runs, steps): each value's rank among all, and how far from the middle that lies."""
    from scipy.stats import rankdata

    ranks = (rankdata(runs).reshape(runs.shape) - (runs.size + 1) / 2) / runs.size
    return np.array([ranks, np.abs(ranks)])


def _equilibrium_p(features: Floats, draws: int, seed: int) -> float:
    """In equilibrium the runs share no movement, so any run's may as well be turned upside down.

    Looks for a trend, a transient, a bend and any common path, and allows for taking the best.
    """
    from scipy.stats import rankdata

    _, runs, steps = features.shape
    paths, time = features - features.mean(axis=2, keepdims=True), np.linspace(-1, 1, steps)
    shapes = np.column_stack([time, np.log(np.arange(1, steps + 1)), time**2])
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (1 + draws, runs))
    signs[0] = 1
    common = ((signs @ (paths @ paths.mT)) * signs).sum(axis=2)
    statistics = np.vstack([*np.abs(signs @ (paths @ shapes)).mT, common]).round(9)
    best = rankdata(-statistics, "max", axis=1).min(axis=0)
    return float((best <= best[0]).mean())


def _ergodicity_p(feature: Floats, spans: float) -> tuple[float, bool]:
    """Do the runs' means differ more than their slow swings explain? And is their memory too long?

    A likelihood ratio on the variances of the slowest cosines, of which the mean is the first. The
    null is an AR(1), plus noise if its memory is at most 1/`spans` of a run.
    """
    from scipy.signal import lfilter
    from scipy.special import ndtr

    runs, steps = feature.shape
    waves = np.cos(np.pi * np.outer(np.arange(1 + _WAVES), np.arange(steps) + 0.5) / steps)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    seen = (feature @ waves.T).var(axis=0) + 1e-20
    rates = spans * 1.25 ** np.arange(-4, 24)
    slow = np.array(
        [2 * (waves * lfilter([1], [1, -np.exp(-r / steps)], waves)).sum(axis=1) - 1 for r in rates]
    )
    noise = np.geomspace(0.01, 30, 14)[:, None, None]
    allowed = np.vstack([slow, *((slow / slow[:, 1:2])[rates >= spans] + noise)])

    def deviance(variances: Floats, first: int) -> Floats:
        ratios = (seen / variances)[..., first:]
        return np.asarray(ratios.shape[-1] * np.log(ratios.mean(-1)) - np.log(ratios).sum(-1))

    null, ratios = deviance(allowed, 0), seen / allowed
    own_means = np.where(ratios[..., 0] > ratios[..., 1:].mean(-1), deviance(allowed, 1), null)
    root = np.sqrt((runs - 1) * max(null.min() - own_means.min(), 0))
    return float(ndtr(-root)), bool(rates[deviance(slow, 1).argmin()] < spans)


def readings(runs: Floats, level: float, seed: int) -> tuple[float, str, float, str]:
    """For one variable's (runs, steps): the p-value and reading of equilibrium, then ergodicity.

    Runs that wander may be random walks or merely slow, and only longer runs can tell.
    """
    if len(runs) < max(_FEWEST_RUNS, 4 - np.log2(level)):  # fewer have too few ways to turn
        return np.nan, "too few runs", np.nan, "too few runs"
    if runs.shape[1] < _FEWEST_STEPS:
        return np.nan, "runs too short", np.nan, "runs too short"
    features = _level_and_spread(runs[np.lexsort(runs.T)])  # whatever the order of the runs
    steady = _equilibrium_p(features[:, :1000], int(np.clip(20 / level, 999, 20_000)), seed)
    means, wander = _ergodicity_p(features[0], _SPANS)
    spreads, _ = _ergodicity_p(features[1], 1)  # volatility has a far longer memory than levels
    alike = np.nan if wander else min(1.0, 2 * means, 2 * spreads)
    otherwise = "runs wander" if wander else "not rejected"
    first, second = ("rejected" if p <= level else otherwise for p in (steady, alike))
    return steady, first, alike, second
