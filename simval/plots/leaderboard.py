"""Pictures of the leaderboard: where measures agree, and how runs spread."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from simval.plots import style
from simval.text import chart_text
from simval_core.measures.leaderboard import Column, ranks_table


def agreement(
    columns: Sequence[Column], everyone: Sequence[str], places: style.Places
) -> go.Figure:
    """The first models' ranks by each measure. Level lines mean that the measures agree."""
    columns = [column for column in columns if column.scores]
    ranks = ranks_table(columns, everyone).iloc[: style.MOST_MODELS]
    labels = [column.measure.label for column in columns]
    traces = [
        style.model_trace(name, places, x=labels, y=row.to_numpy(), mode="lines+markers")
        for name, row in ranks.iterrows()
    ]
    ticks = {"dtick": 1} if len(everyone) <= 12 else {}
    axis = {"autorange": "reversed", "zeroline": False, **ticks}
    return style.figure(traces, "Measure", "Rank (1 is closest)", 320, yaxis=axis, showlegend=True)


def _boxes(column: Column, models: Sequence[str], places: style.Places) -> list[dict[str, Any]]:
    traces = []
    for row, name in enumerate(models):
        values = column.scores[name].per_run if name in column.scores else np.empty(0)
        if len(values := values[np.isfinite(values)]):
            fences = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95])[:, None]
            traces.append(
                {
                    "type": "box",
                    "orientation": "h",
                    "y": [row],
                    "name": chart_text(name),
                    "marker": {"color": style.colour(places[name])},
                    "hoverinfo": "x",
                    **dict(
                        zip(("lowerfence", "q1", "median", "q3", "upperfence"), fences, strict=True)
                    ),
                }
            )
    return traces


def spreads(columns: Sequence[Column], models: Sequence[str], places: style.Places) -> go.Figure:
    """For each measure, a box over each model's runs, with whiskers at 5% and 95%."""
    columns, models = [c for c in columns if c.scores], models[: style.MOST_MODELS]
    return style.panels(
        [_boxes(column, models, places) for column in columns],
        [f"{column.measure.label}: {column.measure.direction}" for column in columns],
        "Score of a run",
        "Model",
        row_height=100 + 30 * len(models),
        yaxis={**style.named_axis(models), "range": [len(models) - 0.5, -0.5], "matches": "y"},
    )


def against_parameter(
    column: Column, values: Mapping[str, float | str], parameter: str, places: style.Places
) -> go.Figure:
    """Each model's score against one of its parameters, with a line through the best."""
    names = [name for name in values if name in column.scores]
    numeric = not any(isinstance(values[name], str) for name in names)
    x = [values[name] if numeric else chart_text(values[name]) for name in names]
    scores = pd.Series([column.scores[name].value for name in names])
    best = scores.groupby(x).agg("max" if column.measure.higher_is_closer else "min")
    points = {
        "type": "scatter",
        "mode": "markers",
        "x": x,
        "y": scores,
        "hovertext": [chart_text(name, 80) for name in names],
        "hoverinfo": "text+y",
        "marker": {"size": 9, "color": [style.colour(places[name]) for name in names]},
        "error_y": {
            "array": [column.scores[name].spread for name in names],
            "color": style.GREY,
            "thickness": 1,
            "visible": len(names) <= 30,
        },
    }
    line = {
        "type": "scatter",
        "mode": "lines",
        "x": best.index,
        "y": best,
        "line": {"color": style.GREY},
        "hoverinfo": "skip",
    }
    y = f"{column.measure.label} ({column.measure.direction})"
    return style.figure(
        [line, points],
        chart_text(parameter),
        y,
        showlegend=False,
        xaxis={"type": "linear" if numeric else "category"},
    )


def confusion(matrix: pd.DataFrame) -> go.Figure:
    names, labels = list(matrix.index), matrix.map(lambda share: f"{share:.0%}" * (share >= 0.005))
    titles = ("Model named", "True model", "Share of runs")
    return style.heatmap(matrix.to_numpy(), names, names, labels.to_numpy(), titles, zmin=0, zmax=1)
