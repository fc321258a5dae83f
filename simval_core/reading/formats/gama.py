"""GAMA: columns named by expressions, such as `cycle`, `current_date.year` and `int(self)`."""

import dataclasses
import re

import numpy as np
import pandas as pd

from simval_core.errors import quoted
from simval_core.reading import vocabulary
from simval_core.reading.cells.columns import plain_numbers
from simval_core.reading.context import Context
from simval_core.reading.tables.table import Table
from simval_core.series import plain_name

_OWNER = re.compile(r"^(self|myself|world|simulation)\.")
_CALENDAR = ("current_date.year", "current_date.month", "current_date.day")
_RUNS = ("int(simulation)", "simulation.name", "simulation.index", "int(self)", "self.seed")


def read(table: Table, context: Context) -> Table | None:
    frame, columns = table.frame, table.frame.columns.tolist()
    own = {_OWNER.sub("", str(column)): column for column in columns}
    own = {_plain(name): column for name, column in own.items()}
    dates = [column for name, column in own.items() if name.startswith("current_date")]
    cycle = [own[name] for name in ("cycle", "Cycle") if name in own][:1]
    if table.time is not None or context.options.time is not None or not (dates or cycle):
        return None
    if cycle and not _counts(frame[cycle[0]]):
        cycle = []
    times = (*vocabulary.DATES, *vocabulary.STEPS, *vocabulary.CALENDAR)
    if not dates and (not cycle or any(vocabulary.key(n) in times for n in own.keys() - {"time"})):
        return None
    if not dates and "time" in own and frame[own["time"]].nunique() != frame[cycle[0]].nunique():
        return None
    parts = [own[name] for name in _CALENDAR if name in own]
    whole = parts == [own.get(name) for name in _CALENDAR[: len(parts)]]
    time = [own["current_date"]] if "current_date" in own else parts * whole
    if cycle and (not time or len(frame[time].drop_duplicates()) < frame[cycle[0]].nunique()):
        time = cycle
    if not time:
        return None
    clocks = [*dates, *cycle, *(own[name] for name in ("time", "machine_time") if name in own)]
    if others := [column for column in clocks if column not in time]:
        context.note(f"These also tell the time, and are not read: {quoted(others)}.")
    frame = frame.drop(columns=others)
    if time == [own.get("current_date")] and frame[time[0]].dtype == "str":
        frame[time[0]] = frame[time[0]].str.replace(r"^(?:date ?\()?'(.*)'\)?$", r"\1", regex=True)
    run = tuple(name for name in _RUNS if name in columns)[:1]
    observed = context.observed
    known = {c: n for n, c in own.items() if plain_name(n) in observed}
    frame = frame.rename(
        columns={c: n for c, n in known.items() if n not in columns and c not in time}
    )
    return dataclasses.replace(table, frame=frame, time=tuple(time), run=run or table.run)


def _plain(name: str) -> str:
    """GAMA's own spelling of a date's parts, whatever became of it in a spreadsheet."""
    plain = name.lower().replace(" ", "_")
    return plain if plain.startswith("current_date") else name


def _counts(cells: pd.Series) -> bool:
    """Unlike a business cycle, GAMA's is whole, and goes up but for the start of a run."""
    numbers = plain_numbers(cells)
    if numbers is None or len(numbers) < 2 or not np.isfinite(numbers).all():
        return False
    moves = np.diff(numbers)
    ahead = moves[moves > 0]
    return bool(
        numbers.min() >= 0
        and not (numbers % 1).any()
        and len(ahead) > 1.5 * (moves < 0).sum()
        and np.mean(ahead == ahead.min()) > 0.8
    )
