"""A table with a row a case, such as a person, and a column a condition, as a `History`."""

import re

import numpy as np
import pandas as pd

from simval_core import limits
from simval_core.errors import counted, quoted
from simval_core.notes import Remedy
from simval_core.reading import vocabulary
from simval_core.reading.cells.columns import read_columns
from simval_core.reading.cells.kinds import BLANK
from simval_core.reading.context import Context
from simval_core.reading.tables import roles
from simval_core.reading.tables.table import UNNAMED, Table
from simval_core.series import History

READ, OFFERED = "a row a case", "perhaps a row a case"  # kinds of note
NO_GROUP = "(no group)"
_TRAITS = ("age", "iq", "bmi", "education")
_CONDITION = re.compile(
    r"(?i)(^|[\W_])((pre|post|mid)(test|treatment)?|before|during|after|baseline|follow.?up|fu"
    r"|(t|time|cond|condition|wave|session|visit|week|day|month|block|phase)(?=[\W_]?\d))"
    r"[\W_]?\d*($|[\W_])"
)


def read(table: Table, context: Context) -> History | None:
    """None for a table of another kind. One that may be of either kind gets a note."""
    options, frame = context.options, table.frame
    if table.time is not None or not table.headed or options.time_in == "rows":
        return None
    if options.time_in is None:
        if options.time is not None or frame.shape[1] < 3:
            return None
        names = list(map(str, frame.columns))
        ids, groups = vocabulary.case_ids(names), vocabulary.case_groups(names)
        steps = [name for name in names if _CONDITION.search(name)]
        if ids and frame.duplicated([*groups[:1], ids[0]]).any():
            return None
        timed = any(vocabulary.names_an_axis(name) for name in names)
        people = any(vocabulary.is_person(name) for name in ids)
        labelled = bool(ids or groups)
        if timed or not (people or (labelled and len(steps) > 1) or (ids and groups)):
            if people or (not timed and (labelled or len(steps) == len(names))):
                turn = context.remedy(
                    "time_in", "If each row is a case, such as a person", "columns"
                )
                context.note("Each row is read as a step in time.", turn, kind=OFFERED)
            return None
    return _history(table, context)


def _history(table: Table, context: Context) -> History | None:
    frame, asked = table.frame, context.options.time_in is not None
    ignored = roles.given(table, "ignore", context) or []
    names = [str(name) for name in frame.columns if name not in ignored]
    keys, steps = roles.given(table, "run", context), roles.given(table, "time", context)
    labels = [*vocabulary.case_ids(names), *vocabulary.case_groups(names), *(keys or ()), UNNAMED]
    offered = steps or [n for n in names if n not in labels and vocabulary.key(n) not in _TRAITS]
    columns = read_columns(frame[offered], table.dialect, context)
    steps = [name for name in offered if name in columns and not columns[name].labels]
    if len(steps) < 2:
        if not asked:
            return None
        raise context.ask("A row a case takes two or more columns of numbers.", "time_in")
    if keys is None:
        words = [name for name, column in columns.items() if column.labels]
        unique = [name for name in words if frame[name].is_unique]
        keys = [
            *[*vocabulary.case_groups(names), *(name for name in words if name not in unique)][:1],
            *[*vocabulary.case_ids(names), *unique, *(name for name in names if name == UNNAMED)][
                :1
            ],
        ]
        grouped = bool(keys) and (
            keys[0] in vocabulary.case_groups(names) or keys[0] in set(words) - set(unique)
        )
    else:
        grouped = len(keys) > 1 or (len(keys) == 1 and not frame[keys[0]].is_unique)
    group, own = (keys[0], keys[1:]) if grouped else (None, keys)
    cases = _case_names(frame, group, own, context)
    limits.VALUES.check(len(steps) * len(cases), context.name)
    values = np.array([columns[name].values for name in steps])
    if np.isinf(values).any():
        line = frame.index[np.isinf(values).any(axis=0).argmax()]
        raise context.error("A value is infinite. Correct it, or mark it as missing.", line)
    said = f"Each row is a case, and the steps are {quoted(steps, 12)}, in that order."
    back = [] if asked else [context.remedy("time_in", "If each row is a step in time", "rows")]
    context.note(said + f" '{group}' gives the groups." * grouped, *back, kind=READ)
    if unread := [str(n) for n in frame if n not in (*steps, *keys)]:
        regroup = context.remedy(
            "run", "To group by one, as the first of two columns that name a case"
        )
        context.note(f"Not read: {quoted(unread)}.", regroup, kind=READ)
    if context.options.time is None:
        _doubt_steps(steps, context)
    if gaps := int(np.isnan(values).sum()):
        context.note(f"{counted(gaps, 'value')} missing.", kind=READ)
    return History(
        values,
        tuple(cases),
        pd.Index(steps, name="condition"),
        tuple(context.notes),
        source=context.name,
        cases=dict.fromkeys(cases, "value"),
    )


def _case_names(
    frame: pd.DataFrame, group: str | None, own: list[str], context: Context
) -> list[str]:
    """`group/case`, as for any history whose cases are told apart by two columns."""

    def text(column: str) -> pd.Series:
        cells = frame[column].astype("str").fillna("").str.strip().str.removesuffix(".0")
        return cells.mask(cells.str.lower().isin(BLANK), "")

    parts = [text(column).str.replace("/", "∕") for column in own]
    for column, cells in zip(own, parts, strict=True):
        if cells.eq("").any():
            raise context.error(
                f"The column '{column}' is empty. Fill it in.", cells.eq("").idxmax()
            )
    numbers = pd.Series(range(1, len(frame) + 1), frame.index).astype("str")
    names = parts[0].str.cat(parts[1:], sep=" ") if parts[1:] else (parts or [numbers])[0]
    if group is not None:
        names = text(group).replace("", NO_GROUP) + "/" + names
    if (again := names.duplicated()).any():
        raise context.error(
            f"The case '{names[again].iloc[0]}' has more than one row. Remove the repeat.",
            again.idxmax(),
        )
    return list(names)


def _doubt_steps(steps: list[str], context: Context) -> None:
    """Beside columns that are named like conditions, another may be a trait or a group."""
    others = [name for name in steps if not _CONDITION.search(name)]
    if others and len(steps) - len(others) > 1:
        remedies: list[Remedy] = [
            context.remedy("ignore", "To leave that out", others),
            context.remedy("run", "To group by it, as the first of two columns that name a case"),
        ]
        context.doubt(f"{quoted(others)} is read as a condition.", *remedies)
