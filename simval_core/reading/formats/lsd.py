"""LSD results: one run, headed `name instance (start end)`, with a first row for step 0."""

import re
from collections import Counter

import pandas as pd

from simval_core.reading.context import Context
from simval_core.reading.tables.rows import cells_of
from simval_core.reading.tables.table import Table, with_unique_names, without_blanks

_HEADER = re.compile(r"(\S+) (\S+) \((-?\d+) (-?\d+)\)")


def read(grid: pd.DataFrame, context: Context) -> Table | None:
    if grid.empty or not _HEADER.fullmatch(grid.iloc[0, 0].strip()):
        return None
    found = {
        i: m for i, cell in enumerate(cells_of(grid.iloc[:1])[0]) if (m := _HEADER.fullmatch(cell))
    }
    instances = Counter(match[1] for match in found.values())
    names = [m[1] if instances[m[1]] == 1 else f"{m[1]} {m[2]}" for m in found.values()]
    frame = without_blanks(grid.iloc[1:]).iloc[:, list(found)].set_axis(names, axis="columns")
    if frame.empty:
        raise context.error("The file has no rows of data under its header. Export it again.")
    start = len(frame) > max(int(match[4]) for match in found.values()) > 0
    context.note(
        "An LSD results file." + " Its first row holds starting values, and is not a step." * start
    )
    return Table(
        with_unique_names(frame.iloc[int(start) :], context),
        time=(),
        run=(),
        dialect=grid.attrs.get("delimiter"),
    )
