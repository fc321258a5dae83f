"""The `simval` command."""

import argparse
import io
import os
import sys
import traceback
from collections.abc import Sequence
from importlib.metadata import version

from simval_app import process

BAD_INPUT, FAILED = 2, 3


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        process.tune()
    from simval_app.cli import compare, estimate, inspect, serve
    from simval_app.cli.wording import worded
    from simval_core import InputError

    parser = argparse.ArgumentParser(
        prog="simval",
        description="Which simulation model is closest to history? With no command, opens the "
        "dashboard.",
    )
    parser.add_argument("--version", action="version", version=f"simval {version('simval')}")
    commands = parser.add_subparsers(title="commands", required=True)
    for command in (serve, compare, estimate, inspect):
        command.add_to(commands)
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    try:
        parsed = parser.parse_args(words)
        return int(parsed.run(parsed) or 0)
    except InputError as refusal:
        print(f"simval: {worded(refusal.note)}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except Exception as failure:
        if os.environ.get("SIMVAL_TRACEBACK"):
            traceback.print_exc()
        print(f"simval: {_in_a_line(failure)}", file=sys.stderr)
        return FAILED


def _in_a_line(failure: Exception) -> str:
    from simval.text import printable
    from simval_app.server.pool import WorkerLost

    if isinstance(failure, WorkerLost):
        return str(failure)
    if isinstance(failure, MemoryError):
        return "Memory ran out. Use fewer runs, steps or variables."
    said = " ".join(f"{type(failure).__name__}: {failure}".split())
    return f"Unexpected failure ({printable(said):.300}). Set SIMVAL_TRACEBACK=1 to see where."
