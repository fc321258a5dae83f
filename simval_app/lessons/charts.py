"""The pictures that only lessons draw."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from simval.plots import style
from simval_app.lessons.example import Example
from simval_core.measures.states.randomness import Randomness
from simval_core.series import Floats, Ints


def _trace(lesson: Example, name: str, **more: object) -> dict[str, object]:
    if name in lesson.models:
        return style.model_trace(name, lesson.data.places, **more)
    return style.history_trace(**more)


def _first_runs(lesson: Example) -> dict[str, Floats]:
    return {"History": lesson.history, **{name: runs[0] for name, runs in lesson.models.items()}}


def symbols(lesson: Example, series: Mapping[str, tuple[Floats, Ints]]) -> go.Figure:
    """Each series with its symbol over each point. The grid lines are the cut points."""
    drawn = {"x": lesson.data.time, "mode": "lines+markers+text", "textposition": "top center"}
    panels = [
        [_trace(lesson, name, y=values, text=found.astype(str), cliponaxis=False, **drawn)]
        for name, (values, found) in series.items()
    ]
    cuts = np.linspace(0, 1, lesson.settings.b + 1)
    grid = {"tickvals": cuts, "tickformat": ".2f", "gridcolor": style.GREY, "griddash": "dash"}
    return style.panels(
        panels,
        list(series),
        "Step",
        "Value",
        columns=3,
        row_height=160,
        yaxis={"range": [-0.04, 1.15], "zeroline": False, **grid},
    )


def lines(lesson: Example, names: Sequence[str], height: int = 340) -> go.Figure:
    """History and the first run of some models."""
    series = _first_runs(lesson)
    traces = [
        _trace(lesson, name, x=lesson.data.time, y=series[name][:, 0], mode="lines")
        for name in ["History", *names]
    ]
    return style.figure(traces, "Step", "Value", height, showlegend=True)


def prices(lesson: Example, model: str) -> go.Figure:
    """A row a brand, with a mark in each week that its price is low."""
    series, panels = _first_runs(lesson), []
    for name in ("History", model):
        middle = (series[name].min(axis=0) + series[name].max(axis=0)) / 2
        week, brand = np.nonzero(series[name] < middle)
        marks = {"x": lesson.data.time[week], "y": np.take(lesson.variables, brand)}
        panels.append([_trace(lesson, name, mode="markers", **marks)])
    brands = {"categoryorder": "category descending", "range": [-0.5, len(lesson.variables) - 0.5]}
    figure = style.panels(
        panels,
        [f"{name}: weeks with a low price" for name in ("History", model)],
        "Week",
        "Brand",
        columns=1,
        row_height=120,
        xaxis={"range": [0, len(lesson.history) + 1]},
        yaxis=brands,
    )
    return figure.update_traces(marker={"symbol": "square", "size": 7})


def clouds(lesson: Example) -> go.Figure:
    """One variable against the other, in history and in each model's first run."""
    series = _first_runs(lesson)
    panels = [
        [_trace(lesson, name, x=x[:, 0], y=x[:, 1], mode="markers")] for name, x in series.items()
    ]
    reach = {"range": np.array([-1.05, 1.05]) * np.abs(list(series.values())).max()}
    figure = style.panels(
        panels, list(series), *lesson.variables, columns=3, row_height=250, xaxis=reach, yaxis=reach
    )
    return figure.update_traces(marker={"size": 4, "opacity": 0.7})


def coin_tosses(lesson: Example, null: Randomness, scores: Mapping[str, float]) -> go.Figure:
    """Each model's SSM on the curve of SSM between random sets."""
    line = {"color": style.GREY, "shape": "hv"}
    curve = {"x": null.values, "y": null.cumulative, "name": "Random pairs", "line": line}
    points = [
        _trace(lesson, name, x=[value], y=[null.p_value(value)], mode="markers")
        for name, value in scores.items()
    ]
    figure = style.figure([{"mode": "lines", **curve}, *points], "SSM", "Share this close", 280)
    for level, side in ((0.01, "top left"), (0.05, "right")):
        cut, dots = null.critical_value(level), {"dash": "dot", "color": style.GREY}
        figure.add_vline(
            cut, line=dots, annotation_text=f"{level:.0%}: {cut}", annotation_position=side
        )
    return figure
