"""Times as the CF conventions store them: a count of units since a date, in some calendar."""

import re
from typing import Any

import numpy as np

from simval_core.reading.context import Context
from simval_core.series import Floats

_UNITS = re.compile(
    r"(?i)\s*([a-z_]+?)s? +since +(-?\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?(?!\d)"
    r"(?:[ T_]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
)
_DAY = 86_400
_SECONDS = {
    **{"week": 7 * _DAY, "day": _DAY, "d": _DAY, "hour": 3600, "hr": 3600, "h": 3600},
    **{"minute": 60, "min": 60, "second": 1, "sec": 1, "s": 1},
    **{"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9},
}
_MONTHS = {"month": 1, "year": 12, "common_year": 12, "yr": 12}
_COMMON = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
_LEAP = [31, 29, *_COMMON[2:]]
# The lengths of the months in one cycle of each calendar, from year 0.
_CYCLES = {
    **{"noleap": _COMMON, "365_day": _COMMON, "all_leap": _LEAP, "366_day": _LEAP},
    **{"360_day": [30] * 12, "julian": _LEAP + 3 * _COMMON},
}
_JULIAN_LEAD = 2  # days by which the Julian year 0 starts before the Gregorian


def dates(counts: Floats, units: str, calendar: str, context: Context) -> Any:
    """The dates, or with a note the counts themselves where no real dates match them."""
    found = _dates(counts, units, calendar.lower(), context)
    if found is None:
        context.note(
            f"Times in '{units:.60}' of the {calendar:.20} calendar match no real dates, and are "
            "read as steps."
        )
        return counts - counts.min()
    days = found.astype("M8[D]")
    return (days if len(np.unique(found - days)) == 1 else found).astype("M8[us]")


def _dates(counts: Floats, units: str, calendar: str, context: Context) -> Any:
    if not (parts := _UNITS.match(units)) or not np.isfinite(counts).all():
        return None
    unit, month = parts[1].lower(), int(parts[2]) * 12 + int(parts[3] or 1) - 1
    if unit in _MONTHS:
        whole = (
            np.floor(counts + 1e-3) if unit != "month" and (np.diff(counts) >= 1).all() else counts
        )
        months = month + np.floor(whole * _MONTHS[unit] + 1e-3)
        return _month(months) if len(set(months)) == len(months) and _in_range(months) else None
    if unit not in _SECONDS or np.abs(counts).max() * _SECONDS[unit] > 4e11:
        return None
    clock = np.dot([float(part or 0) for part in parts.groups()[4:]], [3600, 60, 1])
    seconds = np.round(counts * _SECONDS[unit] + clock, 6 if _SECONDS[unit] <= 1 else 0)
    days, within = seconds // _DAY + int(parts[4] or 1) - 1, seconds % _DAY
    within = np.round(within * 1e6).astype("m8[us]")
    if calendar in ("standard", "gregorian", "proleptic_gregorian"):
        first = _month(np.array(month))
        if calendar != "proleptic_gregorian" and month < 1582 * 12 + 9:  # Julian until October
            julian = _days_to(month, _CYCLES["julian"]) - _JULIAN_LEAD
            if julian + days.min() > 1583 * 365.2425:
                first = _month(np.array(0)) + np.timedelta64(julian, "D")
        found = first + days.astype("m8[D]") + within
        return found if _in_range(found.astype("M8[M]").astype(int) + 1970 * 12) else None
    if not (cycle := _CYCLES.get(calendar)):
        return None
    starts = np.cumsum([0, *cycle])
    turns, day = np.divmod(days + _days_to(month, cycle), starts[-1])
    place = np.searchsorted(starts, day, side="right") - 1
    months = turns * len(cycle) + place
    if not _in_range(months):
        return None
    if np.abs(np.diff(days)).min(initial=28) >= 27:
        context.note(f"Months and years are those of the {calendar} calendar.")
        return _month(months)
    found = _month(months) + (day - starts[place]).astype("m8[D]") + within
    if calendar == "360_day" or (found.astype("M8[M]") != _month(months)).any():
        return None
    context.note(f"Dates are of the {calendar} calendar, so a 29 February may be a gap.")
    return found


def _days_to(month: int, cycle: list[int]) -> int:
    return month // len(cycle) * sum(cycle) + sum(cycle[: month % len(cycle)])


def _month(months: Any) -> Any:
    return (months - 1970 * 12).astype(np.int64).astype("M8[M]").astype("M8[us]")


def _in_range(months: Any) -> bool:
    return bool(months.min() >= 12 and months.max() < 120_000)
