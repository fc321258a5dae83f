"""The calibration experiment on one pool of runs, and the judging of a history against it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from simval_core.measures import registry
from simval_core.measures.base import Yardstick, mean_of_known
from simval_core.measures.stand_ins import labels
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.transforms import standardise
from simval_core.runtime import Runtime, lazy
from simval_core.series import Bools, Floats, Ints
from simval_core.settings import Settings
from simval_core.verdict import weights

LEVEL = 0.05
TOLD_APART = 0.7  # the share of right choices between two models, under which they are alike
COMBINED = "verdict"


@dataclass(frozen=True, eq=False)
class Experiment:
    """How the measures, and their weighted sum, fare when the true model is known.

    `distances` is (stand-ins, models, measures), and `checks` (stand-ins, checks). `held_out` is
    the cross-validated weighted sum; without it there is no `confusion`, `recovery` or `alike`.
    """

    models: tuple[str, ...]
    measures: tuple[str, ...]
    labels: Ints
    distances: Floats
    checks: Floats
    fitted: weights.Weights
    held_out: Floats | None

    @classmethod
    def of(
        cls,
        pool: Aligned,
        found: Mapping[str, Yardstick],
        settings: Settings,
        runtime: Runtime,
        tested: bool,
        muted: Collection[str] = (),
    ) -> "Experiment":
        """Remembered for as long as the runs, the measures and their settings are the same."""
        hand, model_of = settings.measure_weights, labels(pool)

        def run() -> "Experiment":
            distances = np.stack([yardstick.distances for yardstick in found.values()], axis=2)
            checks = np.hstack([yardstick.checks for yardstick in found.values()])
            fitted, held_out = weights.Weights(np.zeros(len(found)), np.ones(len(found))), None
            if len(pool.models) > 1:
                heard = np.where([key in muted for key in found], 0, distances)
                task = (heard, model_of, np.array([hand[k] for k in found]) if hand else None)
                (fitted,) = runtime.map(weights.fit, [task], "Weighing the measures")
                fitted = replace(fitted, values=fitted.values * [k not in muted for k in found])
                if tested:
                    (held_out,) = runtime.map(weights.held_out, [task], "Testing the weights")
            models = tuple(pool.models)
            return cls(models, tuple(found), model_of, distances, checks, fitted, held_out)

        uses = [name for key in found for name in registry.named(key).uses]
        key = (
            tested,
            *found,
            pool.for_causes.digest,
            settings.key("seed", "measure_weights", *uses),
        )
        return runtime.cached(pool, ("experiment", key, *muted), run)

    @lazy
    def confusion(self) -> dict[str, pd.DataFrame]:
        """For the verdict and each measure: [true model, model named]."""
        if self.held_out is None:
            return {}
        parts = {
            COMBINED: self.held_out,
            **dict(zip(self.measures, self.distances.transpose(2, 0, 1), strict=True)),
        }
        index = pd.Index(self.models, name="true")
        return {
            key: pd.DataFrame(weights.confusion(d, self.labels), index, list(self.models))
            for key, d in parts.items()
        }

    @lazy
    def recovery(self) -> dict[str, float]:
        return {key: float(np.diag(matrix).mean()) for key, matrix in self.confusion.items()}

    @lazy
    def alike(self) -> dict[tuple[str, str], float]:
        """The pairs that cannot be told apart, with how often the right one is chosen."""
        if self.held_out is None:
            return {}
        found = {}
        for a, b in combinations(range(len(self.models)), 2):
            rows = np.isin(self.labels, (a, b))
            right = weights.recovery(self.held_out[rows][:, [a, b]], (self.labels[rows] == b) * 1)
            if right < TOLD_APART:
                found[self.models[a], self.models[b]] = right
        return found

    @lazy
    def noise(self) -> Floats:
        """For each measure, how much the gap between two close models varies with the history."""
        return weights.noise_of(self.distances, self.labels)

    @lazy
    def tolerated_gaps(self) -> Floats:
        """For each model, the gap to the best other that 95% of its own runs stay within."""
        gaps, limits = gaps_to_best_other(self.fitted.combine(self.distances)), []
        for model in range(len(self.models)):
            own = np.sort(gaps[self.labels == model, model])
            limits.append(own[min(math.ceil((1 - LEVEL) * (len(own) + 1)), len(own)) - 1])
        return np.maximum(limits, 0)

    def tolerates(self, combined: Floats) -> Bools:
        """The confidence set, from history's weighted distance to each model."""
        return gaps_to_best_other(combined) <= self.tolerated_gaps

    def plausibility(self, checks: Floats, far_off: Bools) -> Floats:
        """From history's (models, checks): the share of each model's runs that are as far from it.

        History joins the runs, each check is standardised over them all, and each series is rated
        by its worst. All are treated alike, so the level holds however many checks there are. A
        check that never varies over the runs is passed over, and so is a run that no check could
        rate. NaN marks a model with no check left.

        Standardising caps how far anything can be, so one freak run could outrank a history at any
        distance. A history that is `far_off` therefore comes last.
        """
        p_values = []
        for model, observed in enumerate(checks):
            own = self.checks[self.labels == model]
            own = np.where(np.isfinite(own), own, np.nan)
            varies = np.fmax.reduce(own) - np.fmin.reduce(own) > 1e-9 * np.fmax.reduce(np.abs(own))
            z = standardise(np.vstack([observed, own]).T[varies])[0]
            worst = np.fmax.reduce(z, axis=0, initial=-np.inf)
            worst[0] = np.inf if far_off[model] and varies.any() else worst[0]
            rated = worst[worst > -np.inf]
            p_values.append(np.mean(rated >= worst[0] - 1e-9) if worst[0] > -np.inf else np.nan)
        return np.array(p_values)


def remote(data: Aligned, pool: Aligned) -> Bools:
    """For each model: is a variable of history twice as far from its middle as any run is?"""
    found = []
    for runs in pool.models.values():
        both = np.clip(np.vstack([data.observed[None], runs.values]), -1e100, 1e100)
        far = mean_of_known(np.abs(both - np.median(np.nan_to_num(both), axis=0)), axis=1)
        farthest = np.fmax.reduce(far[1:])
        found.append(((far[0] > 2 * farthest) & (farthest > 0)).any())
    return np.array(found)


def gaps_to_best_other(combined: Floats) -> Floats:
    """(…, models): each model's distance less the least of the others'."""
    ordered = np.sort(combined, axis=-1)
    best, second = ordered[..., :1], ordered[..., min(1, combined.shape[-1] - 1), None]
    return combined - np.where(combined == best, second, best)
