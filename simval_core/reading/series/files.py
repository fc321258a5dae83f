"""The runs of one file, and several files' runs as one batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simval_core import limits
from simval_core.errors import InputError, listing, quoted
from simval_core.notes import Note, Remedy
from simval_core.reading.context import Context
from simval_core.reading.files.sources import stem_of
from simval_core.reading.series.batch import Batch
from simval_core.series import joined_clock, match_names, recoded

APART = Remedy({"model": ...}, "To keep a file apart", file="FILE")


@dataclass(frozen=True, eq=False)
class File:
    """`path` says which model the runs belong to: it is the file's name, less any case in it."""

    batch: Batch
    context: Context
    path: str

    @property
    def stem(self) -> str:
        return stem_of(self.path)

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def has_one_run(self) -> bool:
        """Whether it has no more than one run for any case."""
        if not self.batch.cases:
            return len(self.batch.values) == 1
        return not self.batch.parameters.duplicated(list(self.batch.cases)).any()


def joined_runs(files: Sequence[File], context: Context) -> Batch:
    """The runs of them all, with the variables that all have. `context` takes the notes."""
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
        raise InputError(Note(problem, "error", "warning", APART))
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
        file.stem if file.has_one_run else f"{file.stem}/{run}"
        for file in files
        for run in file.batch.run_ids
    ]
    tables = [b.parameters.reindex(range(len(b.values))) for b in batches]
    given = pd.concat(tables, ignore_index=True)
    named = all(b.named for b in batches)
    clock = joined_clock([b.clock for b in batches], [len(b.values) for b in batches])
    cases = tuple(dict.fromkeys(name for batch in batches for name in batch.cases))
    texts = [b.written.reindex(range(len(b.values))) for b in batches]
    written = pd.concat(texts, ignore_index=True)
    drawn = tuple(name for name in batches[0].drawn if all(name in b.drawn for b in batches))
    return Batch(
        values, tuple(shared), tuple(ids), given, categories, named, clock, cases, written, drawn
    )
