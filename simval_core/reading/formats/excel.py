"""Workbooks (.xlsx, .xls, .xlsb, .ods) through calamine. A sheet becomes a grid, as CSV does."""

import dataclasses
import io
import re
from collections.abc import Mapping
from functools import reduce

import pandas as pd

from simval_core import limits
from simval_core.errors import listing, quoted
from simval_core.reading import vocabulary
from simval_core.reading.cells.grid import grid_of_rows
from simval_core.reading.cells.kinds import NUMBER, kind_of
from simval_core.reading.context import Context
from simval_core.reading.files import archives
from simval_core.reading.files.sources import Source
from simval_core.reading.tables.roles import columns_like
from simval_core.reading.tables.table import Table

_CELL_BYTES = 50  # calamine holds a sheet as a full rectangle


def read(source: Source, context: Context) -> dict[str, pd.DataFrame] | None:
    """The sheet that was asked for, or else those that hold data."""
    if archives.is_zip(source.data):
        _look_over(source, context)
    elif not source.data.startswith(b"\xd0\xcf\x11\xe0"):
        return None
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    context.sheets = book.sheet_names
    names = (
        book.sheet_names
        if context.options.sheet is None
        else [context.choose_sheet(book.sheet_names)]
    )
    sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    cells = {name: [[_text(cell) for cell in row] for row in rows] for name, rows in sheets.items()}
    numbers = {
        name: sum(kind_of(c) == NUMBER for row in rows[:300] for c in row[:100])
        for name, rows in cells.items()
    }
    most = max(numbers.values())
    chosen = [
        name
        for name in names
        if cells[name] and (numbers[name] == most or numbers[name] >= max(4, most / 10))
    ]
    if not chosen:
        raise context.error("The workbook is empty. Export the data again.")
    context.note(f"Read from sheet {quoted(chosen)}.")
    grids = {name: grid_of_rows(cells[name]) for name in chosen}
    for grid in grids.values():
        grid.attrs["delimiter"] = "comma"  # stored numbers have decimal points
    return grids


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return str(cell).removesuffix(" 00:00:00")


def _look_over(source: Source, context: Context) -> None:
    """Refuse sheets that are too large, and point out error cells, which calamine leaves empty."""
    archive = archives.open_zip(source)
    for name in archive.namelist():
        xml = archives.read_member(archive, name)
        if "worksheets/" in name:
            letters = set(re.findall(rb'\br="([A-Z]+)\d', xml))
            columns = max(
                (reduce(lambda n, c: 26 * n + c - 64, each, 0) for each in letters), default=0
            )
            rows = max(map(int, set(re.findall(rb'\br="[A-Z]+(\d+)"', xml))), default=0)
            cure = "Clear the cells that lie far from the data"
            limits.VALUES.check(rows * columns, source.name, cure)
            limits.UNPACKED.check(rows * columns * _CELL_BYTES, source.name, cure)
            if errors := re.findall(rb'<c r="(\w+)"[^>]* t="e"', xml):
                cells = listing([cell.decode() for cell in errors])
                context.doubt(f"cells that hold errors such as #DIV/0! count as missing: {cells}.")


def joined(tables: Mapping[str, Table], context: Context) -> Table:
    """Sheets with the same columns are runs if they are numbered, and models if they hold runs."""
    first, *others = tables.values()
    if not others:
        return first
    has_runs = bool(columns_like(first.frame, vocabulary.RUNS))
    alike = all(list(table.frame.columns) == list(first.frame.columns) for table in others)
    stem = vocabulary.numbered(list(tables))
    as_runs = stem is not None and not stem.lower().endswith("model")
    role = "model" if has_runs else "run"
    if (
        context.is_history
        or not (alike and first.headed and (has_runs or as_runs))
        or role in first.frame
    ):
        raise context.ask(f"Several sheets hold data: {quoted(tables)}.", "sheet")
    context.note(f"Each sheet is a {role}.")
    return dataclasses.replace(
        first, frame=pd.concat([t.frame.assign(**{role: name}) for name, t in tables.items()])
    )
