"""The labels of cases, such as `06`, `US` or a round's date. They are always text."""

import datetime
import re

import numpy as np
import pandas as pd

from simval_core.series import plain_name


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
    return plain_name(label)
