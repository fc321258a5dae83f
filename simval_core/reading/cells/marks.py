"""Noticing numbers, such as −999, that probably stand for missing values."""

import dataclasses
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from simval_core.errors import counted, quoted
from simval_core.reading.context import Context
from simval_core.series import Floats

_NINES = [10**digits - 10.0**-places for digits in range(1, 9) for places in range(4)]
_OTHERS = [-1, -77, -88, -777, -888, -7777, -8888, -32767, -32768, 32767, 65535]
_MARKS = np.round([*_NINES, *np.negative(_NINES), *_OTHERS], 3)
_PLAIN, _HUGE = -999, 1e20  # what is as low, or as large, needs no further evidence
_MOST_NOTED = 3
_MARK = r"(?<![\w.-])(?:-9+|999+)(?:\.9*0*(?<!\.))?(?![.,]?\d)"
_DECLARED = re.compile(
    rf"(?i)\bmissing\b\D{{0,120}}?(?:\b(?:by|as|with|is|are)|[=:]) *{_MARK}(?: (?:or|and) {_MARK})*"
    rf"|{_MARK} *(?:=|denotes|indicates|means|marks) *(?:a )?missing"
    rf"|\n *\d{{4}}(?: +[-\d.]+){{12}} *\n *{_MARK} *\n"  # alone under the years, as at NOAA
)


def heed_declared(text: bytes, context: Context) -> None:
    """Add to `missing` the marks that the text above or below the table declares."""
    ends = (text[:20_000] + b"\n0\n" + text[-3_000:]).decode(errors="ignore")
    said = (found.strip().rsplit("\n", 1)[-1] for found in _DECLARED.findall(ends))
    if marks := list(dict.fromkeys(mark for line in said for mark in re.findall(_MARK, line))):
        context.note(f"{' or '.join(marks)} is read as missing, as the file says.")
        missing = (*(context.options.missing or ()), *marks)
        context.options = dataclasses.replace(context.options, missing=missing)


def without_marks(values: Floats, context: Context) -> Floats:
    """A number given as `missing` means that however it is written or stored: -999.0, float32."""
    if not context.options.missing:
        return values
    marks = pd.to_numeric(pd.Series(context.options.missing), errors="coerce").to_numpy(dtype=float)
    with np.errstate(over="ignore"):
        single = marks.astype("f").astype(float)
    return np.where(np.isin(values, [*marks, *single[np.isfinite(single)]]), np.nan, values)


def _is_mark(value: float, others: Floats) -> bool:
    """It lies apart from the rest: across zero from all of them, or by far more than they vary."""
    if len(others) < 4 or not np.ptp(others):
        return value <= _PLAIN
    gap = min(abs(value - others.min()), abs(value - others.max()))
    if abs(value) >= _HUGE:
        return bool(np.abs(others).max() < _HUGE / 1e5)
    if value == -1:
        return bool(others.min() >= 0 and others.max() > 3 and len(np.unique(others)) > 5)
    across = value < 0 <= others.min()
    return bool(across or gap > np.ptp(others) * (0.2 if value <= _PLAIN else 3))


def doubt_marks(
    columns: Sequence[Floats], names: Sequence[str], where: Callable[[int], str], context: Context
) -> None:
    """`where` names a row, as "line 7"."""
    found: dict[float, list[tuple[int, int, int]]] = {}
    for extreme in (np.fmin.reduce, np.fmax.reduce):
        extremes = np.array([extreme(column, initial=0) for column in columns])
        huge = np.isfinite(extremes) & (np.abs(extremes) >= _HUGE)
        with np.errstate(over="ignore", invalid="ignore"):
            likely = np.isin(np.round(extremes, 3), _MARKS) | huge
        for k in np.flatnonzero(likely).tolist():
            column, mark = columns[k], float(extremes[k])
            same = column == mark
            others = column[~same & np.isfinite(column)]
            # Among values that come close to zero, a single −1 may well be a real one.
            lone = mark == -1 and same.sum() < 2 and others.min(initial=np.inf) < 2
            if not lone and _is_mark(mark, others):
                found.setdefault(mark, []).append((k, int(same.argmax()), int(same.sum())))
    for mark, places in list(found.items())[:_MOST_NOTED]:
        times, first = sum(place[2] for place in places), min(place[1] for place in places)
        often = "once" if times == 1 else counted(times, "time")
        context.doubt(
            f"{mark:.10g} is read as a number, but looks like a mark for missing. It stands "
            f"{often} in {quoted((names[p[0]] for p in places), 3)}, {'first ' * (times > 1)}on "
            f"{where(first)}.",
            context.remedy("missing", "If it means missing", [f"{mark:.10g}"]),
        )
