"""Summary statistics of standardised series, for all runs at once. Gaps are passed over.

Each is put on a scale on which it is roughly normal, with a standard error near 1/√T.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from simval_core.preparing.transforms import mean_over_steps as _mean
from simval_core.preparing.transforms import standardise
from simval_core.series import Floats

MOST_PAIRS = 66  # every pair of up to 12 variables; beyond that, the pairs nearest in order
_OUTLIER = 3.5  # standard deviations
_TINY = 1e-12


@dataclass(frozen=True)
class Statistic:
    """What it means when history's value is `higher`, or `lower`, than a model's."""

    subject: str
    higher: str
    lower: str


Found = Iterator[tuple[Statistic, Floats]]


def _unit(values: Floats) -> Floats:
    centred = values - _mean(values)[:, None]
    spread = np.sqrt(_mean(centred**2))[:, None]
    return centred * np.where(spread > 1e-9, 1 / np.maximum(spread, 1e-9), 0)


def _link(now: Floats, before: Floats, lag: int = 0) -> Floats:
    """Fisher's z of the correlation of two standardised series, the second `lag` steps earlier."""
    steps = min(now.shape[1], before.shape[1] - lag)
    end = before.shape[1] - lag
    return np.arctanh(np.clip(_mean(now[:, -steps:] * before[:, end - steps : end]), -0.999, 0.999))


def lattice(z: Floats, lags: int) -> Iterator[tuple[Floats, Floats]]:
    """By Burg's recursion: each partial autocorrelation, and the surprises that it leaves."""
    forward = backward = z
    for _ in range(lags):
        forward, backward = forward[:, 1:], backward[:, :-1]
        power = _mean(forward**2 + backward**2)
        k = np.clip(2 * _mean(forward * backward) / np.maximum(power, _TINY), -0.9999, 0.9999)
        forward, backward = forward - k[:, None] * backward, backward - k[:, None] * forward
        yield k, forward


def _own(name: str, z: Floats, e: Floats, partials: Sequence[Floats]) -> Found:
    """`e` holds the surprises: what two lags of the variable do not predict."""
    steps = z.shape[1]
    size, change = _unit(np.abs(e)), z[:, 1:] - z[:, :-1]

    def about(higher: str, lower: str) -> Statistic:
        return Statistic(name, higher, lower)

    for lag, partial in enumerate(partials, start=1):
        words = "from one step to the next" if lag == 1 else f"at lag {lag}, given the lags before"
        yield (
            about(f"is more persistent {words}", f"is less persistent {words}"),
            np.arctanh(partial),
        )
    yield (
        about("is more skewed upward", "is more skewed downward"),
        np.arcsinh(_mean(z * z * z)) / 2.4,
    )
    yield (
        about("has more lopsided shocks, upward", "has more lopsided shocks, downward"),
        np.arcsinh(_mean(e * e * e)) / 2.4,
    )
    yield (
        about("has rarer, larger shocks", "has shocks more alike in size"),
        -4 * np.log(_mean(np.abs(e)) + 0.01),
    )
    rise = _unit(change)
    yield (
        about("rises more abruptly than it falls", "falls more abruptly than it rises"),
        np.arcsinh(_mean(rise * rise * rise)) / 2,
    )
    for lags, words in (
        ((1,), "from one step to the next"),
        ((2, 3, 4), "over a few steps"),
        (range(5, 13), "over long spells"),
    ):
        if max(lags) < steps // 4:
            clustering = np.sum([_link(size, size, lag) for lag in lags], axis=0) / np.sqrt(
                len(lags)
            )
            yield (
                about(
                    f"has volatility that clusters more {words}",
                    f"has volatility that clusters less {words}",
                ),
                clustering,
            )
    extreme = _unit(np.abs(z))
    yield (
        about("rebounds more after extreme values", "sags more after extreme values"),
        _link(e, extreme, 1),
    )
    yield (
        about("lingers more at extreme values", "leaves extreme values sooner"),
        _link(e, _unit(z - 1.6 * np.tanh(z)), 1),
    )
    yield (
        about("is more volatile when it is high", "is more volatile when it is low"),
        _link(size, z, 1),
    )
    yield (
        about("is more volatile at extreme values", "is calmer at extreme values"),
        _link(size, extreme, 1),
    )
    clock = np.linspace(-np.sqrt(3), np.sqrt(3), steps)[None]
    yield about("trends upward more", "trends downward more"), _link(z, clock)
    yield about("grows more volatile over time", "grows calmer over time"), _link(size, clock)
    if (span := steps // 12) > 2:
        slow = _mean(_mean(z[:, -12 * span :].reshape(len(z), 12, span)) ** 2)
        yield about("has larger slow swings", "has smaller slow swings"), np.log(slow + 1e-4) / 4


def _joint(names: tuple[str, str], *forms: Sequence[Floats]) -> Found:
    """`forms` holds, for both variables: the values, the shocks, their sizes and their tanh."""
    z, e, sizes, bent = forms
    both = " and ".join(names)
    yield Statistic(both, "move together more", "move together less"), _link(z[0], z[1])
    yield Statistic(both, "share their shocks more", "share their shocks less"), _link(e[0], e[1])
    yield (
        Statistic(both, "are volatile together more", "are volatile together less"),
        _link(sizes[0], sizes[1]),
    )
    direction = _mean(e[0] * bent[1] - bent[0] * e[1])
    yield (
        Statistic(both, "share large shocks in another way", "share large shocks in another way"),
        4 * direction,
    )
    for cause, effect in ((0, 1), (1, 0)):
        for lag, source in ((1, z), (2, e), (3, e)):
            when = f"{names[effect]} {lag} step{'s' * (lag > 1)} later"
            about = Statistic(names[cause], f"lifts {when} more", f"lifts {when} less")
            yield about, _link(e[effect], source[cause], lag)


def shape_statistics(values: Floats, names: Sequence[str]) -> tuple[list[Statistic], Floats]:
    """(runs, statistics) for (runs, steps, variables) values. None depends on level or scale."""
    lags = int(np.clip(values.shape[1] // 12, 2, 12 if len(names) < 3 else 4))
    found: list[tuple[Statistic, Floats]] = []
    z, e = [], []
    for k, name in enumerate(names):
        whole = standardise(np.ascontiguousarray(values[:, :, k]))[0]
        # One outlier may show in the tails, but must not distort every other statistic too.
        z.append(_unit(np.clip(_unit(np.clip(whole, -_OUTLIER, _OUTLIER)), -_OUTLIER, _OUTLIER)))
        tails = Statistic(name, "has fatter tails", "has thinner tails")
        found.append((tails, np.log(_mean((whole * whole) ** 2) + 0.01) / 1.5))
        partials, surprises = zip(*lattice(z[k], lags), strict=True)
        e.append(_unit(surprises[1]))
        found += _own(name, z[k], e[k], partials)
    pairs = sorted(combinations(range(len(names)), 2), key=lambda pair: pair[1] - pair[0])
    sizes, bent = [_unit(np.abs(x)) for x in e if pairs], [np.tanh(x) for x in e if pairs]
    for i, j in pairs[:MOST_PAIRS]:
        found += _joint((names[i], names[j]), *((each[i], each[j]) for each in (z, e, sizes, bent)))
    return [about for about, _ in found], np.column_stack([column for _, column in found])


def level_statistics(values: Floats, names: Sequence[str]) -> tuple[list[Statistic], Floats]:
    """For each variable, its mean and then the log of the size of its shocks."""
    about, columns = [], []
    for k, name in enumerate(names):
        z, mean, spread = standardise(np.ascontiguousarray(values[:, :, k]))
        *_, (_, surprises) = lattice(z, 2)
        size = np.maximum(spread * np.sqrt(_mean(surprises**2)), 1e-9 * np.abs(mean))
        about += [
            Statistic(name, "is higher on average", "is lower on average"),
            Statistic(name, "has larger shocks", "has smaller shocks"),
        ]
        columns += [np.clip(mean, -1e100, 1e100), np.log(np.clip(size, 1e-100, 1e100))]
    return about, np.column_stack(columns)
