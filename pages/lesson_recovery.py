"""Lesson: find the true model among nine processes."""

import streamlit as st

from simval.plots import style
from simval_app.lessons import charts, processes, recovery
from simval_app.ui import lesson, parts, shell, show

shell.open_page()
lesson.question(
    "Can GSL-div find the true model?",
    "One of Lamperti's nine processes made the history. Each value is the last one times the first "
    "number in the name, plus a shock; ARMA adds the last shock times the second number.",
)
with st.sidebar:
    true = st.selectbox("True process", list(processes.NINE), help="The one that makes history.")
    steps = st.select_slider("Length", [50, 100, 200, 500, 1000], 200, help="Steps in each series.")
    b, L = lesson.slider("b", 2, 12, 5), lesson.slider("L", 1, 8, 6)
    partition = lesson.select(
        "partition",
        "range",
        "quantile",
        "direction",
        explanation="Range cuts each series into equal widths, quantile into equal counts, and "
        "direction into down, flat and up.",
    )
    seed = lesson.seed("Draw", "Another number gives other random series.")

example = recovery.example(true, steps, b, L, partition, seed)
matrix = recovery.named(example)
show.answer(
    f"GSL-div names the true process in {recovery.recovery(matrix):.0%} of "
    f"{recovery.RUNS * len(matrix)} trials. Guessing gives {1 / len(matrix):.0%}."
)
left, right = lesson.side_by_side(380)
with left:
    show.chart(charts.lines(example, [], 280), "One history")
    show.caption(f"This history came from {true}. {parts.finding(example.column('gsl_div'))}")
    show.caption(
        "For the trials, each run in turn plays history. The diagonal holds the right answers."
    )
with right:
    show.chart(
        style.confusion(matrix).update_layout(height=400), "True process against process named"
    )
lesson.close(
    example,
    "pages/comparison.py",
    "Which helps more: a longer series, or quantile bins with shorter words?",
)
