"""The SQLite file of a data folder: its tables, and transactions that several servers may run.

It keeps SQLite's rollback journal, which unlike a write-ahead log can still be read on a full disk.
Python uses whichever SQLite the system has, so no statement may need `RETURNING` (3.35) or later.
"""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from simval_core import InputError

# The statements that lead from each version of the format to the next, starting with no file.
_MIGRATIONS = (
    (
        """CREATE TABLE studies (
        id TEXT PRIMARY KEY, owner TEXT NOT NULL, name TEXT NOT NULL, settings TEXT NOT NULL,
        revision INTEGER NOT NULL, updated TEXT NOT NULL)""",
        """CREATE TABLE files (
        study TEXT NOT NULL REFERENCES studies ON DELETE CASCADE, position INTEGER NOT NULL,
        name TEXT NOT NULL, role TEXT NOT NULL, digest TEXT NOT NULL, size INTEGER NOT NULL,
        PRIMARY KEY (study, position))""",
        "CREATE INDEX studies_by_owner ON studies (owner)",
    ),
    (
        "ALTER TABLE studies ADD COLUMN deleted TEXT",
        "CREATE INDEX studies_by_deletion ON studies (deleted) WHERE deleted IS NOT NULL",
    ),
    (
        """CREATE TABLE steps (
        id INTEGER PRIMARY KEY, study TEXT NOT NULL REFERENCES studies ON DELETE CASCADE,
        direction TEXT NOT NULL, name TEXT NOT NULL, settings TEXT NOT NULL, made TEXT NOT NULL)""",
        """CREATE TABLE step_files (
        step INTEGER NOT NULL REFERENCES steps ON DELETE CASCADE, position INTEGER NOT NULL,
        name TEXT NOT NULL, role TEXT NOT NULL, digest TEXT NOT NULL, size INTEGER NOT NULL,
        PRIMARY KEY (step, position))""",
        "CREATE INDEX steps_by_study ON steps (study, direction)",
        "CREATE INDEX steps_by_age ON steps (made)",
        """CREATE VIEW kept_files AS
        SELECT digest, size FROM files UNION SELECT digest, size FROM step_files""",
        """CREATE TABLE sign_ins (
        id TEXT PRIMARY KEY, owner TEXT NOT NULL, issued REAL NOT NULL, ended INTEGER NOT NULL)""",
    ),
)
VERSION = len(_MIGRATIONS)
PATIENCE = 60.0  # seconds to wait for another's transaction


@contextlib.contextmanager
def transaction(path: Path, write: bool = False) -> Iterator[sqlite3.Connection]:
    """One that may `write` keeps every other writer out, in any process, from start to end."""
    try:
        with contextlib.closing(
            sqlite3.connect(path, timeout=PATIENCE, isolation_level=None)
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
        if getattr(failure, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise InputError(
                f"Another server or program has held {path.name} for {PATIENCE:g} seconds. Try "
                "again, or stop that program. What was saved before is safe."
            ) from None
        raise InputError(
            f"The data folder could not be {'written' if write else 'read'} "
            f"({getattr(failure, 'strerror', failure)}). If the disk is full, free some space "
            "or delete a study for good. What was saved before is safe."
        ) from None
    except sqlite3.DatabaseError as failure:
        raise InputError(
            f"{path.name} is damaged ({failure}). Restore the data folder from a backup, or "
            "choose another with --data."
        ) from None


def upgrade(db: sqlite3.Connection, path: Path) -> int:
    """Bring the tables up to date inside a writing transaction. Returns the version found."""
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise InputError(
            f"{path} is from a newer simval (format {version}; this one reads {VERSION}). "
            "Upgrade simval, or choose another folder with --data."
        )
    for reached, statements in enumerate(_MIGRATIONS[version:], version + 1):
        for statement in (*statements, f"PRAGMA user_version = {reached}"):
            db.execute(statement)
    return version
