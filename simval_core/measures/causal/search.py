"""Finding which residual causes which within a step, by LiNGAM or PC."""

from dataclasses import dataclass

import numpy as np

from simval_core.measures.causal import ordering, package, pc
from simval_core.series import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Graph:
    """`edges[effect, cause]` is acyclic. `undirected` marks the edges that PC could not orient.

    `ica_failed` says that ICA did not converge, so that the order is `ordering.direct`'s or, from
    the package's ICALiNGAM, that at which it stopped.
    `pc_stopped_at` is the size of the conditioning sets that PC's bound ruled out, or 0.
    """

    order: tuple[int, ...]
    edges: Bools
    undirected: Bools
    ica_failed: bool = False
    pc_stopped_at: int = 0


def canonical(residuals: Floats) -> tuple[Floats, Ints]:
    """Standardised residuals as rows, most kurtotic first, and the column that each came from.

    The searches depend on units, sign and column order; this form depends on none of them.
    Here and in the searches, `residuals` is (runs, steps, variables).
    """
    z = np.array(residuals.mT, order="C")
    z -= z.mean(axis=2, keepdims=True)
    z /= z.std(axis=2, keepdims=True)
    squares = z * z
    z *= np.where(np.vecdot(squares, z) < 0, -1, 1)[..., None]
    columns = np.argsort(-np.vecdot(squares, squares), kind="stable")
    return z[np.arange(len(z))[:, None], columns], columns


def search_lingam(residuals: Floats, variant: str, seed: int) -> list[Graph]:
    """Only the order is searched for: each variable has an edge from every one before it."""
    z, columns = canonical(residuals)
    find_orders = _package_orders if variant in package.SEARCHES else _own_orders
    found, failed = find_orders(z, variant, seed)
    orders = np.take_along_axis(columns, found, axis=1)
    place = np.argsort(orders)
    edges = place[:, :, None] > place[:, None]
    return list(
        map(Graph, map(tuple, orders.tolist()), edges, np.zeros_like(edges), failed.tolist())
    )


def _package_orders(z: Floats, variant: str, seed: int) -> tuple[Ints, Bools]:
    """An order for each run, and whether its ICA failed to converge."""
    found = [package.search(variant, run.T, seed) for run in z]
    return np.array([run.order for run in found]), np.array([not run.converged for run in found])


def _own_orders(z: Floats, variant: str, seed: int) -> tuple[Ints, Bools]:
    found: Ints = np.empty(z.shape[:2], dtype=np.intp)
    failed = np.zeros(len(z), dtype=bool)
    for run in range(len(z)) if variant == "ica" else ():
        if (by_ica := ordering.by_ica(z[run].T, seed)) is None:
            failed[run] = True
        else:
            found[run] = by_ica
    if (rest := failed | (variant != "ica")).any():
        found[rest] = ordering.direct(z[rest])
    if variant == "auto":
        found = ordering.refined(z, found)
    return found, failed


def search_pc(residuals: Floats, test: str, alpha: float) -> list[Graph]:
    z, columns = canonical(residuals)
    linked, between, stopped = pc.skeletons(z @ z.mT / z.shape[2], z.shape[2], test, alpha)
    directed, orders = np.zeros_like(linked), np.empty_like(columns)
    alike: dict[bytes, int] = {}  # with few variables, most runs repeat another's graph
    for run, (links, separators) in enumerate(zip(linked, between, strict=True)):
        if (first := alike.setdefault(links.tobytes() + separators.tobytes(), run)) == run:
            directed[run] = arrows = pc.arrows(links, separators)
            orders[run] = complete(arrows, links & ~arrows & ~arrows.T)
        directed[run], orders[run] = directed[first], orders[first]
    place, home = np.argsort(orders), np.argsort(columns)
    edges = linked & (place[:, :, None] > place[:, None])
    back = np.arange(len(z))[:, None, None], home[:, :, None], home[:, None]
    return [
        Graph(tuple(order), own, undirected, pc_stopped_at=depth)
        for order, own, undirected, depth in zip(
            np.take_along_axis(columns, orders, axis=1).tolist(),
            edges[back],
            (edges & ~directed)[back],
            stopped.tolist(),
            strict=True,
        )
    ]


def complete(directed: Bools, undirected: Bools) -> list[int]:
    """A causal order that keeps PC's arrows and adds no collider (Dor and Tarsi).

    Variables are placed from last to first; among equals the least kurtotic goes last. Where the
    tests contradict each other no such order exists, and we break the fewest arrows at each step.
    (causal-learn's `pdag2dag` never returns on such a graph.)
    """
    close, later, unsure = (
        [set(np.flatnonzero(row).tolist()) for row in matrix]
        for matrix in (
            directed | directed.T | undirected | np.eye(len(directed), dtype=bool),
            directed.T,
            undirected,
        )
    )
    left, order = set(range(len(directed))), []

    def adds_no_collider(k: int) -> bool:
        near = close[k] & left
        return all(near <= close[other] for other in unsure[k] & left)

    while left:
        broken = {k: len(later[k] & left) for k in sorted(left, reverse=True)}
        fewest = min(broken.values())
        best = [k for k, count in broken.items() if count == fewest]
        order.append(next(filter(adds_no_collider, best), best[0]))
        left.remove(order[-1])
    return order[::-1]


def effects(residuals: Floats, edges: Bools) -> Floats:
    """B, by least squares of each residual on its direct causes.

    Takes leading batch axes, with one graph for all or a graph for each.
    """
    products = residuals.mT @ residuals
    matrix, unit = np.zeros_like(products), np.eye(edges.shape[-1])
    for effect in range(len(unit)):
        row = edges[..., effect, :]
        if edges.ndim == 2:
            causes = np.flatnonzero(row)
            among, onto = products[..., causes[:, None], causes], products[..., causes, effect]
            matrix[..., effect, causes] = np.linalg.solve(among, onto[..., None])[..., 0]
        else:
            among = np.where(row[..., None] & row[..., None, :], products, unit)
            solved = np.linalg.solve(among, products[..., effect, None])[..., 0]
            matrix[..., effect, :] = np.where(row, solved, 0)
    return matrix
