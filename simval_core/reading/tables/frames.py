"""A DataFrame, from a caller or a typed file, as a table."""

from collections.abc import Hashable

import pandas as pd

from simval_core.errors import quoted
from simval_core.reading import vocabulary
from simval_core.reading.cells.kinds import PERIOD, kind_of
from simval_core.reading.context import Context
from simval_core.reading.tables.table import Table, with_unique_names


def table_of_frame(frame: pd.DataFrame, context: Context) -> Table:
    """An index that says something becomes columns. Rows are numbered from 1."""
    if frame.empty:
        raise context.error("The table is empty. Give it at least two steps.")
    headed = not all(isinstance(name, int) for name in frame.columns)
    frame = frame.set_axis([_flat(name) for name in frame.columns], axis="columns")
    frame = frame.rename_axis(_index_names(frame, context))
    named = [n for n in frame.index.names if n is not None and n not in frame]
    frame = frame.reset_index(named) if named else frame
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Table(with_unique_names(frame, context), headed)


def _index_names(frame: pd.DataFrame, context: Context) -> list[Hashable]:
    """With names for the unnamed levels that hold time or runs, as `pd.concat` leaves them."""
    index, names = frame.index, list(frame.index.names)
    keys = {vocabulary.key(name) for name in (*frame.columns, *names)}
    timed = bool(keys & {*vocabulary.DATES, *vocabulary.STEPS, *vocabulary.CALENDAR})
    for level, values in enumerate(map(index.get_level_values, range(index.nlevels))):
        if isinstance(values, pd.DatetimeIndex | pd.PeriodIndex) and "date" not in frame:
            timed = True
            if index.nlevels == 1 or not names[level]:
                names[level] = "date"
    if not timed and names[-1] is None:
        inner = index.get_level_values(-1)
        if inner.dtype.kind in "iu" and inner.min() >= 1500 and inner.max() < 2400:
            names[-1] = "year"
        elif kind_of(str(inner[0])) == PERIOD:
            names[-1] = "date"
        elif (
            inner.dtype.kind in "iu"
            and not inner.is_unique
            and (index.nlevels > 1 or not context.is_history)
        ):
            names[-1] = "step"
    if index.nlevels > 1 and None in names and not keys & set(vocabulary.RUNS):
        names[names.index(None)] = "case" if context.is_history else "run"
    if guessed := [new for old, new in zip(index.names, names, strict=True) if old is None and new]:
        context.note(f"The unnamed index is read as {quoted(guessed)}.")
    return names


def _flat(name: object) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name).strip()
