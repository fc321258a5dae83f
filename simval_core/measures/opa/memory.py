"""What history remembers from step to step, and so which null suits it."""

import math
from dataclasses import dataclass

import numpy as np

from simval_core.series import Floats, Ints

FEWEST_SHIFTS = 20  # fewer cannot give a p-value of 0.05
_FEWEST_STEPS = 8  # over all cases, to tell autocorrelation from chance
_SPANS = 30  # of 1/(1 − r) steps, below which the seam of a circular shift tells
_LONGEST_SEASON = 60


@dataclass(frozen=True)
class Memory:
    """`seen` is autocorrelation about the trend, and `drifts` is that with the trend left in."""

    steps: int
    seen: bool = False
    drifts: bool = False
    season: int = 0
    lag_one: float = 0.0  # the largest in size
    trend: float = 0.0  # the largest rank correlation with time, in size
    slow: bool = False

    @property
    def null(self) -> str:
        if not self.seen:
            return "shuffle"
        return "surrogates" if self.slow or self.steps - self.spare < FEWEST_SHIFTS else "shift"

    @property
    def spare(self) -> int:
        """The steps after the last whole season."""
        return self.steps % self.season if self.season else 0


def ranked(series: Floats) -> Floats:
    """Mid-ranks about 0, and 0 in the gaps."""
    known, ranks = ~np.isnan(series), np.zeros(len(series))
    _, which, counts = np.unique(series[known], return_inverse=True, return_counts=True)
    ranks[known] = (counts.cumsum() - counts / 2)[which] - known.sum() / 2
    return ranks


def autocorrelations(centred: Floats, lags: int) -> Floats:
    """At lags 1 to `lags`, along the last axis."""
    size = 1 << (centred.shape[-1] + lags).bit_length()
    sums = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2)[..., : lags + 1]
    return np.asarray(sums[..., 1:] / np.maximum(sums[..., :1], 1e-9))


def examine(observed: Floats, case_of: Ints, *, turns: bool, changes: bool) -> Memory:
    """Judge (steps, variables) data by their ranks.

    A trend, or with `turns` a single bend, is what a prediction looks for, so it is no memory.
    """
    from scipy.special import chdtrc, ndtri

    observed = observed[~np.isnan(observed).all(axis=1)]
    steps, known = len(observed), ~np.isnan(observed)
    ranks = np.array([ranked(column) for column in observed.T])
    usable = np.flatnonzero(ranks.any(axis=1) & (known.sum(axis=0) >= 5))
    cases = len(set(case_of[usable]))
    if steps * cases < _FEWEST_STEPS:
        return Memory(steps)
    ranks, known, terms = ranks[usable], known.T[usable], 2 + turns
    sizes, clock = known.sum(axis=1), np.vander(np.linspace(-1, 1, steps), terms, increasing=True)
    rests = np.zeros(ranks.shape)
    for rest, row, there in zip(rests, ranks, known, strict=True):
        rest[there] = row[there] - clock[there] @ np.linalg.lstsq(clock[there], row[there])[0]
    rests = rests.round(6)
    if steps < FEWEST_SHIFTS:
        # What little a clear, short shape leaves over is the misfit of the line or the bend.
        rests[(rests**2).sum(axis=1) < 0.1 * (ranks**2).sum(axis=1)] = 0

    def scores(centred: Floats, fitted: int) -> Floats:
        """Lag one in standard errors: fitting each term takes 1/T from it."""
        lag_one = autocorrelations(centred, 1)[:, 0]
        return np.asarray((lag_one * sizes + fitted) / np.sqrt(sizes - 3) * centred.any(axis=1))

    def beyond_chance(z: Floats, level: float) -> bool:
        return bool(z.max() > -ndtri(level / len(z)) or z.mean() * cases**0.5 > -ndtri(level / 2))

    about_trend, lags = scores(rests, terms), min(steps // 4, 12)
    portmanteau = sizes * (autocorrelations(rests, lags) ** 2).sum(axis=1)
    season = _season(rests, known)
    seen = (
        beyond_chance(about_trend, 0.06)
        # Changes alternate unless the values wander, so less evidence of it is enough.
        or beyond_chance(-about_trend, 0.25 if changes else 0.03)
        or chdtrc(lags, portmanteau.max()) < 0.01 / len(ranks)
        or season > 0
    )
    raw = autocorrelations(ranks, max(steps // 4, 1))
    cycles = raw.min(axis=1) < -0.45
    slow = (raw[:, 0] > 0) & (sizes * (1 - raw[:, 0]) < _SPANS) & ~cycles
    time = np.array([ranked(np.where(there, clock[:, 1], np.nan)) for there in known])
    trends = (ranks * time).sum(axis=1) / np.sqrt((ranks**2).sum(axis=1) * (time**2).sum(axis=1))
    return Memory(
        steps,
        seen=bool(seen),
        drifts=beyond_chance(scores(ranks, 1), 0.08 if steps < FEWEST_SHIFTS else 0.025),
        season=season,
        lag_one=float(np.abs(raw[:, 0]).max()),
        trend=float(np.abs(trends).max()),
        slow=bool(slow.any()) and not season,
    )


def _season(rests: Floats, known: Floats) -> int:
    """The period whose phases differ most clearly, or 0. Lag one alone must not explain it."""
    from scipy.special import fdtrc

    steps = rests.shape[1]
    periods = np.arange(2, min(steps // 3, _LONGEST_SEASON) + 1)
    if not len(periods):
        return 0

    def evidence(series: Floats, there: Floats, tried: Ints) -> tuple[Floats, Floats]:
        """The p-value of each period's analysis of variance, and a BIC that cannot underflow."""
        where, explained = np.flatnonzero(there), []
        for period in tried:
            sums, counts = np.bincount(where % period, series[where]), np.bincount(where % period)
            explained.append((sums**2 / np.maximum(counts, 1)).sum())
        share = np.minimum(np.array(explained) / max(float(series @ series), 1e-9), 1 - 1e-9)
        free = np.maximum(len(where) - tried, 1)
        p_values = fdtrc(tried - 1, free, share / (1 - share) * free / (tried - 1))
        return p_values, len(where) * np.log1p(-share) + tried * math.log(len(where))

    found = [(0.01 / len(periods) / len(rests), 0)]
    for rest, there in zip(rests, known, strict=True):
        p_values, cost = evidence(rest, there, periods)
        best = np.lexsort((cost, np.maximum(p_values, 1e-12)))[0]
        (lag_one,) = autocorrelations(rest, 1)
        # A wandering series makes seasons by chance. A short, noisy one can show few signs of them.
        level = 0.001 if lag_one > 0.85 else max(0.01, min(0.3, 8 / steps))
        if evidence(rest - lag_one * np.roll(rest, 1), there, periods[[best]])[0][0] < level:
            found.append((p_values[best], int(periods[best])))
    return min(found)[1]
