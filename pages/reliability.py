"""How well the measures tell these models apart, and tuning them to do better."""

from functools import partial

import streamlit as st

from simval import plots, text
from simval.report import tables
from simval_app.ui import background, controls, parts, shell, show, verdict
from simval_core.errors import in_words
from simval_core.notes import offer
from simval_core.verdict import tuning

analysis = shell.open_page()
st.title("Reliability")
st.markdown(
    "When a run of a known model stands in for history, how often is that model named? Higher is "
    "better."
)
parts.need_data(analysis)
with st.sidebar:
    controls.symbols_and_states()

data, settings = analysis.data, analysis.settings
with st.container():
    judged = verdict.of(analysis)
if judged is None:
    shell.stop_page()
if judged.tracks:
    st.info(
        "These runs follow history's timing, so they are judged by their errors step by step, and "
        "no run stands in for history.",
        icon=":material/info:",
    )
    shell.link("pages/comparison.py", "See the errors")
    shell.stop_page()
if not judged.confusion:
    st.info(
        "This needs two or more different models of several runs each. Add runs or models on the "
        "Data page.",
        icon=":material/info:",
    )
    show.bullets(judged.notes)
    shell.stop_page()

alike = [f"{a} from {b} ({share:.0%} right)" for (a, b), share in judged.alike.items()]
limit = f"cannot tell {in_words(alike)}" if alike else "can tell every two models apart"
show.answer(
    f"The verdict names the true model {judged.recovery['verdict']:.0%} of the time.",
    f"With {len(data.time)} steps of history, it {limit}.",
)
by_label = {tables.label_of(key): key for key in judged.recovery}
chart, beside = st.columns([5, 3], gap="medium")
with beside:
    key = by_label[
        controls.pick("Confusion matrix of", list(by_label), "The verdict, or one measure.")
    ]
    show.caption(
        f"{tables.label_of(key)}: {judged.recovery[key]:.0%} right, where guessing gives "
        f"{1 / len(judged.confusion[key]):.0%}. Each row shares out one model's runs among the "
        "models named, so the diagonal holds the right answers. The verdict is tested on runs that "
        "its weights were not fitted on."
    )
with chart:
    show.chart(plots.confusion(analysis.result(verdict=judged), measure=key), "Confusion matrix")

if judged._few_runs:
    show.bullets(note for note in judged.notes if note.kind == "calibration")
    shell.stop_page()

st.header("Tune GSL-div")
st.markdown(
    "Search b, L, weights and partition for the best recovery. History plays no part, so this "
    "cannot bias the answer."
)
wanted = data.digest, settings.key()
if st.button("Tune", type="primary", help="Tries up to 342 combinations on the runs."):
    st.session_state["tuning"] = wanted
if st.session_state.get("tuning") == wanted and (
    tuned := background.detail(analysis, "Tuning", wanted, partial(tuning.tune, data, settings))
):
    shares = tuned.recovery.rename(index=tables.label_of, columns=text.heading).map(text.percent)
    show.results(shares, "Recovery before and after")
    if tuned.changes:
        show.caption("GSL-div's figure after is from stand-ins that the search did not choose on.")
        changes = in_words([f"{name} = {value}" for name, value in tuned.changes.items()], 6)
        best = f"The best settings have {changes}."
        show.warnings([offer(best, "tuning", "Apply", **tuned.changes)])
    else:
        st.markdown("No other settings do better on runs that the search did not choose on.")
parts.settings_used(analysis)
