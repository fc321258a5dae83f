"""Lesson: same correlations, opposite causes."""

from functools import partial

import streamlit as st

from simval.report import tables
from simval_app.lessons import causes, charts
from simval_app.ui import background, lesson, parts, shell, show

shell.open_page()
lesson.question(
    "Which one drives the other?",
    "In this made-up history, wages drive prices. One model agrees and the other has it backwards, "
    "with the very same correlations. If shocks are not normal, the shape of the cloud still "
    "shows the direction, and causal structure reads it.",
)
with st.sidebar:
    link = st.slider(
        "Correlation", 0.1, 0.9, 0.7, 0.1, help="How strongly the cause moves the effect."
    )
    shocks = st.selectbox(
        "Shocks", list(causes.SHOCKS), help="The distribution of random disturbances."
    )
    steps = st.select_slider("Length", [100, 200, 400, 800], 400, help="Steps in each series.")
    seed = lesson.seed("Draw", "Another number gives other random series.")

example = causes.example(link, shocks, steps, seed)
columns = [example.column("gsl_div"), example.column("ssm")]
with st.container():
    if causal := background.result(
        "Causal fits", example.data.digest, partial(example.column, "causal")
    ):
        columns.append(causal)
        show.answer(
            parts.finding(causal)
            + " With normal shocks the direction is a guess." * (shocks == "Normal")
        )
show.chart(charts.clouds(example), "Wages against prices")
table, correlations = tables.scores(columns), causes.correlations(example)
table.insert(
    1,
    f"Correlation (history: {correlations['History']:.2f})",
    table["Model"].map(correlations).map("{:.2f}".format),
)
show.table(table, "Scores")
lesson.close(
    example, "pages/causal.py", "Make the shocks normal, and step through some draws. Who wins now?"
)
