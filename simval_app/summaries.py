"""What was read from a file, in a form that lets its owner check it."""

from typing import Any

import numpy as np
import pandas as pd

from simval.report import tables
from simval_core import History, Model
from simval_core.errors import counted


def headline(series: History | Model) -> str:
    of = list(series.cases.values()) if isinstance(series, History) else []
    cases = len(set(of)) == 1 and len(of) == len(series.variables)
    variables = counted(len(series.variables), "case" if cases else "variable")
    if isinstance(series, History):
        columns = series.labelled.values()
        count = len({tuple(column.labels.values()) for column in columns})
        if count > 1 and not cases:
            variables = (
                f"{counted(len({c.variable for c in columns}), 'variable')} in {count:,} cases"
            )
        first, last = series.time[[0, -1]].astype(str)
        return f"{counted(len(series.time), 'step')} of {variables}, {first} to {last}"
    shortest, longest = int(series.lengths.min()), int(series.lengths.max())
    steps = f"{shortest:,} to " * int(shortest < longest) + counted(longest, "step")
    if series.case_count > 1:
        variables += f", in {series.case_count:,} cases"
    return f"{counted(len(series.values), 'run')} of {steps}, {variables}"


def variables(series: History | Model) -> pd.DataFrame:
    """A row a variable. First and last are from a model's first run, and the rest from all."""
    runs = series.values[None] if isinstance(series, History) else series.values
    steps = len(series.time) if isinstance(series, History) else int(series.lengths.sum())
    rows = {}
    for k, name in enumerate(series.variables):
        first, known = (values[~np.isnan(values)] for values in (runs[0, :, k], runs[:, :, k]))
        ends: list[Any] = first[[0, -1]].tolist() if len(first) else [None, None]
        sizes: list[float | None] = [None] * 3
        if labels := series.categories.get(name):
            ends = [end if end is None else labels[int(end)] for end in ends]
        elif len(known):
            with np.errstate(all="ignore"):
                sizes = [float(known.min()), float(known.mean()), float(known.max())]
        rows[name] = [*ends, *sizes, steps - len(known)]
    columns = ["First", "Last", "Least", "Mean", "Greatest", "Missing"]
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="Variable"), columns, dtype=object
    )


def as_dict(series: History | Model) -> dict[str, Any]:
    about: dict[str, Any]
    if isinstance(series, History):
        about = {"steps": len(series.time), "from": str(series.time[0]), "to": str(series.time[-1])}
    else:
        about = {
            "name": series.name,
            "runs": len(series.values),
            "steps": int(series.lengths.max()),
            "parameters": dict(series.parameters),
        }
        if series.cases is not None:
            about["cases"] = series.cases.drop_duplicates().to_dict("records")
    table = variables(series).rename(columns=str.lower).rename_axis("name")
    return {**about, "variables": tables.records(table)}
