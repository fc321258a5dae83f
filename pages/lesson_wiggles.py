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
with st.sidebar:
    offset = st.slider(
        "Follower's offset", 0.0, 4.0, 3.0, 0.25, help="How far above history it runs."
    )
    noise = st.slider(
        "Noise in the runs",
        0.0,
        2.0,
        0.1,
        0.1,
        help="The standard deviation of both models' errors.",
    )
    pairs = lesson.select(
        "pairs", "all", "adjacent", explanation="The pairs of steps that OPA compares."
    )

example = wiggles.example(offset, noise, pairs)
columns = [example.column(key) for key in example.settings.measures]
show.answer(" ".join(map(parts.finding, columns)))
show.chart(charts.lines(example, list(example.models), 300), "History and a run of each model")
show.table(tables.scores(columns), "Scores")
lesson.close(example, "pages/opa.py", "Lower the offset until the measures agree. Did OPA notice?")
