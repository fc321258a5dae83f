"""Pictures of SSM and GHM. In each table the first column is history, and the rest are models."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from simval import text
from simval.plots import style
from simval_core.measures.states.randomness import Randomness


def frequencies(counts: pd.DataFrame, places: style.Places) -> go.Figure:
    counts = counts.iloc[:12]
    rows = list(range(len(counts)))
    traces = [style.history_bars(x=counts.iloc[:, 0], y=rows, orientation="h", opacity=0.3)]
    traces += [
        style.model_trace(m, places, x=counts[m], y=rows, mode="markers")
        for m in counts.columns[1:]
    ]
    labels = [
        text.chart_text(label, 70).replace(" → ", " →<br>" if len(label) > 36 else " → ")
        for label in counts.index
    ]
    lines = max(label.count("<br>") for label in labels) + 1
    yaxis = {"tickvals": rows, "ticktext": labels, "range": [len(rows) - 0.5, -0.5]}
    return style.figure(
        traces,
        "Steps spent in the state",
        "State",
        130 + (14 + 15 * lines) * len(rows),
        yaxis=yaxis,
    )


def profiles(table: pd.DataFrame, places: style.Places) -> go.Figure:
    traces = [style.history_trace(x=table.index, y=table.iloc[:, 0])]
    traces += [
        style.model_trace(m, places, x=table.index, y=table[m], mode="lines")
        for m in table.columns[1:]
    ]
    ticks = {"dtick": 1} if len(table) < 12 else {}
    return style.figure(
        traces, "States, commonest first", "Count over the largest count", xaxis=ticks
    )


def distances(matrix: pd.DataFrame, label: str) -> go.Figure:
    names = list(matrix.index)
    return style.heatmap(
        matrix.to_numpy(),
        names,
        names,
        matrix.map(text.number).to_numpy(),
        ("To", "From", label),
        zmin=0,
    )


def randomness(null: Randomness, scores: Mapping[str, float], places: style.Places) -> go.Figure:
    curve = {
        "x": null.values,
        "y": null.cumulative,
        "name": "Random pairs",
        "line": {"color": style.GREY, "shape": "hv"},
    }
    points = [
        style.model_trace(name, places, x=[value], y=[null.p_value(value)], mode="markers")
        for name, value in scores.items()
    ]
    figure = style.figure(
        [{"type": "scatter", "mode": "lines", **curve}, *points],
        "SSM",
        "Share of random pairs at least this close",
    )
    for level, side in ((0.01, "top left"), (0.05, "right")):
        cut = null.critical_value(level)
        figure.add_vline(
            cut,
            line={"dash": "dot", "color": style.GREY},
            annotation_text=f"{level:.0%}: {cut}",
            annotation_position=side,
        )
    return figure


def rearranged(
    nulls: Mapping[str, Randomness], scores: Mapping[str, float], places: style.Places
) -> go.Figure:
    traces = []
    for name, value in scores.items():
        null = nulls[name]
        x, y = np.append(null.values[0], null.values), np.append(0, null.cumulative)
        curve = style.model_trace(name, places, x=x, y=y, mode="lines", showlegend=False)
        point = style.model_trace(name, places, x=[value], y=[null.p_value(value)], mode="markers")
        traces += [{**curve, "line": {**curve["line"], "shape": "hv"}}, point]
    figure = style.figure(traces, "SSM", "Share of rearrangements at least this close")
    figure.add_hline(0.05, line={"dash": "dot", "color": style.GREY}, annotation_text="5%")
    return figure
