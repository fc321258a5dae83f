"""Downloads that hold what is saved now.

Streamlit's own button gives what the page held when it was drawn, from an address that needs no
sign-in. Ours draws the page again first, which takes in what was typed and what other tabs did, and
then sends the file over the tab's own connection.
"""

import json
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st

_SCRIPT = Path(__file__).with_name("download.js").read_text("utf-8")
_PIECE_BYTES = 2**24  # well within the 200 MB that Streamlit allows a message
_ASKED, _READY = "download asked", "download ready"


class _File(NamedTuple):
    token: str
    name: str
    content: bytes


def button(label: str, make: Callable[[], bytes | str], name: str, **more: Any) -> None:
    """A button that saves what `make` gives under this file `name`. `more` goes to `st.button`.

    If the page must compute again before it can draw this button, the download waits for that.
    """
    state = st.session_state
    this = state["page"], label
    st.button(label, key=f"download {label}", on_click=_ask, args=[this], **more)
    if state.get(_ASKED) != this:
        return
    try:
        content = make()
    except Exception:
        del state[_ASKED]  # or every later drawing of the page would fail alike
        raise
    if isinstance(content, str):
        content = content.encode()
    state[_READY] = _File(secrets.token_hex(8), name, content)
    del state[_ASKED]


def _ask(which: tuple[str, str]) -> None:
    st.session_state[_ASKED] = which


def deliver() -> None:
    """For the shell, after the page: send the file that is ready, until the browser has it."""
    state = st.session_state
    if _ASKED in state and state[_ASKED][0] != state.get("page"):
        del state[_ASKED]
    file: _File | None = state.get(_READY)
    if file is None:
        return

    def arrived() -> None:
        if state.get(_READY) is file:
            del state[_READY]

    send = st.components.v2.component("simval_download", js=_SCRIPT)
    starts = range(0, max(len(file.content), 1), _PIECE_BYTES)
    for place, start in enumerate(starts):
        head = json.dumps([file.token, file.name, place, len(starts)]).encode()
        piece = head + b"\n" + file.content[start : start + _PIECE_BYTES]
        send(key=f"piece {file.token} {place}", data=piece, on_arrived_change=arrived)
