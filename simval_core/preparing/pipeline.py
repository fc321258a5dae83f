"""From a history and models to `Aligned` data."""

import dataclasses
import functools
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simval_core.errors import InputError, listing, quoted
from simval_core.notes import Note, Remedy, offer, warnings_among
from simval_core.preparing import aligning, cases, cutting, endings, pooling, reporting
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.arrays import as_history, as_models
from simval_core.preparing.matching import (
    Unusable,
    columns_of,
    common_labels,
    shared_variables,
)
from simval_core.preparing.noise import with_noise
from simval_core.preparing.transforming import transformed
from simval_core.runtime import BLOCK_VALUES, in_blocks
from simval_core.series import (
    Categories,
    Floats,
    History,
    Model,
    by_variable,
    match_names,
    reading_notes,
    recoded,
)
from simval_core.settings import Settings

SIMULATED = "simulated"
LINE_UP_USES = (
    "variables",
    "mapping",
    "model_scale",
    "scale_by_model",
    "rename",
    "exclude",
    "sweeps",
    *cutting.USES,
)
TRANSFORM_USES = ("transforms", "causal_transforms", "noise", "seed")
_WHOLE = Settings(align="end", ended="drop")


def prepare(history: Any, models: Any, settings: Settings, *, lenient: bool = False) -> Aligned:
    """Line history and models up, and transform them.

    With `lenient`, a model that cannot be used is set aside in `unusable`, as long as another can.
    """
    return transform_all(line_up(history, models, settings, lenient=lenient), settings, lenient)


def line_up(
    history: Any, models: Any, settings: Settings, *, whole: bool = False, lenient: bool = False
) -> Aligned:
    """Match variables by name, and cut every run to the history's length.

    With `whole`, no run is left out for being short: the steps that it lacks are gaps.
    """
    _keep_freed_memory()
    history = as_history(history)
    given = as_models(models, history)
    models = renamed(given, settings)
    places = {settings.rename.get(m.name, m.name): place for place, m in enumerate(given)}
    factors, said = _own_factors(history, settings), list[Note]()
    if settings.sweeps == "whole":
        models, firsts, said = pooling.as_whole_models(models)
        factors |= {name: factors[first] for name, first in firsts.items() if first in factors}
        places = {model.name: place for place, model in enumerate(models)} if firsts else places
    if whole and settings is not _WHOLE:
        align = "end" if settings.align == "auto" else settings.align
        settings = settings.replace(align=align, ended="drop")
    unusable: dict[str, Note] = {}
    # A sweep may well hold combinations that die early; they must not sink the others.
    swept = {model.name for model in models if model.parameters}
    while True:
        usable = [model for model in models if model.name not in unusable]
        outcome = _align(history, usable, places, factors, settings, whole)
        if isinstance(outcome, Aligned):
            return dataclasses.replace(outcome, unusable=unusable, notes=(*said, *outcome.notes))
        unusable |= {refusal.model: refusal.note for refusal in outcome}
        fatal = [
            name
            for name in unusable
            if len(unusable) == len(models) or not (lenient or name in swept)
        ]
        if fatal:
            raise InputError(unusable[fatal[0]])


@functools.cache
def _keep_freed_memory() -> None:
    """glibc keeps free memory up to twice the largest array that it has seen freed (mallopt(3)).

    With less than a block of runs needs, each block gets fresh pages, which cost more than its
    arithmetic. This array is never touched, so it takes no memory itself.
    """
    np.empty(8 * BLOCK_VALUES)


def renamed(models: list[Model], settings: Settings) -> list[Model]:
    """The models that are not excluded, under their new names."""
    for setting in ("rename", "exclude", "scale_by_model"):
        if unknown := set(getattr(settings, setting)) - {model.name for model in models}:
            raise InputError(
                f"The setting '{setting}' names {quoted(sorted(unknown))}, but the models are "
                f"{quoted(m.name for m in models)}."
            )
    kept = [
        dataclasses.replace(model, name=settings.rename.get(model.name, model.name))
        for model in models
        if model.name not in settings.exclude
    ]
    if twice := [name for name, n in Counter(model.name for model in kept).items() if n > 1]:
        raise InputError(
            Note(
                f"More than one model is called {quoted(twice)}.",
                "error",
                "warning",
                Remedy({"rename": ...}, "To rename one"),
            )
        )
    if not kept:
        raise InputError(offer("Every model is excluded.", "error", "Bring them back", exclude=[]))
    return kept


def _own_factors(history: History, settings: Settings) -> dict[str, dict[str, float]]:
    """`scale_by_model`, by each model's new name and history's own names."""
    known, found = [*history.variables, *dict.fromkeys(history.cases.values())], {}
    for model, scale in settings.scale_by_model.items():
        each = scale if isinstance(scale, Mapping) else dict.fromkeys(history.variables, scale)
        if unknown := each.keys() - match_names(each, known):
            raise InputError(
                f"The setting 'scale_by_model' names {quoted(sorted(unknown))}, which "
                f"{history.source} does not have. Choose from {quoted(known, 12)}."
            )
        if model not in settings.exclude:
            shown = settings.rename.get(model, model)
            found[shown] = by_variable(each, history.variables, history.cases)
    return found


def transform_all(plain: Aligned, settings: Settings, lenient: bool = False) -> Aligned:
    plain = with_noise(plain, settings)
    data = cases.from_different_runs(transformed(plain, settings.transforms))
    failed = [reason for name, reason in data.unusable.items() if name in plain.models]
    swept = all(plain.models[name].parameters for name in plain.models if name not in data.models)
    if failed and not ((lenient or swept) and data.models):
        raise InputError(failed[0])
    return dataclasses.replace(
        data, notes=data.notes + _gaps(data), causal=_for_causes(plain, settings)
    )


def _for_causes(plain: Aligned, settings: Settings) -> Aligned | None:
    """What fails here makes causal structure not applicable, and spares the others."""
    if settings.causal_transforms in (None, settings.transforms):
        return None
    try:
        own = transformed(plain, settings.causal_transforms or {}, "causal_transforms")
        return cases.from_different_runs(own)
    except InputError as refusal:
        return dataclasses.replace(
            plain, models={}, unusable=dict.fromkeys(plain.models, refusal.note)
        )


def _align(
    history: History,
    models: list[Model],
    places: dict[str, int],
    own: dict[str, dict[str, float]],
    settings: Settings,
    whole: bool,
) -> Aligned | list[Unusable]:
    try:
        variables, notes = shared_variables(history, models, settings)
        columns = [columns_of(model, history, settings) for model in models]
        labels = {v: common_labels(v, history, models, [c[v] for c in columns]) for v in variables}
    except Unusable as refusal:
        return [refusal]
    categories = {name: found for name, found in labels.items() if found}
    observed = _select(
        history, [history.variables.index(v) for v in variables], variables, categories
    )
    text = np.isin(variables, list(categories))
    frame = cutting.frame_of(observed, history.time, text, settings, notes, trim=not whole)
    _check_history(frame.observed, variables, history.source)
    factors = by_variable(settings.model_scale, variables, history.cases)
    needed = settings.burn_in + frame.length
    ends = {} if whole else endings.endings(models, needed, settings.ended)
    values, full = {}, []
    for model, found in zip(models, columns, strict=True):
        more = own.get(model.name, {})
        scales = np.where(text, 1, [factors.get(v, 1) * more.get(v, 1) for v in variables])
        views = [model]
        if model.name in ends and ends[model.name].over.any():
            dated = cutting.first_by_date(model, sys.maxsize, frame, settings)
            reach = needed if dated is None else dated + frame.span
            longer = endings.continued(model, ends[model.name], reach)
            views = views * (settings.ended == "drop") + [dataclasses.replace(model, values=longer)]
        picked = [_select(v, [found[n] for n in variables], variables, categories) for v in views]
        picked = [each * scales for each in picked] if (scales != 1).any() else picked
        values[model.name] = picked[0]
        if cutting.first_by_date(model, picked[-1].shape[1], frame, settings) is None:
            full.append(picked[-1])
    choice = aligning.choose([] if whole or settings.align == "start" else full, frame, settings)
    sided = settings.replace(align=choice.side) if settings.align == "auto" else settings
    aligned, refusals, cuts = {}, [], {}
    for model, found in zip(models, columns, strict=True):
        name = model.name
        over = ends[name].over if name in ends else np.zeros(len(model.values), bool)
        try:
            cuts[name] = cutting.cut_runs(model, values[name], over, frame, sided, notes, whole)
            repeats = cases.numbered(found[v] for v in variables)
            aligned[name] = dataclasses.replace(cuts[name].runs, cases=repeats, place=places[name])
        except Unusable as refusal:
            refusals.append(refusal)
    notes += warnings_among(reading_notes([history, *models]))
    notes += reporting.notes_on(cuts, choice, settings)
    return refusals or Aligned(
        frame.observed,
        aligned,
        tuple(variables),
        frame.time,
        categories,
        tuple(notes),
        cases=history.cases,
    )


def _gaps(data: Aligned) -> tuple[Note, ...]:
    lacking = np.isnan(data.observed)
    counts = {"history": np.count_nonzero(lacking)} | {
        f"'{name}'": np.count_nonzero(np.isnan(runs.values) & ~lacking)
        for name, runs in data.models.items()
    }
    found = [f"{n:,} in {name}" for name, n in counts.items() if n]
    if not found:
        return ()
    note = f"Missing values: {listing(found)}. They stay gaps, which no word, window or pair spans."
    if lacking.any():
        note += " What history lacks is blanked in the runs too."
    return (Note(note, "gaps"),)


def pair(observed: Any, simulated: Any, settings: Settings | None = None) -> Aligned:
    """The two arguments of a measure, aligned. The one model is called `SIMULATED`."""
    if isinstance(simulated, list) and len(simulated) == 1 and isinstance(simulated[0], Model):
        simulated = simulated[0]
    data = line_up(observed, {SIMULATED: simulated}, settings or _WHOLE, whole=True)
    if len(data.models) > 1:
        raise InputError("The simulated table holds several models. Pass one, or use compare().")
    if settings:
        return dataclasses.replace(data, causal=_for_causes(data, settings))
    runs = data.models[SIMULATED].values
    if any(in_blocks(lambda rows: np.isinf(runs[rows]).any(), len(runs), runs[0].size // 4)):
        raise InputError(
            f"Run {np.isinf(runs).any(axis=(1, 2)).argmax() + 1} reaches infinity. Remove it, or "
            "use compare(), which leaves such runs out."
        )
    return data


def _select(
    series: History | Model, columns: list[int], variables: Sequence[str], categories: Categories
) -> Floats:
    if columns == list(range(len(series.variables))) and not categories:
        return series.values
    values = series.values[..., columns]
    for k, name in enumerate(variables):
        if name in categories:
            own = series.categories[series.variables[columns[k]]]
            values[..., k] = recoded(values[..., k], own, categories[name])
    return values


def _check_history(observed: Floats, variables: Sequence[str], source: str) -> None:
    for name, column in zip(variables, observed.T, strict=True):
        if np.isinf(column).any():
            raise InputError(
                f"'{name}' in {source} is infinite at step {np.isinf(column).argmax() + 1}. "
                "Correct the value, or mark it as missing."
            )
        if np.isfinite(column).sum() < 2:
            raise InputError(
                f"'{name}' in {source} has fewer than two values. Give a longer series, or "
                "leave the variable out."
            )
