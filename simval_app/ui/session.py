"""The study that this browser tab is working on, saved as it changes. Widgets only mirror it."""

import contextlib
import dataclasses
from typing import Any

import streamlit as st

from simval_app.server import services
from simval_app.server.access import Visitor
from simval_app.studies.store import Saved
from simval_app.studies.study import Study
from simval_core import InputError, Settings
from simval_core.errors import in_words


@dataclasses.dataclass
class _Tab:
    """`study` runs ahead of `saved` for a guest, and while `unsaved` says why a save failed."""

    study: Study = dataclasses.field(default_factory=Study)
    saved: Saved | None = None
    unsaved: str | None = None


def _tab() -> _Tab:
    tab: _Tab = st.session_state.setdefault("tab", _Tab())
    return tab


def visitor() -> Visitor:
    found: Visitor = st.session_state["visitor"]
    return found


def study() -> Study:
    return _tab().study


def study_id() -> str | None:
    saved = _tab().saved
    return saved.id if saved else None


def is_guest() -> bool:
    """Whether this is someone else's study, which can be explored but not changed."""
    saved = _tab().saved
    return saved is not None and not visitor().owns(saved.owner)


def unsaved() -> str | None:
    return _tab().unsaved


def update(new: Study) -> None:
    # The session is read first: a redraw can end the run wherever it is touched.
    tab, guest, owner = _tab(), is_guest(), visitor().owner
    tab.study = new
    if guest or not (new.files or tab.saved):
        return
    try:
        store, old = services.store(), tab.saved
        tab.saved = store.save(old, new, old.owner) if old else store.create(owner, new)
        tab.study, tab.unsaved = tab.saved.study, None
    except InputError as failure:
        tab.unsaved = str(failure)


def _turn_to(tab: _Tab) -> None:
    if tab.saved is None or tab.saved.id != study_id():
        jobs = st.session_state.get("jobs", {})
        while jobs:
            services.JOBS.release(jobs.popitem()[1])
    for key in ("waiting", "stopped", "case"):
        st.session_state.pop(key, None)
    st.session_state["tab"] = tab


def start(new: Study) -> None:
    """Put the present study aside, with its work, and begin another of one's own."""
    _turn_to(_Tab())
    update(new)


def reopen(wanted: str) -> bool:
    if saved := services.store().open(wanted):
        _turn_to(_Tab(saved.study, saved))
    return saved is not None


def catch_up() -> None:
    """Take over what the owner did to this study in another tab."""
    tab = _tab()
    if tab.saved is None or is_guest() or tab.unsaved:
        return
    with contextlib.suppress(InputError):  # a store that cannot be read fails the next save, aloud
        if services.store().revision(tab.saved.id) != tab.saved.revision and not reopen(
            tab.saved.id
        ):
            start(Study())
            complain("That study was deleted in another tab. The Studies page can restore it.")


def change(**settings: Any) -> None:
    """Change settings, or say why not and keep the old ones."""
    catch_up()
    try:
        update(study().with_settings(study().settings.replace(**settings)))
    except InputError as refusal:
        labels = [f"“{Settings.describe(name)['label']}”" for name in settings]
        complain(refusal.note.after(f"{in_words(labels)} could not be changed. "))


def complain(message: str) -> None:
    """Show an error at the top of the page on its next run."""
    st.session_state.setdefault("complaints", []).append(message)


def take_complaints() -> list[str]:
    return list(st.session_state.pop("complaints", []))
