"""The tabs of the causal-structure page that test what the VAR assumes."""

from collections import Counter
from collections.abc import Mapping
from functools import partial

import pandas as pd
import streamlit as st

from simval_app import text
from simval_app.analysis import Analysis
from simval_app.ui import background, parts, show
from simval_core.errors import counted, in_words
from simval_core.measures.causal import diagnostics
from simval_core.measures.causal import score as causal
from simval_core.measures.causal.score import CausalSimilarity

Scores = Mapping[str, CausalSimilarity]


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
    for test in ("equilibrium", "ergodicity"):
        failing = list(table.index[table[test] < 1 - 2 * analysis.settings.alpha])
        finding = f"is doubtful for {in_words(failing)}" if failing else "holds for every variable"
        show.bullets(
            [
                f"{test.capitalize()} "
                f"{'needs two or more runs' if table[test].isna().all() else finding}."
            ]
        )
    show.figures(table, "Equilibrium, ergodicity and unit roots")
    show.caption(
        "Equilibrium and ergodicity are the shares of pairwise Kolmogorov-Smirnov tests that do "
        f"not reject; expect about {1 - analysis.settings.alpha:.0%}. A small ADF p-value rejects "
        "a unit root."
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

    def tally(values: list[int | None]) -> str:
        return ", ".join(
            f"{value} ({counted(n, 'run')})" for value, n in Counter(values).most_common()
        )

    ranked = history.rank is not None
    rows = [
        {
            "Model": model,
            "Lags": tally([fit.lags for fit in s.runs]),
            **({"Rank": tally([fit.rank for fit in s.runs])} if ranked else {}),
        }
        for model, s in scores.items()
    ]
    show.table(pd.DataFrame(rows), "Lags of the runs")
    if ranked:
        st.markdown(f"History has **cointegration rank {history.rank}**.")
        show.figures(diagnostics.trace_test(history, settings.alpha), "Johansen's trace test")
    else:
        show.caption(
            "Choose the VECM estimator in the sidebar to see Johansen's test and the ranks."
        )
