"""Whatever a test here reads, the advice in its refusal or doubts is followed, and must work."""

import re
from unittest.mock import patch

import pytest

import simval_core as sv
from simval_core.read_options import ReadOptions
from simval_core.reading.remedies import Trials


def ways_to_follow(remedy, options):
    """The options that a user would give, for each of the remedy's first choices."""
    for name, value in remedy.changes.items():
        if value is not ...:
            yield {name: value}
        elif remedy.column:
            kept = options.get("where") or {}
            yield from ({name: {**kept, remedy.column: each}} for each in remedy.choices[:3])
        elif remedy.choices:
            as_given = int if name == "header_line" else str
            yield from ({name: as_given(each)} for each in remedy.choices[:3])
        else:  # then it is theirs to invent, or to correct
            assert name in ("names", "model") or name in options, remedy


def doubts(read):
    found = read if isinstance(read, list) else [read]
    return dict.fromkeys(note for each in found for note in each.notes if note.kind == "doubt")


def follow(note, read, paths, options, is_refusal):
    for remedy in note.remedies:
        if not remedy.changes.keys() <= ReadOptions.__dataclass_fields__.keys():
            continue
        for changes in ways_to_follow(remedy, options):
            try:
                # The next question's own advice is not followed, so it need not be tried.
                with patch.object(Trials, "vetted", lambda _, note, **__: note):
                    again = read(paths, **options | changes)
            except sv.InputError as refusal:
                assert is_refusal, (note, changes, refusal)
                assert not refusal.note.message.startswith(note.message), (note, changes)
                unknown = re.search("There is no column ('.*?')", refusal.note.message)
                if unknown and unknown[1] not in str(options):  # else the user named it
                    assert unknown[1] not in str(changes), (note, changes)
                if "where" in changes:
                    assert "No row has" not in refusal.note.message, (note, changes)
            else:
                assert note.message not in [each.message for each in doubts(again)], changes


@pytest.fixture(autouse=True)
def advice_is_followed(monkeypatch):
    def following(read):
        def checked(paths, **options):
            try:
                found = read(paths, **options)
            except sv.InputError as refusal:
                follow(refusal.note, read, paths, options, is_refusal=True)
                raise
            for doubt in doubts(found):
                follow(doubt, read, paths, options, is_refusal=False)
            return found

        return checked

    for name in ("read_history", "read_models"):
        monkeypatch.setattr(sv, name, following(getattr(sv, name)))
