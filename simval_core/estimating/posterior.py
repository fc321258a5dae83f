"""Parameter values that fit a history, by regression-adjusted approximate Bayesian computation.

After Beaumont, Zhang and Balding (2002), with summaries learnt as by Fearnhead and Prangle (2012).
"""

from dataclasses import dataclass

import numpy as np

from simval_core.estimating.design import Design
from simval_core.estimating.regression import Regression
from simval_core.series import Floats, Ints

DRAWS = 2000
_FOLDS, _LEAST_SETS, _LEAST_NEIGHBOURS = 10, 20, 40
_LEAST_SEEDS = 2  # one to hold out, and one to learn from
_HEAVIEST = 5  # times the mean weight
_SMOOTHING = 0.3  # standard deviations
_OF_A_GAP = 0.8  # over the number of a grid's values: the least error between them
_UNTOLD, _TOLD = 0.03, 0.25  # shares of a parameter's variance that a summary explains


def folds_of(
    design: Design,
    count: int,
    rng: np.random.Generator,
    whole: bool = True,
    least: int = _LEAST_SETS,
) -> Ints:
    """The runs of a parameter set stay together, if it is to be `whole` and there are enough.

    Runs that share seeds stay together by seed instead. A regression that has seen a run's noise in
    other runs learns to take it out, which it cannot do for history's.
    """
    if design.shares_seeds and design.seeds_worth >= _LEAST_SEEDS:
        seeds = np.unique(design.seeds, return_inverse=True)[1]
        return np.asarray(rng.permutation(seeds.max() + 1)[seeds] % count)
    for units in [design.sets] * whole + [design.origins, np.arange(len(design.sets))]:
        distinct, units = np.unique(units, return_inverse=True)
        if len(distinct) >= least:
            break
    return np.asarray(rng.permutation(units.max() + 1)[units] % count)


def two_peaks(x: Floats) -> Floats:
    """The middles of two heaps of draws with a deep valley between them, or nothing."""
    counts, ends = np.histogram(x, 9, tuple(np.quantile(x, [0.02, 0.98])))
    sides = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    valley = int(np.argmin((counts + 1) / (sides + 1)))
    below = x < ends[valley : valley + 2].mean()
    if counts[valley] > 0.3 * sides[valley] or not 0.15 < below.mean() < 0.85:
        return np.empty(0)
    return np.array([np.median(x[below]), np.median(x[~below])])


@dataclass(frozen=True, eq=False)
class Draws:
    """(draws, numbers) on the unit scale, each choice's probabilities, and the `runs` behind them.

    `sources` gives the run from which each draw comes.
    """

    numbers: Floats
    chances: list[Floats]
    runs: Ints
    sources: Ints

    def interval(self, level: float) -> Floats:
        return np.asarray(np.quantile(self.numbers, [(1 - level) / 2, (1 + level) / 2], axis=0))


@dataclass(frozen=True, eq=False)
class Posterior:
    """`targets` and `summaries` are the runs', spread over the cells of any grid. `untold` are
    the numbers of which a run shows nothing.
    """

    design: Design
    regression: Regression
    targets: Floats
    summaries: Floats
    seed: int
    untold: list[int]

    @classmethod
    def of(cls, features: Floats, design: Design, seed: int) -> "Posterior":
        rng = np.random.default_rng(seed)
        on_a_grid = all(parameter.gridded for parameter in design.numbers)
        folds = folds_of(design, _FOLDS, rng, whole=not on_a_grid)
        regression = Regression.of(features, design.targets, folds, rng)
        told = _explained(design.targets, regression.summaries)[: len(design.numbers)]
        if len(weak := np.flatnonzero(told < _TOLD)):
            # Where both sides of a range fit alike, only the distance from its middle shows.
            far = 2 * np.abs(design.targets[:, weak] - 0.5)
            shown = _explained(far, Regression.of(features, far, folds, rng).summaries)
            told[weak] = np.maximum(told[weak], shown)
            if (shown > _TOLD).any():
                both = np.hstack([design.targets, far[:, shown > _TOLD]])
                regression = Regression.of(features, both, folds, rng)
        targets, summaries = design.targets.copy(), regression.summaries.copy()
        for k, parameter in enumerate(design.numbers):
            if parameter.gridded and len(steps := np.unique(targets[:, k])) > 1:
                # The truth may lie between the values of a grid, so each stands for its cell.
                x, place = design.targets[:, k], steps.searchsorted(targets[:, k])
                shift = np.gradient(steps)[place] * (rng.random(len(x)) - 0.5)
                slope = np.clip(np.cov(x, summaries[:, k])[0, 1] / x.var(), 0, 1)
                between = _error_between(features, design, k, summaries[:, k], rng)
                targets[:, k] += shift + between * rng.normal(size=len(x))
                summaries[:, k] += slope * shift
        return cls(
            design, regression, targets, summaries, seed, np.flatnonzero(told < _UNTOLD).tolist()
        )

    def _nearest(self, summary: Floats, columns: slice = slice(None)) -> tuple[Ints, Floats]:
        """And their weights. One stray run from a thin part of the sweep must not outweigh all."""
        distances = ((self.summaries[:, columns] - summary[columns]) ** 2).sum(axis=1)
        count = max(round(3 * len(distances) ** 0.55), _LEAST_NEIGHBOURS)
        runs = np.argsort(distances, kind="stable")[:count]
        weights = self.design.weights[runs]
        weights = np.minimum(weights, _HEAVIEST * weights.mean())
        return runs, weights / weights.sum()

    def __call__(self, summary: Floats) -> Draws:
        rng, (runs, weights) = np.random.default_rng(self.seed), self._nearest(summary)
        centre, errors = self._adjusted(summary, runs, weights)
        picks = rng.permutation(weights.cumsum().searchsorted((np.arange(DRAWS) + 0.5) / DRAWS))
        root = np.linalg.qr(errors * np.sqrt(weights)[:, None], mode="r")
        blur = rng.normal(size=(DRAWS, len(root))) @ root
        draws = (
            np.clip(centre, 0, 1) + (1 - _SMOOTHING**2) ** 0.5 * errors[picks] + _SMOOTHING * blur
        )
        for k in self.untold:  # the few nearest runs would narrow it by chance alone
            order = np.argsort(self.targets[:, k])
            shares = self.design.weights[order].cumsum() / self.design.weights.sum()
            ranks = (draws[:, k].argsort().argsort() + 0.5) / DRAWS
            draws[:, k] = self.targets[order[shares.searchsorted(ranks)], k]
        draws = self.design.within_ranges(draws)
        chances = [self._chances(summary, columns) for _, columns in self.design.choices]
        return Draws(draws, chances, runs, runs[picks])

    def _adjusted(self, summary: Floats, runs: Ints, weights: Floats) -> tuple[Floats, Floats]:
        """By a local linear regression: the centre at `summary`, and each run's error left out."""
        count, near = len(self.design.numbers), self.summaries[runs]
        offsets = near - summary
        x = np.column_stack([np.ones(len(runs)), offsets / (offsets.std(axis=0) + 1e-9)])
        y = self.targets[runs, :count] - near[:, :count]
        penalty = np.diag([0, *[10 / len(runs)] * offsets.shape[1]])
        solver = np.linalg.solve((x.T * weights) @ x + penalty, x.T * weights)
        slopes, leverage = solver @ y, np.minimum((x * solver.T).sum(axis=1), 0.5)
        return summary[:count] + slopes[0], (y - x @ slopes) / (1 - leverage)[:, None]

    def _chances(self, summary: Floats, columns: slice) -> Floats:
        """Never nothing, since so many runs cannot show that."""
        runs, weights = self._nearest(summary, columns)
        found = weights @ self.targets[runs, columns] + 0.5 / len(runs)
        return np.asarray(found / found.sum())


def _explained(targets: Floats, summaries: Floats) -> Floats:
    return np.asarray(1 - ((targets - summaries) ** 2).mean(axis=0) / (targets.var(axis=0) + 1e-12))


def _error_between(
    features: Floats, design: Design, k: int, summary: Floats, rng: np.random.Generator
) -> float:
    """The further error between the values of a grid, where no run taught the regression.

    Every other inner value is left out and predicted. The real gaps are half as wide.
    """
    x = design.targets[:, k]
    steps, place = np.unique(x, return_inverse=True)
    if len(steps) < 3 or np.std(summary - x) > np.diff(steps).max() / 2:
        return 0.0
    held = (place % 2 == 1) & (place < len(steps) - 1)
    rest = np.flatnonzero(~held)[:: 1 + len(x) // 2000]
    folds = folds_of(design[rest], 4, rng)
    found = Regression.of(features[rest], design.targets[rest], folds, rng)(features[held])
    more = np.mean((found[:, k] - x[held]) ** 2) - np.mean((summary - x)[held] ** 2)
    # Midway between two values is where any regression puts what it has not seen, so on a coarse
    # grid the trial can succeed by luck.
    least = (_OF_A_GAP / len(steps) * np.diff(steps).mean()) ** 2 - np.mean((summary - x) ** 2)
    return float(np.sqrt(max(more / 4, least, 0)))
