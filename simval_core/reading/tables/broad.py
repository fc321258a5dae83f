"""A short cut for files of very many columns: understand those at each end, and read the numbers
between them as one block. Anything irregular sends the file the ordinary way.
"""

import dataclasses
import re
from collections.abc import Callable

import pandas as pd

from simval_core.errors import InputError
from simval_core.reading.cells.columns import plain_block
from simval_core.reading.cells.grid import DELIMITERS, grid_of_rows, split_line
from simval_core.reading.cells.kinds import is_comment
from simval_core.reading.context import Context
from simval_core.reading.tables.table import Table, with_unique_names

LEAST_COLUMNS = 300
_END = 12  # columns at each end


def read_broad(
    text: bytes, context: Context, table_in: Callable[[pd.DataFrame, Context], Table]
) -> Table | None:
    name = _separator(text, context)
    if name is None:
        return None
    lines = text.decode().split("\n")
    rows = [[line] if is_comment(line) else split_line(line, DELIMITERS[name]) for line in lines]
    full = {line: row for line, row in enumerate(rows, start=1) if len(row) > 2 * _END}
    if len({len(row) for row in full.values()}) != 1:
        return None
    while all(len(row) > 2 * _END + 1 and not row[-1] for row in full.values()):
        for row in full.values():
            row.pop()
    grid = grid_of_rows(row[:_END] + row[_END:][-_END:] for row in rows)
    grid.attrs["delimiter"] = name
    trial = dataclasses.replace(context, notes=[], kept_by=set())
    try:
        table = table_in(grid, trial)
    except InputError:
        return None
    ends, body = table.frame, list(table.frame.index)
    above = [line for line in full if line not in ends.index]
    if (
        (table.time, table.run, ends.shape[1]) != (None, None, 2 * _END)
        or above + body != list(full)
        or not all(any(full[line][:_END]) for line in above)
    ):
        return None
    names = _middle_names(table, [full[line] for line in above]) if table.headed else None
    cells = [full[line][_END:-_END] for line in body]
    mark = context.options.decimal or _decimal_mark("\n".join(lines[i - 1] for i in body[:3]), name)
    values = plain_block(cells, mark) if mark and (names or not table.headed) else None
    if values is None:
        return None
    context.notes += trial.notes
    if mark == "comma":
        context.options = dataclasses.replace(context.options, decimal=mark)
    middle = pd.DataFrame(values, ends.index, names)
    frame = pd.concat(
        [ends.iloc[:, :_END], middle, ends.iloc[:, _END:]], axis=1, ignore_index=not table.headed
    )
    return dataclasses.replace(table, frame=with_unique_names(frame, context))


def _separator(text: bytes, context: Context) -> str | None:
    """The one that the line in the middle of the file has very many of."""
    middle = len(text) // 2
    line = text[text.rfind(b"\n", 0, middle) + 1 : text.find(b"\n", middle)]
    names = [context.options.delimiter] if context.options.delimiter else DELIMITERS
    return next((n for n in names if line.count(DELIMITERS[n].encode()) >= LEAST_COLUMNS), None)


def _middle_names(table: Table, above: list[list[str]]) -> list[str] | None:
    """From the one row that gave the columns at the ends their names."""
    known = list(table.frame.columns[1:])
    for row in above:
        names = [" ".join(name.split()) for name in row]
        if names[1:_END] + names[-_END:] == known and all(names[1:]):
            return list(pd.Index(names[_END:-_END]).str.normalize("NFC"))
    return None


def _decimal_mark(sample: str, separator: str) -> str | None:
    """None where 1,234 or 1.234 could be a thousand and more."""
    if separator == "comma" or not re.search("[.,]" if separator == "semicolon" else ",", sample):
        return "point" if separator != "semicolon" else "neither"
    proofs = set(re.findall(r"\d([.,])(?:\d\d?|\d{4,})(?![\d.,])", sample))
    return {".": "point", ",": "comma"}[proofs.pop()] if len(proofs) == 1 else None
