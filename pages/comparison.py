"""The verdict, and every model by every measure."""

import streamlit as st

from simval import plots
from simval.report import facts, tables
from simval_app.ui import background, controls, parts, preparation, shell, show, sweeps, verdict
from simval_core import InputError
from simval_core.measures import registry
from simval_core.verdict.judging import SHORTLIST

analysis = shell.open_page()
st.title("Comparison")
parts.need_data(analysis)
with st.sidebar:
    controls.symbols_and_states()

data, settings = analysis.data, analysis.settings
top = st.container()
st.header("Leaderboard")
with st.container():
    measures = list(map(registry.named, settings.measures))
    found = [background.column(analysis, measure) for measure in measures if measure.compute]
columns = [column for column in found if column]
with top:
    show.warnings(analysis.problems)
    # The verdict waits its turn, so that it does not slow the plain scores down.
    ready = all(found) or len(data.models) > SHORTLIST  # a large sweep's fits take minutes
    try:
        judged = verdict.of(analysis) if ready else None
    except InputError as refusal:  # the controls that can mend it are still to be drawn
        judged = None
        show.error(refusal.note)
    if judged:
        show.answer(judged.summary)
    verdict.assumed(so_far := analysis.result(*columns, verdict=judged))
    sweeps.pointer(analysis, so_far)
    preparation.advice(analysis)
    if judged:
        verdict.details(judged, tables.best_only(so_far))
        verdict.nearby(analysis)
with st.sidebar:
    verdict.measure_controls(judged)

shown = verdict.remembered_order(analysis, judged)
columns += [shown._column(measure) for measure in measures if shown and not measure.compute]
comparison = analysis.result(*columns, verdict=shown)
best = tables.best_only(comparison)
if best and st.toggle(f"Show all {len(data.models):,}"):
    best = None
for name, table in zip(
    ["Leaderboard", "Other measures"], tables.leaderboards(comparison), strict=False
):
    show.table(table[:best], name)
show.caption(
    f"{tables.LEGEND} "
    + ("" if judged else "The order is provisional until the verdict is in. ")
    + tables.settings_line(settings, data)
)
if judged and judged.recovery:
    show.table(tables.measures(comparison), "What each measure is worth")
    show.caption(tables.measures_legend(comparison))

if judged and not comparison.facts.empty:
    st.header("What each model gets right")
    show.chart(plots.facts(comparison), "Facts of history that each model reproduces")
    show.caption(facts.LEGEND)
if data.dropped:
    st.header("The steps that were compared")
    show.chart(plots.dropped(comparison), "The steps of the runs that were dropped")

swept = data.swept
*sweep, agreement, spread = parts.tabs(
    "comparison",
    *["Score against parameter"] * bool(swept),
    "Where the measures agree",
    "Spread over runs",
)
if sweep and sweep[0].open:
    with sweep[0]:
        with st.container(horizontal=True):
            parameter = controls.pick("Parameter", list(swept), "The parameter along the x axis.")
            by_label = {column.measure.label: column.measure.key for column in columns}
            label = controls.pick("Score", list(by_label) or [""], "The measure along the y axis.")
        if label:
            figure = plots.sweep(comparison, parameter=parameter, measure=by_label[label])
            show.chart(figure, "Score against parameter")
if agreement.open:
    with agreement:
        show.only_first(list(data.models))
        show.chart(plots.ranks(comparison), "Each model's rank by each measure")
if spread.open and any(column.scores for column in columns):
    with spread:
        show.chart(plots.spreads(comparison), "Each measure's spread over runs")
show.notes(comparison.notes)
