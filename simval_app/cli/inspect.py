"""`simval inspect`: how a file was read."""

import argparse
import json
from typing import Any

import simval_core as sv
from simval.report import tables
from simval_app import summaries
from simval_app.cli import flags, patterns, terminal
from simval_app.cli.wording import worded
from simval_core.reading.api import holds_runs


def add_to(commands: Any) -> None:
    parser = commands.add_parser("inspect", help="show how a file is read", allow_abbrev=False)
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="+",
        action=patterns.Files,
        help="A file, an archive or a folder. A name may hold * and ?.",
    )
    parser.add_argument(
        "--as",
        dest="role",
        choices=["history", "model"],
        help="By default a model if it holds runs, else a history.",
    )
    parser.add_argument(
        "--history",
        metavar="FILE",
        action=patterns.OneFile,
        help="Settles the axes of a model without names.",
    )
    flags.add_settings_flags(parser, [n for n in sv.Settings.__dataclass_fields__ if n != "by"])
    parser.add_argument("--json", action="store_true", help="Print strict JSON and nothing else.")
    flags.add_reading_flags(parser)
    parser.set_defaults(run=run)


def _read(parsed: argparse.Namespace) -> tuple[str, list[sv.History] | list[sv.Model]]:
    settings = flags.with_file_options(parsed, sv.Settings(by=vars(parsed).get("by")))
    options = flags.reading(parsed)
    role = parsed.role
    if role is None:
        role = (
            "model"
            if parsed.history or holds_runs(parsed.files, settings.files, options)
            else "history"
        )
    found: list[sv.History] | list[sv.Model]
    if role == "history":
        found = [sv.read_history(parsed.files, settings=settings, **options)]
    else:
        history = sv.read_history(parsed.history, settings=settings) if parsed.history else None
        try:
            found = sv.read_models(parsed.files, history=history, settings=settings, **options)
        except sv.InputError as refusal:
            if parsed.role or not any("series" in r.changes for r in refusal.note.remedies):
                raise
            said = f"{worded(refusal.note)} If it is a history, pass --as history."
            raise sv.InputError(said) from None
    return role, found


def run(parsed: argparse.Namespace) -> None:
    with terminal.progress():
        role, found = _read(parsed)
    notes = list(dict.fromkeys(worded(note) for each in found for note in each.notes))
    if parsed.json:
        print(
            json.dumps(
                {"role": role, "series": list(map(summaries.as_dict, found)), "notes": notes},
                indent=2,
            )
        )
        return
    for each in found:
        terminal.say(
            f"{each.name if isinstance(each, sv.Model) else 'History'}: {summaries.headline(each)}"
        )
        terminal.table(tables.readable(summaries.variables(each), 7))
    terminal.notes(notes)
