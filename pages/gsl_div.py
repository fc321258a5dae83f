"""GSL-div: why each model scored as it did."""

from functools import partial

import streamlit as st

from simval import text
from simval.plots import gsl as charts
from simval.plots import leaderboard
from simval_app.ui import background, controls, parts, preparation, shell, show
from simval_core.measures.gsl import explain
from simval_core.measures.gsl import score as gsl

analysis = shell.open_page()
parts.heading("GSL-div", "gsl_div")
parts.need_data(analysis)
data, settings, places = analysis.data, analysis.settings, analysis.places
with st.sidebar:
    controls.preset()
    controls.partition()
    controls.gsl()
    with st.expander("More options"):
        controls.gsl_rarely(data.variables)

column = analysis.column(gsl.MEASURE)
scores = parts.best_first(analysis, column)
preparation.clusters(analysis, settings.b)
terms, words, symbols, winners = parts.tabs(
    "gsl", "By word length", "Words that differ", "Symbols", "Other b and L"
)

if terms.open:
    with terms:
        shown = parts.charted(scores)
        show.chart(charts.excess_by_length(shown, places), "Excess by word length")
        floor = text.number(next(iter(scores.values())).floor, 4)
        show.caption(
            f"No model can score under the floor of {floor}, so the excess is what tells them "
            "apart."
        )
        show.results(explain.terms_table(shown), "Terms by word length", places=6)
        show.chart(leaderboard.spreads([column], list(shown), places), "GSL-div over runs")

if words.open:
    with words:
        with st.container(horizontal=True):
            model, k = parts.pick_model(scores), parts.pick_variable(analysis)
            lengths = [str(n) for n in range(settings.L, 0, -1)]
            length = int(controls.pick("Word length", lengths, "The number of steps in a word."))
        gaps = analysis.cached(
            ("words", model, k, length),
            partial(explain.word_gaps, data, model, k, length, settings),
        )
        b = gsl.checked_partition(data, settings).rules[k].b
        show.chart(charts.word_shapes(gaps, b, places[model]), "Words that differ most")
        show.caption("Solid: history has more of this shape. Dashed: the model has more.")
        with st.expander("As a table"):
            shares = gaps.set_index("word")[["history", "model"]].rename(columns=text.heading)
            show.results(shares, "Word frequencies")

if symbols.open:
    with symbols:
        parts.symbols(analysis, settings.b)

if winners.open:
    with winners:
        key = settings.replace(b=2, L=max(settings.L, 6)).key(*gsl.MEASURE.uses)
        grid = background.detail(
            analysis, "Map of winners", key, partial(explain.winners, data, settings)
        )
        if grid is not None:
            show.chart(charts.winners(grid, places), "The closest model at each b and L")
            show.caption(
                "Each cell names the closest model, and how much larger the runner-up's excess is."
            )
parts.settings_used(analysis)
