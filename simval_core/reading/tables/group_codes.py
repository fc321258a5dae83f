"""Telling a group that is coded in numbers, such as 1 and 2, from a column of scores."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simval_core.reading import vocabulary
from simval_core.series import Floats

# Scores on a short scale repeat too, so a column is doubted only with very few values, each common.
_MOST_DOUBTED, _LEAST_MEMBERS = 3, 3


def numbers_in(cells: pd.Series) -> Floats:
    """Roughly, to judge a column by: NaN for whatever is not plainly a number."""
    if not pd.api.types.is_numeric_dtype(cells):
        cells = pd.to_numeric(cells.astype("str").str.replace(",", "."), errors="coerce")
    return np.asarray(cells.to_numpy(dtype=float, na_value=np.nan))


def could_group(labels: pd.Series) -> bool:
    """Whether there are several labels, with about two people or more to each."""
    return 1 < labels[labels.ne("")].nunique() <= (len(labels) + 1) / 2


def _known(frame: pd.DataFrame, name: str) -> Floats:
    numbers = numbers_in(frame[name])
    return numbers[np.isfinite(numbers)]


def _richer(frame: pd.DataFrame, levels: int, others: Sequence[str]) -> list[Floats]:
    """The other columns that take more values, if they are at least two, and half of all."""
    columns = [_known(frame, other) for other in others]
    richer = [column for column in columns if len(np.unique(column)) > levels]
    return richer if len(richer) >= max(2, len(columns) / 2) else []


def are_codes(frame: pd.DataFrame, name: str, others: Sequence[str]) -> bool:
    """Whether a column holds codes, beside two or more `others` that hold numbers.

    Codes are a few whole numbers. Under a group's name, they must also stand in blocks or be fewer
    than the scores' values. Under any other they must be fewer, count from 0 or 1, and either
    stand in blocks or lie below all scores.
    """
    values = _known(frame, name)
    levels = np.unique(values)
    if len(others) < 2 or not 0 < len(levels) < len(frame) or (levels % 1).any():
        return False
    in_blocks = np.count_nonzero(np.diff(values)) == len(levels) - 1
    is_few = len(levels) <= (len(frame) + 1) / 2
    if vocabulary.is_group(name):
        return bool(in_blocks or (is_few and _richer(frame, len(levels), others)))
    counts_up = len(levels) > 1 and levels[0] in (0, 1) and (np.diff(levels) == 1).all()
    if not (is_few and counts_up):
        return False
    scores = _richer(frame, len(levels), others)
    return bool(scores) and bool(in_blocks or all(each.min() > levels[-1] for each in scores))


def may_be_codes(frame: pd.DataFrame, name: str, others: Sequence[str]) -> bool:
    """Whether a column that is read as scores takes so few values as to deserve a warning."""
    levels = np.unique(_known(frame, name))
    is_few = 1 < len(levels) <= min(_MOST_DOUBTED, len(frame) / _LEAST_MEMBERS)
    return is_few and not (levels % 1).any() and bool(_richer(frame, len(levels), others))
