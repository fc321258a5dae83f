"""Predictions made from history alone, which a model that tracks history should beat."""

import numpy as np
import pandas as pd

from simval_core.diagnosing.tracking import seasonal_mean
from simval_core.preparing.aligned import Aligned
from simval_core.series import Floats, Ints
from simval_core.summaries.gaps import mean_of_known
from simval_core.summaries.paths import Paths

SEASONAL, MEAN, LAST = "seasonal mean", "mean of history", "last value"
_LEAST_CYCLES = 3  # a season's mean is fitted to history, and from fewer it is half noise
_YEARS_FOR_DAYS = 5  # with fewer, days go by month, for the same reason


def seasons(time: pd.Index, series: Floats, coarse: bool = False) -> tuple[str, Ints] | None:
    """What a season is called, and each step's, or None if there are no seasons.

    They come from the calendar where history has dates, and else from a clear cycle. `coarse`
    seasons are no shorter than months.
    """
    dates = time.to_timestamp() if isinstance(time, pd.PeriodIndex) else time
    if isinstance(dates, pd.DatetimeIndex) and len(dates) > 1:
        step = np.median(np.diff(dates) / np.timedelta64(1, "D"))
        years = step * len(dates) / 365
        if step > 200:  # a step of a year or more
            return None
        if years >= _YEARS_FOR_DAYS and step <= 7 and not coarse:
            if step > 1:
                week = (dates.day_of_year.to_numpy() - 1) // 7 + 1
                return "Week of the year", np.minimum(week, 52)
            after_leap_day = dates.is_leap_year & (dates.month > 2)
            return "Day of the year", dates.day_of_year.to_numpy() - after_leap_day
        if years >= _LEAST_CYCLES - 0.1:
            return "Month", dates.month.to_numpy()
    length = _cycle_length(series)
    if length is None:
        return None
    return f"Step of the {length}-step cycle", np.arange(len(series)) % length + 1


def _cycle_length(series: Floats) -> int | None:
    """The whole number of steps, near the periodogram's peak, whose means leave least."""
    paths, steps = Paths(series[None]), np.arange(len(series))
    if not paths.cycles():
        return None
    peak = paths.cycle_length()[0]

    def left(length: int) -> float:
        squares = np.nansum((series - seasonal_mean(series, steps % length)) ** 2)
        return float(squares / (len(series) - length))

    length = min(range(max(round(0.97 * peak), 2), round(1.03 * peak) + 1), key=left)
    return length if len(series) >= _LEAST_CYCLES * length else None


def baselines(data: Aligned) -> dict[str, Floats]:
    """By name, each as one run of (1, steps, variables) values. The mean comes first."""
    history = np.clip(data.observed, -1e100, 1e100)
    means, name = np.tile(mean_of_known(history, axis=0), (len(history), 1)), MEAN
    for k in data.numeric("A baseline"):
        if found := seasons(data.time, history[:, k]):
            means[:, k], name = seasonal_mean(history[:, k], found[1]), SEASONAL
    # The first step has none before it, and takes the second.
    last = pd.DataFrame(history).shift().ffill().fillna(pd.DataFrame(history).shift(-1).bfill())
    return {name: means[None], LAST: last.to_numpy()[None]}
