"""Tables, charts and messages. All text passes through here or `text`, and so stays text."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import plotly.io
import streamlit as st

from simval import text
from simval.plots import style
from simval.report import tables
from simval_app.ui import session
from simval_core import Settings
from simval_core.errors import in_words
from simval_core.notes import Note, Remedy
from simval_core.preparing.pipeline import LINE_UP_USES, TRANSFORM_USES
from simval_core.read_options import ReadOptions

_MOST_PLAIN_ROWS, _MOST_WARNINGS = 25, 6
_INKED = ("marker", "bar"), ("marker", "scatter"), ("line", "scatter"), ("textfont", "heatmap")


def chart(figure: go.Figure | dict[str, Any], alt: str) -> None:
    """A copy in the page's theme. `alt` is read out in its place, and must be unique on a page."""
    figure = go.Figure(figure)
    figure.layout.template = plotly.io.templates.default
    for part, kind in _INKED if st.context.theme.type == "dark" else ():
        figure.update_traces({part: {"color": style.INK_ON_DARK}}, {"meta": "ink", "type": kind})
    st.plotly_chart(
        figure,
        key=alt,
        alt=alt,
        config={"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]]},
    )


def table(frame: pd.DataFrame, alt: str) -> None:
    """Short tables are shown whole; long ones scroll and can be searched."""
    if len(frame) > _MOST_PLAIN_ROWS or frame.shape[1] > 14:
        st.dataframe(frame, hide_index=True, alt=alt)
    else:
        # A score and its spread stay on one line, so that a narrow table scrolls instead.
        cells = frame.map(lambda cell: text.markdown(cell).replace(" ± ", "\xa0±\xa0"))
        cells = cells.rename(columns=text.markdown)
        st.table(cells, hide_index=True, border="horizontal", alt=alt)


def _as_controls(remedy: Remedy) -> str:
    reading = remedy.changes.keys() <= ReadOptions.__dataclass_fields__.keys()
    labels = [(ReadOptions if reading else Settings).describe(n)["label"] for n in remedy.changes]
    verb = "turn on" if list(remedy.changes.values()) == [True] else "set"
    on_data_page = reading or remedy.changes.keys() <= {*LINE_UP_USES, *TRANSFORM_USES}
    return (
        f"{verb} {in_words([f'“{label}”' for label in labels])}"
        + " on the Data page" * on_data_page
    )


def worded(message: str) -> str:
    """A note or an error as Markdown, naming the controls that mend it."""
    return text.markdown(Note.of(message).worded(_as_controls))


def caption(message: str) -> None:
    """Small, but not grey: `st.caption` has too little contrast."""
    st.markdown(f":small[{worded(message)}]")


def answer(message: str) -> None:
    """The finding that a page leads with."""
    st.info(f"**{text.markdown(message)}**", icon=":material/flag:")


def warnings(messages: Iterable[str]) -> None:
    """Those that a click can mend come with their buttons."""
    for note in map(Note.of, list(dict.fromkeys(messages))[:_MOST_WARNINGS]):
        if any(remedy.action for remedy in note.remedies):
            with st.container(border=True, horizontal=True, vertical_alignment="center"):
                said = note.worded(
                    lambda remedy: (
                        f"press “{remedy.action}”" * bool(remedy.purpose)
                        if remedy.action
                        else _as_controls(remedy)
                    )
                )
                st.markdown(f":material/lightbulb: {text.markdown(said)}", width="stretch")
                _buttons(note)
        else:
            st.warning(worded(note), icon=":material/warning:")


def error(message: str) -> None:
    st.error(worded(message), icon=":material/error:")
    _buttons(Note.of(message))


def _buttons(note: Note) -> None:
    for remedy in note.remedies:
        if remedy.action:
            key, changes = f"{remedy.action} {note}", dict(remedy.changes)
            st.button(remedy.action, key=key, on_click=session.change, kwargs=changes)


def bullets(lines: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {worded(line)}" for line in lines))


def notes(lines: Sequence[str], label: str = "Notes") -> None:
    if lines:
        with st.expander(f"{label} ({len(lines)})", icon=":material/info:"):
            bullets(lines)


def only_first(everyone: Sequence[str]) -> list[str]:
    """The models that fit in a chart, with a word on those that do not."""
    if len(everyone) > style.MOST_MODELS:
        caption(f"Charts show the first {style.MOST_MODELS} of {len(everyone)} models.")
    return list(everyone[: style.MOST_MODELS])


def results(frame: pd.DataFrame, alt: str, digits: int = 3, places: int | None = None) -> None:
    """A table of numbers, rounded for reading, under headings in words."""
    table(tables.readable(frame, digits, places), alt)


def figures(frame: pd.DataFrame, alt: str) -> None:
    """A table of shares and statistics whose columns are our own keys, to three places."""
    results(frame.rename(columns=text.heading), alt, places=3)
