"""Applying the same transforms to history and runs, and leaving out runs that cannot take them."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from simval_core.diagnosing.clocks import window
from simval_core.diagnosing.plan import Decision
from simval_core.errors import InputError, counted, listing
from simval_core.notes import Note, Remedy
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.transforms import baseline_steps, steps_lost, transform
from simval_core.series import Floats, History
from simval_core.settings import Settings, baseline_of

EVERY = "*"


def steps_by_variable(
    data: Aligned, transforms: Mapping[str, Sequence[str]]
) -> list[Sequence[str]]:
    """A variable's own entry, or else the entry for "*". Text is never transformed."""
    chosen = data.entries(transforms)
    return [
        () if name in data.categories else chosen.get(k, transforms.get(EVERY, ()))
        for k, name in enumerate(data.variables)
    ]


def with_baselines(history: History, settings: Settings) -> Settings:
    """With a window that is wide enough for the baseline of each anomaly."""
    lists = [*settings.transforms.values(), *(settings.causal_transforms or {}).values()]
    baselines = [found for steps in lists for found in map(baseline_of, steps) if found]
    if not baselines or (settings.start is None and settings.end is None):
        return settings
    inside = np.zeros(len(history.time), dtype=bool)
    inside[window(history.time, settings.start, settings.end)] = True
    for baseline in baselines:
        inside |= baseline_steps(history.time, baseline)
    start, end = history.time[np.flatnonzero(inside)[[0, -1]]].astype(str)
    return settings.replace(start=start, end=end)


def transformed(data: Aligned, settings: Settings, setting: str = "transforms") -> Aligned:
    """A model with no run left goes to `unusable`. A history that fails raises `InputError`."""
    remedy = Remedy({setting: ...}, "For another transform, such as difference")
    chosen = steps_by_variable(data, getattr(settings, setting) or {})
    kept = slice(max(map(steps_lost, chosen)), len(data.time))
    answer = "; ".join(
        f"{name}: {', '.join(steps)}"
        for name, steps in zip(data.variables, chosen, strict=True)
        if steps
    )
    decision = Decision(
        "transform", "compared as they are", "inferred", "None was chosen.", routine=True
    )
    if answer:
        decision = Decision("transform", f"transformed alike ({answer})", "you")
    if any(baseline_of(step) for steps in chosen for step in steps):
        rows = window(data.time, settings.start, settings.end)
        if rows != slice(0, len(data.time)):
            kept = slice(max(kept.start, rows.start), rows.stop)
            first, last = data.time[kept][[0, -1]].astype(str)
            decision = dataclasses.replace(
                decision, reason=f"Only {first} to {last} is then scored."
            )
    if kept.stop - kept.start < 2:
        raise InputError("Too few steps are left after differencing. Use a longer history.")
    observed, failed = _apply(data.observed[None], data, chosen, kept)
    if failed:
        raise InputError(Note(f"In history, {failed[0]}.", "error", "warning", remedy))
    models, unusable, notes = {}, dict(data.unusable), list(data.remarks)
    for name, runs in data.models.items():
        values, failed = _apply(_blanked(runs.values, data.observed), data, chosen, kept)
        left_out = {runs.ids[run]: f"In it, {problem}." for run, problem in failed.items()}
        if len(failed) == len(values):
            unusable[name] = Note(
                f"In every run of model '{name}', {failed[0]}.",
                "unusable",
                "warning",
                remedy,
            )
        elif failed:
            usable = np.delete(np.arange(len(values)), list(failed))
            ids = tuple(runs.ids[run] for run in usable)
            models[name] = dataclasses.replace(
                runs, values=values[usable], ids=ids, left_out={**runs.left_out, **left_out}
            )
            notes.append(
                Note(
                    f"Left out of '{name}': {counted(len(failed), 'run')} ({listing(left_out)}) in "
                    f"which {next(iter(failed.values()))}.",
                    "runs",
                    "caution",
                )
            )
        else:
            models[name] = (
                runs if values is runs.values else dataclasses.replace(runs, values=values)
            )
    return dataclasses.replace(
        data,
        observed=observed[0],
        models=models,
        time=data.time[kept],
        remarks=tuple(notes),
        plan=data.plan.adding([decision]),
        unusable=unusable,
    )


def _blanked(runs: Floats, observed: Floats) -> Floats:
    """Without what history lacks, so that both cover the same periods. Infinities stay."""
    lacking = np.isnan(observed)
    return np.where(lacking & np.isfinite(runs), np.nan, runs) if lacking.any() else runs


def _apply(
    values: Floats, data: Aligned, plan: Sequence[Sequence[str]], kept: slice
) -> tuple[Floats, dict[int, str]]:
    result = np.empty_like(values[:, kept]) if any(plan) else values
    failed: dict[int, str] = {}
    for k, (name, steps) in enumerate(zip(data.variables, plan, strict=True)):
        column, failures = transform(values[:, :, k], steps, data.time)
        if any(plan):
            result[:, :, k] = column[:, kept]
        unsound = np.flatnonzero(~np.isfinite(column[:, kept]).all(axis=1))
        found = {problem: np.flatnonzero(runs) for problem, runs in failures.items()}
        found["reaches infinity"] = unsound[
            np.isinf(column[unsound]).any(axis=1) | np.isinf(values[unsound, :, k]).any(axis=1)
        ]
        found["has no values"] = unsound[np.isnan(column[unsound]).all(axis=1)]
        for problem, runs in found.items():
            failed = dict.fromkeys(runs.tolist(), f"'{name}' {problem}") | failed
    return result, dict(sorted(failed.items()))
