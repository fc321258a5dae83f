"""What surrounds every page: navigation, access, the study, and errors as messages."""

import dataclasses
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import NoReturn

import streamlit as st

from simval import text
from simval.report import board
from simval_app import preloading
from simval_app.analysis import Analysis
from simval_app.server import site, workers
from simval_app.server.turns import LATER, TURNS
from simval_app.ui import address, background, case_choice, charts, gate, session, show
from simval_core import InputError

# Section, then script and title. A page's URL is its script's name. Pages have no icons,
# because Streamlit would fetch each one from Google to use as the tab's icon.
NAVIGATION = {
    "": [
        ("app.py", "Home"),
        ("pages/data.py", "Data"),
        ("pages/comparison.py", "Comparison"),
        ("pages/estimates.py", "Estimates"),
        ("pages/reliability.py", "Reliability"),
    ],
    "Measures": [
        ("pages/gsl_div.py", "GSL-div"),
        ("pages/ssm_ghm.py", "SSM and GHM"),
        ("pages/opa.py", "OPA"),
        ("pages/causal.py", "Causal structure"),
        ("pages/mic.py", "MIC"),
        ("pages/classical.py", "Classical measures"),
    ],
    "Lessons": [
        ("pages/lesson_words.py", "From series to words"),
        ("pages/lesson_recovery.py", "Find the true model"),
        ("pages/lesson_prices.py", "Price rivalry"),
        ("pages/lesson_wiggles.py", "Hugging or following"),
        ("pages/lesson_causes.py", "Opposite causes"),
        ("pages/lesson_outbreak.py", "Closest, yet wrong"),
        ("pages/lesson_fitting.py", "Fits better, validates worse"),
    ],
    "Keep and share": [("pages/report.py", "Report"), ("pages/studies.py", "Studies")],
}

_LOOK = Path(__file__).with_name("look")
# All in one place that never changes, since any new style has the browser restyle the whole page.
_STYLE = "\n".join([(_LOOK / "frame.css").read_text("utf-8"), board.STYLE, charts.STYLE])
_routed = ContextVar("routed", default=False)


class _PageEnded(Exception):
    pass


def stop_page() -> NoReturn:
    """End the page here. Unlike `st.stop`, this lets the shell finish its own work."""
    raise _PageEnded


def enter(home: Callable[[], None]) -> None:
    """For `app.py`: build the shell, and run the page that was asked for inside it.

    A run must end without `st.stop`, after which Streamlit keeps old fragments and widgets alive.
    """
    if _routed.get():
        return home()
    token = _routed.set(True)
    try:
        with TURNS.taken(LATER * st.session_state.pop("redraw", False)):
            _route()
    finally:
        _routed.reset(token)


def open_page() -> Analysis:
    """The first call of every other page. After a start, Streamlit may run one without `app.py`."""
    if not _routed.get():
        enter(lambda: None)
        st.stop()
    return case_choice.chosen(st.session_state["page"])


def _route() -> None:
    pages = {
        section: [
            st.Page(
                site.ROOT / script,
                title=title,
                default=script == "app.py",
            )
            for script, title in entries
        ]
        for section, entries in NAVIGATION.items()
    }
    page = st.navigation(pages, position="top")
    _dress(page.title)
    progress = st.container(key="progress", width="content")
    background.awaited().clear()
    if (visitor := gate.admit(page.url_path)) is None:
        return
    st.session_state["visitor"] = visitor
    with st.container(key="unseen script"):
        st.html(f"<script>{charts.SCRIPT}</script>", unsafe_allow_javascript=True)
    try:
        if arrival := gate.destination():
            asked = [p for section in pages.values() for p in section if p.url_path == arrival[0]]
            st.switch_page(
                asked[0] if asked else page,
                query_params={"study": arrival[1]} if arrival[1] else None,
            )
        _follow_link(page.url_path)
        with st.container(key="saved", width="content"):
            _saved()
        with st.container():
            _status()
        page.run()
    except _PageEnded:
        pass
    except InputError as refusal:
        show.error(refusal.note)
        link("pages/data.py", "Open the Data page")
    if background.awaited():
        with progress:
            background.progress()
    preloading.after_a_page(session.study(), is_home=page.url_path == "")


def _dress(title: str) -> None:
    st.set_page_config(
        f"{title} · simval", _LOOK / "icon.svg", layout="wide", initial_sidebar_state=280
    )
    st.logo(_LOOK / "logo.svg", size="large")
    st.html(f"<style>{_STYLE}</style>")


def _follow_link(page: str) -> None:
    """Open the study that the URL names, and keep the URL naming the study that is open.

    A lesson's URL is for handing to a class, so it names no study.
    """
    st.session_state["page"] = page
    wanted = st.query_params.get("study")
    if (
        wanted
        and wanted not in (session.study_id(), st.session_state.get("linked"))
        and not session.reopen(wanted)
    ):
        session.complain(
            "There is no study at this link. It may have been deleted, or the link cut short."
        )
    session.catch_up()
    st.session_state["linked"] = present = session.study_id()
    if page.startswith("lesson_"):
        present = None
    address.show(page, {"study": present}, "study")
    if present is None:
        st.query_params.pop("study", None)
    elif wanted != present:
        st.query_params["study"] = present


def save_copy() -> None:
    session.start(
        dataclasses.replace(session.study(), name=f"Copy of {session.study().name}"[:100])
    )


def _status() -> None:
    for complaint in session.take_complaints():
        show.error(complaint)
    st.session_state["trouble"] = trouble = workers.trouble()
    if trouble:
        st.warning(
            f"{text.markdown(trouble)} The verdict and other slow work wait, and go on by "
            "themselves when it is back. Your study is saved as usual.",
            icon=":material/cloud_off:",
        )
    name, failure = text.markdown(session.study().name), session.unsaved()
    if failure or session.is_guest():
        with st.container(horizontal=True, vertical_alignment="center"):
            if failure:
                st.error(f"**Not saved.** {text.markdown(failure)}", icon=":material/error:")
                st.button("Try again", on_click=session.update, args=(session.study(),))
            else:
                st.markdown(
                    f"**{name}** is someone else's study. Explore it freely; your changes last "
                    "only if you save a copy.",
                    width="stretch",
                )
            st.button("Save a copy", on_click=save_copy, help="Makes it a study of your own.")


def _saved() -> None:
    if session.study_id() and not (session.unsaved() or session.is_guest()):
        name = text.markdown(session.study().name)
        st.markdown(f":small[:material/cloud_done: {name} · saved]")


def link(script: str, label: str) -> None:
    st.page_link(site.ROOT / script, label=label, icon=":material/arrow_forward:")


def go_to(script: str) -> None:
    st.switch_page(site.ROOT / script)
