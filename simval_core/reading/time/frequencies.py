"""Calendar frequencies, and the steps that make up each period of a coarser one."""

import numpy as np
import pandas as pd

from simval_core.series import Ints

FREQUENCIES = {"annual": "Y", "quarterly": "Q", "monthly": "M"}  # coarsest first


def frequency_of(index: pd.Index) -> str | None:
    code = index.freqstr[0] if isinstance(index, pd.PeriodIndex) else None
    return next((name for name, known in FREQUENCIES.items() if known == code), None)


def whole_periods(time: pd.Index, frequency: str) -> tuple[pd.PeriodIndex, Ints, Ints]:
    """The periods, and where each starts and ends. A partial one at either end is dropped."""
    code, by_day = FREQUENCIES[frequency], isinstance(time, pd.DatetimeIndex)
    periods = time.to_period(code) if by_day else time.asfreq(code)
    _, starts, sizes = np.unique(periods.asi8, return_index=True, return_counts=True)
    whole = np.ones(len(starts), dtype=bool)
    whole[[0, -1]] = sizes[[0, -1]] >= (0.8 * np.median(sizes) if by_day else sizes.max())
    return periods[starts[whole]], starts[whole], (starts + sizes)[whole]
