"""A stored study's earlier and later states, which Undo and Redo bring back.

Each direction is a stack. A step names its files by digest, so it takes little room itself, but
it keeps those files in the data folder. Every function works inside the caller's transaction.
"""

import json
import sqlite3
from typing import Literal

from simval_app.studies.study import Study

Direction = Literal["undo", "redo"]
OPPOSITE: dict[Direction, Direction] = {"undo": "redo", "redo": "undo"}
MOST = 50  # an hour's tuning, while the files that were replaced before it do not pile up

FileRow = tuple[str, str, str, int]  # name, role, digest and size


def push(db: sqlite3.Connection, study_id: str, direction: Direction, to: Study, now: str) -> None:
    """Make `to` the state that the next step in this direction leads to."""
    step = db.execute(
        "INSERT INTO steps (study, direction, name, settings, made) VALUES (?, ?, ?, ?, ?)",
        (study_id, direction, to.name, json.dumps(to.settings.to_dict()), now),
    ).lastrowid
    db.executemany(
        "INSERT INTO step_files VALUES (?, ?, ?, ?, ?, ?)",
        [(step, place, f.name, f.role, f.digest, f.size) for place, f in enumerate(to.files)],
    )
    _keep_newest(db, study_id, direction, MOST)


def top(
    db: sqlite3.Connection, study_id: str, direction: Direction
) -> tuple[str, str, list[FileRow]] | None:
    """The name, settings and files that the next step leads to, if there is one."""
    row = db.execute(
        "SELECT id, name, settings FROM steps WHERE study = ? AND direction = ? "
        "ORDER BY id DESC LIMIT 1",
        (study_id, direction),
    ).fetchone()
    if row is None:
        return None
    step, name, settings = row
    files = db.execute(
        "SELECT name, role, digest, size FROM step_files WHERE step = ? ORDER BY position", (step,)
    )
    return name, settings, files.fetchall()


def pop(db: sqlite3.Connection, study_id: str, direction: Direction) -> None:
    """Drop the step that `top` gives."""
    db.execute(
        "DELETE FROM steps WHERE id = "
        "(SELECT max(id) FROM steps WHERE study = ? AND direction = ?)",
        (study_id, direction),
    )


def clear(db: sqlite3.Connection, study_id: str, direction: Direction) -> None:
    """Drop every step in this direction."""
    _keep_newest(db, study_id, direction, 0)


def _keep_newest(db: sqlite3.Connection, study_id: str, direction: Direction, count: int) -> None:
    db.execute(
        "DELETE FROM steps WHERE id IN (SELECT id FROM steps WHERE study = ? AND direction = ? "
        "ORDER BY id DESC LIMIT -1 OFFSET ?)",
        (study_id, direction, count),
    )


def digests(db: sqlite3.Connection, study_id: str) -> set[str]:
    """Of the files that the study has, now or in any of its steps."""
    rows = db.execute(
        "SELECT digest FROM files WHERE study = :id UNION "
        "SELECT digest FROM step_files JOIN steps ON step = id WHERE study = :id",
        {"id": study_id},
    )
    return {digest for (digest,) in rows}
