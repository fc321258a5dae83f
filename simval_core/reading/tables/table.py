"""Finding the table in a grid: its header and rows, among titles, comments and footnotes."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simval_core.errors import listing, quoted
from simval_core.reading import vocabulary
from simval_core.reading.cells.kinds import EMPTY, NUMBER, PERIOD, TEXT, is_comment, kind_of
from simval_core.reading.context import Context
from simval_core.series import plain_name

UNNAMED = "(unnamed)"
_EDGE = 200  # rows at each end in which titles and footnotes are looked for


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of text or numbers, indexed by line.

    A format that knows its columns' roles gives `time`, `run` and `parameters`. `dialect` is the
    name of the separator, which hints at the decimal mark. A companion table gives parameters
    for each value of the column that it `describes`. `every_step` says how to record all steps.
    """

    frame: pd.DataFrame
    headed: bool = True
    time: tuple[str, ...] | None = None
    run: tuple[str, ...] | None = None
    parameters: tuple[str, ...] | None = None
    dialect: str | None = None
    agent: str | None = None
    describes: str | None = None
    every_step: str = "Export every step of each run."


def cells_of(grid: pd.DataFrame) -> list[list[str]]:
    return [[cell.strip() for cell in row] for row in grid.to_numpy(dtype=object).tolist()]


def line_starting(grid: pd.DataFrame, cell: str) -> int | None:
    """The first line whose first cell is this, whatever its case."""
    lines = grid.index[grid.iloc[:, 0].str.strip().str.lower() == cell]
    return int(lines[0]) if len(lines) else None


def table_under(grid: pd.DataFrame, line: int, context: Context) -> Table:
    """The table whose header is known to be on this line."""
    return find_table(grid.loc[line:], context, line)


def without_blanks(grid: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows in which every cell is blank."""
    blank = np.arange(len(grid))
    for column in grid:
        blank = blank[grid[column].iloc[blank].str.strip().eq("").to_numpy()]
        if not len(blank):
            return grid
    return grid.iloc[np.delete(np.arange(len(grid)), blank)]


def find_table(grid: pd.DataFrame, context: Context, header_line: int | None = None) -> Table:
    header_line = header_line or context.options.header_line
    whole, first = grid, grid[grid.columns[0]]
    marked = first[first.str.contains(r'^\s*"?[#/%]')]
    comments = [line for line, cell in marked.items() if is_comment(cell)]
    grid = without_blanks(grid.drop(index=comments) if comments else grid)
    if grid.empty:
        raise context.error("The file holds no data. Export it again.")
    grid = grid.loc[
        :, [c for c in grid if grid[c].iloc[-1].strip() or grid[c].str.strip().ne("").any()]
    ]
    rows = cells_of(grid.iloc[:_EDGE])
    kinds = _column_kinds(grid)
    if header_line is None:
        start = next((i for i, row in enumerate(rows) if _is_data(row, kinds)), len(rows))
        start, header = _choose_header(rows, start, list(grid.index[:_EDGE]), kinds)
        timed = kinds[0] == PERIOD or (
            kinds[0] == NUMBER and vocabulary.names_an_axis((header or [""])[0])
        )
        while timed and start < len(rows) and not {NUMBER, PERIOD} & set(map(kind_of, rows[start])):
            start += 1  # a row of units or dashes
        above = [line for line in comments if start < len(grid) and line < grid.index[start]]
        if header is None and above:
            header = _commented_header(cells_of(whole.loc[above[-1:]])[0], grid.shape[1])
    else:
        start, header = _given_header(whole, grid, header_line, context)
    end = len(grid)
    for row in cells_of(grid.iloc[max(start, end - _EDGE) :])[::-1]:
        if not _is_footnote(row, kinds):
            break
        end -= 1
    if start >= end:
        raise context.error("The file has no rows of data under its header. Export it again.")
    skipped = [i for i in range(start) if rows[i : i + 1] != [header]]
    passed = sorted([*grid.index[skipped], *comments, *grid.index[end:]])
    if passed:
        context.note(f"Passed over titles, comments or footnotes on lines {listing(passed)}.")
    body = grid.iloc[start:end]
    if grid.shape[1] == 1:  # with one column, an empty line is an empty cell
        body = whole.loc[body.index[0] : body.index[-1], grid.columns].drop(
            comments, errors="ignore"
        )
    if short := body.index.intersection(whole.attrs.get("short", [])).tolist():
        context.doubt(f"lines {listing(short)} have too few cells. The rest is taken as missing.")
    dialect = whole.attrs.get("delimiter")
    if header is None:
        return Table(body.set_axis(range(body.shape[1]), axis="columns"), False, dialect=dialect)
    return Table(_named(body, header, context), dialect=dialect)


def _column_kinds(grid: pd.DataFrame) -> list[str]:
    """What each column mostly holds, judged on rows spread over the later part of the grid."""
    picks = np.unique(np.linspace(len(grid) // 3, len(grid) - 1, 40).astype(int))
    kinds = []
    for column in zip(*cells_of(grid.iloc[picks]), strict=True):
        found = Counter(kind for cell in column if (kind := kind_of(cell)) != EMPTY)
        if found[PERIOD] and found[PERIOD] + found[NUMBER] >= found[TEXT]:
            kinds.append(PERIOD if found[PERIOD] * 4 >= found[NUMBER] else NUMBER)
        else:
            kinds.append(
                NUMBER if found[NUMBER] >= max(found[TEXT], 1) else TEXT if found else EMPTY
            )
    return kinds


def _is_label(cell: str) -> bool:
    return (
        kind_of(cell) == TEXT and not re.match(r"\W*\d", cell) and not re.search(r"\d{4}\W*$", cell)
    )


def _is_data(row: list[str], kinds: list[str]) -> bool:
    if kinds[0] in (NUMBER, PERIOD) and _is_label(row[0]):
        # Under a column of dates, a label marks a row of codes or metadata.
        return kinds[0] == NUMBER and not _is_key(row, kinds) and _fits(row, kinds)
    return _fits(row, kinds)


def _is_key(row: list[str], kinds: list[str]) -> bool:
    return vocabulary.names_an_axis(row[0]) or vocabulary.is_metadata(row[0])


def _fits(row: list[str], kinds: list[str]) -> bool:
    """Whether at least half of the cells are what their columns hold."""
    fit = [
        found == kind or (kind, found) == (PERIOD, NUMBER)
        for cell, kind in zip(row, kinds, strict=True)
        if kind in (NUMBER, PERIOD) and (found := kind_of(cell)) != EMPTY
    ]
    return 2 * sum(fit) >= len(fit) and (
        bool(fit) or any(row[i] for i, k in enumerate(kinds) if k == NUMBER)
    )


def _is_footnote(row: list[str], kinds: list[str]) -> bool:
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
    return not _fits(row, kinds)


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 1 and cells in ([str(i + s) for i in range(len(cells))] for s in (0, 1))


def _choose_header(
    rows: list[list[str]], start: int, lines: list[int], kinds: list[str]
) -> tuple[int, list[str] | None]:
    """Where the data start, and the header among the rows above them."""
    if not any(kind in (NUMBER, PERIOD) for kind in kinds):  # nothing but labels
        start = next((i for i, row in enumerate(rows) if all(row)), 0)
        return start + 1, rows[start]
    if start + 1 < len(rows):
        row, below = rows[start], rows[start + 1]
        indexed = not row[0] and below[0] and (row[1:] == ["0"] or _counts_up(row[1:]))
        no_accident = len(row) > 7 or not all(map(str.isdigit, below))
        if indexed or (start == 0 and row[0] == "0" and _counts_up(row) and no_accident):
            return start + 1, row
    used = [i for i, kind in enumerate(kinds) if kind in (NUMBER, PERIOD)]
    filled = [sum(bool(row[i]) or (i == 0 and any(row[1:])) for i in used) for row in rows[:start]]
    if not filled or 2 * max(filled) < len(used) or (max(filled) == 1 < len(used)):
        return start, None
    full = [i for i, count in enumerate(filled) if count == max(filled)]
    known = [i for i in full if any(map(vocabulary.names_an_axis, rows[i])) or rows[i][0] == "CDID"]
    after_break = [i for i in full if lines[start - 1] - lines[i] == start - 1 - i]
    plain = [i for i in after_break if not vocabulary.is_metadata(rows[i][0])]
    at = known[-1] if known else (plain or after_break or full)[0 if len(kinds) > 1 else -1]
    header = rows[at]
    others = [rows[i] for i in full if i > at]
    if others and len(set(header[1:])) < len(header) - 1:  # two header rows, as in price downloads
        header = [header[0], *(f"{a} {b}" for a, b in zip(header[1:], others[0][1:], strict=True))]
    return start, header


def _commented_header(cells: list[str], width: int) -> list[str] | None:
    names = [name for name in [cells[0].lstrip("#/% \t"), *cells[1:]] if name]
    names = names if len(names) == width else " ".join(names).split()
    return names if len(names) == width and all(kind_of(n) == TEXT for n in names) else None


def _given_header(
    whole: pd.DataFrame, grid: pd.DataFrame, line: int, context: Context
) -> tuple[int, list[str] | None]:
    if line == 0:
        return 0, None
    if line not in whole.index:
        raise context.ask(f"There is no line {line}.", "header_line")
    return int((grid.index <= line).sum()), cells_of(whole.loc[[line], grid.columns])[0]


def _named(body: pd.DataFrame, header: list[str], context: Context) -> pd.DataFrame:
    names = [unicodedata.normalize("NFC", " ".join(name.split())) for name in header]
    first = body.iloc[:, 0]
    if not names[-1] and all(names[:-1]) and _has_row_names(body, names[0]):
        names = ["", *names[:-1]]  # R's write.table gives its row names no header
    if (again := first.str.strip().eq(header[0]) & bool(header[0])).any():
        repeats = [
            i
            for i, row in zip(body.index[again], cells_of(body[again]), strict=True)
            if row == header
        ]
        if repeats:
            context.note(f"The header is repeated on lines {listing(repeats)}.")
            body = body.drop(index=repeats)
    names[0] = names[0] or UNNAMED
    for i, name in enumerate(names):
        if not name and (stray := body.iloc[:, i].str.strip().ne("")).any():
            raise context.error(
                f"Column {i + 1} holds '{body.iloc[:, i][stray].iloc[0]:.40}' but has no name. "
                "Name the column, or quote the cells that contain the separator.",
                stray.idxmax(),
            )
    keep = [i for i, name in enumerate(names) if name]
    return with_unique_names(body.iloc[:, keep].set_axis([names[i] for i in keep], axis=1), context)


def _has_row_names(body: pd.DataFrame, first_name: str) -> bool:
    """Whether a header that is one name short leaves out the rows' numbers, years or dates."""
    labels = body.iloc[:50, 0].str.strip().tolist()
    dated = all(
        kind_of(label) == PERIOD or re.fullmatch(r"(1[5-9]|2[0-3])\d\d", label) for label in labels
    )
    named = (labels[0] == "1" and _counts_up(labels)) or (
        dated and not vocabulary.names_an_axis(first_name)
    )
    return bool(named and body.iloc[:, -1].str.strip().ne("").all())


def with_unique_names(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    if twice := [name for name, n in Counter(map(str, frame.columns)).items() if n > 1]:
        raise context.error(f"More than one column is called {quoted(twice)}. Rename them.")
    return frame


def column_named(frame: pd.DataFrame, name: str, option: str, context: Context) -> str:
    """The column that an option means, whatever its case."""
    if name in frame.columns:
        return name
    for column in frame.columns:
        if plain_name(column) == plain_name(name):
            return str(column)
    raise context.ask(
        f"There is no column '{name}'. The columns are {quoted(frame.columns, 12)}.", option
    )
