"""Finding the table in a grid: its header and rows, among titles, comments and footnotes."""

import dataclasses
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simval_core.errors import counted, listing, quoted
from simval_core.reading import vocabulary
from simval_core.reading.cells.kinds import (
    NUMBER,
    PERIOD,
    is_comment,
    is_dated,
    kind_of,
)
from simval_core.reading.context import Context
from simval_core.reading.tables import headers
from simval_core.reading.tables.rows import (
    cells_of,
    column_kinds,
    doubt_left_out,
    fits,
    is_data,
    is_footnote,
    is_label,
    sums_up,
)
from simval_core.series import plain_name

UNNAMED = "(unnamed)"
ADDED_RUN, ADDED_STEP = "(run)", "(step)"  # columns for what a file has as rows and as columns
_EDGE = 200  # rows at each end in which titles and footnotes are looked for


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of text or numbers, indexed by line.

    A format that knows its columns' roles gives `time`, `run` and `parameters`. `dialect` is the
    name of the separator, which hints at the decimal mark. A companion table gives parameters
    for each value of the column that it `describes`. `every_step` says how to record all steps.
    `cases` are the columns that say what a run is for, such as a location. Parameters that were
    `drawn` at random do not part the runs into models. A column that is `unclear`, for the reason
    and at the line given, can be read only once the user has given it a role.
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
    cases: tuple[str, ...] = ()
    drawn: tuple[str, ...] = ()
    unclear: Mapping[str, tuple[str, object]] = field(default_factory=dict)


def by_position(place: int) -> str:
    """The name of a column that has none, from its place, counted from 0."""
    return f"col{place + 1}"


def is_nameless(name: str) -> bool:
    """Whether a column goes by its position."""
    return name == UNNAMED or bool(re.fullmatch(r"col\d+", name))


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
    dialect, joined = whole.attrs.get("delimiter"), list[int]()
    spaced = dialect == "space"  # which parts a % from its comment
    comments = [line for line, cell in marked.items() if is_comment(cell + " " * spaced)]
    grid = without_blanks(grid.drop(index=comments) if comments else grid)
    if grid.empty:
        raise context.error("The file holds no data. Export it again.")
    grid = grid.loc[
        :, [c for c in grid if grid[c].iloc[-1].strip() or grid[c].str.strip().ne("").any()]
    ]
    rows = cells_of(grid.iloc[:_EDGE])
    kinds = column_kinds(grid)
    if lead := _column_of_labels(rows, kinds) or _column_over_summaries(grid, kinds):
        order = [lead, *range(lead), *range(lead + 1, len(kinds))]
        grid, kinds = grid.iloc[:, order], [kinds[i] for i in order]
        rows = [[row[i] for i in order] for row in rows]
    if header_line is None:
        start = _start_of_data(rows, kinds)
        start, header = _choose_header(rows, start, list(grid.index[:_EDGE]), kinds, spaced)
        if header is None and len(kinds) == 1 and start == 0:
            start = int(_is_headed_zero([row[0] for row in rows], grid.index[0], context))
        timed = kinds[0] == PERIOD or (
            kinds[0] == NUMBER and vocabulary.names_an_axis((header or [""])[0])
        )
        while timed and start < len(rows) and not {NUMBER, PERIOD} & set(map(kind_of, rows[start])):
            start += 1  # a row of units or dashes
        above = [line for line in comments if start < len(grid) and line < grid.index[start]]
        if header is None and above:
            header = headers.in_comments(cells_of(whole.loc[above[-_EDGE:]]), grid.shape[1])
        elif header is not None:
            header, joined = _whole_header(header, rows[:start], grid.index, kinds, dialect)
            if len(joined) > 1:
                context.note(
                    f"The names are put together from lines {listing(grid.index[joined])}."
                )
    else:
        start, header = _given_header(whole, grid, header_line, context)
    end = _end_of_data(grid, start, kinds, comments)
    if start >= end:
        raise context.error("The file has no rows of data under its header. Export it again.")
    skipped = [i for i in range(start) if rows[i : i + 1] != [header] and i not in joined]
    passed = sorted([*grid.index[skipped], *comments, *grid.index[end:]])
    if passed:
        context.note(f"Passed over titles, comments or footnotes on lines {listing(passed)}.")
    body = grid.iloc[start:end]
    if len(kinds) > 1 and passed:
        inside = [line for line in comments if body.index[0] < line < body.index[-1]]
        beside = [*grid.index[[i for i in skipped if i == start - 1]], *grid.index[end:][:1]]
        doubt_left_out(whole.loc[sorted([*beside, *inside[:_EDGE]]), grid.columns], kinds, context)
        below = cells_of(grid.iloc[end:])
        if summaries := [row[0] for row in below if row[0] and fits(row, kinds) and any(row[1:])]:
            context.note(f"Rows below the table are not read: {quoted(dict.fromkeys(summaries))}.")
        body = without_marks(body, [*(rows[i] for i in skipped if i < len(rows)), *below], context)
    if grid.shape[1] == 1:  # with one column, an empty line is an empty cell
        body = whole.loc[body.index[0] : body.index[-1], grid.columns].drop(
            comments, errors="ignore"
        )
    if short := body.index.intersection(whole.attrs.get("short", [])).tolist():
        context.doubt(f"lines {listing(short)} have too few cells. The rest is taken as missing.")
    if header is None:
        return Table(body.set_axis(range(body.shape[1]), axis="columns"), False, dialect=dialect)
    if spaced:
        body = _without_remarks(body, header, context)
        header = header[: body.shape[1]]
    return dataclasses.replace(_named(body, header, context), dialect=dialect)


def _start_of_data(rows: list[list[str]], kinds: list[str]) -> int:
    """The place of the first row of data. Lone numbers, such as a station's height, are none if a
    full header follows them.
    """
    data = [i for i, row in enumerate(rows) if is_data(row, kinds)]
    full = next((i for i in data if sum(map(bool, rows[i])) > 1), None)
    if full and all(rows[full - 1]) and any(map(vocabulary.names_an_axis, rows[full - 1])):
        return full
    return data[0] if data else len(rows)


def _end_of_data(grid: pd.DataFrame, start: int, kinds: list[str], comments: list[int]) -> int:
    """The place of the first row below the table, where footnotes and summaries begin."""
    first = max(start, len(grid) - _EDGE)
    top, rows = cells_of(grid.iloc[start : start + 3]), cells_of(grid.iloc[first:])
    dated = [i for i in range(min(len(kinds), _EDGE)) if top and all(is_dated(r[i]) for r in top)]
    time = next(iter(dated), 0)
    # Below an empty row, what has words and no more times is not the table.
    timed = [k for k, row in enumerate(rows) if kind_of(row[time]) in (NUMBER, PERIOD)]
    if kinds[time] in (NUMBER, PERIOD) and timed and timed[-1] + 1 < len(rows):
        last, below = grid.index[first + timed[-1]], rows[timed[-1] + 1 :]
        between = range(last + 1, grid.index[first + timed[-1] + 1])
        if set(between) - set(comments) and any(map(is_label, below[0])):
            rows = rows[: timed[-1] + 1]
    while rows and (is_footnote(rows[-1], kinds) or (0 in dated and sums_up(rows[-1], kinds))):
        rows.pop()
    return first + len(rows)


def _column_of_labels(rows: list[list[str]], kinds: list[str]) -> int:
    """The column of times under labels such as `Unit` or `transform`, wherever it was moved."""
    for i, kind in enumerate(kinds if kinds[0] != PERIOD else ()):
        if any(
            row[i] == "CDID" or (kind == PERIOD and vocabulary.is_metadata(row[i]))
            for row in rows[:12]
        ):
            return i
    return 0


def _column_over_summaries(grid: pd.DataFrame, kinds: list[str]) -> int:
    """A column of dates that ends in a label such as `Mean`, wherever it was moved."""
    if len(grid) < 6 or len(kinds) > _EDGE:
        return 0
    last, *above = cells_of(grid.iloc[[-1, len(grid) // 3, len(grid) // 2]])
    dated = [i for i in range(len(kinds)) if all(is_dated(row[i]) for row in above)]
    return next((i for i in dated if sums_up([last[i]], kinds)), 0)


def _is_headed_zero(cells: list[str], line: int, context: Context) -> bool:
    """pandas heads a series without a name with 0. But a series may well start at 0."""
    if cells[0] != "0" or len(cells) < 5:
        return False
    values = pd.to_numeric(pd.Series(cells[1:]), errors="coerce").dropna()
    decimals = not any(cell.lstrip("-").isdecimal() for cell in cells[1:])
    far = len(values) > 3 and abs(values.iloc[0]) > 3 * values.diff().abs().max()
    if decimals and (far or any(cell.endswith(".0") for cell in cells)):
        context.note(
            f"The 0 on line {line} is taken for a header, as pandas writes it.",
            context.remedy("header_line", "If it is a value", 0),
        )
        return True
    if decimals or far:
        context.doubt(
            f"the 0 on line {line} is read as a value, but pandas writes such a header.",
            context.remedy("header_line", "If it is a header", int(line)),
        )
    return False


def _whole_header(
    header: list[str],
    rows: list[list[str]],
    lines: pd.Index,
    kinds: list[str],
    dialect: str | None,
) -> tuple[list[str], list[int]]:
    """With the words of adjoining rows, if it takes those to tell columns apart; and the rows."""
    if header not in rows:
        return header, []
    if dialect == "space":
        return headers.after_their_neighbours(header), [rows.index(header)]
    top = end = rows.index(header)
    while top and lines[top - 1] == lines[top] - 1 and any(rows[top - 1][1:]):
        top -= 1
    while end + 1 < len(rows) and lines[end + 1] == lines[end] + 1 and any(rows[end + 1][1:]):
        end += 1
    used = [i for i, kind in enumerate(kinds) if kind in (NUMBER, PERIOD)]
    names = headers.spread_over(rows[top : end + 1], header, used)
    return names, list(range(top, end + 1)) if names != header else []


def without_marks(body: pd.DataFrame, around: list[list[str]], context: Context) -> pd.DataFrame:
    """Drop the marks after values, as in 12.5* or 12.5(P), that the text around explains."""
    words = {word.strip(",.:()") for row in around for cell in row for word in cell.split()}
    for word in sorted(words & {"*", "#", "†", "P", "R", "p", "r"}) if body.shape[1] < 200 else ():
        mark = f"({word})" if word.isalpha() else word
        bare = body.replace(rf"(\d) ?{re.escape(mark)}\s*$", r"\1", regex=True)
        if count := int(bare.ne(body).sum().sum()):
            context.note(f"The mark '{mark}' after {counted(count, 'value')} was dropped.")
            body = bare
    return body


def _without_remarks(body: pd.DataFrame, header: list[str], context: Context) -> pd.DataFrame:
    """Between spaces, words such as `Provisional` may follow a line's last number."""
    width = sum(map(bool, header))
    if not all(header[:width]) or width == len(header):
        return body
    longer = body[body.iloc[:, width].ne("")]
    if len(longer) == len(body):
        return body.loc[:, body.ne("").any().to_numpy() | (np.arange(len(header)) < width)]
    words = sorted(set(longer.iloc[:, width:].to_numpy().ravel()) - {""})
    if not all(map(is_label, words)) or any(map(is_label, longer.iloc[:, width - 1])):
        return body
    if words:
        context.note(f"Remarks at the ends of lines are not read: {quoted(words)}.")
    return body.iloc[:, :width]


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 1 and cells in ([str(i + s) for i in range(len(cells))] for s in (0, 1))


def _choose_header(
    rows: list[list[str]], start: int, lines: list[int], kinds: list[str], spaced: bool
) -> tuple[int, list[str] | None]:
    """Where the data start, and the header among the rows above them."""
    if not any(kind in (NUMBER, PERIOD) for kind in kinds):  # nothing but labels
        start = next((i for i, row in enumerate(rows) if all(row)), 0)
        return start + 1, rows[start]
    if start + 1 < len(rows):
        row, below = rows[start], rows[start + 1]
        indexed = not row[0] and below[0] and (row[1:] == ["0"] or _counts_up(row[1:]))
        no_accident = len(row) > 7 or not all(map(str.isdigit, below))
        no_accident &= row[0] == "0" or (len(row) > 7 and not all(map(str.isdigit, below)))
        # R leaves the header a cell short of the numbered rows, whatever its names are.
        is_short = all(row[:-1]) and not row[-1] and below[0] == "1" and row[0] != "0"
        indexed = indexed or (is_short and _counts_up([each[0] for each in rows[start + 1 :]]))
        if indexed or (start == 0 and _counts_up(row) and no_accident):
            return start + 1, row
    used = [i for i, kind in enumerate(kinds) if kind in (NUMBER, PERIOD)]
    filled = [sum(bool(row[i]) or (i == 0 and any(row[1:])) for i in used) for row in rows[:start]]
    if spaced and start < len(rows):  # a title has as many cells as words
        extra = [sum(map(bool, row)) - sum(map(bool, rows[start])) for row in rows[:start]]
        if extra[-1:] in ([0], [-1]):
            prose = max((i for i, more in enumerate(extra) if more > 0), default=-1)
            filled = [
                count * (i > prose or (extra[i] <= 0 and vocabulary.names_an_axis(rows[i][0])))
                for i, count in enumerate(filled)
            ]
    if not filled or 2 * max(filled) < len(used) or (max(filled) == 1 < len(used)):
        return start, None
    full = [i for i, count in enumerate(filled) if count == max(filled)]
    known = [i for i in full if any(map(vocabulary.names_an_axis, rows[i])) or rows[i][0] == "CDID"]
    after_break = [i for i in full if lines[start - 1] - lines[i] == start - 1 - i]
    plain = [i for i in after_break if not vocabulary.is_metadata(rows[i][0])]
    at = known[-1] if known else (plain or after_break or full)[0 if len(kinds) > 1 else -1]
    if at - 1 in known and _gives_units(rows[at], rows[at - 1]):
        at -= 1
    header = rows[at]
    others = [rows[i] for i in full if i > at]
    if others and len(set(header[1:])) < len(header) - 1:  # two header rows, as in price downloads
        header = [header[0], *(f"{a} {b}" for a, b in zip(header[1:], others[0][1:], strict=True))]
    return start, header


def _gives_units(row: list[str], above: list[str]) -> bool:
    """Whether a row names time only as its unit, as `day` under `time` or `yyyy` under `Year`."""
    units = (*vocabulary.CALENDAR, *vocabulary.YEARS)
    return any(
        vocabulary.key(cell) in units and vocabulary.names_an_axis(name)
        for cell, name in zip(row, above, strict=True)
    )


def _given_header(
    whole: pd.DataFrame, grid: pd.DataFrame, line: int, context: Context
) -> tuple[int, list[str] | None]:
    if line == 0:
        return 0, None
    if line not in whole.index:
        raise context.ask(f"There is no line {line}.", "header_line")
    return int((grid.index <= line).sum()), cells_of(whole.loc[[line], grid.columns])[0]


def _named(body: pd.DataFrame, header: list[str], context: Context) -> Table:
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
    unclear: dict[str, tuple[str, object]] = {}
    seen = Counter[str]()
    for place, name in enumerate(names):
        seen[name] += 1
        if name and seen[name] > 1:
            names[place] = f"{name} ({seen[name]})"
            problem = f"More than one column is called '{name}'. Rename them."
            unclear[names[place]] = problem, None
        if name:
            continue
        filled = body.iloc[:, place].str.strip().ne("")
        names[place] = by_position(place) if filled.any() else ""
        # A cell that holds the separator pushes the rest of its row past the last name.
        if filled.any():
            problem = (
                f"Column {place + 1} holds '{body.iloc[:, place][filled].iloc[0]:.40}' but has no "
                "name. Name the column, or quote the cells that contain the separator."
            )
            unclear[names[place]] = problem, filled.idxmax()
    keep = [place for place, name in enumerate(names) if name]
    frame = body.iloc[:, keep].set_axis([names[place] for place in keep], axis=1)
    return Table(with_unique_names(frame, context), unclear=unclear)


def _has_row_names(body: pd.DataFrame, first_name: str) -> bool:
    """Whether a header that is one name short leaves out the rows' numbers, years or dates."""
    labels = body.iloc[:50, 0].str.strip().tolist()
    dated = all(
        kind_of(label) == PERIOD or (label.isdecimal() and is_dated(label)) for label in labels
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


def named_cells(table: Table) -> pd.DataFrame:
    """The table's cells, under the names by which options know its columns."""
    if table.headed or not all(isinstance(name, int) for name in table.frame.columns):
        return table.frame
    return table.frame.rename(columns=by_position)
