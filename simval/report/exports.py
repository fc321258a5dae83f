"""The results as CSV, Excel, LaTeX and JSON. Names stay text in each."""

import io
import json
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from simval.report import estimates, facts, latex, paragraph, tables
from simval.report.page import html
from simval_core import Comparison, Estimate, InputError


def _numbers(comparison: Comparison) -> dict[str, pd.DataFrame]:
    verdict = comparison.verdict
    measures = pd.DataFrame({"weight": verdict.weights, "recovery": verdict.recovery}, dtype=float)
    settings = pd.Series(
        {name: json.dumps(value) for name, value in comparison.settings.to_dict().items()}
    )
    found = {
        "Models": _models(comparison),
        "Measures": measures.rename_axis("measure"),
        "Settings": settings.rename_axis("setting").to_frame("value"),
    }
    said = [line for fit in comparison._fits for line in (fit.summary, *fit.notes)]
    lines = dict.fromkeys([verdict.summary, *verdict.findings, *comparison.notes, *said])
    notes = pd.DataFrame({"note": list(lines)})
    sheets = {name: tables.flat(table) for name, table in found.items()} | {"Notes": notes}
    sheets |= {"Estimates": _estimates(comparison._fits)} if said else {}
    return sheets | ({} if comparison.facts.empty else {"Facts": comparison.facts})


def csv(table: pd.DataFrame) -> bytes:
    """A spreadsheet runs a cell that starts like a formula, so it gets an apostrophe first."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r]", cell) else cell

    table = table.apply(lambda c: c if pd.api.types.is_numeric_dtype(c) else c.map(inert))
    return str(table.rename(columns=inert).to_csv(index=False, lineterminator="\n")).encode()


def _models(comparison: Comparison) -> pd.DataFrame:
    """With a column for each parameter that varies."""
    swept = pd.DataFrame(comparison._data.swept, comparison.table.index)
    return pd.concat([comparison.table, swept], axis=1)


def _estimates(fits: Sequence[Estimate]) -> pd.DataFrame:
    """A row a number, and one for each value of a switch or chooser."""
    parts = []
    for fit in fits:
        table = fit.table.drop(index=list(fit.probabilities)).join(fit.check[["error", "coverage"]])
        rows = table.reset_index().to_dict("records") + [
            {"parameter": name, "value": value, "probability": p}
            for name, chances in fit.probabilities.items()
            for value, p in chances.items()
        ]
        about = {"sweep": fit._sweep.name, "level": fit.level, "plausibility": fit.plausibility}
        parts.append(pd.DataFrame(rows).assign(**about))
    return pd.concat(parts)


def as_csv(comparison: Comparison) -> bytes:
    return csv(tables.flat(_models(comparison)))


def facts_as_csv(comparison: Comparison) -> bytes:
    return csv(comparison.facts)


def estimates_as_csv(fits: Sequence[Estimate]) -> bytes:
    return csv(_estimates(fits))


def as_excel(comparison: Comparison) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for name, table in _numbers(comparison).items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(
                [list(table.columns), *table.astype(object).to_numpy().tolist()]
            ):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str) or math.isinf(cell):
                        sheet.write_string(row, column, str(cell))  # write() would detect formulas
                    elif not math.isnan(cell):
                        sheet.write(row, column, cell)
            sheet.autofit()
    return buffer.getvalue()


def as_latex(comparison: Comparison) -> bytes:
    """The verdict, leaderboard, facts and estimates as `tabular`s, which need no package."""
    shown = tables.leaderboards(comparison)
    if comparison.verdict.plausibility:
        judged = tables.verdict(comparison.verdict)
        if len(judged) == len(shown[0]):
            judged["Runs"] = shown[0].pop("Runs")  # the scores need the room
        shown.insert(0, judged)
    if not comparison.facts.empty:
        shown.append(facts.table(comparison))
    return latex.tabulars([*shown, *map(estimates.table, comparison._fits)]).encode()


def as_bibtex(comparison: Comparison) -> bytes:
    return paragraph.bibtex(comparison).encode()


def as_json(comparison: Comparison) -> bytes:
    return json.dumps(comparison.to_dict(), indent=2, allow_nan=False).encode()


FORMATS: dict[str, tuple[str, Callable[[Comparison], bytes]]] = {
    ".csv": ("CSV", as_csv),
    ".xlsx": ("Excel", as_excel),
    ".tex": ("LaTeX", as_latex),
    ".bib": ("BibTeX", as_bibtex),
    ".json": ("JSON", as_json),
}


def save(result: Comparison, path: str | Path) -> None:
    """Write the report (.html), its sources (.bib), or the results (.csv, .xlsx, .tex, .json)."""
    if (ending := Path(path).suffix.lower()) not in (".html", *FORMATS):
        raise InputError(f"Cannot write '{path}'. End the name in .html, {', '.join(FORMATS)}.")
    write(path, html(result).encode() if ending == ".html" else FORMATS[ending][1](result))


def write(path: str | Path, content: bytes) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as failure:
        raise InputError(f"{path}: {failure.strerror}. Choose another place to write to.") from None
