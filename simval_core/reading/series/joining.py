"""Several history files as one, joined on time."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from simval_core.errors import InputError, listing
from simval_core.reading.context import Context
from simval_core.reading.files.sources import stem_of
from simval_core.reading.time.frequencies import FREQUENCIES, frequency_of, whole_periods
from simval_core.reading.time.periods import read_times
from simval_core.series import CALENDAR_WEEK, CaseColumn, Floats, History


def joined(parts: Sequence[History], by: Sequence[str] | None = None) -> History:
    """Every period of any file. Finer files are brought to the coarsest frequency among them: by
    their mean, with their sum and last value kept in `coarsened`.

    Files that have the same variables are cases, named for the files, in the first column of `by`.
    """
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
    weekly = next((part for part in parts if _days_apart(part.time) == 7), None)
    repeated = Counter(name for part in parts for name in part.variables)
    finer: dict[str, dict[str, pd.Series]] = {}
    frames, categories, cases = [], dict[str, tuple[str, ...]](), dict[str, str]()
    labelled: dict[str, CaseColumn] = {}
    for part in parts:
        names = {
            v: v if repeated[v] == 1 else f"{v} ({stem_of(part.source)})" for v in part.variables
        }
        frame = pd.DataFrame(part.values, part.time, list(names.values()))
        ways: dict[str, pd.DataFrame] = {}
        if coarsest and frequency_of(part.time) != coarsest:
            ways = _by_period(frame, coarsest, part, context)
        elif not coarsest and weekly is not None:
            ways = _by_week(frame, weekly, part, context)
        if ways:
            finer |= {name: {how: ways[how][name] for how in ways} for name in frame}
        frames.append(ways.get("mean", frame))
        categories |= {names[v]: labels for v, labels in part.categories.items()}
        cases |= {names[v]: measured for v, measured in part.cases.items()}
        for own, name in names.items():
            column = part.labelled.get(own)
            if column is None and name != own:
                column = CaseColumn(own, {by[0] if by else "case": stem_of(part.source)})
            if column:
                labelled[name] = column
    whole = pd.concat(frames, axis="columns", sort=True)
    if not whole.columns.is_unique:
        raise context.error("The same file is given twice. Remove one.")
    if len(whole) == sum(map(len, frames)):
        raise InputError(
            f"{context.name} have no period in common. Join files that cover the same years."
        )
    times = read_times(pd.Series(whole.index, name="time"), context)

    def placed(values: pd.DataFrame | pd.Series) -> Floats:
        found = np.full((len(times.index), *values.shape[1:]), np.nan)
        found[times.places] = values.reindex(whole.index).to_numpy()
        return found

    named = any(part.named for part in parts)
    return History(
        placed(whole),
        tuple(whole.columns),
        times.index,
        tuple(context.notes),
        categories,
        named,
        context.name,
        cases,
        "" if coarsest else (weekly or parts[0]).time_name,
        {name: {how: placed(each) for how, each in ways.items()} for name, ways in finer.items()},
        labelled,
        tuple(digest for part in parts for digest in part.digests),
    )


def coarsened_by(history: History, ways: Mapping[str, str]) -> History:
    """With the "mean", "sum" or "last" value of these variables, if they came from a finer file."""
    if not ways.keys() & history.coarsened.keys():
        return history
    values = history.values.copy()
    for name in ways.keys() & history.coarsened.keys():
        values[:, history.variables.index(name)] = history.coarsened[name][ways[name]]
    return dataclasses.replace(history, values=values)


def _by_period(
    frame: pd.DataFrame, frequency: str, part: History, context: Context
) -> dict[str, pd.DataFrame]:
    _announce(frequency, part, context)
    periods, starts, ends = whole_periods(frame.index, frequency)
    inside = frame.iloc[starts[0] : ends[-1]] if len(periods) else frame.iloc[:0]
    return _each_way(inside, periods.repeat(ends - starts))


def _each_way(frame: pd.DataFrame, periods: pd.Index) -> dict[str, pd.DataFrame]:
    """A mean or last value skips gaps, and a sum with one is a gap."""
    groups = frame.groupby(periods)
    return {"mean": groups.mean(), "sum": groups.sum(skipna=False), "last": groups.last()}


def _days_apart(time: pd.Index) -> float:
    if not isinstance(time, pd.DatetimeIndex):
        return np.nan
    return float(np.median(np.diff(time) / np.timedelta64(1, "D")))


def _by_week(
    frame: pd.DataFrame, weekly: History, part: History, context: Context
) -> dict[str, pd.DataFrame]:
    """In the weeks of `weekly`: numbered weeks start on their date, and others end on it."""
    day, days = weekly.time[0], frame.index
    if part.time_name == CALENDAR_WEEK:  # it goes where most of its days are
        days = days + pd.Timedelta(days=3)
    if weekly.time_name == CALENDAR_WEEK:
        edge, shift = "start", -((days.day_of_week - day.day_of_week) % 7)
    else:
        edge, shift = "end", (day.day_of_week - days.day_of_week) % 7
    weeks = days + pd.to_timedelta(shift, unit="D")
    if (weeks == frame.index).all():
        return {}
    _announce(f"weeks that {edge} on {day.day_name()}", part, context)
    weeks = weeks.normalize()
    ways = _each_way(frame, weeks)
    # A part of a week at either end has no sum.
    sizes = weeks.value_counts().sort_index()
    ends = sizes.iloc[[0, -1]]
    ways["sum"].loc[ends.index[ends < sizes.median()]] = np.nan
    return ways


def _announce(frequency: str, part: History, context: Context) -> None:
    if part.categories:
        raise context.error(
            f"The labels in {part.source} cannot be brought to {frequency}. Give files of one "
            "frequency."
        )
    context.note(f"{part.source} was brought to {frequency}, to match the coarsest file.")
