"""The parameter sets of a sweep, put together again as the runs of one simulator."""

import dataclasses
import functools
from collections.abc import Sequence

from simval_core.errors import InputError, quoted
from simval_core.notes import Note
from simval_core.preparing.endings import stacked
from simval_core.reading import vocabulary
from simval_core.reading.files.sources import stem_of
from simval_core.series import Floats, Model, match_names, recoded


def sweeps_among(models: Sequence[Model]) -> dict[str, list[Model]]:
    """By name, the models of each file that differ in a parameter. A column that names models
    parts rivals, and is no parameter.
    """
    groups: dict[tuple[str, str], list[Model]] = {}
    for model in models:
        if model.parameters:
            labels = [v for name, v in model.parameters.items() if _names_models(name, v)]
            groups.setdefault((model.source, " ".join(map(str, labels))), []).append(model)
    found: dict[str, list[Model]] = {}
    plain = {model.name for model in models if not model.parameters}
    for (source, label), members in groups.items():
        if varying(members):
            first = source.split(", ")[0]
            folder = first.rpartition("/")[0] if first != source else ""
            name = label or stem_of(folder or first) or "sweep"
            while name in found or name in plain:
                name += "'"
            found[name] = members
    return found


@functools.lru_cache(maxsize=256)
def _is_for_models(column: str) -> bool:
    return vocabulary.key(column) in vocabulary.MODELS


def _names_models(column: str, value: object) -> bool:
    return isinstance(value, str) and _is_for_models(column)


def varying(members: Sequence[Model]) -> list[str]:
    """The parameters that all of them have, and in which they differ."""
    shared = [n for n in members[0].parameters if all(n in m.parameters for m in members)]
    return [name for name in shared if len({model.parameters[name] for model in members}) > 1]


def pooled(name: str, members: Sequence[Model]) -> Model:
    """All their runs in order, numbered from 1, with the variables that all of them have."""
    first, longest = members[0], max(members, key=lambda model: model.values.shape[1])
    places = {own: match_names(first.variables, own) for own in {m.variables for m in members}}
    shared = tuple(v for v in first.variables if all(v in found for found in places.values()))
    if not shared:
        sources = dict.fromkeys(model.source for model in members)
        raise InputError(f"{quoted(sources)} have no variable in common. Give one sweep.")
    labels = {
        v: tuple(sorted({s for m in members for s in m.categories.get(places[m.variables][v], ())}))
        for v in shared
        if v in first.categories
    }

    def values(model: Model) -> Floats:
        if model.variables == shared and not labels:
            return model.values
        own = [places[model.variables][v] for v in shared]
        found = model.values[:, :, [model.variables.index(v) for v in own]]
        for k, variable in enumerate(shared):
            if variable in labels:
                found[..., k] = recoded(found[..., k], model.categories[own[k]], labels[variable])
        return found

    starts = {None if m.dates is None else m.dates[0] for m in members}
    by_file = {model.source: model.notes for model in members}
    return dataclasses.replace(
        first,
        name=name,
        values=stacked([values(model) for model in members]),
        variables=shared,
        parameters={},
        run_ids=(),
        notes=tuple(dict.fromkeys(note for notes in by_file.values() for note in notes)),
        categories=labels,
        source=", ".join(by_file),
        dates=longest.dates if len(starts) == 1 else None,
    )


def as_whole_models(models: Sequence[Model]) -> tuple[list[Model], dict[str, str], list[Note]]:
    """Each sweep as one model; the first parameter set of each; and a note on what that means."""
    sweeps = sweeps_among(models)
    first = {members[0].name: name for name, members in sweeps.items()}
    inside = {model.name for members in sweeps.values() for model in members}
    kept = [
        pooled(first[m.name], sweeps[first[m.name]]) if m.name in first else m
        for m in models
        if m.name in first or m.name not in inside
    ]
    notes = [
        Note(
            f"'{name}' is one model: all {sum(len(m.values) for m in members):,} runs of its "
            "sweep. The wider a sweep, the worse it fits on average.",
            "pooled",
        )
        for name, members in sweeps.items()
    ]
    return kept, {name: own for own, name in first.items()}, notes
