"""NetLogo's reporters that give lists, as `[80 243]`."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from simval_core import limits
from simval_core.reading.cells.columns import plain_numbers
from simval_core.reading.context import Context
from simval_core.reading.tables.table import with_unique_names

_ITEM = r"(?:-?[\d.]+(?:E-?\d+)?|true|false|N/A)"
_OF_AGENTS = re.compile(r"(\(mean\) )?\[.*\] +of +(?!one-of |m(in|ax)-one-of |\(?[\w-]+ +-?\d)")


def with_items(frame: pd.DataFrame, roles: Collection[str], context: Context) -> pd.DataFrame:
    """A variable for each item of a list. Agents' values come in random order, so are averaged."""
    parts, unread = [], []
    for name, cells in frame.items():
        if name in roles or not cells.iloc[:200].str.startswith("[").any():
            parts.append(cells)
        elif (items := _items(str(name), cells.fillna("").str.strip(), frame, context)) is None:
            unread.append(name)
        else:
            parts.append(items)
    whole = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    problem = "holds lists whose items are not numbers, or change in number"
    if unread and set(whole) <= set(roles):
        raise context.error(f"'{unread[0]}' {problem}. Report a number, such as its mean.")
    for name in unread:
        context.note(f"'{name}' {problem}, and was not read.")
    return with_unique_names(whole.set_axis(frame.index), context)


def _items(
    name: str, cells: pd.Series, frame: pd.DataFrame, context: Context
) -> pd.DataFrame | None:
    cells = cells.reset_index(drop=True)
    if not cells.str.fullmatch(rf"(?:\[ *(?:{_ITEM}(?: +{_ITEM})*)? *\])?").all():
        return None
    items = cells.str.strip("[]").str.split().explode().dropna()
    numbers = plain_numbers(items.replace({"true": "1", "false": "0", "N/A": ""}))
    if numbers is None or items.empty:
        return None
    by_row = pd.Series(numbers, items.index).groupby(level=0)
    if _OF_AGENTS.match(name):
        context.note(f"'{name}' lists agents in random order, so only its mean is read.")
        means = by_row.mean().reindex(cells.index).to_frame(f"mean {name}")
        return means.drop(columns=frame.columns, errors="ignore")
    if (sizes := by_row.size()).nunique() > 1:
        return None
    limits.VALUES.check(len(cells) * int(sizes.iloc[0]), context.name)
    context.note(f"Each item of the list '{name}' is a variable, numbered from 0.")
    names = [f"{name} [{item}]" for item in range(sizes.iloc[0])]
    return pd.DataFrame(np.reshape(numbers, (len(sizes), -1)), sizes.index, names).reindex(
        cells.index
    )


def by_reporter(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The lists output, with a row for each reporter, as the table output would have it."""
    items = sorted(
        (c for c in frame if re.fullmatch(r"\[\d{1,9}\]", c)), key=lambda c: int(c[1:-1])
    )
    keys = [name for name in frame if name not in (*items, "[reporter]")]
    if not items:
        raise context.error("The lists output has no items. Export the table output.")
    if (again := frame.duplicated([*keys, "[reporter]"])).any():
        raise context.error("This reporter and step occur twice. Remove one.", again.idxmax())
    lists = pd.Series([f"[{' '.join(row)}]" for row in frame[items].to_numpy()], dtype="str")
    row = frame.groupby(keys, sort=False).ngroup().to_numpy()
    reporters = frame["[reporter]"].to_numpy()
    limits.VALUES.check((row.max() + 1) * len(set(reporters)), context.name)
    first = frame[keys].drop_duplicates()
    wide = lists.set_axis([row, reporters]).unstack()[pd.unique(reporters)].fillna("")
    return with_unique_names(pd.concat([first, wide.set_axis(first.index)], axis=1), context)
