"""Workbooks (.xlsx, .xls, .xlsb, .ods) through calamine. A sheet becomes a grid, as CSV does."""

import dataclasses
import io
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from simval_core import limits
from simval_core.errors import InputError, quoted
from simval_core.reading import vocabulary
from simval_core.reading.cells.grid import grid_of_rows
from simval_core.reading.cells.kinds import NUMBER, kind_of
from simval_core.reading.context import Context
from simval_core.reading.files import archives
from simval_core.reading.files.sources import Source
from simval_core.reading.formats.workbooks import layout, xls, zipped
from simval_core.reading.formats.workbooks.layout import Layout, address, addresses
from simval_core.reading.tables.marked import columns_like
from simval_core.reading.tables.table import Table

_CELL_BYTES = 50  # calamine holds a sheet as a full rectangle


def is_workbook(source: Source) -> bool:
    """Whether a file is in one of the two containers that workbooks come in."""
    return archives.is_zip(source.data) or source.data.startswith(b"\xd0\xcf\x11\xe0")


def read(source: Source, context: Context) -> dict[str, pd.DataFrame] | None:
    """The sheet that was asked for, or else those that hold data."""
    layouts: dict[str, Layout] = {}
    too_large: dict[str, InputError] = {}

    def judge(name: str, cells: Iterable[layout.Cell]) -> np.ndarray:
        found = layouts[name] = layout.layout_of(cells)
        try:
            _check_size(name, found.kept, layout.is_hollow(found.kept), context)
        except InputError as refusal:
            too_large[name] = refusal
            return np.concatenate([found.kept, found.unwanted])
        return found.unwanted

    if not is_workbook(source):
        return None
    is_zipped = archives.is_zip(source.data)
    from python_calamine import CalamineWorkbook

    with context.decoding():
        if is_zipped and {"word/document.xml", "ppt/presentation.xml"} & _parts(source):
            raise context.error("This is a document, not a workbook. Save its table as CSV.")
        data = zipped.trimmed(source, judge) if is_zipped else xls.trimmed(source.data, judge)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    context.sheets = book.sheet_names
    names = (
        book.sheet_names
        if context.options.sheet is None
        else [context.choose_sheet(book.sheet_names)]
    )
    for name in names:
        if name in too_large:
            raise too_large[name]
    with context.decoding():
        stored = {name: book.get_sheet_by_name(name) for name in names}
    sheets = {name: _rows(sheet, layouts.get(name)) for name, sheet in stored.items()}
    cells = {name: list(rows.values()) for name, rows in sheets.items()}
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
    for name in names:
        if name in layouts:
            _point_out(name, layouts[name], name in chosen, context)
    context.note(f"Read from sheet {quoted(chosen)}.")
    grids = {name: grid_of_rows(cells[name], sheets[name]) for name in chosen}
    for grid in grids.values():
        grid.attrs["delimiter"] = "comma"  # stored numbers have decimal points
    return grids


def _parts(source: Source) -> set[str]:
    return set(archives.open_zip(source).namelist())


def _rows(sheet: Any, found: Layout | None) -> dict[int, list[str]]:
    """The cells as text, by the sheet's own row numbers."""
    if sheet.start is None:
        return {}
    (top, left), values = sheet.start, sheet.to_python()
    rows, columns = range(top + sheet.height), range(left + sheet.width)
    lines, places = (
        (found.lines(0), found.lines(1)) if found and len(found.kept) else (rows, columns)
    )
    inside = [place - left for place in places if place >= left and place in columns]
    margin, empty = [""] * sum(place < left for place in places), [""] * sheet.width
    picked = ((n, values[n - top] if n >= top else empty) for n in lines if n in rows)
    return {n + 1: margin + [_text(row[place]) for place in inside] for n, row in picked}


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return str(cell).removesuffix(" 00:00:00")


def _check_size(name: str, cells: np.ndarray, scattered: bool, context: Context) -> None:
    where = f"Sheet '{name}' spans {address(cells)}"
    cure = "Clear the cells that lie far from the data"
    limits.VALUES.check(layout.area(cells), context.name, f"{where}. {cure}")
    limits.UNPACKED.check(layout.area(cells) * _CELL_BYTES, context.name, f"{where}. {cure}")
    if scattered:
        raise context.error(f"{where}, but nearly all of that is empty. {cure}.")


def _point_out(name: str, found: Layout, is_read: bool, context: Context) -> None:
    """The cells that were left out, and the error cells, which calamine leaves empty."""
    far = f"on sheet '{name}', far from the data in {address(found.kept)}"
    if not is_read:
        if len(left_out := found.remote):
            context.note(
                f"Sheet '{name}' was not read. It has far-off cells: {addresses(left_out)}."
            )
        return
    if len(found.rivals):
        _check_size(name, np.concatenate([found.kept, found.rivals]), False, context)
        raise context.error(
            f"There are more cells {far}: {addresses(found.rivals)}. Clear them, or move them "
            "beside the data."
        )
    if len(errors := found.kept[found.kept[:, layout.HOLDS] == layout.ERROR]):
        context.doubt(
            f"on sheet '{name}', cells that hold errors such as #DIV/0! count as missing: "
            f"{addresses(errors)}."
        )
    if len(found.strays):
        context.doubt(
            f"what stands {far}, was left out: {addresses(found.strays)}. If it is data, move it "
            "beside the rest."
        )
    if len(found.far_empty):
        context.note(f"Empty cells {far}, were passed over: {addresses(found.far_empty)}.")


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
