"""What simval tells its user, as data that each front end words in its own way."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

# What was done or assumed; a caveat on a score; something that may change the answer.
Severity = Literal["info", "caution", "warning"]
MOST_CHOICES = 20  # that a sentence lists
BLIND = "blind"  # the kind of note on a score whose settings let it see no pattern


@dataclass(frozen=True)
class Remedy:
    """The settings or reading options that mend something. `...` is a value that the user gives.

    With an `action`, the label of a button, the `changes` can be made as they stand. `purpose`
    opens the sentence, as "To skip the column". `file` is the one file that an option is for.
    `choices` are the values that would do: for the option `where`, those of one `column`.
    """

    changes: Mapping[str, Any]
    purpose: str = ""
    action: str = ""
    choices: tuple[str, ...] = ()
    file: str = ""
    column: str = ""


def in_python(remedy: Remedy) -> str:
    asked = " or ".join(map(repr, remedy.choices[:MOST_CHOICES])) or "…"
    asked += " or …" * (len(remedy.choices) > MOST_CHOICES)
    asked = f"{{{remedy.column!r}: {asked}}}" if remedy.column else asked
    return "set " + " and ".join(
        f"{name}={asked if value is ... else repr(value)}" for name, value in remedy.changes.items()
    )


class Note(str):
    """A sentence with a `kind`, a `severity` and `remedies`. As a string it speaks of Python."""

    message: str
    kind: str
    severity: Severity
    remedies: tuple[Remedy, ...]

    def __new__(
        cls, message: str, kind: str = "", severity: Severity = "info", *remedies: Remedy
    ) -> Self:
        note = super().__new__(cls, _joined(message, remedies, in_python))
        note.message, note.kind, note.severity, note.remedies = message, kind, severity, remedies
        return note

    @classmethod
    def of(cls, text: str, kind: str = "", severity: Severity = "info") -> "Note":
        """A note as it is, and plain text as one of this kind."""
        return text if isinstance(text, Note) else cls(text, kind, severity)

    def worded(self, wording: Callable[[Remedy], str]) -> str:
        """`wording` gives an instruction such as "pass --start", or nothing."""
        return _joined(self.message, self.remedies, wording)

    def after(self, opening: str) -> "Note":
        return Note(opening + self.message, self.kind, self.severity, *self.remedies)


def _joined(message: str, remedies: Iterable[Remedy], wording: Callable[[Remedy], str]) -> str:
    for remedy in remedies:
        if how := wording(remedy):
            sentence = f"{remedy.purpose}, {how}" if remedy.purpose else how[0].upper() + how[1:]
            message += f" {sentence}."
    return message


def offer(message: str, kind: str, action: str, **changes: Any) -> Note:
    """A warning that one click can mend."""
    return Note(message, kind, "warning", Remedy(changes, action=action))


def either(remedy: Remedy, otherwise: Remedy | None) -> list[Remedy]:
    """A remedy whose purpose is a condition, and the one for when that does not hold."""
    return [remedy, replace(otherwise, purpose="If not")] if otherwise else [remedy]


def asking(alternative: Remedy, confirmation: Remedy | None, outcome: str) -> tuple[str, Note]:
    """For a guess that matters: the question for a headline, and a warning with both answers."""
    condition = alternative.purpose[0].lower() + alternative.purpose[1:]
    question = f"That rests on a guess: {condition}, {outcome}; which is right?"
    remedies = either(alternative, confirmation)
    return question, Note("The answer rests on a guess.", "guess", "warning", *remedies)


def warnings_among(notes: Iterable[Note]) -> list[Note]:
    return [note for note in notes if note.severity == "warning"]
