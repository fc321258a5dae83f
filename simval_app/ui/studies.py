"""Listing, opening, copying, exporting and deleting studies."""

import dataclasses
import re
from functools import partial

import streamlit as st

from simval import text
from simval_app.server import services
from simval_app.studies import archive
from simval_app.studies.store import Listed
from simval_app.studies.study import Study
from simval_app.ui import controls, session, shell, show
from simval_core import InputError
from simval_core.errors import counted
from simval_core.reading.files.sources import Source


def file_name(study: Study, ending: str) -> str:
    return (re.sub(r"[^\w-]+", "_", study.name).strip("_")[:60] or "study") + ending


def present() -> None:
    study = session.study()

    def rename(name: str) -> None:
        session.update(dataclasses.replace(session.study(), name=name.strip() or study.name))

    controls.mirrored(
        st.text_input,
        "study name",
        study.name,
        rename,
        "Name",
        max_chars=100,
        help="Shown in your list and in reports.",
    )
    if study_id := session.study_id():
        base = (st.context.url or "").rsplit("/", 1)[0]
        st.code(f"{base}/comparison?study={study_id}", language=None, wrap_lines=True)
        show.caption(
            "Anyone who can reach this server and has the link can explore the study and copy it, "
            "but not change it."
        )
    with st.container(horizontal=True):
        st.button(
            "Save a copy",
            key="copy present",
            on_click=shell.save_copy,
            help="Go on in a copy, and leave this study as it is.",
        )
        st.download_button(
            "Export to a file",
            partial(archive.export_study, study),
            file_name(study, ".simval"),
            on_click="ignore",
            help="Data and settings, for another simval or for simval compare --study.",
        )
        st.button(
            "Start a new study",
            on_click=session.start,
            args=(Study(),),
            help="This one stays in your list.",
        )


def importer() -> None:
    key = f"import {st.session_state.get('imports', 0)}"

    def take() -> None:
        st.session_state["imports"] = st.session_state.get("imports", 0) + 1
        try:
            if upload := st.session_state[key]:
                session.start(archive.import_study(Source(upload.name, upload.getvalue())))
        except InputError as refusal:
            session.complain(refusal.note)

    st.file_uploader(
        "Import a study", key=key, on_change=take, help="A .simval file, exported from any simval."
    )


def own() -> list[Listed]:
    visitor = session.visitor()
    return services.store().listing(visitor.owner, visitor.local)


def _delete(study_id: str) -> None:
    visitor = session.visitor()
    try:
        services.store().delete(study_id, visitor.owner, visitor.local)
    except InputError as failure:
        session.complain(str(failure))
        return
    if study_id == session.study_id():
        session.start(Study())


def cards(studies: list[Listed], deletable: bool) -> None:
    for listed in studies:
        with st.container(
            border=True, horizontal=True, vertical_alignment="center", key=f"study {listed.id}"
        ):
            when, size = listed.updated[:16].replace("T", " "), max(listed.size / 1e6, 0.1)
            about = f"{counted(listed.files, 'file')}, {size:.1f} MB, changed {when} UTC"
            st.markdown(f"**{text.markdown(listed.name)}** · {about}", width="stretch")
            if st.button("Open", key=f"open {listed.id}") and session.reopen(listed.id):
                shell.go_to("pages/comparison.py")
            if deletable:
                with st.popover("Delete"):
                    st.markdown(
                        "This removes the study and its data for good, and its link stops working."
                    )
                    st.button(
                        "Delete for good",
                        key=f"delete {listed.id}",
                        type="primary",
                        on_click=_delete,
                        args=(listed.id,),
                    )
