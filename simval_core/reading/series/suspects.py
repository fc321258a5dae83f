"""Noticing "variables" that are really a calendar, a code, or periods of one variable."""

import re
from collections.abc import Sequence

import numpy as np

from simval_core.errors import quoted
from simval_core.reading.cells.kinds import PERIOD, kind_of
from simval_core.reading.context import Context
from simval_core.series import Bools, Categories, Floats

_LEAST_STEPS, _MOST_STEPS = 8, 400
_MONTHS = "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
_PERIOD = re.compile(
    rf"(?i)({_MONTHS}|oct(ober)?|nov(ember)?|dec(ember)?)\.?|q(tr)? ?[1-4]|[xy]?(19|20)\d\d"
)
_CODE = re.compile(r"(?i)(^|[\W_])(id|code|fips|iso\w*|lat(itude)?|lon(g|gitude)?|station|zip)$")


def _calendars(values: Floats) -> Bools:
    """Years, decimal years, dates as digits, and months, days or quarters that go round."""
    low, high, moves = values.min(axis=0), values.max(axis=0), np.diff(values, axis=0)
    moves = moves * np.where(np.median(moves, axis=0) < 0, -1, 1)
    whole, step = (values % 1 == 0).all(axis=0), np.median(moves, axis=0)
    even = (np.abs(moves - step) <= 0.1 * step).all(axis=0) & (step <= 1)
    by_year = whole & ((moves == 0) | (moves == 1)).all(axis=0)
    years = (low >= 1600) & (high < 2200) & (high > low) & (even | by_year)
    restarts = (moves < 0).any(axis=0) & ((moves == 1) | (values[1:] == low)).all(axis=0)
    rounds = whole & (low <= 1) & np.isin(high - low + 1, (4, 7, 12, 24, 30, 31, 52, 53)) & restarts
    digits = np.zeros_like(whole)
    for size in (100, 10_000):
        month = values // (size // 100) % 100
        dated = (low >= 1600 * size) & (high < 2200 * size) & ((month >= 1) & (month <= 12)).all(0)
        digits |= whole & dated & (moves > 0).all(axis=0)
    return np.asarray(years | (rounds & (step == 1)) | digits)


def doubt_variables(
    values: Floats, names: Sequence[str], categories: Categories, context: Context
) -> None:
    """For the (steps, variables) values of a history, or of a model's first run."""
    if len(names) < 2:
        return
    periods = [n for n in names[:200] if _PERIOD.fullmatch(n) or kind_of(n) == PERIOD]
    if len(periods) >= 3 and not context.options.time_in:
        context.doubt(
            f"The columns {quoted(periods, 3)} are named for periods, but are read as different "
            "variables. If they are one series, put it in one column."
        )
    values = values[:_MOST_STEPS]
    values = values[~np.isnan(values).all(axis=1)]
    if len(values) < _LEAST_STEPS:
        return
    wanted = context.observed
    with np.errstate(all="ignore"):
        calendar, fixed = _calendars(values), (values == values[0].round()).all(axis=0)

    def among(found: Bools) -> list[str]:
        chosen = (names[k] for k in np.flatnonzero(found).tolist())
        return [name for name in chosen if name not in categories and name.casefold() not in wanted]

    if dates := among(calendar):
        context.doubt(
            f"{quoted(dates)} {'counts' if len(dates) == 1 else 'count'} like a calendar, but "
            f"{'is read as a variable' if len(dates) == 1 else 'are read as variables'}.",
            context.remedy("time", "To take time from there"),
            context.remedy("ignore", "To leave that out", dates),
        )
    named = among(np.array([bool(_CODE.search(name)) for name in names]) & context.is_history)
    if codes := list(dict.fromkeys([*named, *among(fixed & context.is_history)])):
        context.doubt(
            f"{quoted(codes)} never changes or is named like a code, but is read as a variable.",
            context.remedy("ignore", "To leave that out", codes),
        )
