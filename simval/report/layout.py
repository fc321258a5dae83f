"""Fitting a table of text into a width: a terminal's, a page's or LaTeX's."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

import pandas as pd

Ruler = Callable[[str], float]

_NAMING = ("Rank", "Model", "Case", "Variable", "Fact", "Parameter", "Measure", "File", "History")
_SPREAD = re.compile(r"^(\S+) (± \S+)( \(#\d+\))?$")
_REMARK = re.compile(r"^([-\d][-+\d.,eto ]*) (\([a-z ]+\))$")
_NUMBER = re.compile(r"[-+−<>± ]*[\d∞]|(n/a|–|yes|no)?$")
_SHARES = (1, 0.5, 0.4, 0.3, 0.22)  # of the room, tried in turn as the most that one column takes


def columns_taken(text: str) -> float:
    """In a terminal, where East Asian letters take two and accents none."""
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def wrapped(text: str, room: float, ruler: Ruler = columns_taken) -> list[str]:
    """Broken at spaces, and within a word only if that is longer than a line."""
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in paragraph.split(" "):
            if line and ruler(f"{line} {word}") <= room:
                line += f" {word}"
                continue
            lines += [line] * bool(line)
            line = ""
            for letter in word if ruler(word) > room else [word]:
                if line and ruler(line + letter) > room:
                    lines.append(line)
                    line = ""
                line += letter
        lines.append(line)
    return lines


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    width: float

    @property
    def numeric(self) -> bool:
        return self.heading not in _NAMING[1:-1] and all(map(_NUMBER.match, self.cells))


def _stacked(cell: str) -> str:
    """With a number's spread, or a remark on it, on a line below."""
    return _REMARK.sub(r"\1\n\2", _SPREAD.sub(r"\1\3\n\2", cell))


def _sized(table: pd.DataFrame, most: float, ruler: Ruler, tight: bool) -> list[Column]:
    columns = []
    for heading, values in table.items():
        cells = [_stacked(str(v)) if tight else str(v) for v in values]
        words = re.split(r" (?![↑↓])", str(heading)) if tight else [str(heading)]
        lines = {line for cell in cells for line in cell.split("\n")}
        columns.append(Column(str(heading), cells, min(most, max(map(ruler, {*words, *lines})))))
    return columns


def _widened(part: list[Column], room: float, gap: float, ruler: Ruler) -> list[Column]:
    """Spare room goes to the headings that take the most lines."""
    part, spare = list(part), room + gap - sum(column.width + gap for column in part)
    while True:
        lines = [len(wrapped(column.heading, column.width, ruler)) for column in part]
        k = lines.index(max(lines))
        heading, width = part[k].heading, part[k].width
        fewer = (
            more
            for more in range(1, int(spare) + 1)
            if len(wrapped(heading, width + more, ruler)) < lines[k]
        )
        if not (more := next(fewer, 0)):
            return part
        part[k], spare = replace(part[k], width=width + more), spare - more


def fitted(
    table: pd.DataFrame,
    room: float,
    gap: float = 2,
    ruler: Ruler = columns_taken,
    naming: int | None = None,
) -> list[list[Column]]:
    """The table in as few parts as fit. Headings and long cells wrap before it is split.

    Every part repeats the first `naming` columns, by default those that name a row.
    """

    def fits(columns: list[Column]) -> bool:
        return sum(column.width + gap for column in columns) - gap <= room

    for share, tight in [(1, False), *((share, True) for share in _SHARES)]:
        if fits(columns := _sized(table, share * room, ruler, tight)):
            return [_widened(columns, room, gap, ruler)]
    if naming is None:
        naming = len(list(takewhile(_NAMING.__contains__, table.columns))) or 1
    columns, left = _sized(table, 0.4 * room, ruler, True), 0.45 * room
    for done, k in enumerate(sorted(range(naming), key=lambda k: columns[k].width)):
        columns[k] = replace(columns[k], width=min(columns[k].width, left // (naming - done)))
        left -= columns[k].width
    parts = [columns[: naming + 1]]
    for column in columns[naming + 1 :]:
        if not fits([*parts[-1], column]):
            parts.append(columns[:naming])
        parts[-1].append(column)
    return [_widened(part, room, gap, ruler) for part in parts]


def rows(part: list[Column], ruler: Ruler = columns_taken) -> Iterator[list[list[str]]]:
    """The heading and then each row, as lines that hold a text for every column."""
    for n, row in enumerate(zip(*([c.heading, *c.cells] for c in part), strict=True)):
        cells = [wrapped(cell, c.width, ruler) for cell, c in zip(row, part, strict=True)]
        blanks = [[""] * (max(map(len, cells)) - len(cell)) for cell in cells]
        padded = (c + b if n else b + c for c, b in zip(cells, blanks, strict=True))
        yield [list(line) for line in zip(*padded, strict=True)]
