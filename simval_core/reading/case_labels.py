"""The labels of cases, such as `06`, `US` or a round's date. They are always text."""

import datetime
import re
import unicodedata

import numpy as np
import pandas as pd

from simval_core.series import plain_name

_MOST_WORDS = 4  # in a label, as in "United States of America"


def label_of(cell: object) -> str:
    """A cell as it was written: a whole number has no decimals, and a date at midnight no time."""
    if isinstance(cell, datetime.date | np.datetime64):
        return str(pd.Timestamp(cell)).removesuffix(" 00:00:00")
    if pd.isna(cell) is True:
        return ""
    return re.sub(r"^(-?\d+)\.0$", r"\1", str(cell).strip())


def labels_of(cells: pd.Series) -> pd.Series:
    """The `label_of` each cell."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    labels = np.array([label_of(cell) for cell in distinct], dtype=object)
    return pd.Series(labels[codes], cells.index, name=cells.name, dtype=object)


def label_key(label: str) -> str:
    """The form in which labels are matched. A spreadsheet may have turned `06` into `6`."""
    if label.isdecimal():
        return label.lstrip("0") or "0"
    if re.fullmatch(r"-[\d.]+", label):  # this hyphen is a sign
        return label
    return plain_name(unicodedata.normalize("NFKC", label).replace("-", " "))


def spelt_alike(cells: pd.Series) -> pd.Series:
    """The cells' labels, with the commonest spelling for all that have the same `label_key`."""
    labels = labels_of(cells)
    first: dict[str, str] = {}
    by_count = labels.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    spellings = {label: first.setdefault(label_key(label), label) for label in by_count}
    return labels.map(spellings)


def is_telling(label: str) -> bool:
    """Whether a name that holds this label must be about that case. Runs, models and parameters
    have small numbers and single letters for names too.
    """
    return not re.fullmatch(r"[1-9]?\d|[A-Za-z]|", label)


def keys_in(name: str) -> list[tuple[str, str]]:
    """The `label_key` of every few words in a row, longest first, each after the word before."""
    words = re.split(r"[-_=,:/ ]+", name)
    spans = [(first, count) for count in range(_MOST_WORDS, 0, -1) for first in range(len(words))]
    return [
        (words[first - 1] if first else "", label_key(" ".join(words[first : first + count])))
        for first, count in spans
        if first + count <= len(words)
    ]
