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
from simval_core.summaries.dependence import burg

LEAST_STEPS = 12
MOST_PAIRS = 66  # every pair of up to 12 variables; beyond that, the pairs nearest in order
_OUTLIER = 3.5  # standard deviations


@dataclass(frozen=True)
class Statistic:
    """What it means when history's value is `higher`, or `lower`, than a model's.

    The `subject` is a variable, or two, and the `name` is the statistic's in a table.
    """

    subject: str
    higher: str
    lower: str
    name: str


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


def _own(name: str, z: Floats, e: Floats, partials: Sequence[Floats]) -> Found:
    """`e` holds the surprises: what two lags of the variable do not predict."""
    steps = z.shape[1]
    size, change = _unit(np.abs(e)), z[:, 1:] - z[:, :-1]

    def about(higher: str, lower: str, called: str) -> Statistic:
        return Statistic(name, higher, lower, called)

    for lag, partial in enumerate(partials, start=1):
        words = "from one step to the next" if lag == 1 else f"at lag {lag}, given the lags before"
        yield (
            about(
                f"is more persistent {words}",
                f"is less persistent {words}",
                f"partial autocorrelation at lag {lag}",
            ),
            np.arctanh(partial),
        )
    yield (
        about("is more skewed upward", "is more skewed downward", "skewness"),
        np.arcsinh(_mean(z * z * z)) / 2.4,
    )
    yield (
        about(
            "has more lopsided shocks, upward",
            "has more lopsided shocks, downward",
            "skewness of shocks",
        ),
        np.arcsinh(_mean(e * e * e)) / 2.4,
    )
    yield (
        about("has rarer, larger shocks", "has shocks more alike in size", "unevenness of shocks"),
        -4 * np.log(_mean(np.abs(e)) + 0.01),
    )
    rise = _unit(change)
    yield (
        about(
            "rises more abruptly than it falls",
            "falls more abruptly than it rises",
            "steepness of rises",
        ),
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
                    f"volatility clustering {words}",
                ),
                clustering,
            )
    extreme = _unit(np.abs(z))
    yield (
        about(
            "rebounds more after extreme values",
            "sags more after extreme values",
            "rebound from extremes",
        ),
        _link(e, extreme, 1),
    )
    yield (
        about(
            "lingers more at extreme values",
            "leaves extreme values sooner",
            "lingering at extremes",
        ),
        _link(e, _unit(z - 1.6 * np.tanh(z)), 1),
    )
    yield (
        about(
            "is more volatile when it is high",
            "is more volatile when it is low",
            "link of volatility to the level",
        ),
        _link(size, z, 1),
    )
    yield (
        about(
            "is more volatile at extreme values",
            "is calmer at extreme values",
            "volatility at extremes",
        ),
        _link(size, extreme, 1),
    )
    clock = np.linspace(-np.sqrt(3), np.sqrt(3), steps)[None]
    yield (
        about("has a higher trend", "has a lower trend", "correlation with time"),
        _link(z, clock),
    )
    yield (
        about("grows more volatile over time", "grows calmer over time", "trend in volatility"),
        _link(size, clock),
    )
    if (span := steps // 12) > 2:
        slow = _mean(_mean(z[:, -12 * span :].reshape(len(z), 12, span)) ** 2)
        yield (
            about("has larger slow swings", "has smaller slow swings", "share of slow swings"),
            np.log(slow + 1e-4) / 4,
        )


def _joint(names: tuple[str, str], *forms: Sequence[Floats]) -> Found:
    """`forms` holds, for both variables: the values, the shocks, their sizes and their tanh."""
    z, e, sizes, bent = forms
    both = " and ".join(names)
    yield (
        Statistic(both, "move together more", "move together less", "co-movement"),
        _link(z[0], z[1]),
    )
    yield (
        Statistic(
            both, "share their shocks more", "share their shocks less", "correlation of shocks"
        ),
        _link(e[0], e[1]),
    )
    yield (
        Statistic(
            both, "are volatile together more", "are volatile together less", "joint volatility"
        ),
        _link(sizes[0], sizes[1]),
    )
    otherwise = "share large shocks in another way"
    direction = _mean(e[0] * bent[1] - bent[0] * e[1])
    yield (
        Statistic(both, otherwise, otherwise, "direction of large shocks"),
        4 * direction,
    )
    for cause, effect in ((0, 1), (1, 0)):
        for lag, source in ((1, z), (2, e), (3, e)):
            when = f"{names[effect]} {lag} step{'s' * (lag > 1)} later"
            about = Statistic(
                names[cause], f"lifts {when} more", f"lifts {when} less", f"effect on {when}"
            )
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
        tails = Statistic(name, "has fatter tails", "has thinner tails", "weight of the tails")
        found.append((tails, np.log(_mean((whole * whole) ** 2) + 0.01) / 1.5))
        partials, surprises = zip(*burg(z[k], lags), strict=True)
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
        *_, (_, surprises) = burg(z, 2)
        size = np.maximum(spread * np.sqrt(_mean(surprises**2)), 1e-9 * np.abs(mean))
        about += [
            Statistic(name, "is higher on average", "is lower on average", "mean"),
            Statistic(name, "has larger shocks", "has smaller shocks", "size of shocks (log)"),
        ]
        columns += [np.clip(mean, -1e100, 1e100), np.log(np.clip(size, 1e-100, 1e100))]
    return about, np.column_stack(columns)


def stretch_statistics(values: Floats, names: Sequence[str]) -> tuple[list[Statistic], Floats]:
    """For each variable, its mean over each fifth of the steps."""
    about, columns = [], []
    for k, name in enumerate(names):
        for steps in np.array_split(np.arange(values.shape[1]), min(5, values.shape[1])):
            when = f"steps {steps[0] + 1} to {steps[-1] + 1}"
            about.append(
                Statistic(name, f"is higher in {when}", f"is lower in {when}", f"mean of {when}")
            )
            columns.append(standardise(values[:, steps, k])[1])
    return about, np.column_stack(columns)
