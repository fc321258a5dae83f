"""Pictures of GSL-div."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from simval.plots import style
from simval_core.measures.gsl.score import GslDiv


def excess_by_length(scores: Mapping[str, GslDiv], places: style.Places) -> go.Figure:
    traces = [
        style.model_trace(
            name, places, x=np.arange(len(s.terms)) + 1, y=s.excess_terms, mode="lines+markers"
        )
        for name, s in scores.items()
    ]
    return style.figure(
        traces,
        "Word length (steps)",
        "Excess over the floor",
        xaxis={"dtick": 1},
        yaxis={"rangemode": "tozero"},
        showlegend=True,
    )


def word_shapes(gaps: pd.DataFrame, b: int, place: int) -> go.Figure:
    """Each word as a little line: in ink if history has more of it, else in the model's colour."""
    panels, titles = [], []
    for row in gaps.itertuples():
        shape = {
            "x": np.arange(len(row.symbols)) + 1,
            "y": np.add(row.symbols, 1),
            "mode": "lines+markers",
        }
        ours = {"type": "scatter", "line": {"color": style.colour(place), "dash": "dash"}, **shape}
        panels.append(
            [
                {
                    **(style.history_trace(**shape) if row.history > row.model else ours),
                    "hoverinfo": "skip",
                }
            ]
        )
        titles.append(f"History {row.history:.1%}<br>Model {row.model:.1%}")
    yaxis = {"range": [0.5, b + 0.5], "dtick": max(1, b // 5), "matches": "y"}
    return style.panels(
        panels, titles, "Step", "Bin", columns=4, row_height=185, xaxis={"dtick": 1}, yaxis=yaxis
    )


def winners(table: pd.DataFrame, places: style.Places) -> go.Figure:
    leads = ["" if pd.isna(lead) else f"by {lead - 1:.0%}" for lead in table["lead"]]
    named = table.rename(columns={"b": "b: symbols", "L": "L: longest word"})
    return style.winner_grid(named, "b: symbols", "L: longest word", leads, places)
