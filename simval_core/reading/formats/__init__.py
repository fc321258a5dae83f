"""One module a format. To add one, write its `read` and list it below.

A `read` returns None for input that is not of its kind.
"""

import dataclasses
import math

import pandas as pd

from simval_core import limits
from simval_core.errors import InputError
from simval_core.reading.cells.grid import read_grid
from simval_core.reading.cells.marks import heed_declared
from simval_core.reading.context import Context
from simval_core.reading.files.sources import Source
from simval_core.reading.files.text import as_utf8
from simval_core.reading.formats import (
    agentpy,
    agents_jl,
    excel,
    forecast_hub,
    gama,
    jmulti,
    json_data,
    lsd,
    matlab,
    mesa,
    netcdf,
    netlogo_plot,
    netlogo_spreadsheet,
    netlogo_table,
    numpy_arrays,
    parquet,
    people_table,
    r_data,
    repast,
    sdmx,
    several_tables,
    stacked_frequencies,
    stan,
    stata,
    wide,
    year_by_period,
)
from simval_core.reading.tables import choosing, frames
from simval_core.reading.tables.broad import read_broad
from simval_core.reading.tables.large import read_large
from simval_core.reading.tables.matrix import Matrix, matrix_or_table
from simval_core.reading.tables.table import Table, find_table

# From a file's bytes; its text; a grid of cells; and a plain table, whose columns they give roles.
BINARY = (
    numpy_arrays.read,
    matlab.read,
    parquet.read,
    r_data.read,
    stata.read,
    netcdf.read,
    json_data.read,
)
TEXTS = (stan.read_text, repast.read_text, jmulti.read_text)
GRIDS = (
    netlogo_table.read,
    netlogo_spreadsheet.read,
    netlogo_plot.read,
    lsd.read,
    several_tables.read,
    year_by_period.read,
    people_table.read,
    wide.read,
)
TABLES = (
    stan.read,
    forecast_hub.read,
    gama.read,
    mesa.read,
    agentpy.read,
    repast.read,
    agents_jl.read,
    sdmx.read,
    stacked_frequencies.read,
)

_REFUSED = {
    (
        b"\x80\x02",
        b"\x80\x03",
        b"\x80\x04",
        b"\x80\x05",
    ): "a Python pickle, which could run code and is never opened",
    (b"%PDF", b"\x89PNG", b"\xff\xd8\xff"): "a document or picture, not data",
    (b"ARROW1", b"SQLite"): "in a format that simval does not read",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "a web page or XML, not a table",
}


def read(source: Source, context: Context) -> Table | Matrix:
    for marks, what in _REFUSED.items():
        if source.data.startswith(marks):
            raise context.error(f"This is {what}. Save the data as CSV, Parquet or .npy.")
    found = _read_binary(source, context)
    if isinstance(found, Table) and found.dialect is None and frames.has_periods_across(found):
        found = table_in(read_grid(found.frame.to_csv(index=False).encode(), context), context)
    if found is None:
        text = as_utf8(source.data, context)
        if len(text) > limits.VALUES.value:
            limits.VALUES.check(max(map(text.count, b",;\t|")) + text.count(b"\n"), source.name)
        heed_declared(text, context)
        found = (
            next(filter(None, (read(text, context) for read in TEXTS)), None)
            or read_broad(text, context, table_in)
            or read_large(text, context, table_in)
            or table_in(read_grid(year_by_period.aligned(text), context), context)
        )
    if isinstance(found, Table) and not found.headed and found.time is None:
        found = matrix_or_table(found, context)
    if isinstance(found, Table):
        if context.options.where:
            found = dataclasses.replace(found, frame=choosing.chosen(found.frame, context))
        return with_roles(found, context)
    choosing.check_applied(context)
    if not math.prod(found.values.shape):
        raise context.error("The array is empty. Save the data again.")
    return found


def with_roles(table: Table, context: Context) -> Table:
    return next(filter(None, (read(table, context) for read in TABLES)), table)


def table_in(grid: pd.DataFrame, context: Context) -> Table:
    return next(filter(None, (read(grid, context) for read in GRIDS)), None) or find_table(
        grid, context
    )


def _read_binary(source: Source, context: Context) -> Table | Matrix | None:
    try:
        found = next(filter(None, (read(source, context) for read in BINARY)), None)
        grids = None if found else excel.read(source, context)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except (
        BaseException
    ) as failure:  # each library fails in its own way; calamine's is no Exception
        raise context.error(f"The file is damaged ({failure!s:.80}). Save it again.") from None
    if grids:
        return excel.joined(
            {name: table_in(grid, context) for name, grid in grids.items()}, context
        )
    return found
