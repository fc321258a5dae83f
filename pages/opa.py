"""Ordinal Pattern Analysis: why each model scored as it did."""

from functools import partial

import streamlit as st

from simval import plots
from simval.plots import pick, standing
from simval.report import tables
from simval_app.ui import background, controls, parts, shell, show
from simval_core.measures.opa import explain, significance
from simval_core.measures.opa import score as opa
from simval_core.notes import warnings_among

analysis = shell.open_page()
parts.heading("OPA", "opa")
parts.need_data(analysis)
data, settings = analysis.data, analysis.settings
with st.sidebar:
    controls.opa()
    controls.select("null")
    if settings.cases or (len(data.variables) > 1 and not data.cases):
        controls.setting("cases", st.toggle)
    with st.expander("More options"):
        controls.draws()

column = analysis.column(opa.MEASURE)
scores, result = parts.best_first(analysis, column), analysis.result(column)
models = parts.lead(
    scores,
    partial(standing.bars, result, ["opa"]),
    "OPA of each model",
    "The bar is PM, the probability of a match; whiskers are its standard deviation over runs. OPA "
    "compares the same periods of two series. A stationary random model scores about 50% even when "
    "it is the true one, so use OPA for models that should reproduce history's timing.",
    [*analysis.problems, *column.notes()],
)
used = settings.key("seed", "null", "cases", "draws", *opa.MEASURE.uses)
fit, pairs, rivals, cases, domains, typed = parts.tabs(
    "opa",
    "Matches",
    "Map of pairs",
    "Two models",
    "Cases",
    "Domains of validity",
    "Your prediction",
)


def explain_test(test: significance.OpaTest | None) -> None:
    if test is None:
        return
    show.warnings(warnings_among(test.notes))
    if test.null == "shuffle":
        show.caption("Shuffling assumes that, by chance alone, every order of steps is as likely.")
    for note in test.notes:
        if note.severity == "info":
            show.lines([note], "test")


if fit.open:
    with fit:
        work = partial(significance.model_tests, data, models, settings)
        tests = background.detail(analysis, "P-values", (used, *models), work) or {}
        show.table(
            tables.opa_counts({m: scores[m] for m in models}, tests), "Matches and mismatches"
        )
        show.caption("Counts are summed over runs and variables; PM and IOF are means over them.")
        explain_test(tests.get(models[0]))
        if len(scores[models[0]].by_variable) > 1:
            show.chart(plots.opa_matches(result, models=models), "Matches by variable")

if pairs.open:
    with pairs:
        with st.container(horizontal=True):
            model, name = parts.pick_model(scores), parts.pick_variable(analysis, numeric=True)
        figure = plots.opa_pairs(result, model=model, variable=name)
        show.chart(figure, "Which pairs match")
        show.caption(
            f"The order of values at {len(figure.data[0].x)} evenly spaced steps. Blank pairs are "
            "tied or missing."
        )

if rivals.open:
    with rivals:
        if len(scores) < 2:
            st.info("Add a second model to set the predictions of two against each other.")
            shell.stop_page()
        with st.container(horizontal=True):
            first = parts.pick_model(scores)
            second = controls.pick(
                "Rival", [m for m in scores if m != first], "The model to set against it."
            )
        table = pick.detail(result, explain.congruence, first, second)
        show.figures(table, "Congruent and incongruent predictions")
        show.caption(
            "A model predicts the order that most of its runs give a pair. Incongruent pairs "
            "decide between the two."
        )

if cases.open:
    with cases:
        show.caption(
            "Each compared column counts as a case, such as a person or a region. Put cases in a "
            "history's own column, or match several columns to one model variable on the Data page."
        )
        model = parts.pick_model(scores)
        table = explain.by_case({model: scores[model]}, settings).loc[model]
        show.figures(table, "Fit by case")
        if len(table) > 2:
            fits = pick.detail(result, explain.prototype)[1]
            st.header("The prototype: the order that most cases give each pair")
            show.chart(plots.opa_prototype(result), "The prototype")
            show.figures(fits, "Each case's fit to the prototype")
            show.caption("No single prediction can fit all cases better than the prototype does.")

if domains.open:
    with domains:
        choices = ["4", "1", "2", "3", "6", "8"]
        count = controls.pick("Stretches of time", choices, "How many parts to cut time into.")
        grid = plots.opa_domains(result, models=models, stretches=int(count))
        show.chart(grid, "The best model for each case and stretch of time")

if typed.open:
    with typed:
        hint = f"peak\nor: {data.time[-1]} > {data.time[0]}, {data.time[1]}"
        controls.setting("prediction", st.text_area, placeholder=hint)
        show.caption(
            "Type rises, falls, peak (rises to a peak, then falls) or valley, or one statement a "
            "line. Then click outside the box."
        )
        if settings.prediction.strip():
            score = opa.score_prediction(data, settings)
            test = background.detail(
                analysis,
                "P-value",
                (used, settings.prediction),
                partial(significance.prediction_test, data, settings),
            )
            show.table(
                tables.opa_counts(
                    {"Your prediction": score}, {"Your prediction": test} if test else {}
                ),
                "Your prediction",
            )
            explain_test(test)
