"""The answer, history over the closest model's runs, and every model by every measure."""

import time

import streamlit as st

from simval_app.server.turns import TURNS
from simval_app.ui import (
    background,
    cases,
    controls,
    fitting,
    leaderboard,
    parts,
    shell,
    show,
    sweeps,
    tracking,
    verdict,
)
from simval_core import InputError
from simval_core.measures import registry

analysis = shell.open_page()
heading = st.container(horizontal=True, vertical_alignment="center", gap="medium")
heading.title("Comparison", width="content")
parts.need_data(analysis)
with st.sidebar:
    controls.symbols_and_states()
if analysis.is_pooled:
    with st.sidebar:
        cases.fitted_control(analysis)
        controls.measures()
    with heading:
        pooled = cases.compared(analysis)
    cases.page(analysis, pooled)
    shell.stop_page()

measures = list(map(registry.named, analysis.settings.measures))
judged, refusal = None, None
with heading:
    found = [background.column(analysis, measure) for measure in measures if measure.compute]
    try:
        judged = verdict.of(analysis)
    except InputError as problem:  # the controls that can mend it are still to be drawn
        refusal = problem.note
    fits = sweeps.leading(analysis) if judged else []
with st.sidebar:
    verdict.measure_controls(judged)

first = verdict.remembered_order(analysis, None) is None
shown = verdict.remembered_order(analysis, judged)
columns = [column for column in found if column]
columns += [shown._column(measure) for measure in measures if shown and not measure.compute]
result = analysis.result(*columns, verdict=shown)

with st.container():
    show.error(refusal) if refusal else verdict.answer(result, bool(judged), fits)
beside, below = verdict.caveats(analysis, result)
show.lines(beside, "beside")
left, right = st.columns(2, gap="medium")
with right:
    leaderboard.scores(analysis, result, provisional=not judged)
    show.lines(below, "below")
    sweeps.pointer(analysis, result)
if judged and first and not TURNS.waiting:
    time.sleep(0.15)  # the browser shows the answer, before new charts hold it up for a second
TURNS.step_back()  # on a busy server, everyone's scores come before anyone's charts
with left:
    variable = leaderboard.series(analysis, result)

with st.container():
    if shown:  # the last verdict stays while the next is made, so that no chart is drawn anew
        with st.container():
            if judged:
                fitting.both_periods(analysis, result)
        verdict.ranking(analysis, result, settled=bool(judged))
        if shown.tracks:
            tracking.errors(result, variable)
        verdict.facts(analysis, result)
leaderboard.details(analysis, result, provisional=not judged)
show.notes([note for note in result.notes if note not in (*beside, *below)], "Other notes")
