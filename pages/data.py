"""Upload files, see how they were read, and line them up with history."""

import streamlit as st

from simval.plots import series
from simval_app import summaries
from simval_app.ui import matching, noise, parts, preparation, shell, show, uploads
from simval_core import InputError
from simval_core.errors import counted, in_words
from simval_core.preparing.alone import how_read

analysis = shell.open_page()
with st.container(horizontal=True, vertical_alignment="bottom"):
    st.title("Data", width="stretch")
    uploads.templates()

left, right = st.columns(2, border=True)
with left:
    uploads.uploader(
        "history",
        "History",
        "One observed series for each variable: CSV, Excel, Parquet, R, Stata, NetCDF, JSON, or a "
        "download from a statistical office.",
    )
    if analysis.history:
        show.caption(f"{analysis.history.source}: {summaries.headline(analysis.history)}.")
        st.toggle(
            "Join the next upload to this history",
            key="join",
            help="Otherwise it takes this one's place.",
        )
with right:
    uploads.uploader(
        "model",
        "Model runs",
        "A file for each model or run, a parameter sweep, or a zip. Most simulators' output is "
        "read as it is.",
    )
    if analysis.models:
        names = [analysis.settings.rename.get(model.name, model.name) for model in analysis.models]
        show.caption(f"{counted(len(names), 'model')}: {in_words(names)}.")

with st.container():
    uploads.waiting_files(analysis)
    uploads.undo_replacement(analysis)
    uploads.choices(analysis)
    uploads.offer_cases(analysis)
    show.warnings([*analysis.unread.values(), *analysis.doubts])
    ready = analysis.complete and bool(analysis.models)
    if ready:
        try:
            show.warnings(analysis.data.unusable.values())
            preparation.advice(analysis)
        except InputError as problem:
            ready = False
            show.error(problem.note)
        matching.suggestion(analysis)
    if ready:
        shell.link("pages/comparison.py", "Compare the models")
    elif analysis.history and analysis.history.cases and not analysis.complete:
        show.lines([n for n in how_read(analysis.history) if n.severity == "info"], "read")
        shell.link("pages/opa.py", "Test a prediction with OPA, or upload a model's runs above")
    elif not analysis.complete:
        parts.offer_data(analysis, link=False)
        if analysis.history:
            shell.link("pages/opa.py", "Or test a typed prediction with OPA")
if not analysis.study.files:
    shell.stop_page()

overview, files, models, variables, prepare = parts.tabs(
    "data", "Series", "Files", "Models", "Variables", "Preparation"
)
with overview:
    if overview.open and ready:
        with st.container(horizontal=True):
            model, name = parts.pick_model(parts.ranked(analysis)), parts.pick_variable(analysis)
        figure = series.closest(analysis.result(), variable=name, model=model)
        show.chart(figure, "History over runs")
        show.bullets(analysis.data.notes[:20])

    elif overview.open:
        show.caption(
            "History and runs are drawn here once they line up. The other tabs show what was read."
        )
with files:
    if files.open:
        uploads.files(analysis)
with models:
    if models.open:
        matching.models(analysis) if analysis.models else show.caption(
            "Upload a model's runs first."
        )
with variables:
    if variables.open:
        matching.variables(analysis) if analysis.history else show.caption(
            "Upload a history first."
        )
with prepare:
    if prepare.open:
        st.header("Which steps")
        preparation.steps()
        if ready:
            preparation.dropped(analysis)
        if analysis.complete and analysis.lines_up:
            st.header("Observation noise")
            noise.controls(analysis)
            st.header("Transforms")
            preparation.transforms(analysis, "transforms")
            preparation.model_scales(analysis)
            preparation.causal_choice(analysis)
        if ready:
            st.header("Before and after")
            preparation.before_and_after(analysis)
