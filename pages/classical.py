"""The classical measures, side by side."""

import streamlit as st

from simval import plots
from simval.report import about, tables
from simval_app.ui import background, controls, parts, shell, show
from simval_core.errors import in_words
from simval_core.measures.registry import CLASSICAL

analysis = shell.open_page()
st.title("Classical measures")
with st.container(horizontal=True, vertical_alignment="center"):
    st.markdown(
        "How far is each model from history by the textbook distances? Lower is closer.",
        width="stretch",
    )
    with st.popover("Formulas and source", type="tertiary", icon=":material/function:"):
        for measure in CLASSICAL:
            st.markdown(
                f"**{measure.label}:** ${about.CLASSICAL_FORMULAS[measure.key]}$. "
                f"{measure.question}"
            )
        st.markdown(f":small[{about.MARKS}]")
parts.need_data(analysis)
with st.sidebar:
    controls.partition()
    controls.states()
    controls.measures()

with st.container():
    columns = [column for m in CLASSICAL if (column := background.column(analysis, m))]
if not columns:
    shell.stop_page()
comparison = analysis.result(*columns)
first = list(comparison.table.query("rank == 1").index)
show.answer(f"Best mean rank over these measures: {in_words(first)}.")
show.table(tables.leaderboard(comparison, spread=False), "Classical measures")
show.caption(
    "The first three compare SSM's states. With several variables, the area metric, mean metric "
    "and RMSE are in standard deviations of history. Add any of them to the leaderboard under "
    "Measures."
)
with st.container():
    show.bullets(parts.noise(analysis, columns))
show.warnings(note for column in columns for note in column.notes())
show.chart(plots.ranks(comparison), "Ranks by the classical measures")
