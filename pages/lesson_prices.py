"""Lesson: price rivalry between three brands, by SSM and GHM."""

import streamlit as st

from simval import text
from simval.report import tables
from simval_app.lessons import charts, prices
from simval_app.server.services import CACHED
from simval_app.ui import lesson, parts, shell, show

shell.open_page()
lesson.question(
    "Which model fights the real price war?",
    "Each week three brands price high or low: one of eight states. Marks's real prices are "
    "unpublished, so **these series are constructed**. They have his published number of weeks in "
    "each state, in a random order. Only the scores for memory 1 are his.",
)
with lesson.controls() as control:
    memory = control.number_setting("memory", 1, 3, 1)
    model = control.select(
        "model", "Model drawn", list(prices.WEEKS)[1:], "Its prices are drawn under history's."
    )
    seed = control.seed("Order of weeks", "Another number shuffles the weeks anew.")

example = prices.example(memory, seed)
by_ssm, by_ghm = example.column("ssm"), example.column("ghm")
coins, test = CACHED.cached(example.data, ("nulls", memory), lambda: prices.nulls(example))
values = {name: score.value for name, score in by_ssm.scores.items()}
show.answer(f"{parts.finding(by_ssm)} {parts.finding(by_ghm)}")
left, right = st.columns(2, gap="medium")
with left:
    show.chart(charts.prices(example, model), "Constructed prices")
with right:
    show.chart(charts.coin_tosses(example, coins, values), "SSM between random sets")
table = tables.scores([by_ssm, by_ghm])
table["p, Marks's coin tosses"] = [text.p_value(coins.p_value(v)) for v in values.values()]
table["p, history rearranged"] = [text.p_value(test.nulls[m].p_value(v)) for m, v in values.items()]
show.table(table, "Scores")
show.caption(
    "Marks's test, in the chart, tosses a coin for each price. But history's prices are mostly "
    "high, so at memory 3 a model can pass it just by pricing high too, even in random order. "
    "The last column is simval's test, which keeps each brand's share of high weeks."
)
lesson.close(
    example,
    "pages/ssm_ghm.py",
    "Shuffle the weeks at memory 1, then at memory 3. Why does only one change?",
)
