"""One summary for each parameter: its prediction from a run's features.

Two ridge regressions follow each other, and every run is predicted by fits that did not see it.
The second bends the first's predictions. It must not see the features again: from those and a
prediction made without a run, it could work out that run's own error.
"""

from dataclasses import dataclass

import numpy as np

from simval_core.estimating.features import leading
from simval_core.series import Floats, Ints

_PENALTIES = (0.03, 0.3, 3.0, 30.0, 300.0, 3000.0)
_SPARSE, _BEST = (3.0, 30.0, 300.0), 3
_MOST_INPUTS, _COMPONENTS, _MOST_BUMPS = 250, 8, 300
_WIDTH, _HEIGHT, _SQUEEZE = 4, 10, 0.6


def squared_distances(rows: Floats, columns: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(rows, columns, "sqeuclidean"))


def _solved(gram: Floats, moments: Floats, penalties: Floats | float) -> Floats:
    """The first slope is the constant's, and goes free."""
    from scipy.linalg import cho_factor, cho_solve

    gram = gram.copy()
    gram.flat[len(gram) + 1 :: len(gram) + 1] += penalties
    factor = cho_factor(gram, overwrite_a=True, check_finite=False)
    return np.asarray(cho_solve(factor, moments, check_finite=False))


def _sparse(gram: Floats, moments: Floats, start: Floats) -> list[Floats]:
    """Slopes that are shrunk the more, the less their input mattered in the slopes at `start`."""
    sizes = np.maximum(gram.diagonal() - gram[0] ** 2 / gram[0, 0], 0)
    worth = (start**2 * sizes[:, None])[1:] + 1e-100
    worth = worth / worth.mean(axis=0) + 1e-3
    return [
        np.transpose(
            [_solved(gram, y, penalty / w) for y, w in zip(moments.T, worth.T, strict=True)]
        )
        for penalty in _SPARSE
    ]


def _ridge(x: Floats, y: Floats, folds: Ints, sparse: bool) -> tuple[Floats, Floats]:
    """Slopes after a constant, and each row's prediction without its fold. Each column of `y`
    gets the mean of the few penalties that predict it best.
    """
    x = np.column_stack([np.ones(len(x)), x])
    gram, moments, slopes = x.T @ x, x.T @ y, []
    predicted = np.empty((len(_PENALTIES) + sparse * len(_SPARSE), *y.shape))
    for fold in np.unique(folds):
        own = x[held := folds == fold]
        rest, wanted = gram - own.T @ own, moments - own.T @ y[held]
        found = [_solved(rest, wanted, penalty) for penalty in _PENALTIES]
        slopes.append(found + _sparse(rest, wanted, found[3]) if sparse else found)
        predicted[:, held] = own @ np.array(slopes[-1])
    best, columns = (
        ((predicted - y) ** 2).sum(axis=1).argsort(axis=0)[: _BEST if sparse else 1],
        np.arange(y.shape[1]),
    )
    return np.mean(slopes, 0)[best, :, columns].mean(0).T, predicted[best, :, columns].mean(0).T


@dataclass(frozen=True, eq=False)
class _Bumps:
    """Bell-shaped functions of some coordinates, with which a regression can bend."""

    centres: Floats
    width: float

    @classmethod
    def over(cls, points: Floats, count: int, rng: np.random.Generator) -> "_Bumps":
        return cls(
            rng.permutation(points)[:count], _WIDTH * float(points.var(axis=0).sum()) + 1e-12
        )

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(_HEIGHT * np.exp(-squared_distances(points, self.centres) / self.width))


@dataclass(frozen=True, eq=False)
class Stage:
    """A regression on `lines`, and on bumps over `places`. It comes with the rows' predictions."""

    bumps: _Bumps
    slopes: Floats

    @classmethod
    def of(
        cls,
        lines: Floats,
        places: Floats,
        targets: Floats,
        folds: Ints,
        rng: np.random.Generator,
        most: int = _MOST_BUMPS,
        sparse: bool = False,
    ) -> tuple["Stage", Floats]:
        bumps = _Bumps.over(places, min(len(lines) // 5, most), rng)
        slopes, predicted = _ridge(np.hstack([lines, bumps(places)]), targets, folds, sparse)
        return cls(bumps, slopes), predicted

    def __call__(self, lines: Floats, places: Floats) -> Floats:
        return np.asarray(self.slopes[0] + np.hstack([lines, self.bumps(places)]) @ self.slopes[1:])


@dataclass(frozen=True, eq=False)
class Regression:
    """`summaries` holds the runs' own predictions, each made without that run's fold."""

    reduction: Floats
    first: Stage
    second: Stage
    summaries: Floats

    @classmethod
    def of(
        cls, features: Floats, targets: Floats, folds: Ints, rng: np.random.Generator
    ) -> "Regression":
        x = _squeezed(features)
        directions = leading(x, _MOST_INPUTS)
        reduction = directions if x.shape[1] > _MOST_INPUTS else np.eye(x.shape[1])
        reduction = np.hstack([directions[:, :_COMPONENTS], reduction])
        main, x = np.split(x @ reduction, [min(_COMPONENTS, directions.shape[1])], axis=1)
        first, guess = Stage.of(x, main, targets, folds, rng, sparse=True)
        second, summaries = Stage.of(*_again(guess, main), targets, folds, rng)
        return cls(reduction, first, second, summaries)

    def __call__(self, features: Floats) -> Floats:
        count = self.first.bumps.centres.shape[1]
        main, x = np.split(_squeezed(features) @ self.reduction, [count], axis=1)
        return self.second(*_again(self.first(x, main), main))


def _squeezed(features: Floats) -> Floats:
    """Toward an even spread, like that of the parameters."""
    return np.asarray(np.tanh(_SQUEEZE * features) / np.tanh(_SQUEEZE))


def _again(guess: Floats, main: Floats) -> tuple[Floats, Floats]:
    """The guess is hardly shrunk, and counts for most in the bumps."""
    return 100 * guess, np.hstack([guess, main / 35])
