"""The calibration experiment on one pool of runs, and the judging of a history against it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from simval_core.errors import InputError, NotApplicable
from simval_core.measures import registry
from simval_core.measures.yardsticks import Yardstick, by_scoring, labels
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.transforms import standardise
from simval_core.runtime import Runtime, lazy
from simval_core.series import Floats, Ints
from simval_core.settings import Settings
from simval_core.verdict import weights

LEVEL = 0.05
TOLD_APART = 0.7  # the share of right choices between two models, under which they are alike
COMBINED = "verdict"


def references(
    pool: Aligned, settings: Settings, runtime: Runtime
) -> tuple[dict[str, Yardstick], dict[str, str]]:
    """Each chosen measure's reference, and why any has none."""
    found, absent, hand = {}, {}, settings.measure_weights
    if hand and not any(hand.get(key) for key in settings.measures):
        raise InputError(
            "The setting 'measure_weights' gives no weight to any chosen measure. Give one a "
            "positive weight."
        )
    for measure in map(registry.named, dict.fromkeys([*settings.measures, *hand])):
        if measure.key not in settings.measures or (hand and not hand.get(measure.key)):
            continue
        view, make = measure.view(pool), measure.yardstick or partial(by_scoring, measure)
        try:
            reference = runtime.cached(
                view,
                ("reference", measure.key, settings.key("seed", *measure.uses)),
                partial(make, view, settings, runtime),
            )
            sound = np.isfinite(reference.distances).all(axis=1)
            if (np.bincount(labels(pool), sound) / np.bincount(labels(pool))).min() < 0.5:
                raise NotApplicable("It is undefined or infinite for most runs of a model.")
            found[measure.key] = reference
        except NotApplicable as reason:
            absent[measure.key] = str(reason)
    return found, absent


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
    ) -> "Experiment":
        hand, model_of = settings.measure_weights, labels(pool)
        distances = np.stack([reference.distances for reference in found.values()], axis=2)
        checks = np.hstack([reference.checks for reference in found.values()])
        fitted, held_out = weights.Weights(np.zeros(len(found)), np.ones(len(found))), None
        if len(pool.models) > 1:
            task = (distances, model_of, np.array([hand[key] for key in found]) if hand else None)
            (fitted,) = runtime.map(weights.fit, [task], "Weighing the measures")
            if tested:
                (held_out,) = runtime.map(weights.held_out, [task], "Testing the weights")
        return cls(tuple(pool.models), tuple(found), model_of, distances, checks, fitted, held_out)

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
    def tolerated_gaps(self) -> Floats:
        """For each model, the gap to the best other that 95% of its own runs stay within."""
        gaps, limits = gaps_to_best_other(self.fitted.combine(self.distances)), []
        for model in range(len(self.models)):
            own = np.sort(gaps[self.labels == model, model])
            limits.append(own[min(math.ceil((1 - LEVEL) * (len(own) + 1)), len(own)) - 1])
        return np.maximum(limits, 0)

    def plausibility(self, checks: Floats) -> Floats:
        """From history's (models, checks): the share of each model's runs that are as far from it.

        History joins the runs, each check is standardised over them all, and each series is rated
        by its worst. All are treated alike, so the level holds however many checks there are. A
        check that never varies over the runs is passed over, and so is a run that no check could
        rate. NaN marks a model with no check left.
        """
        p_values = []
        for model, observed in enumerate(checks):
            own = self.checks[self.labels == model]
            own = np.where(np.isfinite(own), own, np.nan)
            varies = np.fmax.reduce(own) - np.fmin.reduce(own) > 1e-9 * np.fmax.reduce(np.abs(own))
            z = standardise(np.vstack([observed, own]).T[varies])[0]
            worst = np.fmax.reduce(z, axis=0, initial=-np.inf)
            rated = worst[worst > -np.inf]
            p_values.append(np.mean(rated >= worst[0] - 1e-9) if worst[0] > -np.inf else np.nan)
        return np.array(p_values)


def gaps_to_best_other(combined: Floats) -> Floats:
    """(…, models): each model's distance less the least of the others'."""
    ordered = np.sort(combined, axis=-1)
    best, second = ordered[..., :1], ordered[..., min(1, combined.shape[-1] - 1), None]
    return combined - np.where(combined == best, second, best)
