"""Saved studies: a SQLite database, and their files beside it. See docs/studies.md for the format.

A save is one transaction, committed after its files are safely on disk. The database keeps
SQLite's rollback journal, which unlike a write-ahead log can still be read on a full disk.
"""

import contextlib
import dataclasses
import json
import secrets
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from simval_app.server import environment
from simval_app.studies.blobs import Blobs
from simval_app.studies.study import Study, StudyFile
from simval_core import InputError, Settings

VERSION = 1
_SCHEMA = (
    """CREATE TABLE studies (
        id TEXT PRIMARY KEY, owner TEXT NOT NULL, name TEXT NOT NULL, settings TEXT NOT NULL,
        revision INTEGER NOT NULL, updated TEXT NOT NULL)""",
    """CREATE TABLE files (
        study TEXT NOT NULL REFERENCES studies ON DELETE CASCADE, position INTEGER NOT NULL,
        name TEXT NOT NULL, role TEXT NOT NULL, digest TEXT NOT NULL, size INTEGER NOT NULL,
        PRIMARY KEY (study, position))""",
    "CREATE INDEX studies_by_owner ON studies (owner)",
    f"PRAGMA user_version = {VERSION}",
)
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
        with self._connected(write=True) as db:
            (version,) = db.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise InputError(
                    f"{self._path} is from a newer simval (format {version}; this one reads "
                    f"{VERSION}). Upgrade simval, or choose another folder with --data."
                )
            for statement in _SCHEMA if version == 0 else ():
                db.execute(statement)
            if version == 0:  # any files here belong to a database that may yet be restored
                self._blobs.set_aside()
        self._sweep()
        self._keep_reserve()

    @contextlib.contextmanager
    def _connected(self, write: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            with contextlib.closing(
                sqlite3.connect(self._path, timeout=60, isolation_level=None)
            ) as db:
                if write:
                    db.executescript(
                        "PRAGMA foreign_keys = ON; PRAGMA synchronous = EXTRA; PRAGMA "
                        "secure_delete = ON"
                    )
                db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield db
                db.execute("COMMIT")
        except (OSError, sqlite3.OperationalError) as failure:
            raise InputError(
                f"The data folder could not be {'written' if write else 'read'} "
                f"({getattr(failure, 'strerror', failure)}). If the disk is full, free some space "
                "or delete a study. What was saved before is safe."
            ) from None
        except sqlite3.DatabaseError as failure:
            raise InputError(
                f"{self._path.name} is damaged ({failure}). Restore the data folder from a "
                "backup, or choose another with --data."
            ) from None

    def create(self, owner: str, study: Study) -> Saved:
        return self._write(Saved(secrets.token_urlsafe(18), owner, 0, study))

    def save(self, saved: Saved, study: Study, owner: str) -> Saved:
        """Only the owner can, and only over the revision that they last saw."""
        return self._write(dataclasses.replace(saved, owner=owner, study=study))

    def _write(self, saved: Saved) -> Saved:
        study, now = saved.study, datetime.now(UTC).isoformat(timespec="milliseconds")
        row = (
            study.name,
            json.dumps(study.settings.to_dict()),
            saved.revision + 1,
            now,
            saved.id,
            saved.owner,
        )
        try:
            with self._connected(write=True) as db:
                if saved.revision == 0:
                    own, everyones = db.execute(
                        "SELECT total(owner = ?), count(*) FROM studies", (saved.owner,)
                    ).fetchone()
                    environment.STUDIES.check(own + 1, "A new study", "Delete one")
                    environment.ALL_STUDIES.check(everyones + 1, "A new study", "Delete one")
                    db.execute(
                        "INSERT INTO studies (name, settings, revision, updated, id, owner) "
                        "VALUES (?, ?, ?, ?, ?, ?)",
                        row,
                    )
                elif not db.execute(
                    "UPDATE studies SET name = ?, settings = ?, revision = ?, updated = ? WHERE "
                    "id = ? AND owner = ? AND revision = ?",
                    (*row, saved.revision),
                ).rowcount:
                    raise InputError(
                        "This study is not yours, or was changed or deleted elsewhere. Save a "
                        "copy of it."
                    )
                dropped = self._write_files(db, saved)
        except InputError:
            with contextlib.suppress(InputError):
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
            environment.STORE.check(total, "This upload", "Delete a study")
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
                "SELECT owner, revision, name, settings FROM studies WHERE id = ?", (study_id,)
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
            row = db.execute("SELECT revision FROM studies WHERE id = ?", (study_id,)).fetchone()
        return row[0] if row else None

    def listing(self, owner: str, local: bool = False) -> list[Listed]:
        """Newest first. At the server itself, all studies that belong to no account."""
        with self._connected() as db:
            rows = db.execute(
                "SELECT id, studies.name, updated, count(digest), coalesce(sum(size), 0) FROM "
                "studies LEFT JOIN files ON study = id WHERE owner = ? OR (? AND owner LIKE "
                "'browser:%') GROUP BY id ORDER BY updated DESC",
                (owner, local),
            )
            return [Listed(*row) for row in rows]

    def delete(self, study_id: str, owner: str, local: bool = False) -> None:
        """With its files, unless another study has them too."""
        with contextlib.suppress(OSError):
            self._reserve.unlink()
        with self._connected(write=True) as db:
            db.execute(
                "DELETE FROM studies WHERE id = ? AND (owner = ? OR (? AND owner LIKE "
                "'browser:%'))",
                (study_id, owner, local),
            )
        self._sweep()
        self._keep_reserve()

    def _sweep(self) -> None:
        """Remove files that no study has. The write lock keeps saves out meanwhile."""
        with self._connected(write=True) as db:
            self._blobs.keep_only({digest for (digest,) in db.execute("SELECT digest FROM files")})

    def _keep_reserve(self) -> None:
        with contextlib.suppress(OSError):
            self._reserve.write_bytes(bytes(_RESERVE_BYTES))
