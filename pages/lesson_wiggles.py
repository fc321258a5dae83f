"""Lesson: hugging the data against following its wiggles."""

import streamlit as st

from simval.report import tables
from simval_app.lessons import charts, wiggles
from simval_app.ui import lesson, parts, shell, show

shell.open_page()
lesson.question(
    "Is close the same as right?",
    "The hugger stays near history, but falls when it rises. The follower has every turn right, at "
    "the wrong level. RMSE measures distance. OPA counts the pairs of steps put in the right "
    "order.",
)
with lesson.controls() as control:
    offset = control.slider(
        "offset",
        "Follower's offset",
        [quarters / 4 for quarters in range(17)],
        3.0,
        "How far above history it runs.",
    )
    noise = control.slider(
        "noise",
        "Noise in the runs",
        [tenths / 10 for tenths in range(21)],
        0.1,
        "The standard deviation of both models' errors.",
    )
    pairs = control.named_setting(
        "pairs", "all", "adjacent", about="The pairs of steps that OPA compares."
    )

example = wiggles.example(offset, noise, pairs)
columns = [example.column(key) for key in example.settings.measures]
show.answer(" ".join(map(parts.finding, columns)))
left, right = st.columns([2, 1], gap="medium", vertical_alignment="center")
with left:
    figure = charts.lines(example, list(example.models), 340)
    show.chart(figure, "History and a run of each model")
with right:
    show.table(tables.scores(columns), "Scores")
lesson.close(example, "pages/opa.py", "Lower the offset until the measures agree. Did OPA notice?")
