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
_SMOOTHING = 0.3  # standard deviations


def folds_of(design: Design, count: int, rng: np.random.Generator, whole: bool = True) -> Ints:
    """The runs of a parameter set stay together, if it is to be `whole` and there are enough."""
    for units in [design.sets] * whole + [design.origins, np.arange(len(design.sets))]:
        distinct, units = np.unique(units, return_inverse=True)
        if len(distinct) >= _LEAST_SETS:
            break
    return np.asarray(rng.permutation(units.max() + 1)[units] % count)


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
    """`targets` and `summaries` are the runs', spread over the cells of any grid."""

    design: Design
    regression: Regression
    targets: Floats
    summaries: Floats
    seed: int

    @classmethod
    def of(cls, features: Floats, design: Design, seed: int) -> "Posterior":
        rng = np.random.default_rng(seed)
        on_a_grid = all(parameter.gridded for parameter in design.numbers)
        folds = folds_of(design, _FOLDS, rng, whole=not on_a_grid)
        regression = Regression.of(features, design.targets, folds, rng)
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
        return cls(design, regression, targets, summaries, seed)

    def _nearest(self, summary: Floats, columns: slice = slice(None)) -> tuple[Ints, Floats]:
        """As many runs as it takes for their weights to be worth the number wanted."""
        distances = ((self.summaries[:, columns] - summary[columns]) ** 2).sum(axis=1)
        order = np.argsort(distances, kind="stable")
        weights = self.design.weights[order]
        worth = weights.cumsum() ** 2 / (weights**2).cumsum()
        wanted = max(3 * len(order) ** 0.55, _LEAST_NEIGHBOURS)
        count = int(np.argmax(worth >= min(wanted, worth.max()))) + 1
        return order[:count], weights[:count] / weights[:count].sum()

    def __call__(self, summary: Floats) -> Draws:
        rng, (runs, weights) = np.random.default_rng(self.seed), self._nearest(summary)
        numbers = self.design.numbers
        centre, errors = self._adjusted(summary, runs, weights)
        picks = rng.permutation(weights.cumsum().searchsorted((np.arange(DRAWS) + 0.5) / DRAWS))
        root = np.linalg.qr(errors * np.sqrt(weights)[:, None], mode="r")
        blur = rng.normal(size=(DRAWS, len(root))) @ root
        draws = (
            np.clip(centre, 0, 1) + (1 - _SMOOTHING**2) ** 0.5 * errors[picks] + _SMOOTHING * blur
        )
        # The ends of a grid are values that the truth may well have. Other ends are walls.
        mirrored = 1 - np.abs(1 - np.abs(draws))
        draws = np.where([p.gridded for p in numbers], draws, mirrored).clip(0, 1)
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
    return float(np.sqrt(max(more, 0)) / 2)
