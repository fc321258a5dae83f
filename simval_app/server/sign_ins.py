"""Which sign-ins still hold. They are kept in the data folder, so that all its servers agree.

Streamlit's own sign-out ends one tab, and its cookie is good for 30 days whatever happens to the
account. A sign-in is told from the account's others by a digest of its claims, which hold the
time of issue and a nonce. So no clock of the provider's has to agree with ours to the second.
"""

import contextlib
import time
from pathlib import Path

from simval_app.server import environment
from simval_app.server.access import Visitor
from simval_app.studies import database
from simval_core import InputError

_COOKIE_SECONDS = 30 * 24 * 3600  # Streamlit's, which no sign-in may outlast


class SignIns:
    """The record in the database at `path`, which the `Store` has brought up to date."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def ended(self, visitor: Visitor) -> str | None:
        """Why this visitor must sign in again, or None if they need not. It notes a newcomer."""
        if visitor.sign_in is None:
            return None
        lasts = min(environment.SIGN_IN.value, _COOKIE_SECONDS)
        if time.time() - visitor.signed_in_at > lasts:
            return "Your sign-in has run out."
        try:
            with database.transaction(self._path) as db:
                known = db.execute(
                    "SELECT ended FROM sign_ins WHERE id = ?", (visitor.sign_in,)
                ).fetchone()
        except InputError as failure:
            return f"Your sign-in cannot be checked. {failure.note.message}"
        if known is None:
            with contextlib.suppress(InputError):  # on a full disk they must get in, to make room
                self._note(visitor)
        elif known[0]:
            return "You were signed out, here or in another tab or browser."
        return None

    def end_all(self, visitor: Visitor) -> None:
        """Sign this account out everywhere."""
        with database.transaction(self._path, write=True) as db:
            db.execute("UPDATE sign_ins SET ended = 1 WHERE owner = ?", (visitor.owner,))

    def _note(self, visitor: Visitor) -> None:
        with database.transaction(self._path, write=True) as db:
            db.execute("DELETE FROM sign_ins WHERE issued < ?", (time.time() - _COOKIE_SECONDS,))
            db.execute(
                "INSERT OR IGNORE INTO sign_ins VALUES (?, ?, ?, 0)",
                (visitor.sign_in, visitor.owner, visitor.signed_in_at),
            )
