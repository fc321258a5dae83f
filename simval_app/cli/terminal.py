"""Text and tables that fit a terminal, and a progress bar that only a terminal sees."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TextIO

import pandas as pd

from simval.report import layout, tables
from simval.report import plan as plan_words
from simval.text import printable
from simval_app.cli.wording import worded
from simval_core.diagnosing.plan import Plan

WIDTH = 100
_BAR, _QUIET_SECONDS, _TICK_SECONDS = 24, 0.5, 0.15

Progress = Callable[[str, float], None]


def _room(stream: TextIO) -> int:
    with contextlib.suppress(OSError, ValueError):
        return min(WIDTH, os.get_terminal_size(stream.fileno()).columns or WIDTH)
    return WIDTH


def say(*paragraphs: str, mark: str = "") -> None:
    for paragraph in paragraphs:
        lines = layout.wrapped(printable(paragraph), _room(sys.stdout) - len(mark))
        print(mark + f"\n{' ' * len(mark)}".join(lines))


def aside(line: str) -> None:
    """On standard error, in place of any progress bar."""
    wipe = f"\r{' ' * (_room(sys.stderr) - 1)}\r" * sys.stderr.isatty()
    sys.stderr.write(f"{wipe}simval: {printable(line)}\n")
    sys.stderr.flush()


def notes(lines: Iterable[str]) -> None:
    say(*map(worded, lines), mark="- ")


def besides(decided: Plan, lines: Iterable[str]) -> list[str]:
    """The notes that the printed plan does not replace. Its warnings are said twice."""
    planned = [note for note in decided.notes() if note.severity != "warning"]
    return [line for line in lines if line not in planned]


def plan(decided: Plan) -> None:
    """Each decision, with an empty line before and after them."""
    print(f"\n{plan_words.TITLE}")
    say(*plan_words.lines(decided), mark="- ")
    print()


def table(frame: pd.DataFrame, naming: int | None = None) -> None:
    """In parts if it is too wide, each with an empty line after it."""
    frame = frame.map(printable).rename(columns=printable)
    for part in [] if frame.empty else layout.fitted(frame, _room(sys.stdout), naming=naming):
        right = [column.numeric for column in part]
        for line in (line for row in layout.rows(part) for line in row):
            cells = []
            for cell, column, flush in zip(line, part, right, strict=True):
                pad = " " * int(column.width - layout.columns_taken(cell))
                cells.append(pad + cell if flush else cell + pad)
            print("  ".join(cells).rstrip())
        print()


def numbers(frame: pd.DataFrame) -> None:
    """A table of results as it was computed, with its index."""

    def cell(value: object) -> str:
        if value is None or (isinstance(value, float) and value != value):
            return ""
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    names = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    flat = tables.flat(frame.set_axis(names, axis=1))
    table(flat.astype(object).map(cell), frame.index.nlevels)


def _bar(label: str, share: float, seconds: float, room: int) -> str:
    """Until a step reports a share, a marker moves to and fro."""
    if share > 0:
        filled, said = "#" * round(_BAR * min(share, 1)), f"{min(share, 1):4.0%}"
    else:
        swing = _BAR - 3
        filled, said = " " * abs(int(seconds / _TICK_SECONDS) % (2 * swing) - swing) + "###", "    "
    line = f"[{filled:{_BAR}}] {said} {seconds:3.0f} s  {printable(label)}"
    while layout.columns_taken(line) > room:
        line = line[:-1]
    return line + " " * int(room - layout.columns_taken(line))


@contextlib.contextmanager
def progress() -> Iterator[Progress]:
    """Gives a function to tell of a step and its share done. The bar is wiped at the end."""
    stream, now, over = sys.stderr, [("Reading the files", 0.0)], threading.Event()

    def tell(label: str, share: float) -> None:
        now[0] = label, share

    def draw() -> None:
        start = time.monotonic()
        if over.wait(_QUIET_SECONDS):
            return
        while not over.is_set():
            stream.write(f"\r{_bar(*now[0], time.monotonic() - start, _room(stream) - 1)}")
            stream.flush()
            over.wait(_TICK_SECONDS)
        stream.write(f"\r{' ' * (_room(stream) - 1)}\r")
        stream.flush()

    if not stream.isatty():
        yield tell
        return
    (drawing := threading.Thread(target=draw, daemon=True)).start()
    try:
        yield tell
    finally:
        over.set()
        drawing.join()
