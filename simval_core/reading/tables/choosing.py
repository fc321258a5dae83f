"""Keeping some rows of a table, by the option `where`."""

import pandas as pd

from simval_core.errors import counted, quoted
from simval_core.reading.case_labels import labels_of
from simval_core.reading.context import Context, NothingToRead
from simval_core.series import plain_name


def kept_rows(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    """By each column of `where` that the frame has. A format that needs this early may call it."""
    columns = {plain_name(column): column for column in frame.columns}
    for name, wanted in (context.options.where or {}).items():
        column = name if name in frame else columns.get(plain_name(name))
        if column is None or name in context.kept_by:
            continue
        codes, found = pd.factorize(labels_of(frame[column]))
        matches = {value: _matching(value, pd.Series(found)) for value in wanted}
        if absent := [value for value, match in matches.items() if not match.any()]:
            problem = f"No row has {quoted(absent)} in '{column}'."
            refusal = context.error(problem, None, context.rows(str(column), found))
            if context.is_history:
                raise refusal
            if len(absent) == len(matches):
                raise NothingToRead(refusal.note, "as no row is among those to keep")
            context.not_found = context.not_found | {(name, value) for value in absent}
        keep = pd.concat(matches, axis=1).any(axis=1).to_numpy()[codes]
        context.note(
            f"Kept the {counted(int(keep.sum()), 'row')} of {len(frame):,} in which '{column}' is "
            f"{quoted(wanted)}.",
            *[context.rows(str(column), found, "For others")] * (len(found) > len(wanted)),
        )
        context.kept_by.add(name)
        frame = frame[keep]
    return frame


def narrowed(labels: pd.DataFrame, context: Context) -> pd.DataFrame:
    """`kept_rows` for a layout's own label columns, in each sheet and each attempt at a file."""
    own = set(map(plain_name, labels.columns))
    context.kept_by -= {name for name in context.kept_by if plain_name(name) in own}
    return labels.loc[kept_rows(labels.loc[:, ~labels.columns.duplicated()], context).index]


def _matching(value: str, found: pd.Series) -> pd.Series:
    """To the letter if any does; else whatever the case, or as a number, so that 3 finds 03."""
    if (exact := found == value.strip()).any():
        return exact
    value = value.removesuffix(" 00:00:00")  # as a typed date is printed
    numbers, number = pd.to_numeric(found, errors="coerce"), pd.to_numeric(value, errors="coerce")
    return (found.map(plain_name) == plain_name(value)) | (numbers == number)


def chosen(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    """`kept_rows`, without the columns that were narrowed to one value and so say nothing more."""
    frame = kept_rows(frame, context)
    check_applied(context, frame.columns)
    single = set(map(plain_name, context.narrowed_to))
    return frame.drop(columns=[column for column in frame if plain_name(column) in single])


def check_applied(context: Context, columns: pd.Index | None = None) -> None:
    if unknown := [name for name in context.options.where or () if name not in context.kept_by]:
        there = "" if columns is None else f" The columns are {quoted(columns, 12)}."
        raise context.ask(f"There is no column {quoted(unknown)} to keep rows by.{there}", "where")
