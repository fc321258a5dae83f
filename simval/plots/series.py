"""History over the band of a model's runs."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from simval.plots import style
from simval.text import chart_text
from simval_core.measures.partition import Rule
from simval_core.series import Floats, Ints

MOST_POINTS = 600  # sent to the browser for one line


def thinned(steps: int) -> Ints:
    return np.unique(np.linspace(0, steps - 1, min(steps, MOST_POINTS)).round().astype(int))


def time_axis(time: pd.Index) -> Any:
    if isinstance(time, pd.PeriodIndex):
        return time.to_timestamp().strftime("%Y-%m-%d").tolist()
    return time.astype(str).tolist() if isinstance(time, pd.DatetimeIndex) else time.to_numpy()


def band(x: Any, runs: Floats, place: int) -> list[dict[str, Any]]:
    """The median of (runs, points) values, and the range of their middle 90%."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a step that every run lacks stays a gap
        quantile = np.nanquantile if np.isnan(runs).any() else np.quantile
        low, middle, high = quantile(runs, [0.05, 0.5, 0.95], axis=0)
    edge = {"type": "scatter", "x": x, "mode": "lines", "line": {"width": 0}, "showlegend": False}
    return [
        {**edge, "y": low, "name": "5% of runs below"},
        {
            **edge,
            "y": high,
            "name": "5% of runs above",
            "fill": "tonexty",
            "fillcolor": style.colour(place, 0.28),
        },
        {
            **edge,
            "y": middle,
            "name": "Median run",
            "line": {"color": style.colour(place), "dash": "dash"},
        },
    ]


def bands(
    time: pd.Index,
    observed: Floats,
    models: Mapping[str, Floats],
    variable: str,
    places: style.Places,
) -> go.Figure:
    """A panel for each model's (runs, steps) values of one variable."""
    points = thinned(len(time))
    x = time_axis(time[points])
    history = style.history_trace(x=x, y=observed[points])
    panels = [[*band(x, runs[:, points], places[name]), history] for name, runs in models.items()]
    return style.panels(
        panels, [chart_text(name) for name in models], "Time", chart_text(variable, 26)
    )


def symbolised(time: pd.Index, values: Floats, rule: Rule, variable: str) -> go.Figure:
    """The first steps of one series with its cut points, over the strip of symbols they give."""
    symbols, cuts = rule.symbols(values[None])[0, :MOST_POINTS], rule.cuts(values[None])[0]
    if rule.kind == "direction":
        values, variable = np.diff(values, prepend=np.nan), f"Change in {variable}"
    x = time_axis(time[:MOST_POINTS])
    strip = {
        "type": "heatmap",
        "x": x,
        "z": [np.where(symbols < 0, np.nan, symbols + 1)],
        "text": [["" if s < 0 else chart_text(rule.label(s)) for s in symbols]],
        "hovertemplate": "%{x}: %{text}<extra></extra>",
        "texttemplate": "%{z}" if len(symbols) <= 60 else "",
        "colorscale": "Cividis",
        "zmin": 1,
        "zmax": rule.b,
        "colorbar": {
            "title": {"text": "Symbol", "side": "right"},
            "thickness": 12,
            "dtick": max(1, rule.b // 8),
        },
        "yaxis": "y2",
    }
    level = {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "line": {"color": style.GREY, "dash": "dash", "width": 1},
    }
    ticks = (
        style.named_axis(rule.labels)
        if rule.kind == "nominal"
        and rule.fixed is not None
        and np.array_equal(rule.fixed, np.arange(1, rule.b))
        else {}
    )
    return style.figure(
        [style.history_trace(x=x, y=values[:MOST_POINTS], name="Value", showlegend=False), strip],
        "Time",
        chart_text(variable),
        380,
        xaxis={"anchor": "y2"},
        yaxis={"domain": [0.22, 1], "showgrid": False, "zeroline": False, **ticks},
        yaxis2={"domain": [0, 0.15], "showticklabels": False, "title": {"text": "Symbol"}},
        shapes=[
            {**level, "y0": cut, "y1": cut}
            for cut in cuts[:40]
            if np.isfinite(cut) and rule.kind != "nominal"
        ],
    )


def before_and_after(
    times: tuple[pd.Index, pd.Index],
    before: tuple[Floats, Floats],
    after: tuple[Floats, Floats],
    variable: str,
    place: int,
) -> go.Figure:
    """History on top and a model's runs below: as they were read, and as they are compared."""
    top, bottom = [], []
    steps = pd.RangeIndex(1, before[1].shape[1] + 1)
    for time, run_time, (observed, runs) in zip(
        times, (steps, times[1]), (before, after), strict=True
    ):
        points, run_points = thinned(len(time)), thinned(len(run_time))
        top.append([style.history_trace(x=time_axis(time[points]), y=observed[points])])
        bottom.append(band(time_axis(run_time[run_points]), runs[:, run_points], place))
    titles = [
        f"{what}, {when}" for what in ("History", "Runs") for when in ("as read", "as compared")
    ]
    return style.panels([*top, *bottom], titles, "Time", chart_text(variable, 26))
