"""Saved studies: a SQLite database, and their files beside it. See docs/studies.md for the format.

A save is one transaction, committed after its files are safely on disk. Files are written and
removed only under the database's write lock, so any number of servers can share the folder.
"""

import contextlib
import dataclasses
import json
import secrets
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from simval_app.server import environment
from simval_app.studies import database
from simval_app.studies.blobs import Blobs
from simval_app.studies.study import Study, StudyFile
from simval_core import InputError, Settings

KEPT_FOR = timedelta(days=30)  # a deleted study can be restored for this long
_OWNED = "(owner = :owner OR (:local AND owner LIKE 'browser:%'))"  # as `Visitor.owns`
_RESERVE_BYTES = 2**20  # given up when the disk is full, so that a study can still be deleted


@dataclasses.dataclass(frozen=True)
class Saved:
    """A study as it stands in the store. Its `id` is its unguessable link."""

    id: str
    owner: str
    revision: int
    study: Study


@dataclasses.dataclass(frozen=True)
class Listed:
    id: str
    name: str
    updated: str
    files: int
    size: int
    deleted: str | None = None


class Store:
    def __init__(self, folder: Path) -> None:
        self._path, self._reserve = folder / "studies.sqlite", folder / "reserve"
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._blobs = Blobs(folder / "files")
        except OSError as failure:
            raise InputError(
                f"The data folder {folder} cannot be used: {failure.strerror}. Choose another "
                "with --data."
            ) from None
        self._connected = partial(database.transaction, self._path)
        with self._making_room(), self._connected(write=True) as db:
            if database.upgrade(db, self._path) == 0:
                self._blobs.set_aside()  # they belong to a database that may yet be restored
        self._purge()
        self._sweep()

    def create(self, owner: str, study: Study) -> Saved:
        return self._write(Saved(secrets.token_urlsafe(18), owner, 0, study))

    def save(self, saved: Saved, study: Study, owner: str) -> Saved:
        """Only the owner can, and only over the revision that they last saw."""
        return self._write(dataclasses.replace(saved, owner=owner, study=study))

    def _write(self, saved: Saved) -> Saved:
        study, locked = saved.study, False
        row = (
            study.name,
            json.dumps(study.settings.to_dict()),
            saved.revision + 1,
            _time(),
            saved.id,
            saved.owner,
        )
        try:
            with self._connected(write=True) as db:
                locked = True
                if saved.revision == 0:
                    db.execute(
                        "INSERT INTO studies (name, settings, revision, updated, id, owner) "
                        "VALUES (?, ?, ?, ?, ?, ?)",
                        row,
                    )
                    _check_count(db, saved.owner, "A new study")
                    (everyones,) = db.execute("SELECT count(*) FROM studies").fetchone()
                    environment.ALL_STUDIES.check(everyones, "A new study", "Delete one for good")
                elif not db.execute(
                    "UPDATE studies SET name = ?, settings = ?, revision = ?, updated = ? WHERE "
                    "id = ? AND owner = ? AND revision = ? AND deleted IS NULL",
                    (*row, saved.revision),
                ).rowcount:
                    raise InputError(
                        "This study is not yours, or was changed or deleted elsewhere. Save a "
                        "copy of it."
                    )
                dropped = self._write_files(db, saved)
        except InputError:
            if locked:  # files may have been written
                self._sweep()
            raise
        if dropped:
            self._sweep()
        stored = tuple(self._file(f.name, f.role, f.digest, f.size) for f in study.files)
        return Saved(
            saved.id, saved.owner, saved.revision + 1, dataclasses.replace(study, files=stored)
        )

    def _write_files(self, db: sqlite3.Connection, saved: Saved) -> bool:
        """Returns whether the study lost a file."""
        files = saved.study.files
        before = {
            d
            for (d,) in db.execute(
                "DELETE FROM files WHERE study = ? RETURNING digest", (saved.id,)
            )
        }
        rows = [
            (saved.id, place, f.name, f.role, f.digest, f.size) for place, f in enumerate(files)
        ]
        db.executemany("INSERT INTO files VALUES (?, ?, ?, ?, ?, ?)", rows)
        fresh = {
            file.digest: file
            for file in files
            if not (file.stored and self._blobs.has(file.digest))
        }
        if fresh := {
            digest: file for digest, file in fresh.items() if not self._blobs.is_sound(digest)
        }:
            (total,) = db.execute(
                "SELECT total(size) FROM (SELECT DISTINCT digest, size FROM files)"
            ).fetchone()
            environment.STORE.check(total, "This upload", "Delete a study for good")
        for digest, file in fresh.items():
            if not (
                file.stored and digest in before
            ):  # one that went missing is reported when it is read
                self._blobs.write(digest, file.read())
        return bool(before - {file.digest for file in files})

    def _file(self, name: str, role: str, digest: str, size: int) -> StudyFile:
        read = partial(self._blobs.read, digest, name)
        return StudyFile(
            name, "history" if role == "history" else "model", digest, size, read, stored=True
        )

    def open(self, study_id: str) -> Saved | None:
        with self._connected() as db:
            row = db.execute(
                "SELECT owner, revision, name, settings FROM studies WHERE id = ? "
                "AND deleted IS NULL",
                (study_id,),
            ).fetchone()
            files = db.execute(
                "SELECT name, role, digest, size FROM files WHERE study = ? ORDER BY position",
                (study_id,),
            ).fetchall()
        if row is None:
            return None
        owner, revision, name, settings = row
        study = Study(
            name,
            tuple(self._file(*file) for file in files),
            Settings.from_dict(json.loads(settings)),
        )
        return Saved(study_id, owner, revision, study)

    def revision(self, study_id: str) -> int | None:
        with self._connected() as db:
            row = db.execute(
                "SELECT revision FROM studies WHERE id = ? AND deleted IS NULL", (study_id,)
            ).fetchone()
        return row[0] if row else None

    def listing(self, owner: str, local: bool = False, deleted: bool = False) -> list[Listed]:
        """Newest first. At the server itself, all studies that belong to no account."""
        self._purge()
        with self._connected() as db:
            rows = db.execute(
                "SELECT id, studies.name, updated, count(digest), coalesce(sum(size), 0), deleted "
                f"FROM studies LEFT JOIN files ON study = id WHERE {_OWNED} AND "
                "CASE WHEN :deleted THEN deleted > :expired ELSE deleted IS NULL END "
                "GROUP BY id ORDER BY deleted DESC, updated DESC",
                {"owner": owner, "local": local, "deleted": deleted, "expired": _time(KEPT_FOR)},
            )
            return [Listed(*row) for row in rows]

    def discard(self, study_id: str, owner: str, local: bool = False) -> None:
        """Delete it so that `restore` can bring it back, for the time `KEPT_FOR`."""
        with self._making_room(), self._connected(write=True) as db:
            if not db.execute(
                f"UPDATE studies SET deleted = coalesce(deleted, :now) WHERE id = :id AND {_OWNED}",
                {"id": study_id, "owner": owner, "local": local, "now": _time()},
            ).rowcount:
                raise InputError("This study is not yours, or was deleted for good elsewhere.")

    def restore(self, study_id: str, owner: str, local: bool = False) -> None:
        with self._connected(write=True) as db:
            restored = db.execute(
                f"UPDATE studies SET deleted = NULL WHERE id = :id AND {_OWNED} AND "
                "(deleted IS NULL OR deleted > :expired) RETURNING owner",
                {"id": study_id, "owner": owner, "local": local, "expired": _time(KEPT_FOR)},
            ).fetchall()
            if not restored:
                raise InputError(
                    "This study is not yours, or was deleted for good. If it was exported, import "
                    "that file."
                )
            _check_count(db, restored[0][0], "Restoring this study")

    def delete(
        self, study_id: str, owner: str, local: bool = False, keep_live: bool = False
    ) -> None:
        """For good, and with its files unless another study has them too.

        With `keep_live`, a study that is not discarded stays: another tab may have restored it.
        """
        with self._making_room():
            with self._connected(write=True) as db:
                db.execute(
                    f"DELETE FROM studies WHERE id = :id AND {_OWNED} AND "
                    "NOT (:keep AND deleted IS NULL)",
                    {"id": study_id, "owner": owner, "local": local, "keep": keep_live},
                )
            self._sweep()

    def _purge(self) -> None:
        """Remove the studies that were deleted too long ago. A failure waits for the next time."""
        expired = (_time(KEPT_FOR),)
        with self._connected() as db:
            if not db.execute("SELECT 1 FROM studies WHERE deleted <= ?", expired).fetchone():
                return
        with contextlib.suppress(InputError), self._making_room():
            with self._connected(write=True) as db:
                db.execute("DELETE FROM studies WHERE deleted <= ?", expired)
            self._sweep()

    def _sweep(self) -> None:
        """Remove files that no study has. The write lock keeps saves out meanwhile.

        If this fails, what was committed before it stands, and the next sweep takes the files.
        """
        with contextlib.suppress(InputError), self._connected(write=True) as db:
            self._blobs.keep_only({digest for (digest,) in db.execute("SELECT digest FROM files")})

    @contextlib.contextmanager
    def _making_room(self) -> Iterator[None]:
        with contextlib.suppress(OSError):
            self._reserve.unlink()
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                self._reserve.write_bytes(bytes(_RESERVE_BYTES))


def _time(ago: timedelta = timedelta()) -> str:
    return (datetime.now(UTC) - ago).isoformat(timespec="milliseconds")


def _check_count(db: sqlite3.Connection, owner: str, what: str) -> None:
    (own,) = db.execute(
        "SELECT count(*) FROM studies WHERE owner = ? AND deleted IS NULL", (owner,)
    ).fetchone()
    environment.STUDIES.check(own, what, "Delete one")
