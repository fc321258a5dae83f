"""Reading a file again under other options. One that cannot be read changes nothing."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from simval_app.analysis import Analysis
from simval_app.studies import editing
from simval_app.studies.study import StudyFile
from simval_app.ui import session
from simval_core import InputError
from simval_core.notes import Note
from simval_core.read_options import ReadOptions


def waiting() -> dict[StudyFile, Note]:
    """Uploads that could not be read, with the reason. They wait for options, outside the study."""
    refused: dict[StudyFile, Note] = st.session_state.setdefault("waiting", {})
    return refused


def _tried() -> dict[StudyFile, ReadOptions]:
    """The options that were last tried in vain for each file, to go on from."""
    tried: dict[StudyFile, ReadOptions] = st.session_state.setdefault("tried", {})
    return tried


def joins() -> bool:
    """Whether the next history is to join the present one, and not to replace it."""
    return bool(st.session_state.get("join"))


def options_of(analysis: Analysis, file: StudyFile) -> ReadOptions:
    """The options to go on from: those last tried, even if the file could not be read so."""
    return _tried().get(file) or analysis.options_of(file)


def has_failed(file: StudyFile) -> bool:
    """Whether the file could not be read under the options that were last tried."""
    return file in _tried() or file in waiting()


def read_again(analysis: Analysis, file: StudyFile, *attempts: Mapping[str, Any]) -> None:
    """Read a file with some options changed, by the first of these `attempts` that works.

    If none does, the file stays as it was read, and the page says why the last one failed.
    """
    present = options = options_of(analysis, file)
    for changes in attempts:
        try:
            options = present.replace(**changes)
            study = editing.with_upload(analysis.study, file, options, joins())
            session.update(editing.named(editing.tidied(study)))
        except InputError as refusal:
            problem = refusal.note
        else:
            waiting().pop(file, None)
            _tried().pop(file, None)
            st.rerun()
    _tried()[file] = options
    if file in waiting():
        waiting()[file] = problem
    else:
        session.complain(problem.after("The file is still read as before. "))
    st.rerun()
