"""Lesson: more parameters fit better, and validate worse."""

import streamlit as st

from simval_app.lessons import charts, overfitting
from simval_app.ui import lesson, shell, show

shell.open_page()
lesson.question(
    "Does a better fit make a better model?",
    "History is a season made of two waves, plus noise. A model with more waves always fits its "
    "own weeks better, because it fits their noise too. The weeks that it has not seen tell.",
)
with lesson.controls() as control:
    waves = control.slider(
        "waves",
        "Waves in the model",
        range(1, overfitting.MOST_WAVES + 1),
        14,
        "Each wave takes two parameters, and the level one more.",
    )
    years = control.slider("years", "Years fitted", range(1, 7), 2, "Two more are held out.")
    seed = control.seed("Draw", "Another number gives other noise.")

season = overfitting.Season.of(years, seed)
show.answer(season.answer(waves))
left, right = st.columns(2, gap="medium")
with left:
    show.chart(charts.fitted_curve(season, waves), "History and the fitted model")
    show.caption("The model chases the noise of the shaded weeks, and repeats it every year.")
with right:
    show.chart(charts.errors_by_size(season, waves), "Error against the number of parameters")
    show.caption(
        "The fitted error can only fall. The held-out error is least near the true five "
        "parameters. To judge fitted models, hold a period out, or charge for each parameter."
    )
lesson.close(
    season.example(waves),
    "pages/comparison.py",
    "Fit more years. How much do the needless waves cost now?",
)
