"""Grouping the runs of one or more files into models."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simval_core import limits
from simval_core.errors import InputError, counted, listing, quoted
from simval_core.notes import Note, Remedy
from simval_core.reading.context import Context
from simval_core.reading.files.sources import family_of, stem_of
from simval_core.reading.series import parameters, sweeps
from simval_core.reading.series.batch import Batch
from simval_core.reading.tables.table import Table
from simval_core.series import Model, joined_clock, match_names, recoded

_APART = Remedy({"model": ...}, "To keep a file apart", file="FILE")


@dataclass(frozen=True, eq=False)
class Read:
    """One file, read: its runs, or a `companion` table of parameters, or neither."""

    batch: Batch | None
    context: Context
    companion: Table | None = None


@dataclass(frozen=True, eq=False)
class _File:
    batch: Batch
    context: Context

    @property
    def stem(self) -> str:
        return stem_of(self.context.name)

    @property
    def folder(self) -> str:
        return self.context.name.rpartition("/")[0]


def models_from_files(parts: Sequence[Read]) -> list[Model]:
    files = [_with_parameters(part.batch, part.context, parts) for part in parts if part.batch]
    if not files:
        raise InputError(
            f"{listing(part.context.name for part in parts) or 'No file'}: There are no runs here. "
            "Add the files that hold the model's output."
        )
    passed = [part.context.name for part in parts if not (part.batch or part.companion)]
    groups: dict[tuple[str, object], list[_File]] = {}
    for file, model in zip(files, _groups(files), strict=True):
        groups.setdefault(model, []).append(file)
    models, origins = [], []
    for (name, _), members in groups.items():
        notes = list(dict.fromkeys(note for file in members for note in file.context.notes))
        group = dataclasses.replace(members[0].context, notes=notes)
        if passed:
            group.note(f"Passed over, as not data: {listing(passed)}.")
        if len(members) > 1:
            group.note(f"{counted(len(members), 'file')} are read as runs of one model.", _APART)
        batch = _joined(members, group)
        if len(members) > 1 and group.options.parameters is None and not _chain(members[0]):
            batch = _with_parameters_apart(batch, group)
        found = sweeps.models_of(
            name, batch, tuple(group.notes), listing((f.context.name for f in members), 3)
        )
        models += found
        origins += [name if len(found) > 1 else stem_of(members[0].folder)] * len(found)
    return sweeps.distinctly_named(models, origins)


def _with_parameters(batch: Batch, context: Context, parts: Sequence[Read]) -> _File:
    """A companion belongs to the file whose name its own starts with, or else to its folder."""
    file = _File(batch, dataclasses.replace(context, notes=list(context.notes)))
    for part in parts:
        if part.companion and part.context.name.rpartition("/")[0] == file.folder:
            by_name = stem_of(part.context.name).startswith(f"{file.stem}.")
            if (
                by_name
                or part.companion.describes in batch.parameters
                or sum(bool(p.batch) for p in parts) == 1
            ):
                return _File(
                    sweeps.with_companion(batch, part.companion, file.context), file.context
                )
    return file


def _with_parameters_apart(batch: Batch, context: Context) -> Batch:
    """A column that is fixed within each file shows as a parameter only once files are joined."""
    found = parameters.among_variables(batch.values, batch.variables, batch.categories, context)
    if not found:
        return batch
    context.note(f"Fixed within each file, and so read as parameters: {quoted(found)}.")
    kept = [k for k, name in enumerate(batch.variables) if name not in found]
    return dataclasses.replace(
        batch,
        values=batch.values[:, :, kept],
        variables=tuple(batch.variables[k] for k in kept),
        parameters=batch.parameters.assign(**found),
        categories={name: labels for name, labels in batch.categories.items() if name not in found},
    )


def _groups(files: Sequence[_File]) -> list[tuple[str, object]]:
    """Each file's model: its name, and a mark that files must share to join.

    A file of several runs is a model, unless it is one of several chains. Files of one run join if
    their names, or their folders' names, differ only in a run number, or if they share a folder in
    which at most half do.
    """
    single = [file for file in files if len(file.batch.values) == 1]
    families: dict[str, Counter[str]] = {}
    for file in single:
        families.setdefault(file.folder, Counter())[family_of(file.stem)] += 1
    siblings = Counter((family_of(file.folder), file.stem) for file in single if file.folder)
    chains = Counter(map(_chain, files))
    groups: list[tuple[str, object]] = []
    for place, file in enumerate(files):
        family, here, above = (
            family_of(file.stem),
            families.get(file.folder, Counter()),
            family_of(file.folder),
        )
        if file.context.options.model:
            groups.append((file.context.options.model, None))
        elif chains[chain := _chain(file)] > 1 and chain:
            groups.append((chain[0] or "draws", chain))
        elif len(file.batch.values) > 1:
            groups.append((file.stem, place))
        elif (
            file.folder
            and here.total() > 1
            and (len(here) == 1 or 2 * list(here.values()).count(1) >= here.total())
        ):
            groups.append((stem_of(file.folder), file.folder))
        elif here[family] > 1 and not family.lower().endswith("model"):
            groups.append((family or "runs", file.folder))
        elif siblings[above, file.stem] > 1 and not above.lower().endswith("model"):
            groups.append((stem_of(above) or file.stem, above))
        else:
            groups.append((file.stem, place))
    return groups


def _chain(file: _File) -> tuple[str, ...]:
    """What the chains of one fit share: a name but for its number, a folder, a program and data."""
    fit = [note.message for note in file.context.notes if note.kind == "chain"]
    stem = re.sub(r"(-\d+)-\w{6,8}$", r"\1", file.stem)  # CmdStanR ends a name at random
    return (family_of(stem), file.folder, *fit) if fit else ()


def _joined(files: Sequence[_File], context: Context) -> Batch:
    batches = [file.batch for file in files]
    if len(batches) == 1:
        return batches[0]
    places = [match_names(batches[0].variables, batch.variables) for batch in batches]
    shared = [v for v in batches[0].variables if all(v in found for found in places)]
    if not shared:
        problem = (
            f"{listing(file.context.name for file in files)} would form one model, but have no "
            "variable in common. Remove the file that does not belong."
        )
        raise InputError(Note(problem, "error", "warning", _APART))
    if lost := {
        v
        for b, found in zip(batches, places, strict=True)
        for v in set(b.variables) - {found[s] for s in shared}
    }:
        context.doubt(f"some of its files lack {quoted(sorted(lost))}, so that is not read.")
    ends = np.cumsum([len(b.values) for b in batches])
    limits.VALUES.check(
        ends[-1] * max(b.values.shape[1] for b in batches) * len(shared), files[0].context.name
    )
    values = np.full((ends[-1], max(b.values.shape[1] for b in batches), len(shared)), np.nan)
    categories = {}
    for k, name in enumerate(shared):
        columns = [b.variables.index(found[name]) for b, found in zip(batches, places, strict=True)]
        own = [b.categories.get(b.variables[c], ()) for b, c in zip(batches, columns, strict=True)]
        if any(own) and not all(own):
            odd = listing(file.context.name for file, text in zip(files, own, strict=True) if text)
            raise InputError(f"{odd}: '{name}' holds text, but numbers in other files. Correct it.")
        if labels := sorted({label for found in own for label in found}):
            categories[name] = tuple(labels)
        for batch, end, column, found in zip(batches, ends, columns, own, strict=True):
            part = batch.values[:, :, column]
            values[end - len(part) : end, : part.shape[1], k] = (
                recoded(part, found, labels) if labels else part
            )
    ids = [
        file.stem if len(file.batch.values) == 1 else f"{file.stem}/{run}"
        for file in files
        for run in file.batch.run_ids
    ]
    tables = [b.parameters.reindex(range(len(b.values))) for b in batches]
    given = pd.concat(tables, ignore_index=True)
    named = all(b.named for b in batches)
    clock = joined_clock([b.clock for b in batches], [len(b.values) for b in batches])
    return Batch(values, tuple(shared), tuple(ids), given, categories, named, clock)
