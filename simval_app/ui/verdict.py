"""The verdict on the page: the answer, the measures behind it, and their controls."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from simval import text
from simval.report import tables
from simval_app.analysis import Analysis
from simval_app.ui import background, controls, session, show
from simval_core import Comparison, Verdict
from simval_core.errors import in_words
from simval_core.measures.registry import MEASURES
from simval_core.verdict import tuning
from simval_core.verdict.judging import judge


def of(analysis: Analysis) -> Verdict | None:
    """From the background, or None until it is ready."""
    return background.detail(
        analysis,
        "Verdict",
        analysis.settings.key(),
        partial(judge, analysis.data, analysis.settings),
    )


def assumed(result: Comparison) -> None:
    """What was dropped, continued, lost or added, right under the answer."""
    for note in result._assumed:
        if note.severity == "warning":
            show.warnings([note])
        else:
            show.caption(note)


def details(verdict: Verdict, rows: int | None) -> None:
    if verdict.plausibility:
        show.table(tables.verdict(verdict)[:rows], "Verdict")
        show.caption(
            "Plausibility is the share of a model's own runs that are as far from it as history "
            "is; at 5% or less it could not have produced history. "
            + (
                "Being among the closest is another question: that set holds the true model 95% of "
                "the time, if it is a candidate."
                if verdict.plausible
                else "With no plausible model, probabilities are withheld. A model could be "
                "closest if another history like this one might put it first."
            )
        )
    if verdict.findings:
        st.markdown(f"**What history does that {text.markdown(verdict.best)} does not**")
        show.bullets(verdict.findings)
    if len(verdict.plausibility) < len(verdict.ranks):
        show.bullets(note for note in verdict.notes if note.kind == "calibration")


def remembered_order(analysis: Analysis, verdict: Verdict | None) -> Verdict | None:
    """The last verdict on these data, so that rows do not jump about while a new one is made."""
    if verdict is not None:
        st.session_state["last verdict"] = analysis.data.digest, verdict
    digest, last = st.session_state.get("last verdict", (None, None))
    return last if digest == analysis.data.digest else None


def measure_controls(verdict: Verdict | None) -> None:
    settings = session.study().settings
    controls.measures()
    fitted = verdict.weights if verdict else {}
    controls.setting(
        "measure_weights",
        st.toggle,
        bool,
        lambda by_hand: (
            {key: round(fitted.get(key, 0) if fitted else 1, 2) for key in settings.measures}
            if by_hand
            else {}
        ),
        label="Set their weights by hand",
        help="The confidence set and plausibility then follow your weights. A weight of 0 leaves "
        "a measure out of both.",
    )
    for key in settings.measures if settings.measure_weights else ():
        controls.entry(
            "measure_weights",
            key,
            st.slider,
            0.0,
            float,
            float,
            label=MEASURES[key].label,
            min_value=0.0,
            max_value=max(1.0, *settings.measure_weights.values()),
            step=0.01,
        )


def nearby(analysis: Analysis) -> None:
    work = partial(tuning.nearby, analysis.data, analysis.settings)
    if (
        table := background.detail(analysis, "Nearby settings", analysis.settings.key(), work)
    ) is None:
        return
    winners: Sequence[str] = table["verdict"]
    changed = [
        label
        for label, winner in zip(table.index, winners, strict=True)
        if winner != table["verdict"].iloc[0]
    ]
    finding = (
        f"The winner changes with {in_words(changed)}."
        if changed
        else f"The winner is the same under all {len(table) - 1} nearby settings."
    )
    with st.expander(text.markdown(finding), icon=":material/tune:"):
        show.results(
            table.set_axis(["Closest by the verdict", "Closest by GSL-div alone"], axis=1),
            "Winners under nearby settings",
        )
