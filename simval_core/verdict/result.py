"""The verdict, and its wording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from simval_core.errors import in_words
from simval_core.measures.base import Measure, Score
from simval_core.measures.leaderboard import Column
from simval_core.notes import Note
from simval_core.shown import Shown
from simval_core.verdict.experiment import LEVEL


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Verdict(Shown):
    """Which model is closest, how sure that is, and whether any is good enough.

    `ranks` covers every model, best first. `confidence_set` holds the true model 95% of the time,
    if it is among the candidates. `contenders` could be the closest, whether or not any is true.
    `plausibility` is the p-value of each model having produced the
    history. `probabilities` is empty where it would mislead. `weights`, `recovery` and `confusion`
    go by measure, the last two also under "verdict", and `measure_ranks` ranks the models by each
    measure as it was weighed. `unassessed` says why a model could not be calibrated, and `findings`
    what history does that the best model does not. A `proviso` ends the summary where that would
    otherwise claim too much, and `scorecard` says which facts the best model reproduces. The
    summary ends in a question where another answer to a guess of the plan would change it.
    """

    ranks: dict[str, int]
    confidence_set: list[str]
    contenders: list[str] = field(default_factory=list)
    probabilities: dict[str, float] = field(default_factory=dict)
    plausibility: dict[str, float] = field(default_factory=dict)
    calibrated: bool = False
    weights: dict[str, float] = field(default_factory=dict)
    measure_ranks: dict[str, dict[str, int]] = field(default_factory=dict)
    recovery: dict[str, float] = field(default_factory=dict)
    confusion: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    alike: dict[tuple[str, str], float] = field(default_factory=dict)
    unassessed: dict[str, str] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    proviso: str = ""
    scorecard: str = ""
    _question: str = ""
    _distances: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)
    _absent: Mapping[str, str] = field(default_factory=dict, repr=False)
    _gaps: Mapping[str, tuple[float, float]] = field(default_factory=dict, repr=False)
    _behind: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)
    _places: Mapping[str, int] = field(default_factory=dict, repr=False)

    def _brief(self) -> str:
        return self.summary

    def _column(self, measure: Measure) -> Column:
        """The scores of a measure that is learnt from the calibrated models together."""
        found = self._distances.get(measure.key, {})
        scores = {
            model: Score(value=d, per_run=np.array([d]), _measure=measure.key)
            for model, d in found.items()
        }
        unweighed = "It comes with the verdict, and covers only the measures and models in that."
        reasons = {
            model: f"It cannot be learnt with {self.unassessed[model]}."
            if model in self.unassessed
            else self._absent.get(measure.key, unweighed)
            for model in self.ranks
            if model not in found
        }
        return Column(measure, scores, reasons)

    @property
    def best(self) -> str:
        return next(iter(self.ranks))

    @property
    def plausible(self) -> list[str]:
        """The models that could have produced the history, at the 5% level."""
        return [model for model, p in self.plausibility.items() if p > LEVEL]

    @property
    def summary(self) -> str:
        """The answer in plain words."""
        return " ".join(
            filter(None, [self._answer(), self.proviso, self.scorecard, self._question])
        )

    def _answer(self) -> str:
        first = [model for model, rank in self.ranks.items() if rank == 1]
        if len(self.ranks) == 1:
            return self._alone()
        if not self.calibrated:
            how = _says(first, "has the best mean rank", "share the best mean rank")
            return f"{how} How sure that is could not be assessed."
        unsure = _says(
            [m for m in self.confidence_set if m in self.unassessed], "could not be assessed"
        )
        if self.plausibility and not self.plausible:
            which = (
                "these models"
                if len(self.plausibility) == len(self.ranks)
                else f"the {len(self.plausibility)} models assessed"
            )
            close = [model for model in self.contenders if model not in self.unassessed] or first
            least = _says(close, "is the least far", "are about equally far")
            return f"None of {which} could have produced this history; {least} {unsure}".strip()
        # "Rejected" is said only of a model that fails both as the closest and as a source.
        rest = [model for model in self.plausibility if model not in first]
        close, far = (
            [m for m in rest if (m in self.confidence_set) == way] for way in (True, False)
        )
        fits = self.plausible
        unfit, unlikely = (
            [m for m in far if m not in fits],
            "unlikely to have produced this history",
        )
        could = "could have produced it" + " too" * (self.best in fits)
        untested = [
            model
            for model in self.confidence_set
            if model not in (*first, *self.plausibility, *self.unassessed)
        ]
        parts = [
            _says(first, "is closest", "are equally close"),
            self._doubt(),
            _says([*(m for m in close if m in fits), *untested], "cannot be ruled out"),
            _says(
                [m for m in close if m not in fits],
                f"comes close, but is {unlikely}",
                f"come close, but are {unlikely}",
            ),
            _says(
                [m for m in far if m in fits],
                f"is farther from history, but {could}",
                f"are farther from history, but {could}",
            ),
            _says([m for m in unfit if m in self.contenders], f"is {unlikely}", f"are {unlikely}"),
            _says([m for m in unfit if m not in self.contenders], "is rejected", "are rejected"),
            unsure,
        ]
        return " ".join(filter(None, parts))

    def _doubt(self) -> str:
        if self.best not in self.plausibility:
            return f"Whether {self.best} could have produced this history could not be assessed."
        doubt = f"Even so, {self.best} is unlikely to have produced this history."
        return "" if self.best in self.plausible else doubt

    def _alone(self) -> str:
        if not self.plausibility:
            return f"{self.best} is the only model, and how plausible it is could not be assessed."
        could = "could" if self.plausible else "could not"
        return f"{self.best} is the only model. It {could} have produced this history."

    def to_dict(self) -> dict[str, Any]:
        """In JSON's types."""
        names = (
            *("best", "summary", "calibrated", "confidence_set", "contenders", "probabilities"),
            *("plausibility", "plausible", "weights", "measure_ranks", "recovery", "unassessed"),
            *("findings", "notes"),
        )
        plain = {name: getattr(self, name) for name in names}
        return plain | {
            "alike": [
                {"models": list(pair), "told_apart": share} for pair, share in self.alike.items()
            ]
        }


def _says(models: Sequence[str], of_one: str, of_several: str = "") -> str:
    return (
        f"{in_words(models)} {of_several if of_several and len(models) > 1 else of_one}."
        if models
        else ""
    )
