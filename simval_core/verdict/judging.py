"""From aligned data to a `Verdict`, in one pass."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import softmax

from simval_core.errors import in_words
from simval_core.measures import leaderboard
from simval_core.notes import Note
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import Runtime
from simval_core.settings import Settings
from simval_core.verdict.closeness import Closeness
from simval_core.verdict.experiment import Experiment
from simval_core.verdict.field import SHORTLIST, Field
from simval_core.verdict.findings import findings
from simval_core.verdict.result import Verdict
from simval_core.verdict.scoring import Placed, Scores, without_notes

__all__ = ["SHORTLIST", "by_mean_rank", "judge", "verdict_of", "winner"]

_OTHER_UNITS = (
    "This is by shapes and patterns alone: history's level or scale is far from every model's."
)
_UNSCORED = "No chosen measure applies to every model, so nothing sets them apart."
_BY_MEAN_RANK = "So models are ordered by their mean rank over the measures, and none is ruled out."


@dataclass(frozen=True, eq=False)
class _Weighed:
    """History set against the calibration. `models` has a row for each calibrated model."""

    models: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["distance", "inside", "chance", "p"])
    )
    distances: pd.DataFrame = field(default_factory=pd.DataFrame)
    weights: dict[str, float] = field(default_factory=dict)
    experiment: Experiment | None = None
    absent: Mapping[str, Note] = field(default_factory=dict)

    @classmethod
    def of(cls, scores: Scores, entered: Field, tested: bool = True) -> "_Weighed":
        if entered.pool is None:
            return cls()
        placed = Placed.of(scores, entered.pool)
        if not placed.yardsticks:
            return cls(absent=placed.absent)
        experiment = Experiment.of(
            entered.pool, placed.yardsticks, scores.settings, scores.runtime, tested
        )
        distances = pd.DataFrame(placed.distances, list(entered.twins))
        combined = experiment.fitted.combine(distances.to_numpy())
        columns = {
            "distance": combined,
            "inside": experiment.tolerates(combined),
            "chance": softmax(-combined) / list(map(len, entered.twins.values())),
            "p": experiment.plausibility(np.hstack(list(placed.checks.values()))),
        }
        first = {name: model for model, same in entered.twins.items() for name in same}
        models, distances = (
            table.loc[list(first.values())].set_axis(list(first))
            for table in (pd.DataFrame(columns, distances.index), distances)
        )
        weights = dict(zip(distances, experiment.fitted.shares.tolist(), strict=True))
        models = models.sort_values("distance", kind="stable")
        return cls(models, distances, weights, experiment, placed.absent)


def judge(data: Aligned, settings: Settings, runtime: Runtime) -> Verdict:
    return verdict_of(Scores(data, settings, runtime))


def verdict_of(scores: Scores) -> Verdict:
    entered = Field.of(scores)
    weighed = _Weighed.of(scores, entered)
    models, experiment = weighed.models, weighed.experiment

    close = Closeness.of(scores, entered, models["distance"], weighed.weights)
    inside = close.widened(list(models.index[models["inside"].astype(bool)]))
    plausibility = models["p"].dropna().to_dict()
    verdict = Verdict(ranks=close.ranks, confidence_set=[], plausibility=plausibility)
    several, complete = len(close.ranks) > 1, entered.shortlisted or not entered.unassessed
    stated = close.calibrated and several and complete and verdict.plausible

    notes = list(entered.notes)
    if untested := list(models.index[models["p"].isna()]):
        flat = f"No plausibility for {in_words(untested)}: no score varies over the runs."
        notes.append(Note(flat, "calibration"))
    notes += [Note(_BY_MEAN_RANK, "calibration")] * (several and not close.calibrated)
    other_units = any(reason.kind == "units" for reason in weighed.absent.values())
    twins = {(same[0], name): 0.5 for same in entered.twins.values() for name in same[1:]}
    return Verdict(
        ranks=close.ranks,
        calibrated=close.calibrated,
        confidence_set=[
            name
            for name in close.ranks
            if name in inside or name in entered.unassessed or not close.calibrated
        ],
        probabilities=close.evened(models["chance"].to_dict()) if stated else {},
        plausibility=plausibility,
        weights=weighed.weights if len(entered.twins) > 1 else {},
        measure_ranks={
            key: leaderboard.tied_ranks(distances).astype(int).to_dict()
            for key, distances in weighed.distances.items()
        },
        recovery=experiment.recovery if experiment else {},
        confusion=experiment.confusion if experiment else {},
        alike=experiment.alike | twins if experiment else {},
        unassessed=entered.unassessed,
        findings=findings(scores, verdict.best),
        notes=[*notes, *without_notes(weighed.absent)],
        proviso=_UNSCORED
        if several and not close.scored
        else _OTHER_UNITS * (other_units and bool(verdict.plausible)),
        _distances={key: distances.to_dict() for key, distances in weighed.distances.items()},
        _absent=weighed.absent,
    )


def winner(data: Aligned, settings: Settings, runtime: Runtime) -> str:
    """The verdict's `best`, for a fraction of the work."""
    entered = Field.of(scores := Scores(data, settings, runtime))
    weighed = _Weighed.of(scores, entered, tested=False)
    close = Closeness.of(scores, entered, weighed.models["distance"], weighed.weights)
    return next(iter(close.ranks))


def by_mean_rank(columns: Sequence[leaderboard.Column], models: Iterable[str]) -> Verdict:
    """An order without calibration, which rules nothing out."""
    ranks = leaderboard.tied_ranks(leaderboard.mean_ranks(columns, models))
    order = ranks.sort_values(kind="stable").astype(int).to_dict()
    return Verdict(ranks=order, confidence_set=list(order))
