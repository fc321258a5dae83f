"""A flag for each field of `Settings` and `ReadOptions`, so the command line cannot lag behind."""

import argparse
import csv
import json
import re
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from simval_core import InputError, Settings
from simval_core.errors import quoted
from simval_core.options import SWITCH, Check, Options
from simval_core.read_options import ReadOptions


def parse(typed: str, check: Check) -> Any:
    """The first reading that fits: JSON, plain text, a list, or NAME=VALUE;… pairs."""
    readings = [_scalar(typed), typed, *_lists(typed)]
    if "=" in typed:
        entries = dict(entry.rsplit("=", 1) for entry in _pairs(typed) if "=" in entry)
        readers = [_scalar, lambda v: _lists(v)[0], lambda v: _lists(v)[1]]
        if re.search(r"[=,]\s*0\d", typed):  # a code such as 06 stays text, if text will do
            readers.reverse()
        for read in readers:
            readings.append({name.strip(): read(value) for name, value in entries.items()})
    if "," in typed:  # where one name would do as well as a list, it is still a list
        readings.sort(key=lambda reading: reading == typed)
    for reading in readings:
        try:
            check.convert(reading)
        except ValueError:
            continue
        return reading
    return readings[0]


def _rows_to_keep(typed: str) -> Any:
    """JSON, or COLUMN=A,B pairs. Values stay text, and a comma before a space is part of one."""
    if "=" not in typed or isinstance(_scalar(typed), dict):
        return _scalar(typed)
    found: dict[str, list[str]] = {}
    for column, _, values in (pair.rpartition("=") for pair in _pairs(typed) if "=" in pair):
        listed = _lists(values)[1] if '"' in values else re.split(r",(?! )", values.strip())
        found.setdefault(column.strip(), []).extend(listed)
    return found


def _pairs(typed: str) -> list[str]:
    """Parted by semicolons or, if that leaves one NAME=VALUE in every part, by commas."""
    by_commas = typed.split(",")
    if ";" not in typed and all(part.count("=") == 1 for part in by_commas):
        return by_commas
    return typed.split(";")


def _scalar(typed: str) -> Any:
    try:
        return json.loads(typed)
    except ValueError:
        try:
            return float(typed)
        except ValueError:
            return typed


def _lists(typed: str) -> list[list[Any]]:
    items = [item.strip() for item in next(csv.reader([typed]), [])]
    return [[_scalar(item) for item in items], items]


def add_flags(
    group: Any, options: type[Options], skip: Iterable[str] = (), action: Any = "store"
) -> None:
    for name, field in options.__dataclass_fields__.items():
        if name in skip:
            continue
        check, default = field.metadata["check"], field.default
        flag, explanation = f"--{name.replace('_', '-')}", field.metadata["help"].replace("%", "%%")
        if check.expects == SWITCH.expects:
            group.add_argument(
                flag,
                action=argparse.BooleanOptionalAction,
                default=argparse.SUPPRESS,
                help=explanation,
            )
            continue
        if check.choices:
            explanation += f" Choices: {', '.join(check.choices)}."
        if isinstance(default, str | int | float | tuple) and default not in ("", ()):
            explanation += (
                f" Default: {','.join(default) if isinstance(default, tuple) else default}."
            )
        group.add_argument(
            *([f"-{name}"] if len(name) == 1 else []),
            flag,
            action=action,
            type=_rows_to_keep if name == "where" else partial(parse, check=check),
            default=argparse.SUPPRESS,
            metavar="X",
            help=explanation,
        )


def add_settings_flags(parser: argparse.ArgumentParser, skip: Iterable[str]) -> None:
    """A flag for each setting that is not in `skip`."""
    how = 'Write a list as a,b and values by name as "a=12;b=3". JSON works for both.'
    add_flags(parser.add_argument_group("settings", how), Settings, skip)


def given(parsed: argparse.Namespace, options: type[Options]) -> dict[str, Any]:
    return {
        name: value for name, value in vars(parsed).items() if name in options.__dataclass_fields__
    }


# Unless they follow --for, these reading flags apply to the history as well as to the models.
_FOR_ALL_FILES = ("encoding", "delimiter", "decimal", "dates", "missing", "sheet", "block")


class _Reading(argparse.Action):
    """Files a reading flag under the last --for before it."""

    def __call__(
        self, parser: Any, parsed: argparse.Namespace, value: Any, flag: Any = None
    ) -> None:
        options = vars(parsed).setdefault("reading", {}).setdefault(parsed.scope, {})
        if self.dest == "where" and isinstance(value, dict):  # given again, it adds to the earlier
            kept = ReadOptions(where=options.get("where")).where or {}
            more = ReadOptions(where=value).where or {}
            value = {name: [*kept.get(name, ()), *more.get(name, ())] for name in {**kept, **more}}
        options[self.dest] = value


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading files",
        f"--{', --'.join(_FOR_ALL_FILES)} apply to every file, --group to the history, and the "
        "others to the models' files, or to the history if there are none.",
    )
    group.add_argument(
        "--for",
        dest="scope",
        metavar="FILE",
        help="The reading flags after this apply to FILE alone.",
    )
    add_flags(group, ReadOptions, action=_Reading)


def reading(
    parsed: argparse.Namespace, role: str = "", beside_models: bool = False
) -> dict[str, Any]:
    """The reading flags before any --for that apply to a file of this role, or else all."""
    options = dict(vars(parsed).get("reading", {}).get(None, {}))
    if role == "history" and beside_models:
        return {name: options[name] for name in options if name in (*_FOR_ALL_FILES, "group")}
    if role == "model":
        options.pop("group", None)
    return options


def with_file_options(
    parsed: argparse.Namespace, settings: Settings, names: Sequence[str] = ()
) -> Settings:
    """With the options after --for. Each must name one of `names`, or a file in an archive."""
    files = dict(settings.files)
    for scope, options in vars(parsed).get("reading", {}).items():
        if scope is not None:
            name = Path(scope).name if Path(scope).exists() else scope
            if names and not any(
                f"/{name}/" in f"/{n}/" or n.lower().endswith(".zip") for n in names
            ):
                raise InputError(f"--for names '{scope}', but the files are {quoted(names)}.")
            files[name] = files.get(name, ReadOptions()).replace(**options)
    return settings.replace(files=files)
