"""A card as HTML of bounded size. All its text is escaped, and it takes the page's own colours."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

from simval.shortening import short_labels
from simval_core.errors import counted
from simval_core.notes import Note, warnings_among
from simval_core.shown import shortened

MOST_ROWS, MOST_COLUMNS = 10, 12
_MOST_WARNINGS, _MOST_NOTES = 6, 12
_LONGEST_CELL = 80
_RULE = "1px solid rgba(128,128,128,.35)"
_QUIET = "opacity:.75;font-size:.92em;margin:.3em 0"
_WARNING = (
    "border-left:3px solid #E69F00;background:rgba(230,159,0,.13);padding:.3em .6em;margin:.3em 0"
)


@dataclass(frozen=True)
class Card:
    """Warnings among the `notes`, and all of `beside`, stand under the `lead`. Other notes fold.

    `rows` is the length of the whole table, where `table` is only its start.
    """

    title: str
    lead: str
    table: pd.DataFrame | None = None
    legend: str = ""
    notes: Sequence[str] = ()
    beside: Sequence[Note] = ()
    rows: int = 0

    def html(self) -> str:
        notes = list(dict.fromkeys(map(Note.of, self.notes)))
        shown = list(dict.fromkeys([*warnings_among(notes), *self.beside]))
        folded = shown[_MOST_WARNINGS:] + [note for note in notes if note not in shown]
        rows = 0 if self.table is None else max(self.rows, len(self.table))
        legend = f"The first {MOST_ROWS} of {rows:,} rows. " * (rows > MOST_ROWS) + self.legend
        parts = [
            _block(self.title, f"{_QUIET};font-weight:600"),
            _block(self.lead, "font-size:1.08em;margin:.2em 0 .5em", 1200),
            *(_block(note, _WARNING) for note in shown[:_MOST_WARNINGS]),
            "" if self.table is None else _table(self.table),
            _block(legend, _QUIET),
            _folded(folded, len(shown[_MOST_WARNINGS:])),
        ]
        # The classes keep MathJax from typesetting what lies between two dollar signs in names.
        return (
            '<div class="simval tex2jax_ignore mathjax_ignore" style="max-width:62em;'
            f'line-height:1.45;overflow-wrap:break-word">{"".join(parts)}</div>'
        )


def _block(text: str, style: str, most: int = 600) -> str:
    return f'<div style="{style}">{escape(shortened(text, most))}</div>' if text else ""


def _short(cells: Iterable[object]) -> list[str]:
    """A column's cells, or the headings, each on one line and still told from the others."""
    lines = tuple(" ".join(str(cell).split()) for cell in cells)
    labels = short_labels(lines, _LONGEST_CELL)
    return [labels[line] for line in lines]


def _table(table: pd.DataFrame) -> str:
    table = table.iloc[:MOST_ROWS, :MOST_COLUMNS].astype(str)
    table = table.apply(_short).set_axis(_short(table.columns), axis="columns")
    worded = [cells.str.contains(r"[^\W\de]{2}").any() for _, cells in table.items()]
    sides = ["left" if words else "right" for words in worded]
    sides[0] = "left"

    def row(cells: Sequence[object], tag: str) -> str:
        each = (
            f'<{tag} style="text-align:{side};padding:.25em .7em;border-bottom:{_RULE}">'
            f"{escape(str(cell))}</{tag}>"
            for cell, side in zip(cells, sides, strict=True)
        )
        return f'<tr style="background:none">{"".join(each)}</tr>'

    body = "".join(row(cells, "td") for cells in table.to_numpy().tolist())
    return (
        '<div style="overflow-x:auto"><table style="border-collapse:collapse;color:inherit;'
        'font-size:inherit;margin:.3em 0;table-layout:auto;font-variant-numeric:tabular-nums">'
        f"<thead>{row(list(table.columns), 'th')}</thead><tbody>{body}</tbody></table></div>"
    )


def _folded(notes: Sequence[str], warnings: int) -> str:
    if not notes:
        return ""
    title = counted(len(notes), "note") + f", with {counted(warnings, 'more warning')}" * bool(
        warnings
    )
    rest = len(notes) - _MOST_NOTES
    listed = [*notes[:_MOST_NOTES], *[f"And {rest:,} more, in .notes."] * (rest > 0)]
    items = "".join(f"<li>{escape(shortened(note, 600))}</li>" for note in listed)
    return (
        f'<details><summary style="{_QUIET};cursor:pointer;display:list-item">{title}</summary>'
        f"<ul>{items}</ul></details>"
    )
