import contextlib
import io
import json
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from datetime import UTC, datetime, timedelta

import pytest
from layouts import zipped
from simulate import ROOT

import simval_core as sv
from benchmarks import durability
from simval_app.analysis import Analysis
from simval_app.server import access
from simval_app.studies.archive import export_study, import_study
from simval_app.studies.store import Store
from simval_app.studies.study import Study, StudyFile
from simval_core.reading.files.sources import Source

V1 = ROOT / "tests" / "fixtures" / "v1"
STUDY = Study(
    "mine",
    (StudyFile.of("h.csv", "history", b"x\n1\n2\n"), StudyFile.of("m.csv", "model", b"x\n2\n1\n")),
    sv.Settings(b=4),
)


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def stored_files(folder):
    return len(list((folder / "files").iterdir()))


def test_a_study_survives_a_restart(store, tmp_path):
    saved = store.create("ann", STUDY)
    changed = store.save(saved, STUDY.with_settings(sv.Settings(L=2)), "ann").study
    again = Store(tmp_path).open(saved.id).study
    assert (again, again.settings.L, len(saved.id)) == (changed, 2, 24)
    assert [file.read() for file in again.files] == [b"x\n1\n2\n", b"x\n2\n1\n"]


def test_only_the_owner_lists_changes_and_deletes(store):
    saved = store.create("account:ann", STUDY)
    with pytest.raises(sv.InputError, match="not yours"):
        store.save(saved, Study("stolen"), "account:bo")
    store.delete(saved.id, "browser:bo", local=True)
    assert store.listing("browser:bo", local=True) == []
    assert [listed.name for listed in store.listing("account:ann")] == ["mine"]
    store.save(saved, STUDY, "account:ann")
    with pytest.raises(sv.InputError, match="changed or deleted elsewhere"):
        store.save(saved, Study("stale"), "account:ann")


def test_at_the_server_itself_the_page_and_the_store_give_the_same_rights(store):
    for local in (True, False):
        visitor = access.by_cookie("second browser", local)
        for owner in (access.by_cookie("first", True).owner, visitor.owner, "account:ann"):
            saved = store.create(owner, STUDY)
            listed = saved.id in [each.id for each in store.listing(visitor.owner, local)]
            store.delete(saved.id, visitor.owner, local)
            expected = owner == visitor.owner or (local and owner != "account:ann")
            assert (visitor.owns(owner), listed, not store.open(saved.id)) == (expected,) * 3


def test_a_deleted_study_can_be_restored_for_thirty_days(store, tmp_path):
    def deleted_ago(days):
        store.discard(saved.id, "ann")
        when = (datetime.now(UTC) - timedelta(days)).isoformat()
        with contextlib.closing(sqlite3.connect(tmp_path / "studies.sqlite")) as db, db:
            db.execute("UPDATE studies SET deleted = ?", (when,))

    saved = store.create("ann", STUDY)
    with pytest.raises(sv.InputError, match="not yours"):
        store.discard(saved.id, "bo")
    deleted_ago(29)
    assert (store.open(saved.id), store.listing("ann")) == (None, [])
    assert [each.name for each in Store(tmp_path).listing("ann", deleted=True)] == ["mine"]
    with pytest.raises(sv.InputError, match="deleted elsewhere"):
        store.save(saved, Study("from a stale tab"), "ann")
    with pytest.raises(sv.InputError, match="not yours"):
        store.restore(saved.id, "bo")
    store.restore(saved.id, "ann")
    store.delete(saved.id, "ann", keep_live=True)
    assert [file.read() for file in store.open(saved.id).study.files] == [
        f.read() for f in STUDY.files
    ]
    deleted_ago(31)
    assert (store.listing("ann", deleted=True), stored_files(tmp_path)) == ([], 0)


@pytest.mark.parametrize(
    ("host", "stays"),
    [
        ("127.0.0.1:8501", True),
        ("localhost", True),
        ("[::1]:80", True),
        ("0.0.0.0", True),
        ("192.0.2.7", False),
        ("example.org", False),
    ],
)
def test_which_links_work_on_this_machine_only(host, stays):
    assert access.stays_here(f"http://{host}/comparison?study=localhost") == stays


def test_files_are_shared_and_go_with_their_last_study(store, tmp_path):
    first = store.create("ann", STUDY)
    copy = store.create("bo", first.study)
    store.delete(first.id, "ann")
    assert (store.open(first.id), stored_files(tmp_path)) == (None, 2)
    store.save(copy, copy.study.without(copy.study.having("model")), "bo")
    assert stored_files(tmp_path) == 2  # Undo can still bring the model back
    store.delete(copy.id, "bo")
    assert stored_files(tmp_path) == 0


def test_a_damaged_file_is_noticed_and_mended_by_uploading_it_again(store, tmp_path):
    saved = store.create("ann", STUDY)
    (tmp_path / "files" / STUDY.files[0].digest).write_bytes(b"x\n1\n9\n")
    with pytest.raises(sv.InputError, match=r"h\.csv: The stored file is damaged"):
        saved.study.files[0].read()
    assert store.save(saved, STUDY, "ann").study.files[0].read() == b"x\n1\n2\n"


def test_bounds(store, tmp_path, monkeypatch):
    monkeypatch.setenv("SIMVAL_MAX_STUDIES", "1")
    monkeypatch.setenv("SIMVAL_MAX_STORE_MB", "1")
    saved = store.create("ann", STUDY)
    with pytest.raises(sv.InputError, match="SIMVAL_MAX_STUDIES"):
        store.create("ann", STUDY)
    with pytest.raises(sv.InputError, match="SIMVAL_MAX_STORE_MB"):
        store.save(saved, STUDY.with_files([StudyFile.of("big.csv", "model", bytes(2**21))]), "ann")
    assert (store.open(saved.id).study, stored_files(tmp_path)) == (STUDY, 2)


def test_kills_during_saves_lose_no_confirmed_save(tmp_path):
    outcome = durability.kills(tmp_path, 4)
    assert outcome.confirmed >= 4
    assert (outcome.lost, outcome.unopened) == (0, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_a_write_that_fails_leaves_the_last_save(store, tmp_path):
    saved = store.create("ann", STUDY)
    code = f"""
import resource, pathlib
from simval_app.studies.store import Store
from simval_app.studies.study import StudyFile
store = Store(pathlib.Path({str(tmp_path)!r}))
saved = store.open({saved.id!r})
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
store.save(saved, saved.study.with_files([StudyFile.of("big.csv", "model", bytes(200_000))]), "ann")
"""
    failed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "InputError: The data folder could not be written" in failed.stderr
    assert (store.open(saved.id).study, stored_files(tmp_path)) == (STUDY, 2)


def test_a_newer_or_damaged_database_is_refused_and_left_alone(store, tmp_path):
    store.create("ann", STUDY)
    sqlite3.connect(tmp_path / "studies.sqlite").execute(
        "PRAGMA user_version = 99"
    ).connection.close()
    with pytest.raises(sv.InputError, match=r"newer simval.*Upgrade"):
        Store(tmp_path)
    (tmp_path / "studies.sqlite").write_bytes(b"garbage" * 1000)
    with pytest.raises(sv.InputError, match=r"damaged.*backup"):
        Store(tmp_path)
    (tmp_path / "studies.sqlite").unlink()
    Store(tmp_path)
    assert len(list(tmp_path.glob("files-set-aside-*/*"))) == 2  # for when it is restored


def repacked(change):
    archive = zipfile.ZipFile(io.BytesIO(export_study(STUDY)))
    members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["study.json"])
    change(manifest, members)
    return zipped({**members, "study.json": json.dumps(manifest)})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (repacked(lambda manifest, _: manifest.update(version=2)), "newer simval"),
        (repacked(lambda manifest, _: manifest["settings"].update(novelty=1)), "newer release"),
        (repacked(lambda manifest, _: manifest.update(files=7)), "damaged"),
        (
            repacked(
                lambda _, members: members.update({f"files/{STUDY.files[0].digest}": b"x\n9\n9\n"})
            ),
            "does not match",
        ),
        (export_study(STUDY)[:-40], "damaged"),
        (b"x\n1\n", "not a simval study"),
    ],
)
def test_bad_study_files_are_refused(content, message):
    with pytest.raises(sv.InputError, match=message):
        import_study(Source("a.simval", content))


def test_export_and_import():
    again = import_study(Source("a.simval", export_study(STUDY)))
    assert (again, export_study(again)) == (STUDY, export_study(STUDY))


@pytest.mark.parametrize("kind", ["file", "v1", "v2", "v3"])
def test_every_version_keeps_opening(tmp_path, kind):
    """The fixtures must never be made again: they stand for what users have stored."""
    if kind == "file":
        study = import_study(Source("study.simval", (V1 / "study.simval").read_bytes()))
    else:
        store = Store(shutil.copytree(V1.with_name(kind) / "data", tmp_path / "data"))
        (listed,) = store.listing("account:issuer subject")
        saved = store.open(listed.id)
        emptied = store.save(saved, Study("emptied"), saved.owner)
        study = store.take_step(emptied, "undo", saved.owner).study
        store.discard(saved.id, saved.owner)
        store.restore(saved.id, saved.owner)
    assert (study.name, study.settings.seed, study.settings.burn_in) == (
        "Six points, ünïcode",
        5,
        1,
    )
    analysis = Analysis(study)
    table = sv.compare(analysis.history, analysis.models, study.settings).table
    assert table.loc["Model A", ["gsl_div", "runs"]].tolist() == pytest.approx([0.8182176, 2])


def test_the_steps_of_version_3_keep_opening(tmp_path, monkeypatch):
    monkeypatch.setattr("simval_app.studies.store.KEPT_FOR", timedelta(days=100 * 365))
    store = Store(shutil.copytree(V1.with_name("v3") / "data", tmp_path / "data"))
    steps = store.open(store.listing("account:issuer subject")[0].id).steps
    assert steps["undo"].name == "Before"
    assert [file.role for file in steps["redo"].files] == ["history"]


def test_only_a_direct_visit_to_a_loopback_server_is_local():
    direct = {"Host": "localhost:8501", "Origin": "http://localhost:8501"}
    assert access.is_local("127.0.0.1", "", direct)
    assert not access.is_local("0.0.0.0", "", direct)
    assert not access.is_local(None, "", direct)
    assert not access.is_local("127.0.0.1", "simval", direct)
    assert not access.is_local("127.0.0.1", "", {**direct, "X-Forwarded-For": "1.2.3.4"})
    assert not access.is_local("127.0.0.1", "", {**direct, "Origin": "https://class.example.org"})
