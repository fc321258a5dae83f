"""Models by measures, shaded so that the closest stand out, for pages, reports and figures."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simval import text
from simval.plots.style import colour
from simval.report.about import REFERENCES
from simval_core import Comparison
from simval_core.measures.registry import MEASURES

SHADING = "Bluer is closer, within a column. ↓ lower is closer, ↑ higher is closer."
GAPS = (
    "Each measure's closest model, and how far the others are behind it, in standard deviations "
    "of such a gap from one history to the next. Under 2 is within noise."
)
TINT = (43, 140, 210)
DARKEST = 0.55  # opacity: text in either theme stays readable on it
STYLE = """
.board { width: 100%; border-collapse: separate; border-spacing: 2px; font-size: 0.93rem;
  font-variant-numeric: tabular-nums; line-height: 1.25; print-color-adjust: exact }
.board th, .board td { padding: 0.42em 0.45em; border: 0; border-radius: 4px; text-align: center }
.board thead th { font-weight: 600; white-space: nowrap }
.board tbody th { font-weight: 400; position: relative; overflow-wrap: anywhere;
  min-width: 10em; padding-left: 1.5em }
.board tr > :nth-child(2) { text-align: left }
.board i { display: inline-block; width: 0.7em; height: 0.7em; margin-left: -1.1em;
  position: absolute; margin-top: 0.3em; border-radius: 50% }
.board td { white-space: nowrap }
.board .first { font-weight: 700 }
.board [data-was]::after { content: "was " attr(data-was); display: block; font-size: 0.78em;
  font-weight: 400 }
.board tr:has([data-was]) > * { padding-block: 0.1em }
.board.provisional td:first-child { font-style: italic }
.board.provisional td:first-child::after { content: "?" }
"""


@dataclass(frozen=True, eq=False)
class Board:
    """A row a model, best first, and a column a measure. `closeness` is 0 to 1, or NaN."""

    cells: pd.DataFrame
    closeness: pd.DataFrame
    headings: Sequence[str]

    def head(self, rows: int | None) -> "Board":
        return Board(self.cells[:rows], self.closeness[:rows], self.headings)


def published(result: Comparison) -> list[str]:
    """The keys of the papers' measures that were chosen, or else of all. Where the order is by
    the CRPS, that comes first, and takes the room of any that do not apply.
    """
    chosen = list(result.settings.measures)
    keys = [key for key in chosen if key in REFERENCES] or chosen
    if not result.verdict.tracks:
        return keys
    inapplicable = [key for key, found in result.scores.items() if not found]
    return [
        key for key in dict.fromkeys(["crps", *keys]) if key == "crps" or key not in inapplicable
    ]


def _closeness(distances: pd.DataFrame) -> pd.DataFrame:
    finite = distances.where(np.isfinite(distances))
    span = finite.max() - finite.min()
    return (finite.max() - finite) / span.where(span > 1e-11 * finite.abs().max())


def scores(result: Comparison, keys: Sequence[str] | None = None) -> Board:
    """The scores themselves. A measure whose scores are still to come has "…"."""
    measures = [MEASURES[key] for key in keys or published(result)]
    table, cells = result.table.reindex(columns=[measure.key for measure in measures]), {}
    if result.verdict.tracks and "crps" in table:
        table["crps"] = pd.Series(result.verdict._distances["crps"])
    for key, values in table.items():
        absent, digits = "n/a" if key in result.scores else "…", 4 if key == "gsl_div" else 3
        cells[key] = [absent if np.isnan(v) else text.number(v, digits) for v in values]
    return Board(
        pd.DataFrame(cells, table.index),
        _closeness(table.apply(lambda own: MEASURES[own.name].farness(own.to_numpy()))),
        [measure.heading for measure in measures],
    )


def gaps(result: Comparison) -> Board | None:
    """The other measures, whose own units say little: as `GAPS` where calibrated, else as ranks."""
    behind, ranks = result.verdict._behind, result.ranks
    keys = [
        k for k, found in result.scores.items() if len(found) > 1 and k not in published(result)
    ]
    if not keys or len(ranks) < 2:
        return None
    cells, closeness = {}, {}
    for key in keys:
        if key in behind:
            found = pd.Series(behind[key]).reindex(ranks.index)
            cells[key], closeness[key] = found.map(_gap), 1 / (1 + found / 2)
        else:
            cells[key] = ranks[key].map(lambda r: "n/a" if np.isnan(r) else f"rank {r:.0f}")
            closeness[key] = _closeness(ranks[[key]])[key]
    return Board(pd.DataFrame(cells), pd.DataFrame(closeness), [MEASURES[k].label for k in keys])


def gaps_legend(result: Comparison) -> str:
    in_deviations = result.verdict._behind.keys() & result.scores.keys()
    return GAPS if in_deviations else "Each model's rank by each measure."


def _gap(deviations: float) -> str:
    if np.isnan(deviations):
        return "n/a"
    if deviations == 0:
        return "closest"
    if deviations >= 100:
        return "100+ behind"
    return f"{deviations:.{int(deviations < 10)}f} behind"


def as_html(
    board: Board,
    result: Comparison,
    name: str,
    *,
    provisional: bool = False,
    before: Mapping[str, Mapping[str, str]] | None = None,
) -> str:
    """A table that `STYLE` goes with. Cells that differ from `before`[measure][model] say so."""
    heads = "".join(
        f'<th scope="col" title="{html.escape(MEASURES[key].question)}">{heading}</th>'
        for key, heading in zip(board.cells, board.headings, strict=True)
    )
    rows, places = [], result._data.places
    for model, cells, shades in zip(
        board.cells.index, board.cells.to_numpy(), board.closeness.to_numpy(), strict=True
    ):
        row = f'<td>{result.verdict.ranks[model]}</td><th scope="row">'
        row += f'<i style="background: {colour(places[model])}"></i>{html.escape(model)}</th>'
        for key, cell, shade in zip(board.cells, cells, shades, strict=True):
            was = (before or {}).get(key, {}).get(model, cell)
            opacity = 0 if np.isnan(shade) else 0.04 + (DARKEST - 0.04) * shade
            row += f'<td style="background: rgba{(*TINT, round(float(opacity), 3))}"'
            row += ' class="first"' * bool(shade == 1)
            row += f' data-was="{was}"' * (was != cell and "…" not in (was, cell))
            row += f">{cell}</td>"
        rows.append(f"<tr>{row}</tr>")
    return (
        f'<table class="board{" provisional" * provisional}" aria-label="{html.escape(name)}">'
        f'<thead><tr><th scope="col">Rank</th><th scope="col">Model</th>{heads}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table>"
    )
