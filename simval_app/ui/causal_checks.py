"""The tabs of the causal-structure page that test what the VAR assumes."""

from collections import Counter
from collections.abc import Mapping
from functools import partial

import pandas as pd
import streamlit as st

from simval import text
from simval_app.analysis import Analysis
from simval_app.ui import background, parts, show
from simval_core.errors import counted, in_words
from simval_core.measures.causal import diagnostics
from simval_core.measures.causal import score as causal
from simval_core.measures.causal.score import CausalSimilarity
from simval_core.notes import Note, Remedy, offer

Scores = Mapping[str, CausalSimilarity]

_READINGS = {
    "rejected": "is rejected for {}: {}",
    "runs wander": "is in doubt for {}: the runs wander, as random walks do. Longer runs may tell",
    "too few runs": "cannot be tested for {}: there are too few runs. It takes 10, and more for a "
    "strict level or many variables",
    "runs too short": "cannot be tested for {}: the runs are too short",
    "not rejected": "is not rejected for {}",
}
_FAULTS = {
    "equilibrium": "the runs' level or spread changes over time",
    "ergodicity": "each run keeps a level or spread of its own",
}
_CASES = {
    "none": "no constant, which assumes no drift and relations that average zero",
    "restricted_constant": "a restricted constant, which assumes that the series do not drift",
    "constant": "an unrestricted constant, which assumes that the series drift",
    "restricted_trend": "a restricted trend, which lets both the series and their relations drift",
}


def key(analysis: Analysis, model: str, *more: str) -> tuple[str, str]:
    return model, analysis.settings.key(*causal.MEASURE.uses, *more)


def properties(analysis: Analysis, scores: Scores) -> None:
    model = parts.pick_model(scores)
    work = partial(diagnostics.properties, analysis.data.for_causes, model, analysis.settings)
    table = background.detail(
        analysis, "Properties of the runs", key(analysis, model, "stationarise"), work
    )
    if table is None:
        return
    show.bullets(
        f"{test.capitalize()} {words.format(in_words(names), fault)}."
        for test, fault in _FAULTS.items()
        for reading, words in _READINGS.items()
        if (names := list(table.index[table[f"{test}_reading"] == reading]))
    )
    columns = {"tested_on": "tested_on"}
    for test in _FAULTS:
        columns |= {f"{test}_p": f"{test}_p", test: f"{test}_share"}
    show.figures(table[list(columns)].rename(columns=columns), "Equilibrium and ergodicity")
    show.caption(
        "The findings come from the p-values, which allow for autocorrelation; one rejects at "
        f"{text.number(analysis.settings.alpha / len(table), 2)}, the level divided among the "
        "variables. Beside each is the paper's share of pairwise Kolmogorov-Smirnov comparisons "
        f"that find no difference. {diagnostics.NOT_TESTS}"
    )
    roots = table.filter(regex="^(history_adf|runs_stationary)_")
    forms = diagnostics.forms(analysis.data.for_causes, analysis.settings)
    roots.insert(0, "Compared as", pd.Series(forms))
    show.figures(roots, "Unit roots")
    show.caption("A small ADF p-value rejects a unit root.")
    cautions = table["caution"].str.removeprefix(diagnostics.NOT_TESTS).str.strip()
    show.warnings(
        f"For {in_words(list(table.index[cautions == caution]))}: {caution}"
        for caution in cautions.unique()
        if caution
    )


def estimation(analysis: Analysis, scores: Scores) -> None:
    settings, history = analysis.settings, next(iter(scores.values())).history
    how = (
        "as set"
        if settings.lags
        else f"chosen by {text.choice(settings.criterion)} on a common sample"
    )
    st.markdown(
        f"History has **{counted(history.lags, 'lag')}**, {how}. A run with another number is "
        "padded with zeros, which lowers its Ω."
    )

    def tally(values: list[object]) -> str:
        return ", ".join(
            f"{value} ({counted(n, 'run')})" for value, n in Counter(values).most_common()
        )

    ranked = history.rank is not None
    rows = [
        {
            "Model": model,
            "Lags": tally([fit.lags for fit in s.runs]),
            **({"Rank": tally([fit.rank for fit in s.runs])} if ranked else {}),
            **({"Terms": tally([text.choice(f.deterministic) for f in s.runs])} if ranked else {}),
        }
        for model, s in scores.items()
    ]
    show.table(pd.DataFrame(rows), "Lags of the runs")
    if ranked:
        table = diagnostics.trace_test(history, settings.alpha)
        case, caution = table.pop("deterministic").iloc[0], table.pop("caution").iloc[0]
        how = "chosen from the data" if settings.deterministic == "auto" else "as set"
        st.markdown(
            f"History has **cointegration rank {history.rank}**. "
            f"Its VECM has {_CASES[case]} ({how})."
        )
        if settings.deterministic == "constant":
            message = "If the series do not drift, this constant often gives too high a rank."
            action = "Choose the terms from the data"
            show.warnings([offer(message, "defaults", action, deterministic="auto")])
        show.figures(table, "Johansen's trace test")
        if caution:
            lower = (history.rank or 0) - 1
            remedies = [Remedy({"rank": lower}, action=f"Try rank {lower}")] * (lower >= 0)
            said = f"{caution} The rank may be too high."
            show.warnings([Note(said, "rank", "warning", *remedies)])
    else:
        said = "Johansen's test and the cointegration ranks come with the VECM estimator."
        show.info(offer(said, "estimator", "Use a VECM", estimator="vecm"))
