"""Tables, charts and messages. All text passes through here or `text`, and so stays text."""

import contextlib
from collections.abc import Iterable, Sequence

import pandas as pd
import streamlit as st
from streamlit.errors import StreamlitDuplicateElementKey

from simval import text
from simval.plots import style
from simval.report import tables
from simval_app.ui import session
from simval_app.ui.charts import chart as chart
from simval_core import Settings
from simval_core.errors import in_words
from simval_core.notes import Note, Remedy
from simval_core.preparing.pipeline import LINE_UP_USES, TRANSFORM_USES
from simval_core.read_options import ReadOptions

_MOST_PLAIN_ROWS, _MOST_WARNINGS = 25, 6


def table(frame: pd.DataFrame, alt: str) -> None:
    """Short tables are shown whole; long ones scroll and can be searched."""
    if len(frame) > _MOST_PLAIN_ROWS or frame.shape[1] > 14:
        st.dataframe(frame, hide_index=True, alt=alt)
    else:
        # A score and its spread stay on one line, so that a narrow table scrolls instead.
        cells = frame.map(lambda cell: text.markdown(cell).replace(" ± ", "\xa0±\xa0"))
        cells = cells.rename(columns=text.markdown)
        st.table(cells, hide_index=True, border="horizontal", alt=alt)


def shaded(markup: str) -> None:
    """A table from `board.as_html`. The shell has its style."""
    st.html(f'<div style="overflow-x: auto">{markup}</div>')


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


def answer(headline: str, *details: str, link: str = "") -> None:
    """The finding that a page leads with, and more in plain type. `link` is Markdown."""
    said = f"**{text.markdown(headline)}**"
    if details:
        said += f"  \n{text.markdown(' '.join(details))} {link}"
    st.info(said, icon=":material/flag:")


def _clickable(note: Note) -> bool:
    return any(remedy.action for remedy in note.remedies)


def _beside_buttons(note: Note) -> str:
    def wording(remedy: Remedy) -> str:
        if not remedy.action:
            return _as_controls(remedy)
        return f"press “{remedy.action}”" * bool(remedy.purpose)

    return text.markdown(note.worded(wording))


def warnings(messages: Iterable[str]) -> None:
    """Those that a click can mend come with their buttons."""
    said = list(map(Note.of, dict.fromkeys(messages)))
    for note in said[:_MOST_WARNINGS]:
        if _clickable(note):
            with st.container(border=True, horizontal=True, vertical_alignment="center"):
                st.markdown(f":material/lightbulb: {_beside_buttons(note)}", width="stretch")
                buttons(note)
        else:
            st.warning(worded(note), icon=":material/warning:")
    notes(said[_MOST_WARNINGS:], "More warnings")


def lines(messages: Iterable[str], place: str) -> None:
    """Notes in little room, each with its buttons. `place` is unique on the page."""
    with st.container(gap="xxsmall"):
        for note in map(Note.of, dict.fromkeys(messages)):
            icon = (
                ":orange[:material/warning:]" if note.severity == "warning" else ":material/info:"
            )
            line = f":small[{icon} {_beside_buttons(note)}]"
            if not _clickable(note):
                st.markdown(line)
                continue
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(line, width="stretch")
                buttons(note, place)


def info(message: str) -> None:
    """Why something does not apply, and how it could."""
    st.info(_beside_buttons(Note.of(message)), icon=":material/info:")
    buttons(Note.of(message), "info")


def error(message: str) -> None:
    st.error(_beside_buttons(Note.of(message)), icon=":material/error:")
    buttons(Note.of(message), "error")


def buttons(note: Note, place: str = "") -> None:
    """One for each remedy that a click can apply."""
    for remedy in note.remedies:
        if remedy.action:
            key, changes = f"{place} {remedy.action} {note}", dict(remedy.changes)
            with contextlib.suppress(StreamlitDuplicateElementKey):  # it is on the page already
                st.button(remedy.action, key=key, on_click=session.change, kwargs=changes)


def bullets(messages: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {worded(message)}" for message in messages))


def notes(messages: Sequence[str], label: str = "Notes") -> None:
    if messages:
        with st.expander(label, icon=":material/info:"):  # no count: a new label would fold it up
            bullets(message for message in messages if not _clickable(Note.of(message)))
            lines((message for message in messages if _clickable(Note.of(message))), label)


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
