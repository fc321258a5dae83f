"""The names of months, quarters and running seasons, in English, German and French."""

import re
from itertools import pairwise

import pandas as pd

from simval_core.reading import vocabulary
from simval_core.reading.cells.kinds import MONTHS

_MONTHS = (
    *("jan(uary?|vier)?", "feb(ruary?)?|f[eé]v(rier|r)?", "mar(ch|s)?|m[aä]e?rz?|mrz"),
    *("apr(il)?|avr(il)?", "ma[yi]", "jun[ei]?|juin", "jul[yi]?|juil(let)?", "aug(ust)?|ao[uû]t"),
    *("sept?(ember|embre)?", "o[ck]t(ober|obre)?", "nov(ember|embre)?", "d[eé][cz](ember|embre)?"),
)
# For each way to divide a year, a pattern for the `key` of each part, in calendar order.
CYCLES = {
    "month": [f"{name}|m{m:02}" for m, name in enumerate(_MONTHS, start=1)],
    "quarter": [
        f"(q|qtr|quarter|quartal)0?{q}|{q}(st|nd|rd|th)?(q|qtr|quarter|quartal)|{roman}"
        for q, roman in enumerate(("i", "ii", "iii", "iv"), start=1)
    ],
    "running season": ["djfmamjjasondj"[m : m + 3] for m in range(12)],  # by its middle month
    "month pair": [  # by its second
        f"{a}{b}|{a[0]}{b[0]}" for a, b in pairwise(["dec", *MONTHS.split("|")])
    ],
}
_MOST_SPELLINGS = 40  # of a dozen parts, with room for slips


def plainly(cells: pd.Series) -> pd.Series | None:
    """Names of a year's parts as `m1` to `m12` or `q1` to `q4`. None if most are no such names.

    A cell that is none stays as it is, to be refused with its line.
    """
    labels = cells.astype("str").fillna("")
    distinct = labels.iloc[:5000].unique()
    if len(distinct) > _MOST_SPELLINGS:
        return None
    for cycle in CYCLES.values():
        mark = "q" if len(cycle) == 4 else "m"
        known = {
            label: f"{mark}{place}"
            for label in labels.unique()[: 10 * _MOST_SPELLINGS]
            for place, pattern in enumerate(cycle, start=1)
            if re.fullmatch(pattern, vocabulary.key(label))
        }
        if 2 * len(known) > len(distinct):
            return labels.replace(known)
    return None
