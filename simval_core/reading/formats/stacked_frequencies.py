"""Annual, quarterly and monthly values stacked in one column, as from the ONS and Eurostat."""

import dataclasses

import numpy as np

from simval_core.errors import listing
from simval_core.reading import vocabulary
from simval_core.reading.context import Context
from simval_core.reading.tables import roles
from simval_core.reading.tables.table import Table
from simval_core.reading.time.periods import SPELLINGS

_BLOCKS = {"monthly": 12, "quarterly": 4, "annual": 1}


def read(table: Table, context: Context) -> Table | None:
    if table.frame.shape[1] < 200 and (monthly := _without_month_13(table, context)):
        return monthly
    named = roles.columns_like(table.frame.iloc[:, :200], (*vocabulary.DATES, "period", "time"))
    first = table.frame[named[0]] if named else table.frame.iloc[:, 0]
    if len(first) > (500_000 if named and context.is_history else 50_000) or first.dtype != "str":
        return None
    labels = first.str.strip().str.lower()
    blocks = {
        name: labels.str.fullmatch(
            "|".join(f"(?:{_unnamed(s)})" for n, s in SPELLINGS if n == per_year)
        )
        for name, per_year in _BLOCKS.items()
    }
    blocks = {name: rows for name, rows in blocks.items() if rows.sum() > 1}
    if len(blocks) < 2:
        return None
    chosen = context.options.block or next(iter(blocks))
    if chosen not in blocks:
        raise context.ask(f"There are no {chosen} values, only {listing(blocks)}.", "block")
    others = [name for name in blocks if name != chosen]
    context.note(
        f"The {chosen} values are read.",
        context.remedy("block", f"For the {' or '.join(others)} ones"),
    )
    elsewhere = np.any([blocks[name] for name in others], axis=0)
    return dataclasses.replace(table, frame=table.frame[~elsewhere], time=(first.name,))


def _without_month_13(table: Table, context: Context) -> Table | None:
    """The BLS files each year's mean as its period M13."""
    found = roles.columns_like(table.frame, ("year", "period"))
    if len(found) != 2 or table.frame[found[1]].dtype != "str":
        return None
    if not (annual := table.frame[found[1]].str.strip().eq("M13").to_numpy()).any():
        return None
    context.note("The monthly values are read. M13 is the mean of a year, and is not.")
    return dataclasses.replace(table, frame=table.frame[~annual])


def _unnamed(spelling: str) -> str:
    return spelling.replace("?P<year>", "").replace("?P<part>", "").replace("?P<name>", "")
