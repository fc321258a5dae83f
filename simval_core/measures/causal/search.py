"""Finding which residual causes which within a step, by LiNGAM or PC."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from simval_core.measures.causal import ordering
from simval_core.series import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Graph:
    """`edges[effect, cause]` is acyclic. `undirected` marks the edges that PC could not orient.

    `ica_failed` says that ICA did not converge, so that the order is DirectLiNGAM's.
    """

    order: tuple[int, ...]
    edges: Bools
    undirected: Bools
    ica_failed: bool = False


def canonical(residuals: Floats) -> tuple[Floats, Ints]:
    """Standardised residuals, most kurtotic first, and the column that each one came from.

    The searches depend on units, sign and column order; this form depends on none of them.
    """
    z = (residuals - residuals.mean(axis=0)) / residuals.std(axis=0)
    z = z * np.where((z**3).sum(axis=0) < 0, -1, 1)
    columns = np.argsort(-(z**4).sum(axis=0), kind="stable")
    return z[:, columns], columns


def search_lingam(residuals: Floats, variant: str, seed: int) -> Graph:
    z, columns = canonical(residuals)
    by_ica = ordering.by_ica(z, seed) if variant == "ica" else None
    found = ordering.direct(z) if by_ica is None else by_ica
    order = columns[ordering.refined(z, found) if variant == "auto" else found]
    place = np.argsort(order)
    edges = place[:, None] > place[None, :]
    failed = variant == "ica" and by_ica is None
    return Graph(tuple(order.tolist()), edges, np.zeros_like(edges), failed)


def wald_p_value(correlation: Floats, steps: int) -> float:
    """Is the partial covariance of the first two variables, given the rest, zero?

    For normal residuals its variance is (σ₁₁σ₂₂ + σ₁₂²)/T in partial terms, so the Wald statistic
    is T·r²/(1 + r²), with one degree of freedom.
    """
    precision = np.linalg.inv(correlation)
    squared = precision[0, 1] ** 2 / (precision[0, 0] * precision[1, 1])
    return math.erfc(math.sqrt(steps * squared / (1 + squared) / 2))


@functools.cache
def _register_wald() -> None:
    from causallearn.utils import cit

    class Wald(cit.FisherZ):
        def __call__(self, x: int, y: int, given: Any = None) -> float:
            among = [x, y, *(given or ())]
            return wald_p_value(self.correlation_matrix[np.ix_(among, among)], self.sample_size)

    cit.register_ci_test("wald", Wald)


def search_pc(residuals: Floats, test: str, alpha: float) -> Graph:
    from causallearn.search.ConstraintBased.PC import pc

    z, columns = canonical(residuals)
    _register_wald()
    # causal-learn prints the data to name a cache file that we do not use; in full, that would
    # take longer than the search.
    with np.printoptions(threshold=0, edgeitems=1):
        marks = pc(z, alpha, test, stable=True, show_progress=False).G.graph
    directed = (marks == 1) & (marks.T == -1)
    linked = marks != 0
    order = complete(directed, linked & ~directed & ~directed.T)
    place, back = np.argsort(order), np.ix_(*[np.argsort(columns)] * 2)
    edges = linked & (place[:, None] > place[None, :])
    return Graph(tuple(columns[order].tolist()), edges[back], (edges & ~directed)[back])


def complete(directed: Bools, undirected: Bools) -> list[int]:
    """A causal order that keeps PC's arrows and adds no collider (Dor and Tarsi).

    Variables are placed from last to first; among equals the least kurtotic goes last. Where the
    tests contradict each other no such order exists, and we break the fewest arrows at each step.
    (causal-learn's `pdag2dag` never returns on such a graph.)
    """
    linked = directed | directed.T | undirected
    close = linked | np.eye(len(linked), dtype=bool)
    left, order = np.ones(len(linked), dtype=bool), []

    def objections(k: int) -> tuple[int, bool, int]:
        new_collider = not close[np.ix_(undirected[k] & left, linked[k] & left)].all()
        return int(directed[left, k].sum()), new_collider, -k

    while left.any():
        order.append(min(np.flatnonzero(left).tolist(), key=objections))
        left[order[-1]] = False
    return order[::-1]


def effects(residuals: Floats, edges: Bools) -> Floats:
    """B, by least squares of each residual on its direct causes. Takes leading batch axes."""
    products = residuals.mT @ residuals
    matrix = np.zeros_like(products)
    for effect, row in enumerate(edges):
        causes = np.flatnonzero(row)
        among = products[..., causes[:, None], causes]
        matrix[..., effect, causes] = np.linalg.solve(among, products[..., causes, effect, None])[
            ..., 0
        ]
    return matrix
