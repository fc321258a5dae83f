"""The facts as tables of text, for the picture, the report and LaTeX."""

import math
from collections.abc import Sequence

import pandas as pd

from simval import text
from simval_core import Comparison, Estimate

MOST_MODELS = 4
LEGEND = (
    "A model reproduces a fact when history's value lies in the range that holds 95% of its runs. "
    "Even the true model misses about one fact in twenty. Where a model is rejected, the list also "
    "has what it misses most among dozens of further statistics."
)


def number(value: float) -> str:
    return f"{value:,.0f}" if value.is_integer() and abs(value) < 1e9 else text.number(value)


def span(history: float, low: float, high: float) -> str:
    """Both ends to the places that the largest of the three needs."""
    if math.isnan(low):
        return "not in its runs"
    largest, ends = text.number(max(abs(history), abs(low), abs(high))), map(number, (low, high))
    if "e" not in largest and not (low.is_integer() and high.is_integer()):
        places = len(largest.partition(".")[2])
        ends = map(f"{{:z,.{places}f}}".format, (low, high))
    return " to ".join(dict.fromkeys(ends))


def miss(history: float, low: float, high: float) -> str:
    """Which way the model errs."""
    return "too high" if low > history else "too low" if high < history else "missed"


def closest(result: Comparison | Estimate) -> Sequence[str]:
    return list(result.facts["model"].unique()[:MOST_MODELS])


def own(result: Comparison | Estimate) -> pd.DataFrame:
    """The rows of the `table` that are the user's own facts."""
    if not result.settings.facts or result.facts.empty:
        return pd.DataFrame()
    found = table(result)
    return found[found.iloc[:, 1].isin(list(result.settings.facts))]


def table(result: Comparison | Estimate) -> pd.DataFrame:
    """A row a fact, and a column for each of the closest models."""
    found = [result.facts[result.facts["model"] == model] for model in closest(result)]
    columns = [found[0]["variable"], found[0]["fact"], map(number, found[0]["history"])]
    columns += [
        [
            span(row.history, row.low, row.high)
            + f" ({miss(row.history, row.low, row.high)})" * (not row.reproduced)
            for row in rows.itertuples()
        ]
        for rows in found
    ]
    names = ["Variable", "Fact", "History", *closest(result)]
    return pd.DataFrame(list(zip(*columns, strict=True)), columns=names)
