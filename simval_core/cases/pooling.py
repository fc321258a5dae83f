"""One order and one confidence set from the evidence of many cases.

Models meet in pairs, on the cases that both have. Each case counts equally.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from simval_core.cases import shocks
from simval_core.cases.evidence import Evidence, gaps_between
from simval_core.verdict.contenders import drawn_margin, unbroken
from simval_core.verdict.field import SHORTLIST
from simval_core.verdict.plausibility import LEVEL

_DIGITS = 10  # of a mean gap: beyond them, only rounding parts two models
# A p-value under this rests on the far tail of a few runs, and would let one case reject for all.
_LEAST_P = 0.01


@dataclass(frozen=True, eq=False)
class Pooled:
    """`ranks` is best first, and the models `inside` cannot be ruled out.

    `gaps` has each tested model's mean gap to the best, and a margin that covers it if inside.
    """

    ranks: dict[str, int]
    inside: list[str]
    gaps: dict[str, tuple[float, float]]


def ranks_of(gaps: pd.DataFrame) -> dict[str, int]:
    """Models in the order of their worst defeat, and where that is equal, of their mean gap.

    So one that beats every rival comes first, however many copies of a rival there are. A model
    that shares no case with any comes last.
    """
    to_rivals = gaps.mask(np.eye(len(gaps), dtype=bool)).round(_DIGITS)
    worst = to_rivals.max(axis="columns").fillna(np.inf)
    mean = to_rivals.mean(axis="columns").round(_DIGITS).fillna(np.inf)
    standings = {model: (worst[model], mean[model]) for model in gaps.index}
    ordered = sorted(standings.values())
    order = sorted(standings, key=standings.__getitem__)
    return {model: bisect_left(ordered, standings[model]) + 1 for model in order}


def pooled(evidence: Sequence[Evidence], models: Sequence[str]) -> Pooled:
    """A model is ruled out if it is behind some rival by more than the `margin` of chance."""
    gaps = gaps_between(evidence, models)
    ranks = ranks_of(gaps)
    tested = list(ranks)[:SHORTLIST]
    level = LEVEL / max(len(tested) - 1, 1)  # Bonferroni's, as any rival could rule a model out

    @cache
    def departures(case: Evidence, model: str) -> pd.DataFrame:
        return shocks.departures(case.data, case.data.models[model].values)

    @cache
    def margin_to(model: str, rival: str) -> float:
        both = [case for case in evidence if model in case.losses and rival in case.losses]
        return margin(both, model, rival, [departures(case, model) for case in both], level)

    def is_behind(model: str) -> bool:
        ahead = (rival for rival in tested if gaps.loc[model, rival] > 10**-_DIGITS)
        return any(gaps.loc[model, rival] > margin_to(model, rival) for rival in ahead)

    best = tested[0]
    alone = [model for model in tested if gaps.loc[model].count() < 2]
    met = [model for model in tested if model not in alone]
    inside = unbroken(met, [model for model in met if not is_behind(model)]) + alone
    drawn = {best: (0.0, 0.0)}
    for model in gaps.loc[tested[1:], best].dropna().index:
        gap, reach = max(gaps.loc[model, best], 0.0), margin_to(model, best)
        drawn[model] = (
            float(gap),
            drawn_margin(reach if np.isfinite(reach) else gap, gap, model in inside),
        )
    return Pooled(ranks, inside, drawn)


def margin(
    cases: Sequence[Evidence],
    model: str,
    rival: str,
    departures: Sequence[pd.DataFrame],
    level: float,
) -> float:
    """The mean gap to a rival that chance gives a model no worse than it, with probability `level`.

    One part comes from how the cases disagree, by Student's t. The other comes from what they
    share, which no number of cases averages away.
    """
    count = len(cases)
    if count < 2:
        return np.inf
    disagreement = np.std([case.gap(model, rival) for case in cases], ddof=1)
    trials = [case.trials(model, rival) for case in cases]
    errors = np.array(
        [c.standard_error(model, rival, t) for c, t in zip(cases, trials, strict=True)]
    )
    student, normal = stdtrit(count - 1, 1 - level), ndtri(1 - level)
    # A few cases may agree by luck, so they count as no surer than each is of itself.
    own = max((student * disagreement) ** 2, normal**2 * np.mean(errors**2)) / count

    if cases[
        0
    ].verdict.tracks:  # a short forecast's error is known only from its runs, often too sure
        errors = np.maximum(errors, disagreement)
    shared = shocks.shared_variance(departures, errors)
    if len({case.data.models[model].digest for case in cases}) > 1:  # not one set of runs for all
        shared = max(shared, shocks.shared_among_runs(trials))
    return float(np.sqrt(own + normal**2 * shared / count**2))


def plausibility(p_values: Sequence[float]) -> float:
    """Simes's (1986) p-value for a model having produced every case.

    It holds for cases that are independent or that go together (Sarkar and Chang 1997).
    """
    ordered = np.sort(np.maximum(p_values, _LEAST_P))
    return float((len(ordered) * ordered / np.arange(1, len(ordered) + 1)).min())
