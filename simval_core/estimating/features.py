"""The statistics of a run from which its parameters are told, all on one normal scale."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from simval_core.errors import InputError
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import in_blocks
from simval_core.series import Floats
from simval_core.summaries.scaling import Scale
from simval_core.summaries.vectors import LEAST_STEPS, extended, points

_COMPONENTS, _KNOTS = 12, ndtri(np.linspace(0.02, 0.98, 25))
ALIKE = (
    "The runs are all, or nearly all, the same, so they say nothing about the parameters. Check "
    "that the simulator uses them, or compare a variable that they affect."
)


def leading(x: Floats, count: int) -> Floats:
    """(columns, count): the directions in which the rows differ most."""
    centred = x - x.mean(axis=0)
    sizes, directions = np.linalg.eigh(centred.T @ centred)
    return np.asarray(directions[:, sizes > 1e-12 * sizes[-1]][:, ::-1][:, :count])


@dataclass(frozen=True, eq=False)
class _NormalScores:
    """Through the runs' quantiles, and onward from the outermost ever more slowly."""

    columns: list[int]
    knots: list[tuple[Floats, Floats]]

    @classmethod
    def of(cls, x: Floats) -> "_NormalScores":
        columns, knots = [], list[tuple[Floats, Floats]]()
        found = np.quantile(x, np.linspace(0.02, 0.98, len(_KNOTS)), axis=0)
        for k, quantiles in enumerate(found.T):
            size = np.abs(quantiles).max() + 1e-6
            _, first, which = np.unique((quantiles / size).round(10), True, True)
            if len(first) > 1:
                columns.append(k)
                knots.append((quantiles[first], np.bincount(which, _KNOTS) / np.bincount(which)))
        return cls(columns, knots)

    def __call__(self, x: Floats) -> Floats:
        scores = np.empty((len(x), len(self.columns)))
        for k, (column, (at, z)) in enumerate(zip(self.columns, self.knots, strict=True)):
            inner, v = min(3, len(at) - 1), x[:, column]
            below = np.minimum(v - at[0], 0) * (z[inner] - z[0]) / (at[inner] - at[0])
            above = np.maximum(v - at[-1], 0) * (z[-1] - z[~inner]) / (at[-1] - at[~inner])
            scores[:, k] = np.interp(v, at, z) + np.arcsinh(below + above)
        return scores


@dataclass(frozen=True, eq=False)
class Features:
    """The summary statistics, and the main components of the path, learnt from the runs alone."""

    scale: Scale
    directions: Floats
    scores: _NormalScores

    @classmethod
    def of(cls, data: Aligned) -> tuple["Features", Floats]:
        """Also the runs' own (runs, features) values."""
        scale = Scale.of(data, "Estimating", LEAST_STEPS)
        (runs,) = data.models.values()
        paths = points(scale(runs.values[:: 1 + len(runs.ids) // 2000]))
        directions = leading(np.clip(paths, -10, 10), _COMPONENTS)
        plain = _plain(runs.values, scale, directions)
        scores = _NormalScores.of(plain)
        if not scores.columns:
            raise InputError(ALIKE)
        return cls(scale, directions, scores), scores(plain)

    def __call__(self, series: Floats) -> Floats:
        return self.scores(_plain(series, self.scale, self.directions))


def _plain(series: Floats, scale: Scale, directions: Floats) -> Floats:
    def block(rows: slice) -> Floats:
        z = scale(series[rows])
        return np.hstack([extended(z, scale), points(z) @ directions])

    return np.nan_to_num(np.vstack(in_blocks(block, len(series), series[0].size)))
