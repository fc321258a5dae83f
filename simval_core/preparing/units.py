"""Whether history and runs seem to be in different units, and what would mend it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simval_core.diagnosing import thresholds as limit
from simval_core.diagnosing.traits import spaced
from simval_core.errors import quoted
from simval_core.notes import Note, Remedy
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.transforming import steps_by_variable
from simval_core.preparing.transforms import mean_over_steps, standardise
from simval_core.reading.time.frequencies import frequency_of
from simval_core.series import Floats, by_variable
from simval_core.settings import Settings, baseline_of

_MOST_RUNS, _MOST_VALUES = 400, 200_000


@dataclass(frozen=True, eq=False)
class _Likeness:
    """History against the runs of a model or sweep that are most like it in shape."""

    history: tuple[float, float]
    means: Floats
    spreads: Floats
    misfit: float
    reach: tuple[float, float]

    @classmethod
    def of(cls, observed: Floats, runs: Floats) -> "_Likeness | None":
        _, means, spreads = standardise(np.vstack([observed, runs]))
        sizes = np.hypot(means, spreads)
        if not (spreads[0] > 0 and (some := np.flatnonzero(sizes[1:] > 0) + 1).size):
            return None
        misfits = mean_over_steps((runs[some - 1] / sizes[some, None] - observed / sizes[0]) ** 2)
        order = np.argsort(misfits, kind="stable")[: max(5, len(some) // 5)]
        ratios = sizes[0] / sizes[some]
        return cls(
            (means[0], spreads[0]),
            means[some[order]],
            spreads[some[order]],
            float(np.sqrt(np.median(misfits[order]))),
            (ratios.min(), ratios.max()),
        )

    @property
    def ratios(self) -> Floats:
        return np.asarray(np.hypot(*self.history) / np.hypot(self.means, self.spreads))

    @property
    def ratio(self) -> float:
        return float(np.median(self.ratios))

    def near(self, factor: float = 1) -> bool:
        (mean, spread), spreads = self.history, self.spreads * factor
        level = np.abs(self.means * factor - mean) / limit.SAME_SPREAD < np.maximum(spread, spreads)
        size = _within(self.ratios / factor, limit.SAME_SIZE)
        return bool((level & size & _within(spreads / spread, limit.SAME_SPREAD)).any())

    @property
    def shifted(self) -> bool:
        """Whether the runs vary as much as history, but about quite another level."""
        (mean, spread), usual = self.history, np.median(self.spreads)
        far = np.abs(self.means - mean).min() / limit.SAME_SPREAD > max(spread, usual)
        return bool(far and _within(usual / spread, limit.SAME_SIZE))

    def factor(self, others: Sequence["_Likeness"] = ()) -> float:
        """The roundest that puts history among the runs."""
        power = 10.0 ** round(np.log10(self.ratio))
        slack = 1 + 0.15 * self.history[1] / np.hypot(*self.history)
        reaches = [each.reach for each in (self, *others)]
        if _within(power / self.ratio, 2) and any(
            a / slack < power < b * slack for a, b in reaches
        ):
            return float(power)
        low, high = np.quantile(self.ratios, [0.1, 0.9])
        rounded = [float(f"{self.ratio:.{digits}g}") for digits in (1, 2, 3, 4)]
        return next((each for each in rounded if low <= each <= high), rounded[2])


def _within(ratio: Any, most: float) -> Any:
    return (ratio < most) & (ratio > 1 / most)


def units_advice(data: Aligned, numeric: list[int], settings: Settings) -> Note | None:
    """One warning for all variables and models. No remedy is ever applied unasked."""
    members = ([m for m in names if m in data.models] for names in data.plan.simulators.values())
    samples = {tuple(names): _sample(data, names) for names in members if names}
    steps = steps_by_variable(data, settings.transforms)
    common, own = dict[str, float](), dict[str, dict[str, float]]()
    reshaped, odd_models = dict[int, str](), dict[str, None]()
    for k in numeric:
        name, undo = data.variables[k], np.exp if list(steps[k]) == ["log"] else np.asarray
        with np.errstate(all="ignore"):
            every = {
                n: _Likeness.of(undo(data.observed[:, k]), undo(x[..., k]))
                for n, x in samples.items()
            }
        if not (found := {names: each for names, each in every.items() if each}):
            continue
        best, factor = min(found.values(), key=lambda each: each.misfit), 1.0
        if not any(each.near() for each in found.values()):
            reshaped[k], factor = "standardise", best.factor(list(found.values()))
            odd_models |= dict.fromkeys(data.models)
            if best.near(factor) and not _within(factor, 1.5):
                common[name] = factor
            else:
                factor = 1
        for names, each in found.items():
            # A model of another shape is wrong, whatever its units.
            far = not (each.near(factor) or _within(each.ratio / factor, limit.SAME_SPREAD))
            if far and each.misfit <= 1.5 * best.misfit and each.near(each.ratio):
                reshaped.setdefault(k, "standardise")
                own |= {m: own.get(m, {}) | {name: each.factor() / factor} for m in names}
                odd_models |= dict.fromkeys(names)
            elif each.shifted and (far or k in reshaped) and name not in common:
                reshaped[k] = _anomaly(data.time)
                odd_models |= dict.fromkeys(names)
    if not reshaped:
        return None
    remedies = [_rescaling(data, common, own, settings)] if common or own else []
    shapes = {data.variables[k]: [*steps[k], step] for k, step in reshaped.items()}
    changes = {"transforms": {**settings.transforms, **shapes}}
    if remedies and data.plan.adds_noise:
        changes |= remedies[0].changes  # noise is added before any transform, in history's units
    if "standardise" in reshaped.values():
        remedies.append(Remedy(changes, "For shapes alone", "Standardise"))
    else:
        remedies.append(Remedy(changes, "As they differ by a constant", "Compare anomalies"))
    who = "every model" if len(odd_models) == len(data.models) else quoted(odd_models, 4)
    said = f"History is far from {who} in the level or scale of {quoted(shapes, 3)}"
    return Note(f"{said}, as when units differ.", "units", "warning", *remedies)


def _anomaly(time: pd.Index) -> str:
    """From the first third of history, up to a round year if it has years."""
    last = len(time) // 3
    if frequency_of(time) == "annual" and last >= 10:
        last -= time[last].year % 10
    labels = time[[0, last]].astype(str)
    step = "anomaly:{}-{}".format(*labels)
    return step if baseline_of(step) == tuple(labels) else "anomaly"


def _sample(data: Aligned, names: list[str]) -> Floats:
    room = min(_MOST_RUNS, max(20, _MOST_VALUES // len(data.observed)))
    chosen = [data.models[names[i]].values for i in spaced(len(names), room)]
    return np.concatenate([runs[: min(100, room // len(chosen))] for runs in chosen])


def _rescaling(
    data: Aligned, common: dict[str, float], own: dict[str, dict[str, float]], settings: Settings
) -> Remedy:
    def times(old: Any, more: dict[str, float]) -> dict[str, float]:
        old = old if isinstance(old, dict) else dict.fromkeys(data.variables, old)
        now = by_variable(old, data.variables, data.cases)
        return now | {name: float(f"{now.get(name, 1) * f:.6g}") for name, f in more.items()}

    changes: dict[str, Any] = {"model_scale": times(settings.model_scale, common)} if common else {}
    given = {shown: name for name, shown in settings.rename.items()}
    scales = dict(settings.scale_by_model)
    for shown, factors in own.items():
        name = given.get(shown, shown)
        scales[name] = times(scales.get(name, {}), factors)
    changes |= {"scale_by_model": scales} if own else {}
    used = {f"{f:,.10g}" for factors in (common, *own.values()) for f in factors.values()}
    action = f"Multiply runs by {used.pop()}" if len(used) == 1 else "Rescale the runs"
    return Remedy(changes, "To convert", action)
