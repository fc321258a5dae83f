"""Widgets for how history was observed."""

import streamlit as st

from simval import text
from simval_app.analysis import Analysis
from simval_app.ui import session, show
from simval_app.ui.controls import mirrored, setting
from simval_core.preparing.noise import observation_of

_MOST_ROWS = 24
_KINDS = {
    "default": "Fitted, for deterministic models only",
    "auto": "Fitted, for all models",
    "poisson": "Poisson: counts",
    "normal": "Normal: errors of one size",
    "lognormal": "Lognormal: errors in proportion",
    "none": "None",
}
_LEVELS = {"normal": "Standard deviation", "lognormal": "Share (0.2 is 20%)"}


def controls(analysis: Analysis) -> None:
    """A row for each numeric variable: the kind of noise, and its level if it has one."""
    plain = analysis.plain
    observation = observation_of(plain, analysis.settings)
    plan = {plain.variables[k]: entry for k, entry in observation.entries.items()}
    show.label("noise")
    show.caption(
        "Errors in measuring history are added to the runs, before any transform. A deterministic "
        "model needs them for a verdict."
    )
    for name in list(plan)[:_MOST_ROWS]:
        _row(name, plan)
    if len(plan) > _MOST_ROWS:
        show.caption(f"Only the first {_MOST_ROWS} variables are listed.")
    setting(
        "cumulative",
        st.multiselect,
        lambda _: [plain.variables[k] for k in observation.totals],
        options=list(plan),
        placeholder="None",
        select_all=False,
    )


def _row(name: str, plan: dict[str, str]) -> None:
    kind, _, level = plan[name].partition(":")

    def apply(entry: str) -> None:
        session.change(noise={key: each for key, each in {**plan, name: entry}.items() if each})

    with st.container(horizontal=True, vertical_alignment="bottom"):
        mirrored(
            st.selectbox,
            f"noise:{name}",
            kind or "default",
            lambda new: apply("" if new == "default" else new),
            f"Noise in {text.markdown(name)}",
            options=list(_KINDS),
            format_func=_KINDS.get,
            width=310,
        )
        if kind in _LEVELS:
            mirrored(
                st.number_input,
                f"noise level:{name}",
                float(level) if level else None,
                lambda new: apply(f"{kind}:{new:.12g}" if new else kind),
                _LEVELS[kind],
                min_value=0.0,
                value=None,
                format="%g",
                placeholder="Fitted",
                width=170,
            )
