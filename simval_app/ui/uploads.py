"""Taking in files, and correcting how they are read. One that cannot be read changes nothing."""

import contextlib
from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st
from streamlit.typing import UploadedFile

from simval import text
from simval_app import plain_files, summaries
from simval_app.analysis import Analysis
from simval_app.server.parsing import outline
from simval_app.server.services import CACHE
from simval_app.studies import editing
from simval_app.studies.study import Role, StudyFile
from simval_app.ui import controls, downloads, session, show
from simval_core import InputError
from simval_core.errors import in_words
from simval_core.notes import Note
from simval_core.read_options import ReadOptions
from simval_core.reading.files.sources import stem_of
from simval_core.reading.series import people
from simval_core.series import PeopleColumns

_MOST_WAITING = 5


def _waiting() -> dict[StudyFile, Note]:
    """Uploads that could not be read, with the reason. They wait for options, outside the study."""
    waiting: dict[StudyFile, Note] = st.session_state.setdefault("waiting", {})
    return waiting


def _tried() -> dict[StudyFile, ReadOptions]:
    """The options that were last tried in vain for each file, to go on from."""
    tried: dict[StudyFile, ReadOptions] = st.session_state.setdefault("tried", {})
    return tried


def uploader(role: Role, label: str, explanation: str) -> None:
    """Take in files of this role. Those that cannot be read wait on the page."""

    def take(uploads: list[UploadedFile]) -> None:
        files = [StudyFile.of(upload.name, role, upload.getvalue()) for upload in uploads]
        session.catch_up()
        try:
            study, refused = editing.with_uploads(session.study(), files, _joins())
        except InputError as refusal:
            session.complain(refusal.note)
            return
        session.update(study)
        _forget_replaced(files, was_read=len(refused) < len(files))
        st.session_state["waiting"] = dict(list((_waiting() | refused).items())[-_MOST_WAITING:])
        if len(refused) > _MOST_WAITING:
            session.complain(
                f"{len(refused)} files could not be read: {in_words([f.name for f in refused])}."
            )

    controls.uploader(take, label, accept_multiple_files=True, help=explanation)


def _joins() -> bool:
    return bool(st.session_state.get("join"))


def _forget_replaced(uploads: Sequence[StudyFile], was_read: bool) -> None:
    """Drop the waiting files whose place `uploads` take.

    A file takes the place of one with its name, in any format. A history that `was_read` takes the
    place of any other, unless it is to join them.
    """
    stems = {stem_of(file.name) for file in uploads}
    replaces_all = was_read and uploads[0].role == "history" and not _joins()
    for file in list(_waiting()):
        if stem_of(file.name) in stems or (replaces_all and file.role == "history"):
            del _waiting()[file]


def waiting_files(analysis: Analysis) -> None:
    for file, problem in list(_waiting().items()):
        with st.container(border=True):
            show.error(problem)
            _choices(analysis, file, [problem])
            with st.expander(
                text.markdown(f"Say how to read {file.name}"),
                expanded=any(not remedy.choices for remedy in problem.remedies),
            ):
                _options_form(analysis, file)
            if st.button("Discard this file", key=f"discard {file.role} {file.name}"):
                del _waiting()[file]
                st.rerun()


def choices(analysis: Analysis) -> None:
    """Where a file that was read holds several countries, tables or the like, offer each."""
    for file in analysis.study.files:
        if file.role == "history":
            notes = [note for part in analysis.history_parts(file) for note in part.notes]
            if analysis.has_cases and not analysis.options_of(file).where:
                continue  # every case is compared, so none need be chosen
        elif file.name in analysis.unread:
            notes = [analysis.unread[file.name]]
        else:
            notes = [note for part in analysis.model_parts(file) for note in part.context.notes]
        _choices(analysis, file, notes)


def offer_cases(analysis: Analysis) -> None:
    """One click, for a table that may hold a row a person. Not once there are models."""
    files, history = analysis.study.having("history"), analysis.history
    if history is None or files[1:] or analysis.complete or history.cases:
        return
    untimed = history.time.name is None and len(history.variables) > 1
    if untimed or any(note.kind == people.OFFERED for note in history.notes):
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.markdown(
                ":material/lightbulb: Each row is read as a step in time. Is it a person or "
                "another case, with a column for each condition?",
                width="stretch",
            )
            if st.button("Read each row as a case"):
                read_again(analysis, files[0], {"time_in": "columns"})


def _choices(analysis: Analysis, file: StudyFile, notes: Sequence[Note]) -> None:
    """A select box for each remedy that lists the values which would do."""
    options = _options(analysis, file)
    asked = {
        (name, remedy.column): remedy.choices
        for note in notes
        for remedy in note.remedies
        for name, value in remedy.changes.items()
        if value is ... and remedy.choices and name in ReadOptions.__dataclass_fields__
    }
    for (name, column), values in asked.items():
        what = f"Keep the rows whose {column} is" if column else ReadOptions.describe(name)["label"]
        present = (options.where or {}).get(column, [None])[0] if column else getattr(options, name)
        picked = st.selectbox(
            text.markdown(f"{file.name}: {what}"),
            values,
            values.index(present) if present in values else None,
            key=f"choice {file.role} {file.name} {name} {column} {options.key()}",
            format_func=str if column or name in ("sheet", "block") else text.choice,
            placeholder="Choose one",
            width=460,
        )
        if picked not in (None, present):
            chosen = {**(options.where or {}), column: picked} if column else picked
            read_again(analysis, file, {name: chosen})


def _options(analysis: Analysis, file: StudyFile) -> ReadOptions:
    return _tried().get(file) or analysis.options_of(file)


def files(analysis: Analysis) -> None:
    """How one file was understood, and the means to correct it."""
    by_name = {file.name: file for file in analysis.study.files}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        file = by_name[controls.pick("File", list(by_name), "The file to check.")]
        st.button(
            "Remove this file",
            key=f"remove {file.role} {file.name}",  # a late click must not fall on the next file
            icon=":material/delete:",
            on_click=_remove,
            args=[file],
        )
    if file.role == "history":
        for part in analysis.history_parts(file):
            show.bullets([f"The history: {summaries.headline(part)}.", *part.notes])
            show.results(summaries.variables(part), f"Variables of {part.source}", digits=5)
    elif file.name not in analysis.unread:
        notes = dict.fromkeys(
            note for part in analysis.model_parts(file) for note in part.context.notes
        )
        show.bullets(notes)
    with st.expander("Correct how it is read", expanded=file.name in analysis.unread):
        _options_form(analysis, file)


def _remove(file: StudyFile) -> None:
    session.catch_up()
    try:
        session.update(editing.tidied(session.study().without([file])))
    except InputError as refusal:
        session.complain(refusal.note)


def outline_of(file: StudyFile, options: ReadOptions) -> tuple[list[str], list[str]]:
    """The columns and the sheets that options could name."""
    key = "outline", file.digest, options.key()
    columns, sheets = CACHE.get(key, lambda: outline(file.source(), options))
    return columns, sheets


def people_in(analysis: Analysis, file: StudyFile) -> PeopleColumns | None:
    """The roles of a history file's columns, if it is in the study and is a table of people."""
    if file not in analysis.study.files:
        return None
    parts = analysis.history_parts(file)
    return parts[0]._people if len(parts) == 1 else None


def _options_form(analysis: Analysis, file: StudyFile) -> None:
    options = _options(analysis, file)
    columns, sheets = outline_of(file, options)
    if file.role == "history" and (found := people_in(analysis, file)):
        columns = list(found.columns)
    groups = [
        ["time", "run", "group", "parameters", "ignore"] if columns else [],
        [
            "time_in",
            "series",
            "names",
            "model",
            "sheet" if len(sheets) > 1 else "",
            "block",
            "where",
        ],
        ["header_line", "delimiter", "decimal", "dates", "missing", "encoding"],
    ]
    absent = ("", "series", "parameters", "model") if file.role == "history" else ("", "group")
    with st.form(f"options {file.role} {file.name} {options.key()}", border=False):
        chosen: dict[str, Any] = {}
        for group in groups:
            with st.container(horizontal=True):
                chosen |= {
                    n: _widget(n, getattr(options, n), columns, sheets)
                    for n in group
                    if n not in absent
                }
        if st.form_submit_button("Read again", type="primary"):
            read_again(analysis, file, chosen)


def read_again(analysis: Analysis, file: StudyFile, chosen: dict[str, Any]) -> None:
    """Read a file with these options changed. If that fails it stays as it was read."""
    options = _options(analysis, file)
    try:
        options = options.replace(**chosen)
        study = editing.with_upload(analysis.study, file, options, _joins())
        session.update(editing.tidied(study))
        _waiting().pop(file, None)
        _tried().pop(file, None)
    except InputError as refusal:
        _tried()[file] = options
        if file in _waiting():
            _waiting()[file] = refusal.note
        else:
            session.complain(refusal.note.after("The file is still read as before. "))
    st.rerun()


def _widget(name: str, value: Any, columns: Sequence[str], sheets: Sequence[str]) -> Any:
    about = ReadOptions.describe(name)
    shared = {
        "label": about["label"],
        "help": about["help"],
        "placeholder": "Automatic",
        "width": 230,
    }
    if name in ("time", "run", "group", "parameters", "ignore"):
        none = "(none)"
        current = [] if value is None else list(value) or [none]
        picked = st.multiselect(
            options=list(dict.fromkeys([*columns, *current, none])),
            default=current,
            select_all=False,
            **shared,
        )
        return [column for column in picked if column != none] if picked else None
    if choices := list(sheets if name == "sheet" else about["check"].choices):
        index = None
        with contextlib.suppress(ValueError):
            index = choices.index(value)
        return st.selectbox(
            options=choices,
            index=index,
            format_func=str if name == "sheet" else text.choice,
            **shared,
        )
    if name == "where":
        shown = "; ".join(f"{column}={'|'.join(each)}" for column, each in (value or {}).items())
        pairs = [part.partition("=") for part in st.text_input(value=shown, **shared).split(";")]
        return {
            column.strip(): each.split("|") for column, _, each in pairs if column.strip()
        } or None
    if name == "header_line":
        typed = st.text_input(value="" if value is None else str(value), **shared).strip()
        return int(typed) if typed.isdecimal() else typed or None
    if name in ("names", "missing"):
        typed = st.text_input(value=", ".join(value or ()), **shared)
        return [item.strip() for item in typed.split(",") if item.strip()] or None
    return st.text_input(value=value or "", **shared).strip() or None


def templates() -> None:
    with st.popover("File templates", type="tertiary", icon=":material/download:"):
        st.markdown("Small CSV files in the plain layouts. Put your own names and numbers in.")
        for name, (label, content) in plain_files.templates().items():
            downloads.button(label, partial(bytes, content), name, help=name)
