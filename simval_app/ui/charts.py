"""A figure on the page, with buttons that save it for a paper."""

import html
import json
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from simval.report.gallery import file_stem
from simval.report.images import paper_layout

# The shell sends these once, for all charts.
STYLE, SCRIPT = (
    Path(__file__).with_name(f"chart.{kind}").read_text("utf-8") for kind in ("css", "js")
)
_FORMATS = {"svg": "SVG", "png": "PNG"}


def chart(figure: go.Figure | dict[str, Any], alt: str, *about: str) -> None:
    """`alt` is read out in its place, and must be unique on a page. With what the figure is
    `about`, such as a model and a variable, it names the saved file.
    """
    figure = go.Figure(figure) if isinstance(figure, dict) else figure
    paper = html.escape(json.dumps(paper_layout(figure)))
    name = file_stem(alt.replace("'", ""), *about)
    buttons = "".join(
        f'<button data-save="{kind}" aria-label="Save as {label}">{label}</button>'
        for kind, label in _FORMATS.items()
    )
    with st.container(gap=None):
        config = {"displaylogo": False, "modeBarButtons": [["resetScale2d"]]}
        st.plotly_chart(figure, key=alt, alt=alt, config=config)
        st.html(
            f'<div class="save" data-name="{name}" data-paper="{paper}">Save as {buttons}</div>'
        )
