"""What one case says of the models, on a scale of its own, and how much of that may be chance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simval_core.diagnosing.traits import spaced
from simval_core.measures import confidence_set, skill
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import HERE, lazy
from simval_core.series import Floats
from simval_core.summaries.dependence import autocorrelation
from simval_core.summaries.gaps import mean_of_known
from simval_core.verdict.result import Verdict
from simval_core.verdict.tracking import charges

# In nats: one case counts for odds of 7 to 1 at most, however long it is. Any limit of 1 or more
# leaves the true model's expected lead positive, since min(x, 1) ≥ 1 − exp(−x).
MOST_NATS = 2.0
_RUNS_FOR_A_SCALE = 40  # over all models: their 780 pairs give a steady median
_MOST_TRIALS = 40  # runs in history's place, enough for a standard deviation
_STEPS_THAT_SUFFICE = 30  # to show a mean's standard error without the help of the runs
_MOST_PERSISTENCE = 0.95  # keeps a standard error finite


@dataclass(frozen=True, eq=False)
class Evidence:
    """From one case's `data` and its `verdict`."""

    data: Aligned
    verdict: Verdict

    @lazy
    def losses(self) -> pd.Series:
        """By model, lowest best: the verdict's distance in nats, or the scaled CRPS."""
        verdict = self.verdict
        if verdict.tracks:
            return pd.Series(self.scaled_crps * self._charges)[list(verdict.ranks)]
        ranks = pd.Series(verdict.ranks, dtype=float)
        if not verdict._gaps:  # nothing is calibrated, so a place counts as a nat
            return ranks
        gaps = pd.Series({model: gap for model, (gap, _) in verdict._gaps.items()})
        beyond_the_shortlist = gaps.max() + MOST_NATS + ranks / len(ranks)
        return gaps.reindex(ranks.index).fillna(beyond_the_shortlist)

    def limited(self, gaps: Floats) -> Floats:
        """Differences of losses as they count. One of scaled CRPS is bounded by its scale."""
        return gaps if self.verdict.tracks else np.clip(gaps, -MOST_NATS, MOST_NATS)

    def gap(self, model: str, rival: str) -> float:
        """How far the model is behind the rival."""
        return float(self.limited(self.losses[model] - self.losses[rival]))

    def trials(self, model: str, rival: str) -> pd.Series:
        """By run: the `gap` had that run of the model been history. Empty if that is not known."""
        if self.verdict.tracks:
            return self._crps_trials(model, rival)
        distances = self.verdict._trials.get(model, pd.DataFrame())
        if rival not in distances:
            return pd.Series(dtype=float)
        return pd.Series(self.limited(distances[model] - distances[rival]))

    def standard_error(self, model: str, rival: str, trials: pd.Series) -> float:
        """Of the `gap`, over the histories that this case might have had.

        Where neither runs nor steps can show it, all of the gap may be chance.
        """
        found = [trials.std()] if len(trials) > 2 else []
        if self.verdict.tracks:
            gaps = self._by_step(model) - self._by_step(rival)
            if len(gaps) >= confidence_set.LEAST_PERIODS:
                lingers = np.clip(autocorrelation(gaps[None], 1)[0], 0, _MOST_PERSISTENCE)
                independent_steps = max(len(gaps) * (1 - lingers) / (1 + lingers), 1)
                found.append(gaps.std(ddof=1) / np.sqrt(independent_steps))
        return float(max(found, default=abs(self.gap(model, rival))))

    @lazy
    def scaled_crps(self) -> pd.Series:
        """Each model's CRPS in units of the case's scale, as a mean over the variables."""
        return pd.Series({model: self._by_step(model).mean() for model in self.data.models})

    @lazy
    def _charges(self) -> pd.Series:
        return charges(self.data, HERE)

    @lazy
    def _scales(self) -> dict[int, float]:
        """By variable: the usual distance between two runs, or history's usual move if greater.

        A scale made of the models' errors would discount the cases that went badly, and so reward
        overconfidence. Two models' CRPS differ by no more than about the distance between their
        runs, so no case can count for much more than another.
        """
        models = list(self.data.models.values())
        models = [models[k] for k in spaced(len(models), _RUNS_FOR_A_SCALE)]
        each = min(_RUNS_FOR_A_SCALE // len(models), *(len(runs.ids) for runs in models))
        sample = np.concatenate([runs.values[spaced(len(runs.ids), each)] for runs in models])
        scales = {}
        for k, own in skill.by_variable(self.data, sample).items():
            apart = [
                mean_of_known(np.abs(own.runs[:n] - run), axis=1) for n, run in enumerate(own.runs)
            ]
            distances = pd.Series(np.concatenate(apart))
            moves = pd.Series(own.observed).diff().abs()
            usual = pd.Series([distances.median(), moves.mean()]).max()
            scales[k] = float(usual) if usual > 0 else float(distances.max()) or 1.0
        return {k: 1.0 if np.isnan(scale) else scale for k, scale in scales.items()}

    def _by_step(self, model: str) -> Floats:
        units = list(self._scales.values())
        return self.data.once(
            ("scaled losses", model), None, lambda: skill.losses(self.data, model, units)
        )

    def _crps_trials(self, model: str, rival: str) -> pd.Series:
        runs = self.data.models[model]
        if len(runs.ids) < 3 or len(self.data.time) >= _STEPS_THAT_SUFFICE:
            return pd.Series(dtype=float)
        own, theirs = (
            skill.by_variable(self.data, self.data.models[name].values) for name in (model, rival)
        )
        count, gaps = min(len(runs.ids), _MOST_TRIALS), []
        for k, scale in self._scales.items():
            gaps.append(_crps_gaps(own[k].runs, theirs[k].runs, count) / scale)
        return pd.Series(mean_of_known(np.array(gaps), axis=0), runs.ids[:count]).dropna()


def _crps_gaps(own: Floats, theirs: Floats, count: int) -> Floats:
    """With each of the first own runs as history: the own CRPS less theirs, up to a constant."""
    pseudo_observations = own[:count, None]
    to_own = mean_of_known(np.abs(pseudo_observations - own), axis=1) * len(own) / (len(own) - 1)
    to_theirs = mean_of_known(np.abs(pseudo_observations - theirs), axis=1)
    return mean_of_known(to_own - to_theirs, axis=1)


def gaps_between(evidence: Sequence[Evidence], models: Sequence[str]) -> pd.DataFrame:
    """[model, rival]: the mean `gap` over the cases that both have, or NaN if there is none."""
    totals, counts = np.zeros((2, len(models), len(models)))
    for case in evidence:
        losses = case.losses.reindex(models).to_numpy()
        gaps = case.limited(losses[:, None] - losses)
        totals += np.nan_to_num(gaps)
        counts += ~np.isnan(gaps)
    means = np.divide(totals, counts, out=np.full_like(totals, np.nan), where=counts > 0)
    return pd.DataFrame(means, models, models)
