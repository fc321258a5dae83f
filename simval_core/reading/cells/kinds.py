"""What a single cell looks like. Used on samples, to find the header and the separator."""

import re

from simval_core.reading.vocabulary import spans_years

EMPTY, NUMBER, PERIOD, TEXT = "empty", "number", "period", "text"

BLANK = frozenset({"", "na", "n/a", "nan", "#n/a", "<na>", "null"})
# In a column of labels, "none" or "-" may well be a label. Among numbers they mean missing.
MISSING = BLANK | {
    *(".", "..", "...", "…", ":", "-", "--", "–", "—", "?", "-nan", "nat", "none", "nothing"),
    *("missing", "n.a.", "n.a", "#na", "nd", "<runtimeprimitiveexception>", "---", "----"),
    *("*" * width for width in range(3, 120)),
}
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
YEAR = r"(?:1[5-9]|2[0-3])\d\d"

_NUMBER = re.compile(
    r"[-+−(]?[$€£¥]?\s?[-−]?(\d+|[1-9]\d{0,2}([,.'’ \xa0\u202f]\d{3})+)?([.,]\d*)?(?<=[\d.])"
    r"([ed][-+−]?\d+)?\s?[%$€£¥]?[-)]?|[-+]?inf(inity)?|true|false"
)
_CLOCK = r"(,?[ t]\d\d?:\d\d[\w :.+-]*)?"
_PERIOD = re.compile(
    r"\d{4}[-/. ]?[qmhsw]\d\d?(d\d\d)?|[qhs]\d[-/. ]?\d{4}|\dq[-/. ]?(\d\d){1,2}"
    r"|\d{4}-(a1?|t[1-4]|d\d{3})|\d{4}t[1-4]"
    r"|\d{4}[-/:]\d\d?|(\d\d?|\d{4})[-/]\d{4}"
    rf"|\d{{4}} \[yr\d{{4}}\]|\d{{1,4}}[-/.] ?\d\d?[-/.] ?\d{{1,4}}{_CLOCK}"
    rf"|([a-z]+,? )?(\d{{1,4}}(st|nd|rd|th)?[-/. ]*)?({MONTHS})[a-z]*\.?"
    rf"([-/ ]*\d{{1,4}}(st|nd|rd|th)?((, |[-/ ])\d{{2,4}})?)?{_CLOCK}"
)


def kind_of(cell: str) -> str:
    cell = cell.strip().lower()
    if cell in MISSING:
        return EMPTY
    if not (cell in ("true", "false") or "inf" in cell or re.search(r"\d", cell)) or len(cell) > 60:
        return TEXT
    if _NUMBER.fullmatch(cell):
        return NUMBER
    return PERIOD if _PERIOD.fullmatch(cell) else TEXT


def is_dated(cell: str) -> bool:
    """A period, or a number that could be one: 2001, 2001.25, 200103 or 20010331."""
    if re.fullmatch(rf"{YEAR}(\.\d+|(0[1-9]|1[0-2])([0-3]\d)?)?", cell):
        return True
    return kind_of(cell) == PERIOD and not spans_years(cell)


def is_comment(line: str) -> bool:
    """Lines that open with #, // or %, but not with a spreadsheet's #N/A or #DIV/0!."""
    return bool(re.match(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|//|% |%%)', line))
