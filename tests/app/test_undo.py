"""The steps that a stored study keeps, and what is said of them."""

import contextlib
import sqlite3
from datetime import UTC, datetime, timedelta

import pytest

import simval_core as sv
from simval_app.analysis import Analysis
from simval_app.studies import editing, steps
from simval_app.studies.changes import Change
from simval_app.studies.store import Store
from simval_app.studies.study import Study, StudyFile

HISTORY = StudyFile.of("h.csv", "history", b"x\n1\n2\n4\n")
MODEL = StudyFile.of("output.csv", "model", b"run,t,x\n1,1,2\n1,2,1\n2,1,3\n2,2,5\n")
SECOND = StudyFile.of("output.csv", "model", b"run,t,x\n1,1,5\n1,2,6\n2,1,7\n2,2,9\n")
STUDY = Study("mine", (HISTORY, MODEL), sv.Settings(transforms={"x": ["log"]}))


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def stored(folder):
    return {path.name for path in (folder / "files").iterdir()}


def test_every_kind_of_change_is_undone_and_redone_after_a_restart(store, tmp_path):
    states = [
        Study(),
        STUDY,
        STUDY.with_files([SECOND]),
        Study("renamed", (HISTORY, SECOND), STUDY.settings),
        Study("renamed", (HISTORY, SECOND), sv.Settings(b=7)),
        Study("renamed"),
    ]
    saved = store.create("ann", states[1], after=states[0])
    for state in states[2:]:
        saved = store.save(saved, state, "ann")
    for direction, expected in (("undo", states[-2::-1]), ("redo", states[1:])):
        for state in expected:
            store = Store(tmp_path)
            saved = store.take_step(store.open(saved.id), direction, "ann")
            assert store.open(saved.id).study == saved.study == state
            assert [f.read() for f in saved.study.files] == [f.read() for f in state.files]
        assert direction not in saved.steps
        assert store.take_step(saved, direction, "ann").study == expected[-1]


def test_a_new_change_ends_redo_and_frees_the_files_that_only_redo_had(store, tmp_path):
    saved = store.save(store.create("ann", STUDY), STUDY.with_files([SECOND]), "ann")
    saved = store.take_step(saved, "undo", "ann")
    assert SECOND.digest in stored(tmp_path)
    saved = store.save(saved, STUDY.with_settings(sv.Settings(b=3)), "ann")
    assert (list(saved.steps), stored(tmp_path)) == (["undo"], {HISTORY.digest, MODEL.digest})


def test_saving_the_same_study_is_no_step(store):
    assert store.save(store.create("ann", STUDY), STUDY, "ann").steps == {}


def test_only_the_owner_undoes_and_only_what_they_last_saw(store):
    first = store.create("ann", STUDY)
    second = store.save(first, STUDY.without([MODEL]), "ann")
    for saved, who in ((second, "bo"), (first, "ann")):
        with pytest.raises(sv.InputError, match="not yours, or was changed"):
            store.take_step(saved, "undo", who)
    assert store.open(first.id).study == second.study


def test_the_oldest_steps_go_with_their_files(store, tmp_path, monkeypatch):
    monkeypatch.setattr(steps, "MOST", 2)
    saved = store.create("ann", STUDY)
    for b in (3, 4, 6):
        saved = store.save(saved, Study("mine", (HISTORY,), sv.Settings(b=b)), "ann")
        assert (MODEL.digest in stored(tmp_path)) == (b != 6)


@pytest.mark.parametrize(("days", "kept"), [(29, True), (31, False)])
def test_a_step_lasts_thirty_days(store, tmp_path, days, kept):
    saved = store.save(store.create("ann", STUDY), STUDY.without([MODEL]), "ann")
    with contextlib.closing(sqlite3.connect(store.path)) as db, db:
        db.execute("UPDATE steps SET made = ?", [(datetime.now(UTC) - timedelta(days)).isoformat()])
    assert ("undo" in Store(tmp_path).open(saved.id).steps) == kept
    assert (MODEL.digest in stored(tmp_path)) == kept


def test_a_change_is_named_with_what_it_lost():
    removal = Change(STUDY, editing.tidied(STUDY.without([HISTORY])))
    assert removal.named() == "the removal of h.csv"
    assert removal.losses() == (
        "Removed h.csv. These settings no longer fit, and were dropped: Transforms."
    )
    replacement = Change(STUDY, STUDY.with_files([SECOND]))
    assert (replacement.named(), replacement.losses()) == (
        "the upload of output.csv",
        "Replaced output.csv.",
    )


def test_two_files_of_one_name_can_both_be_kept():
    replaced, _ = editing.with_uploads(STUDY, [SECOND], join=False)
    both = editing.with_both(Change(STUDY, replaced))
    assert {file.name: file.read() for file in both.having("model")} == {
        "output.csv": MODEL.read(),
        "output (2).csv": SECOND.read(),
    }
    assert (len(Analysis(both).models), both.settings) == (2, STUDY.settings)
