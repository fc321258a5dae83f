"""Widgets for how series are prepared."""

from collections.abc import Mapping, Sequence

import streamlit as st

from simval import plots, text
from simval.plots import pick
from simval_app.analysis import Analysis
from simval_app.ui import controls, parts, session, show
from simval_core.notes import warnings_among
from simval_core.preparing.advice import advise
from simval_core.preparing.transforming import steps_by_variable
from simval_core.series import by_variable
from simval_core.settings import TRANSFORMS

_MOST_ROWS = 24
_ON_RUNS = ("alignment", "ended", "failed")


def transforms(analysis: Analysis, setting: str) -> None:
    """A row for each numeric variable: its transforms under `setting`, and the runs' scale."""
    plain, settings = analysis.plain, analysis.settings
    chosen = getattr(settings, setting)
    chosen = settings.transforms if chosen is None else chosen
    plan = dict(zip(plain.variables, steps_by_variable(plain, chosen), strict=True))
    numeric = [name for name in plain.variables if name not in plain.categories]
    for name in numeric[:_MOST_ROWS]:

        def apply(steps: Sequence[str], name: str = name) -> None:
            entries = {**chosen, name: steps}
            session.change(**{setting: {k: v for k, v in entries.items() if v or "*" in chosen}})

        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls.mirrored(
                st.multiselect,
                f"{setting}:{name}",
                list(plan[name]),
                apply,
                text.markdown(name),
                options=list(dict.fromkeys([*TRANSFORMS, "scale:100", *plan[name]])),
                format_func=text.choice,
                accept_new_options=True,
                select_all=False,
                placeholder="As it is",
                help="Steps apply in order, to history and runs alike. You can also type "
                "scale:0.01 or hp:100.",
            )
            if setting == "transforms":  # the scale serves every measure
                controls.entry(
                    "model_scale", name, st.number_input, 1.0, float, float, format="%g", width=170
                )
    if len(numeric) > _MOST_ROWS:
        show.caption(
            f"Only the first {_MOST_ROWS} variables are listed. Choose fewer to reach the rest."
        )


def steps() -> None:
    """Burn-in, window and aggregation. They need no aligned data, so they can mend its errors."""
    with st.container(horizontal=True):
        for name in ("start", "end"):
            controls.setting(
                name,
                st.text_input,
                lambda v: "" if v is None else str(v),
                lambda v: v.strip() or None,
                placeholder=f"Its {name}",
                width=150,
            )
        controls.setting("burn_in", st.number_input, min_value=0, step=10, width=150)
        controls.select("align", width=170)
        controls.select("ended", width=190)
    with st.container(horizontal=True):
        current = session.study().settings.frequency
        controls.setting(
            "frequency",
            st.selectbox,
            lambda value: value or "",
            lambda value: value or None,
            options=list(
                dict.fromkeys(
                    ["", "monthly", "quarterly", "annual", 2, 3, 4, 5, 7, 10, 12, current or ""]
                )
            ),
            format_func=lambda v: (
                f"Every {v} steps" if isinstance(v, int) else text.choice(v or "as it is")
            ),
            width=200,
        )
        controls.select("aggregate", width=150)
        controls.setting(
            "run_steps",
            st.number_input,
            min_value=1,
            value=None,
            placeholder="As history",
            width=200,
        )


def dropped(analysis: Analysis) -> None:
    """What lining up did to the runs, in words and as a chart."""
    data = analysis.data
    for note in data.notes:
        if note.kind in _ON_RUNS and note.severity != "warning":
            show.caption(note)
    if data.dropped:
        with st.container(horizontal=True):
            name = controls.pick("Variable", data.variables, "The variable to draw.", "uncut")
            models = [model for model in parts.ranked(analysis) if model in data.dropped]
            model = controls.pick("Model", models, "The model to draw.", "uncut model")
        show.chart(plots.dropped(analysis.result(), variable=name, model=model), "Dropped steps")


def model_scales(analysis: Analysis) -> None:
    """The factors of one model, for each numeric variable."""
    plain, settings = analysis.plain, analysis.settings
    numeric = [name for name in plain.variables if name not in plain.categories]
    own = {settings.rename.get(m.name, m.name): m.name for m in analysis.models}
    with st.expander("One model in other units", expanded=bool(settings.scale_by_model)):
        names = sorted(own, key=lambda shown: own[shown] not in settings.scale_by_model)
        row = st.container(horizontal=True, vertical_alignment="bottom")
    with row:
        model = own[controls.pick("Model to rescale", names, "The others stay as they are.")]
        scale = settings.scale_by_model.get(model, {})
        scale = scale if isinstance(scale, Mapping) else dict.fromkeys(numeric, scale)
        factors = by_variable(scale, plain.variables, plain.cases)
        for name in numeric[:_MOST_ROWS]:

            def apply(factor: float, name: str = name) -> None:
                entry = {k: v for k, v in {**factors, name: factor}.items() if v != 1}
                scales = {**settings.scale_by_model, model: entry}
                session.change(scale_by_model={k: v for k, v in scales.items() if v != {}})

            controls.mirrored(
                st.number_input,
                f"scale_by_model:{model}:{name}",
                float(factors.get(name, 1)),
                apply,
                f"Multiply its {text.markdown(name)} by",
                help=settings.describe("scale_by_model")["help"],
                format="%g",
                width=220,
            )


def advice(analysis: Analysis) -> None:
    show.warnings(n for n in warnings_among(analysis.data.notes) if n.kind in _ON_RUNS)
    show.warnings(pick.detail(analysis.result(), advise))


def before_and_after(analysis: Analysis) -> None:
    assert analysis.history is not None
    with st.container(horizontal=True):
        name, model = parts.pick_variable(analysis), parts.pick_model(parts.ranked(analysis))
    given = analysis.result(), analysis.history, analysis.models
    show.chart(plots.before_and_after(*given, variable=name, model=model), "Before and after")


def causal_choice(analysis: Analysis) -> None:
    controls.setting(
        "causal_transforms",
        st.toggle,
        lambda chosen: chosen is not None,
        lambda own: {} if own else None,
        label="Causal structure has transforms of its own",
        help="So that it can stay in levels while the pattern measures use growth rates. Set them "
        "in step 1 of its page.",
    )
