"""What a row of a grid is, judged by what its columns hold: data, a label or a footnote."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from simval_core.errors import listing
from simval_core.reading import vocabulary
from simval_core.reading.cells.kinds import EMPTY, NUMBER, PERIOD, TEXT, kind_of
from simval_core.reading.context import Context


def cells_of(grid: pd.DataFrame) -> list[list[str]]:
    return [[cell.strip() for cell in row] for row in grid.to_numpy(dtype=object).tolist()]


def _kind_in_a_table(cell: str) -> str:
    """A value below a limit, such as `<1`, stands where numbers do."""
    return kind_of(cell.removeprefix("<") if cell[1:2].isdigit() else cell)


def column_kinds(grid: pd.DataFrame) -> list[str]:
    """What each column mostly holds, judged on rows spread over the later part of the grid."""
    picks = np.unique(np.linspace(len(grid) // 3, len(grid) - 1, 40).astype(int))
    kinds = []
    for column in zip(*cells_of(grid.iloc[picks]), strict=True):
        found = Counter(kind for cell in column if (kind := _kind_in_a_table(cell)) != EMPTY)
        if found[PERIOD] and found[PERIOD] + found[NUMBER] >= found[TEXT]:
            kinds.append(PERIOD if found[PERIOD] * 4 >= found[NUMBER] else NUMBER)
        else:
            kinds.append(
                NUMBER if found[NUMBER] >= max(found[TEXT], 1) else TEXT if found else EMPTY
            )
    return kinds


def is_label(cell: str) -> bool:
    return (
        kind_of(cell) == TEXT and not re.match(r"\W*\d", cell) and not re.search(r"\d{4}\W*$", cell)
    )


def is_data(row: list[str], kinds: list[str]) -> bool:
    if all(cell.startswith("---") for cell in row if cell):
        return False
    if kinds[0] in (NUMBER, PERIOD) and is_label(row[0]):
        # Under a column of dates, a label marks a row of codes or metadata.
        return kinds[0] == NUMBER and not _is_key(row, kinds) and fits(row, kinds)
    return fits(row, kinds)


def _is_key(row: list[str], kinds: list[str]) -> bool:
    return vocabulary.names_an_axis(row[0]) or vocabulary.is_metadata(row[0])


def fits(row: list[str], kinds: list[str]) -> bool:
    """Whether at least half of the cells are what their columns hold."""
    fit = [
        found == kind or (kind, found) == (PERIOD, NUMBER)
        for cell, kind in zip(row, kinds, strict=True)
        if kind in (NUMBER, PERIOD) and (found := _kind_in_a_table(cell)) != EMPTY
    ]
    return 2 * sum(fit) >= len(fit) and (
        bool(fit) or any(row[i] for i, k in enumerate(kinds) if k == NUMBER)
    )


def is_footnote(row: list[str], kinds: list[str]) -> bool:
    if not any(kind in (NUMBER, PERIOD) for kind in kinds):
        return False
    if len(row) == 1:
        return kind_of(row[0]) == TEXT and (len(row[0].split()) > 2 or ":" in row[0])
    if kind_of(row[0]) in (NUMBER, PERIOD):
        return False
    if kinds[0] != TEXT and vocabulary.is_summary(row[0]):
        return True
    filled = [cell for cell in row if cell]
    if kinds[0] == TEXT and any(kind_of(cell) == EMPTY for cell in filled):
        return False
    if (
        kinds[0] == TEXT
        and len(filled) > 1
        and all(bool(c) == (k == TEXT) for c, k in zip(row, kinds, strict=True))
    ):
        return False  # a series with labels and no values
    return not fits(row, kinds)


def sums_up(row: list[str], kinds: list[str]) -> bool:
    """Under a column of dates: `Std. dev.` or `1985-2014`, but no mistyped date."""
    return len(kinds) > 1 and (is_label(row[0]) or vocabulary.spans_years(row[0]))


def doubt_left_out(rows: pd.DataFrame, kinds: list[str], context: Context) -> None:
    """Rows that were passed over, yet hold a number wherever the table does and no known label."""
    numeric = [i for i, kind in enumerate(kinds) if i and kind == NUMBER]
    found = [
        f"'{row[0]:.30}' on line {line}"
        for line, row in zip(rows.index, cells_of(rows), strict=True)
        if numeric
        and all(kind_of(row[i]) == NUMBER for i in numeric)
        and not (_is_key(row, kinds) or vocabulary.is_summary(row[0]))
    ]
    if found:
        context.doubt(f"a row of numbers is not read: {listing(found, 3)}. If it is data, mend it.")
