"""SSM and GHM: why each model scored as it did."""

from functools import partial

import streamlit as st

from simval.plots import states as charts
from simval.report import tables
from simval_app.analysis import Analysis
from simval_app.ui import background, controls, parts, preparation, shell, show
from simval_core.errors import in_words
from simval_core.measures.states import coding, explain, ghm, ssm
from simval_core.measures.states.rearranging import rearranged

analysis = shell.open_page()
parts.heading("SSM and GHM", "ssm", "ghm")
parts.need_data(analysis)
data, settings, places = analysis.data, analysis.settings, analysis.places
with st.sidebar:
    controls.preset()
    controls.partition()
    controls.states()
    with st.expander("More options"):
        controls.draws()

# With the memory given, its choice is told in the caption and not among the warnings.
in_use = coding.memory_of(data, settings)
given = Analysis(analysis.study.with_settings(settings.replace(memory=in_use)))
by_ssm, by_ghm = given.column(ssm.MEASURE), given.column(ghm.MEASURE)
scores = parts.best_first(analysis, by_ssm, also=[by_ghm])
preparation.clusters(analysis, settings.state_b)
show.table(tables.side_by_side([by_ssm, by_ghm], list(scores)), "SSM and GHM side by side")
show.caption(
    "".join(f"{note} " for note in coding.choice(data, settings))
    + "GHM asks only how evenly time is spread over states, not which states they are. So a GHM of "
    "0 does not mean identical."
)
models = show.only_first(list(scores))
states, profiles, matrix, random, symbols = parts.tabs(
    "states", "States", "Possibility profiles", "All distances", "Randomness test", "Symbols"
)

if states.open:
    with states:
        counts = analysis.cached(
            ("states", *models), partial(explain.frequencies, data, models, settings)
        )
        show.chart(charts.frequencies(counts, places), "The commonest states")
        show.caption(
            f"A state gives {in_words(data.variables, 12)}, in that order. Arrows run "
            "from older steps to newer."
        )
        with st.expander("As a table"):
            show.results(counts, "State counts")

if profiles.open:
    with profiles:
        table = analysis.cached(
            ("profiles", *models), partial(explain.profiles, data, models, settings)
        )
        show.chart(charts.profiles(table, places), "Possibility profiles")
        show.caption(
            "The more slowly a profile falls, the larger its uncertainty U. GHM compares U."
        )

if matrix.open:
    with matrix:
        with st.container(horizontal=True):
            label = controls.pick("Measure", ["SSM", "GHM"], "The distance to show.")
            scale = controls.pick(
                "Values", ["Raw", "Share of the maximum"], "How to show distances."
            )
        for memory in range(1, min(max(in_use, 3), len(data.time) - 1) + 1):
            work = partial(
                explain.distances, data, models, settings.replace(memory=memory), scale != "Raw"
            )
            st.markdown(f"**Memory {memory}**")
            found = analysis.cached(("distances", memory, scale, *models), work)[label.lower()]
            show.chart(charts.distances(found, label), f"Distances at memory {memory}")
        show.caption(
            "Means over pairs of runs. The diagonal is between different runs of one model."
        )

if random.open:
    with random:
        key = (settings.key("seed", "draws", *coding.USES), *models)
        testing = partial(rearranged, data, models, settings)
        if test := background.detail(analysis, "Randomness test", key, testing):
            values = {model: scores[model].value for model in models}
            st.markdown(
                f"Is a model closer to history than to history rearranged? {test.hypothesis}"
            )
            show.warnings(test.notes)
            show.table(tables.randomness(test.nulls, values), "Randomness test")
            show.chart(charts.rearranged(test.nulls, values, places), "SSM from rearranged history")
            show.caption(
                f"A curve gives a model's SSM from {test.draws:,} rearranged histories, and its "
                "marker the SSM from the real one. A marker under the dotted line means that the "
                "model shares some of history's pattern. That is a low bar, not a validation."
            )

if symbols.open:
    with symbols:
        parts.symbols(analysis, settings.state_b)
parts.settings_used(analysis)
