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
from simval_core.verdict.contenders import margins
from simval_core.verdict.experiment import Experiment, remote
from simval_core.verdict.facts import facts_of, scorecard
from simval_core.verdict.field import SHORTLIST, Field
from simval_core.verdict.findings import findings
from simval_core.verdict.result import Verdict
from simval_core.verdict.scoring import Placed, Scores, without_notes

__all__ = ["SHORTLIST", "by_mean_rank", "judge", "verdict_of", "winner"]

_COLUMNS = ("distance", "inside", "contends", "margin", "tolerated", "chance", "p")
_TOO_LIKELY_TO_DROP = 0.1
_UNSCORED = "No chosen measure applies to every model, so nothing sets them apart."
_BY_MEAN_RANK = "So models are ordered by their mean rank over the measures, and none is ruled out."


@dataclass(frozen=True, eq=False)
class _Weighed:
    """History set against the calibration. `models` has a row for each calibrated model."""

    models: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_COLUMNS))
    distances: pd.DataFrame = field(default_factory=pd.DataFrame)
    weights: dict[str, float] = field(default_factory=dict)
    experiment: Experiment | None = None
    absent: Mapping[str, Note] = field(default_factory=dict)
    muted: Mapping[str, Note] = field(default_factory=dict)
    notes: Sequence[Note] = ()

    @classmethod
    def of(cls, scores: Scores, entered: Field, tested: bool = True) -> "_Weighed":
        if (pool := entered.pool) is None:
            return cls()
        placed = Placed.of(scores, pool)
        if not placed.yardsticks:
            return cls(absent=placed.absent)
        experiment = Experiment.of(
            pool, placed.yardsticks, scores.settings, scores.runtime, tested, placed.muted
        )
        found = placed.placements
        distances = pd.DataFrame({key: found[key].distances for key in found}, list(pool.models))
        combined = experiment.fitted.combine(distances.to_numpy())
        # History ran to its end, which is less likely under a model whose runs often do not.
        penalised = combined - np.log([scores.data.models[m].survival for m in pool.models])
        first = penalised == penalised.min()
        chances = softmax(-penalised)
        inside = experiment.tolerates(combined) | first | (chances >= _TOO_LIKELY_TO_DROP)
        margin = margins(scores, pool, placed, experiment, combined) if tested else 0 * combined
        columns = [
            penalised,
            inside,
            first | (combined - combined.min() <= margin) if tested else inside,
            margin,
            experiment.tolerated_gaps,
            chances / list(map(len, entered.twins.values())),
            experiment.plausibility(
                np.hstack([each.checks for each in found.values()]),
                remote(scores.data, pool) & bool({"levels", "path"} & found.keys()),
            ),
        ]
        table = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)), distances.index)
        original = {name: model for model, same in entered.twins.items() for name in same}
        models, distances = (
            each.loc[list(original.values())].set_axis(list(original))
            for each in (table, distances)
        )
        weights = dict(zip(distances, experiment.fitted.shares.tolist(), strict=True))
        models = models.sort_values("distance", kind="stable")
        notes = [note for yardstick in placed.yardsticks.values() for note in yardstick.notes]
        return cls(models, distances, weights, experiment, placed.absent, placed.muted, notes)

    def having(self, column: str) -> list[str]:
        return list(self.models.index[self.models[column].astype(bool)])

    def gaps(self, verdict: Verdict, contenders: Sequence[str]) -> dict[str, tuple[float, float]]:
        """Each model's distance behind the closest, and a margin that covers it if it contends."""
        found = {}
        for model, row in self.models.iterrows():
            gap = row["distance"] - self.models["distance"].min()
            margin = max(row["margin"], row["tolerated"] * (model in verdict.plausible) * (gap > 0))
            found[model] = float(gap), float(max(margin, gap * (model in contenders)))
        return found

    def behind(self) -> dict[str, dict[str, float]]:
        """By measure: each model's distance behind the closest, in units of noise."""
        if self.experiment is None or len(self.experiment.models) < 2:
            return {}
        gaps = (self.distances - self.distances.min()) / self.experiment.noise
        return dict(gaps.loc[:, np.isfinite(self.experiment.noise)].to_dict())

    def closeness(self, scores: Scores, entered: Field) -> Closeness:
        heard = {key: share for key, share in self.weights.items() if key not in self.muted}
        return Closeness.of(scores, entered, self.models["distance"], heard, self.distances)


def judge(data: Aligned, settings: Settings, runtime: Runtime) -> Verdict:
    return verdict_of(Scores(data, settings, runtime))


def verdict_of(scores: Scores) -> Verdict:
    verdict, exact = _weighed_verdict(scores), _exact(scores.data)
    if not exact:
        return verdict
    others = [model for model in verdict.ranks if model not in exact]
    places = leaderboard.tied_ranks(pd.Series(verdict.ranks)[others]).astype(int) + len(exact)
    return Verdict(
        ranks=dict.fromkeys(exact, 1) | places.to_dict(),
        confidence_set=exact,
        contenders=exact,
        plausibility=dict.fromkeys(exact, 1.0) | verdict.plausibility,
        calibrated=True,
        notes=[Note(f"History equals the run of {in_words(exact)}.", "calibration")],
        _distances=verdict._distances,
        _absent=verdict._absent,
        _gaps=dict.fromkeys(exact, (0.0, 0.0)),
        _places=verdict._places,
    )


def _exact(data: Aligned) -> list[str]:
    """The deterministic models whose run history equals, which takes no calibration to judge."""
    return [
        name for name, each in data.plan.measurement.items() if each.exact and name in data.models
    ]


def _weighed_verdict(scores: Scores) -> Verdict:
    entered = Field.of(scores)
    weighed = _Weighed.of(scores, entered)
    models, experiment = weighed.models, weighed.experiment

    close = weighed.closeness(scores, entered)
    open_to_all = entered.unassessed if close.calibrated else close.ranks
    inside = close.widened(weighed.having("inside"), open_to_all)
    plausibility = models["p"].dropna().to_dict()
    verdict = Verdict(ranks=close.ranks, confidence_set=[], plausibility=plausibility)
    several, complete = len(close.ranks) > 1, entered.shortlisted or not entered.unassessed
    stated = close.calibrated and several and complete and verdict.plausible
    could_be_true = [model for model in inside if model in verdict.plausible]
    contenders = close.widened([*weighed.having("contends"), *could_be_true], open_to_all)

    notes = [*entered.notes, *weighed.notes]
    if untested := list(models.index[models["p"].isna()]):
        flat = (
            f"No plausibility for {in_words(untested)}: no chosen score can test it on these runs."
        )
        notes.append(Note(flat, "calibration"))
    notes += [Note(_BY_MEAN_RANK, "calibration")] * (several and not close.calibrated)
    notes += without_notes(weighed.muted, "The order of the models", "muted")
    twins = {(same[0], name): 0.5 for same in entered.twins.values() for name in same[1:]}
    return Verdict(
        ranks=close.ranks,
        calibrated=close.calibrated,
        confidence_set=inside,
        contenders=contenders,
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
        proviso=_UNSCORED * (several and not close.scored),
        scorecard=scorecard(
            facts_of(scores.data, scores.settings, scores.runtime, [verdict.best]), verdict.best
        ),
        _distances={key: distances.to_dict() for key, distances in weighed.distances.items()},
        _absent=weighed.absent,
        _gaps=weighed.gaps(verdict, contenders),
        _behind=weighed.behind(),
        _places=scores.data.places,
    )


def winner(data: Aligned, settings: Settings, runtime: Runtime) -> str:
    """The verdict's `best`, for a fraction of the work."""
    if exact := _exact(data):
        return exact[0]
    entered = Field.of(scores := Scores(data, settings, runtime))
    close = _Weighed.of(scores, entered, tested=False).closeness(scores, entered)
    return next(iter(close.ranks))


def by_mean_rank(columns: Sequence[leaderboard.Column], models: Iterable[str]) -> Verdict:
    """An order without calibration, which rules nothing out."""
    ranks = leaderboard.tied_ranks(leaderboard.mean_ranks(columns, models))
    order = ranks.sort_values(kind="stable").astype(int).to_dict()
    return Verdict(ranks=order, confidence_set=list(order), contenders=list(order))
