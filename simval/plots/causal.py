"""Pictures of causal structure."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from simval.plots import style
from simval.plots.series import band
from simval.text import chart_text
from simval_core.measures.causal.score import CausalSimilarity
from simval_core.series import Floats


def similarity(scores: Mapping[str, CausalSimilarity], places: style.Places) -> go.Figure:
    """Each model's Ω with its spread, between its chance level and its ceiling."""
    rows = list(range(len(scores)))
    marks = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": [getattr(score, field) for score in scores.values()],
            "y": rows,
            "marker": {
                "symbol": symbol,
                "size": 14,
                "color": style.GREY,
                "line": {"width": 2, "color": style.GREY},
            },
        }
        for name, field, symbol in [
            ("Chance", "chance", "x-thin"),
            ("Ceiling (run against run)", "ceiling", "line-ns"),
        ]
    ]
    points = [
        style.model_trace(
            name,
            places,
            x=[s.value],
            y=[row],
            mode="markers",
            showlegend=False,
            error_x={"array": [s.spread]},
        )
        for row, (name, s) in enumerate(scores.items())
    ]
    return style.figure(
        [*marks, *points],
        "Ω: share of signs as in history (± SD over runs)",
        "Model",
        130 + 40 * len(scores),
        xaxis={"range": [0, 1.02], "showgrid": True},
        yaxis={**style.named_axis(list(scores)), "range": [len(scores) - 0.5, -0.5]},
    )


_STATUS = {
    "shared": ("Shared", style.GREY, "solid"),
    "missing": ("Missing from the model", "#D55E00", "dash"),
    "extra": ("Extra in the model", "#0072B2", "dot"),
    "reversed": ("Reversed", "#AA4499", "dashdot"),
    "opposite": ("Opposite sign", "#B8860B", "longdash"),
}


def _arrow(start: complex, end: complex, row: Any, side: str) -> dict[str, Any]:
    """A slightly bent line, so that arrows in both directions stay apart, with its sign midway."""
    label, colour, dash = _STATUS[row.status]
    along = np.linspace(0.13, 0.87, 9) if abs(end - start) < 1.5 else np.linspace(0.08, 0.92, 9)
    path = start + (end - start) * (along + 0.25j * along * (1 - along))
    head = 0 if getattr(row, f"open_in_{side}") else 13
    return {
        "type": "scatter",
        "x": path.real,
        "y": path.imag,
        "mode": "lines+markers+text",
        "name": label,
        "text": ["", "", "", "<b>+</b>" if getattr(row, side) > 0 else "<b>−</b>", *[""] * 5],
        "textposition": "top center",
        "textfont": {"color": colour, "size": 15},
        "line": {"color": colour, "dash": dash, "width": 2},
        "marker": {
            "symbol": "arrow",
            "angleref": "previous",
            "size": [0] * 8 + [head],
            "color": colour,
            "opacity": 1,
            "line": {"width": 0},
        },
        "hovertext": chart_text(f"{row.cause} → {row.effect}", 80),
        "hoverinfo": "text+name",
        "showlegend": False,
    }


def graphs(links: pd.DataFrame, names: Sequence[str], lag: int, model: str) -> go.Figure:
    """History's significant effects at one lag beside the model's. Own lags are not drawn."""
    at = dict(
        zip(names, 1j * np.exp(-2j * np.pi * np.arange(len(names)) / len(names)), strict=True)
    )
    nodes = style.history_trace(
        x=[z.real for z in at.values()],
        y=[z.imag for z in at.values()],
        text=[chart_text(name, 18) for name in names],
        textposition=[
            f"{'top' if z.imag > 0 else 'bottom'} "
            f"{'center' if abs(z.real) < 0.3 else 'right' if z.real > 0 else 'left'}"
            for z in at.values()
        ],
        mode="markers+text",
        hoverinfo="skip",
        showlegend=False,
    )
    rows = list(links[(links["lag"] == lag) & (links["cause"] != links["effect"])].itertuples())
    panels = [
        [*(_arrow(at[r.cause], at[r.effect], r, side) for r in rows if getattr(r, side)), nodes]
        for side in ("history", "model")
    ]
    panels[0] += [
        {
            "type": "scatter",
            "x": [None],
            "y": [None],
            "mode": "lines",
            "name": label,
            "line": {"color": colour, "dash": dash},
        }
        for label, colour, dash in _STATUS.values()
    ]
    hidden = {"visible": False, "fixedrange": True}
    figure = style.panels(
        panels,
        ["History", chart_text(model)],
        "",
        "",
        row_height=400,
        xaxis={**hidden, "range": [-1.6, 1.6]},
        yaxis={**hidden, "range": [-1.25, 1.25]},
    )
    return figure.update_layout(showlegend=True, legend={"y": 0, "yanchor": "top", "itemwidth": 50})


def agreement(score: CausalSimilarity, lag: int) -> go.Figure:
    """For each effect at one lag: history's sign, and the share of runs that have it."""
    fit, shares = score.history, score.agreement[lag].copy()
    history = (
        fit.contemporaneous if lag == 0 else fit.lagged[lag - 1] if lag <= fit.lags else 0 * shares
    )
    labels = np.array(
        [
            [f"{'0+−'[int(np.sign(h))]} | {s:.0%}" for h, s in zip(*rows, strict=True)]
            for rows in zip(history, shares, strict=True)
        ]
    )
    if lag == 0:
        np.fill_diagonal(shares, np.nan)
        np.fill_diagonal(labels, "")
    return style.heatmap(
        shares,
        score.variables,
        score.variables,
        labels,
        ("Cause", "Effect", "Share of runs that agree"),
        zmin=0,
        zmax=1,
    )


def responses(history: Floats, runs: Floats, names: Sequence[str], place: int) -> go.Figure:
    """(steps, variables) responses of history over the band of (runs, steps, variables) ones."""
    x = np.arange(len(history))
    panels = [
        [*band(x, runs[:, :, k], place), style.history_trace(x=x, y=history[:, k])]
        for k in range(len(names))
    ]
    return style.panels(
        panels, [chart_text(name) for name in names], "Steps after the shock", "Response", columns=3
    )


def residuals(
    history: Floats, run: Floats, names: Sequence[str], model: str, places: style.Places
) -> go.Figure:
    """Histograms of standardised residuals, under the normal curve."""
    edges = np.linspace(-5, 5, 31)
    x = (edges[1:] + edges[:-1]) / 2
    normal = {
        "type": "scatter",
        "x": x,
        "y": np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi),
        "name": "Normal",
        "line": {"color": style.GREY},
    }

    def density(values: Floats) -> Floats:
        return np.histogram(np.clip(values, -5, 5), edges, density=True)[0]

    panels = [
        [
            style.history_bars(x=x, y=density(h), opacity=0.45),
            style.model_trace(model, places, x=x, y=density(r), mode="lines"),
            normal,
        ]
        for h, r in zip(history.T, run.T, strict=True)
    ]
    return style.panels(
        panels,
        [chart_text(name) for name in names],
        "Standard deviations",
        "Density",
        columns=3,
        row_height=200,
    )
