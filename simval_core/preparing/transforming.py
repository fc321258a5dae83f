"""Applying the same transforms to history and runs, and leaving out runs that cannot take them."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from simval_core.errors import InputError, counted, listing
from simval_core.notes import Note, Remedy
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.transforms import steps_lost, transform
from simval_core.series import Floats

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


def transformed(
    data: Aligned, transforms: Mapping[str, Sequence[str]], setting: str = "transforms"
) -> Aligned:
    """A model with no run left goes to `unusable`. A history that fails raises `InputError`."""
    remedy = Remedy({setting: ...}, "For another transform, such as difference")
    plan = steps_by_variable(data, transforms)
    lost = max(map(steps_lost, plan))
    if len(data.observed) - lost < 2:
        raise InputError("Too few steps are left after differencing. Use a longer history.")
    observed, failed = _apply(data.observed[None], data, plan, lost)
    if failed:
        raise InputError(Note(f"In history, {failed[0]}.", "error", "warning", remedy))
    models, unusable, notes = {}, dict(data.unusable), list(data.notes)
    if any(plan):
        done = [
            f"{name}: {', '.join(steps)}"
            for name, steps in zip(data.variables, plan, strict=True)
            if steps
        ]
        notes.append(
            Note(f"Transformed in history and runs alike: {'; '.join(done)}.", "transform")
        )
    for name, runs in data.models.items():
        values, failed = _apply(_blanked(runs.values, data.observed), data, plan, lost)
        left_out = {runs.ids[run]: f"In it, {problem}." for run, problem in failed.items()}
        if len(failed) == len(values):
            unusable[name] = Note(
                f"In every run of model '{name}', {failed[0]}.",
                "unusable",
                "warning",
                remedy,
            )
        elif failed:
            kept = np.delete(np.arange(len(values)), list(failed))
            ids = tuple(runs.ids[run] for run in kept)
            models[name] = dataclasses.replace(
                runs, values=values[kept], ids=ids, left_out={**runs.left_out, **left_out}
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
        time=data.time[lost:],
        notes=tuple(notes),
        unusable=unusable,
    )


def _blanked(runs: Floats, observed: Floats) -> Floats:
    """Without what history lacks, so that both cover the same periods. Infinities stay."""
    lacking = np.isnan(observed)
    return np.where(lacking & np.isfinite(runs), np.nan, runs) if lacking.any() else runs


def _apply(
    values: Floats, data: Aligned, plan: Sequence[Sequence[str]], lost: int
) -> tuple[Floats, dict[int, str]]:
    result = np.empty_like(values[:, lost:]) if any(plan) else values
    failed: dict[int, str] = {}
    for k, (name, steps) in enumerate(zip(data.variables, plan, strict=True)):
        column, failures = transform(values[:, :, k], steps, data.time)
        if any(plan):
            result[:, :, k] = column[:, lost:]
        unsound = np.flatnonzero(~np.isfinite(column[:, lost:]).all(axis=1))
        found = {problem: np.flatnonzero(runs) for problem, runs in failures.items()}
        found["reaches infinity"] = unsound[
            np.isinf(column[unsound]).any(axis=1) | np.isinf(values[unsound, :, k]).any(axis=1)
        ]
        found["has no values"] = unsound[np.isnan(column[unsound]).all(axis=1)]
        for problem, runs in found.items():
            failed = dict.fromkeys(runs.tolist(), f"'{name}' {problem}") | failed
    return result, dict(sorted(failed.items()))
