"""What all models share: the grids, the lags, and the bits that make up each context."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.linalg import toeplitz

from simval_core.errors import NotApplicable, counted
from simval_core.measures.mic import grid
from simval_core.notes import Note, Remedy
from simval_core.preparing.aligned import Aligned
from simval_core.series import Bools, Floats, Ints
from simval_core.settings import Settings
from simval_core.summaries.gaps import mean_of_known

USES = ("mic_bounds", "mic_bits", "mic_lags", "mic_depth")
MOST_VALUES = 5_000_000  # steps times variables that a model is trained on
_MOST_LAGS, _STEPS_A_LAG = 4, 5
_MOST_DEPTH, _BEYOND = 24, 2
_ALL_ORDERS_UP_TO = 3  # variables


@dataclass(frozen=True)
class Term:
    """One factor of the chain rule: the `target` variable, given a context of (variable, lag, bit).

    Bit 0 is the most significant. `weight` is the share of the variables' orders that have it.
    """

    target: int
    context: tuple[tuple[int, int, int], ...]
    weight: float

    @property
    def sources(self) -> list[tuple[int, int]]:
        return list(dict.fromkeys((variable, lag) for variable, lag, _ in self.context))


@dataclass(frozen=True)
class Design:
    grids: tuple[grid.Grid, ...]
    lags: int
    depth: int
    terms: tuple[Term, ...]

    def levels(self, series: Floats) -> Ints:
        """(variables, series, steps) for (series, steps, variables) values."""
        return np.array([each.levels(series[..., k]) for k, each in enumerate(self.grids)])

    def known(self, levels: Ints, term: Term) -> Bools:
        """(series, steps after the lags): where neither the target nor its context is a gap."""
        known = _lagged(levels[term.target], 0, self.lags) >= 0
        for variable, lag in term.sources:
            known &= _lagged(levels[variable], lag, self.lags) >= 0
        return known

    def rows(self, levels: Ints, term: Term, where: Bools) -> tuple[Ints, Ints]:
        """The target's level and the context, as a number, at each of these places."""
        # The narrowest type that holds both, since moving memory is most of the work.
        wide = len(term.context) + self.grids[term.target].bits > 29
        contexts = np.zeros(where.shape, dtype=np.int64 if wide else np.int32)
        for variable, lag, bit in term.context:
            contexts <<= 1
            shift = self.grids[variable].bits - 1 - bit
            contexts |= _lagged(levels[variable], lag, self.lags) >> shift & 1
        return _lagged(levels[term.target], 0, self.lags)[where].astype(contexts.dtype), contexts[
            where
        ]


def _lagged(values: Ints | Bools, lag: int, lags: int) -> Ints:
    return np.asarray(values[:, lags - lag : max(values.shape[1] - lag, lags - lag)])


def _standardised(positions: Floats) -> Floats:
    """Each series of each variable with mean 0 and length 1, and 0 in a gap."""
    centred = np.nan_to_num(positions - mean_of_known(positions, axis=1)[:, None])
    length = np.sqrt((centred**2).sum(axis=1, keepdims=True))
    return np.asarray(centred / np.where(length > 1e-9, length, np.inf))


def _lags(z: Floats) -> int:
    """The longest autoregression that BIC chooses for any variable, in the median series."""
    steps = z.shape[1]
    most = min(_MOST_LAGS, max(steps // _STEPS_A_LAG, 1))
    own = np.stack([(z[:, lag:] * z[:, : steps - lag]).sum(axis=1) for lag in range(most + 1)], -1)
    own[..., 0] = 1
    # The ratio of two successive determinants is the variance that an autoregression leaves.
    matrices = own[..., toeplitz(np.arange(most + 1))]
    logs = [np.linalg.slogdet(matrices[..., :n, :n])[1] for n in range(1, most + 2)]
    bic = steps * np.diff(logs, axis=0) + np.log(steps) * np.arange(most)[:, None, None]
    return int(np.median(bic.argmin(axis=0), axis=0).max()) + 1


def _ranked(strength: Floats, names: Sequence[str]) -> list[int]:
    """The variables, most correlated first and then by name, so the columns' order has no say."""
    totals = strength.sum(axis=(0, 2)).round(8)
    return sorted(range(len(names)), key=lambda k: (-totals[k], names[k]))


def _factors(ranked: list[int]) -> dict[tuple[int, frozenset[int]], float]:
    """Each variable with those before it, and the share of the orders in which that is so."""
    few = len(ranked) <= _ALL_ORDERS_UP_TO
    orders = list(permutations(sorted(ranked))) if few else [tuple(ranked), tuple(ranked[::-1])]
    found = Counter((k, frozenset(order[:i])) for order in orders for i, k in enumerate(order))
    return {factor: times / len(orders) for factor, times in found.items()}


def design_of(data: Aligned, reference: Floats, training: int, settings: Settings) -> Design:
    """From (series, steps, variables) `reference` values, for so many `training` steps a model.

    Only the depth depends on the training, so scores of one history are in the same units.
    """
    bounds, steps = data.entries(settings.mic_bounds), reference.shape[1]
    grids = tuple(
        grid.for_text(name, len(data.categories[name]))
        if name in data.categories
        else grid.for_numbers(
            reference[..., k],
            (bounds[k][0], bounds[k][1]) if k in bounds else None,
            settings.mic_bits,
        )
        for k, name in enumerate(data.variables)
    )
    z = _standardised(np.stack([g.position(reference[..., k]) for k, g in enumerate(grids)], -1))
    lags = settings.mic_lags or _lags(z)
    if lags >= steps:
        why = (
            f"History has {counted(steps, 'step')}, so {counted(lags, 'lag')} leave none to score."
        )
        automatic = Remedy({"mic_lags": None}, action="Choose the lags from the data")
        raise NotApplicable(Note(why, "not_applicable", "info", automatic))
    depth = settings.mic_depth or min(training.bit_length() + _BEYOND, _MOST_DEPTH)
    # (lag, source, target), rounded so that ties fall alike on every machine
    strength = np.round(
        [
            sum(np.abs(each[: steps - lag].T @ each[lag:]) for each in z) / len(z)
            for lag in range(lags + 1)
        ],
        10,
    )
    present, ranked, terms = ~np.isnan(reference), _ranked(strength, data.variables), []
    for (target, before), weight in _factors(ranked).items():
        known = _lagged(present[..., target], 0, lags)
        least, sources = known.sum() / 2, list[tuple[int, int]]()
        for place in np.argsort(-strength[:, ranked, target].ravel(), kind="stable"):
            lag, k = int(place) // len(grids), ranked[place % len(grids)]
            if sum(grids[source].top for source, _ in sources) >= depth:
                break
            if lag or k in before:
                left = known & _lagged(present[..., k], lag, lags)
                if left.sum() >= least:  # or else its gaps would cost most of the periods
                    known = left
                    sources.append((k, lag))
        context = [(k, lag, bit) for k, lag in sources for bit in range(grids[k].top)]
        context += [(k, lag, b) for k, lag in sources for b in range(grids[k].top, grids[k].bits)]
        terms.append(Term(target, tuple(context[:depth]), weight))
    return Design(grids, lags, max(len(term.context) for term in terms), tuple(terms))
