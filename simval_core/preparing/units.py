"""Whether history and runs seem to be in different units, and the factors that would mend it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simval_core.errors import in_words, quoted
from simval_core.notes import Note, Remedy
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.aligning import spaced
from simval_core.preparing.transforming import steps_by_variable
from simval_core.preparing.transforms import mean_over_steps, standardise
from simval_core.series import Floats, by_variable
from simval_core.settings import Settings

_SIZE, _APART, _MOST_RUNS, _MOST_VALUES = 3, 5, 400, 200_000
_IN_PROPORTION = ("difference", "detrend", "hp", "scale")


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
        level = np.abs(self.means * factor - mean) / _APART < np.maximum(spread, spreads)
        alike = _within(self.ratios / factor, _SIZE) & _within(spreads / spread, _APART)
        return bool((level & alike).any())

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


def _within(ratio: Any, limit: float) -> Any:
    return (ratio < limit) & (ratio > 1 / limit)


def units_advice(data: Aligned, numeric: list[int], settings: Settings) -> Note | None:
    """One warning for all variables and models. Neither remedy is ever applied unasked."""
    sweeps: dict[object, list[str]] = {}
    for name, runs in data.models.items():
        sweeps.setdefault(tuple(runs.parameters) or name, []).append(name)
    groups = {tuple(names): _sample(data, names) for names in sweeps.values()}
    plan = steps_by_variable(data, settings.transforms)
    apart, common, own = [], {}, dict[str, dict[str, float]]()
    for k in numeric:
        logged = list(plan[k]) == ["log"]
        undo = np.exp if logged else np.asarray
        with np.errstate(all="ignore"):
            every = {
                names: _Likeness.of(undo(data.observed[:, k]), undo(runs[..., k]))
                for names, runs in groups.items()
            }
        if not (found := {names: each for names, each in every.items() if each}):
            continue
        scalable = logged or all(step.partition(":")[0] in _IN_PROPORTION for step in plan[k])
        name, best, factor = data.variables[k], min(found.values(), key=lambda f: f.misfit), 1.0
        if not any(each.near() for each in found.values()):
            apart.append(k)
            factor = best.factor(list(found.values()))
            if not (scalable and best.near(factor)) or _within(factor, 1.5):
                continue
            common[name] = factor
        for names, each in found.items():
            # A model of another shape is wrong, whatever its units.
            odd = not (each.near(factor) or _within(each.ratio / factor, _APART))
            if odd and scalable and each.misfit <= 1.5 * best.misfit and each.near(each.ratio):
                apart.append(k)
                for model in names:
                    own.setdefault(model, {})[name] = each.factor() / factor
    if not (apart := list(dict.fromkeys(apart))):
        return None
    shapes = {data.variables[k]: [*plan[k], "standardise"] for k in apart}
    remedies = [_rescaling(data, common, own, settings)] if common or own else []
    changes = {"transforms": {**settings.transforms, **shapes}}
    if remedies and any(note.kind == "noise" for note in data.notes):
        changes |= remedies[0].changes  # noise is fitted before any transform, in history's units
    remedies.append(Remedy(changes, "For shapes alone", "Standardise"))
    who = "every model" if common or not own else in_words([f"'{name}'" for name in own], 4)
    return Note(
        f"History is far from {who} in the level or scale of {quoted(shapes, 3)}, as when units "
        "differ.",
        "units",
        "warning",
        *remedies,
    )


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
