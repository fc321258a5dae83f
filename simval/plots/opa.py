"""Pictures of OPA."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from simval.plots import style
from simval.plots.series import thinned, time_axis
from simval_core.measures.opa.score import Opa


def by_variable(scores: Mapping[str, Opa], places: style.Places) -> go.Figure:
    variables = list(next(iter(scores.values())).by_variable)
    traces = [
        style.model_bars(
            name, places, x=list(range(len(variables))), y=list(s.by_variable.values())
        )
        for name, s in scores.items()
    ]
    figure = style.figure(
        traces,
        "Variable",
        "Probability of a match (dotted: chance)",
        xaxis=style.named_axis(variables),
        yaxis={"range": [0, 1]},
        showlegend=True,
    )
    return figure.add_hline(0.5, line={"dash": "dot", "color": style.GREY})


def pair_map(shares: pd.DataFrame) -> go.Figure:
    time = time_axis(shares.index)
    trace = {
        "type": "heatmap",
        "z": shares.to_numpy().round(2),
        "x": time,
        "y": time,
        "zmin": 0,
        "zmax": 1,
        "colorscale": style.DIVERGING,
        "colorbar": {
            "title": {"text": "Share of runs that match", "side": "right"},
            "thickness": 12,
        },
        "hovertemplate": "%{y} against %{x}: %{z:.0%} match<extra></extra>",
        "hoverongaps": False,
    }
    return style.figure([trace], "Later step", "Earlier step", 480, yaxis={"showgrid": False})


def prototype(standing: pd.Series) -> go.Figure:
    shown = standing.iloc[thinned(len(standing))]
    line = style.history_trace(x=time_axis(shown.index), y=shown.to_numpy(), name="Prototype")
    return style.figure([line], "Time", "Standing among the steps", 260)


def domains(table: pd.DataFrame, places: style.Places) -> go.Figure:
    named = table.rename(columns={"case": "Case or variable", "stretch": "Stretch of time"})
    fits = [f"PM {pm:.2f}" for pm in table["pm"]]
    return style.winner_grid(named, "Stretch of time", "Case or variable", fits, places)
