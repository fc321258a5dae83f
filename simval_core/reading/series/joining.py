"""Several history files as one, joined on time."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simval_core.errors import InputError, listing
from simval_core.reading.context import Context
from simval_core.reading.files.sources import stem_of
from simval_core.reading.time.frequencies import FREQUENCIES, frequency_of, whole_periods
from simval_core.reading.time.periods import read_times
from simval_core.series import History


def joined(parts: Sequence[History]) -> History:
    """Every period of any file. Finer files are averaged to the coarsest frequency among them."""
    if not parts:
        raise InputError("No history file was given, or none holds data. Name one.")
    if len(parts) == 1:
        return parts[0]
    context = Context(listing(part.source for part in parts))
    context.notes += [note.after(f"{part.source}: ") for part in parts for note in part.notes]
    dated = [isinstance(part.time, pd.PeriodIndex | pd.DatetimeIndex) for part in parts]
    untimed = [part for part in parts if part.time.name is None]
    if len(set(dated)) > 1 or (untimed and len({len(part.time) for part in parts}) > 1):
        raise context.error(
            "These cannot be joined on time, because not all have dates. Give each a date column."
        )
    coarsest = next(
        (name for name in FREQUENCIES if name in map(frequency_of, (p.time for p in parts))), None
    )
    weekly = next((part.time for part in parts if _days_apart(part.time) == 7), None)
    repeated = Counter(name for part in parts for name in part.variables)
    frames, categories, cases = [], dict[str, tuple[str, ...]](), dict[str, str]()
    for part in parts:
        names = {
            v: v if repeated[v] == 1 else f"{v} ({stem_of(part.source)})" for v in part.variables
        }
        frame = pd.DataFrame(part.values, part.time, list(names.values()))
        if coarsest and frequency_of(part.time) != coarsest:
            frame = _averaged(frame, coarsest, part, context)
        elif not coarsest and weekly is not None:
            frame = _by_week(frame, weekly[0], part, context)
        frames.append(frame)
        categories |= {names[v]: labels for v, labels in part.categories.items()}
        cases |= {names[v]: measured for v, measured in part.cases.items()}
    whole = pd.concat(frames, axis="columns", sort=True)
    if not whole.columns.is_unique:
        raise context.error("The same file is given twice. Remove one.")
    if len(whole) == sum(map(len, frames)):
        raise InputError(
            f"{context.name} have no period in common. Join files that cover the same years."
        )
    times = read_times(pd.Series(whole.index, name="time"), context)
    values = np.full((len(times.index), whole.shape[1]), np.nan)
    values[times.places] = whole.to_numpy()
    named = any(part.named for part in parts)
    return History(
        values,
        tuple(whole.columns),
        times.index,
        tuple(context.notes),
        categories,
        named,
        context.name,
        cases,
    )


def _averaged(frame: pd.DataFrame, frequency: str, part: History, context: Context) -> pd.DataFrame:
    _announce(frequency, part, context)
    periods, starts, ends = whole_periods(frame.index, frequency)
    means = [frame.iloc[start:end].mean() for start, end in zip(starts, ends, strict=True)]
    return pd.DataFrame(means, periods, frame.columns)


def _days_apart(time: pd.Index) -> float:
    if not isinstance(time, pd.DatetimeIndex):
        return np.nan
    return float(np.median(np.diff(time) / np.timedelta64(1, "D")))


def _by_week(
    frame: pd.DataFrame, end: pd.Timestamp, part: History, context: Context
) -> pd.DataFrame:
    """In weeks that end on the weekday of `end`."""
    ahead = (end.day_of_week - frame.index.day_of_week) % 7
    if not ahead.any():
        return frame
    _announce(f"weeks that end on {end.day_name()}", part, context)
    return frame.groupby(frame.index.normalize() + pd.to_timedelta(ahead, unit="D")).mean()


def _announce(frequency: str, part: History, context: Context) -> None:
    if part.categories:
        raise context.error(
            f"The labels in {part.source} cannot be averaged to {frequency}. Give files of one "
            "frequency."
        )
    context.note(f"{part.source} was averaged to {frequency}, to match the coarsest file.")
