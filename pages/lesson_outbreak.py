"""Lesson: the closest model may still be wrong."""

import streamlit as st

from simval_app.lessons import charts, outbreak
from simval_app.ui import lesson, shell, show

shell.open_page()
lesson.question(
    "Can the closest model still be wrong?",
    "In 1978 influenza swept a boarding school. Three SIR models differ in how fast it spreads, "
    "but share one assumption: how long a boy stays ill. One of them always comes first. To learn "
    "if it is any good, ask whether history could pass for one of its own runs.",
)
with lesson.controls() as control:
    days = control.slider(
        "days",
        "Days ill, in all models",
        [half / 2 for half in range(2, 13)],
        5.0,
        "How long a boy stays in bed and infectious, on average.",
    )
    seed = control.seed("Draw", "Another number gives other random runs.")

example = outbreak.example(days, seed)
trial = outbreak.Trial.of(example)
show.answer(trial.answer)
left, right = st.columns(2, gap="medium")
with left:
    show.chart(charts.outbreak(example, trial.closest), "History over the closest model's runs")
    show.caption(
        f"The closest model's {outbreak.RUNS} runs, under the real counts. Coming first says only "
        "that the others are farther away."
    )
with right:
    show.chart(charts.among_runs(example, trial), "History's distance among the runs' own")
    show.caption(
        "Each dot is a run's distance from its model's other runs. Plausibility, p, is the share "
        "as far out as history, itself included. At 0.05 or less the model is implausible."
    )
lesson.close(
    example,
    "pages/comparison.py",
    "Shorten the illness until history lies among the dots. Did the winner change?",
)
