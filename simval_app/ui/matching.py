"""Naming and removing models, and matching their variables to history's."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from simval import text
from simval_app import summaries
from simval_app.analysis import Analysis
from simval_app.ui import controls, session, show
from simval_core.errors import in_words
from simval_core.notes import offer
from simval_core.preparing.advice import suggested_matches
from simval_core.preparing.matching import columns_of

_MOST_ROWS = 24


def models(analysis: Analysis) -> None:
    settings, by_name = analysis.settings, {model.name: model for model in analysis.models}
    rows = [
        (
            settings.rename.get(name, name),
            summaries.headline(model),
            model.source,
            "removed" if name in settings.exclude else "yes",
        )
        for name, model in by_name.items()
    ]
    show.table(pd.DataFrame(rows, columns=["Model", "Holds", "From", "In use"]), "Models")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = controls.pick("Model to edit", list(by_name), "By the name that its file gave it.")
        controls.entry(
            "rename",
            name,
            st.text_input,
            name,
            str,
            lambda new: new.strip() or name,
            label="Name to show",
            width=260,
        )
        removed = name in settings.exclude
        if st.button(
            "Put it back" if removed else "Remove this model", help="Its file stays in the study."
        ):
            session.change(exclude=[n for n in by_name if (n in settings.exclude) != (n == name)])
            st.rerun()
    show.results(summaries.variables(by_name[name]), "Variables of the model", digits=5)
    show.bullets(by_name[name].notes)


def suggestion(analysis: Analysis) -> None:
    """Offer likely matches for the variables that some model lacks."""
    history, settings = analysis.history, analysis.settings
    if history is None:
        return
    lacking = [m for m in analysis.models if m.name not in settings.exclude]
    kinds = {model.variables: model for model in lacking}.values()
    matched = [{history.cases.get(v, v) for v in columns_of(m, history, settings)} for m in kinds]
    found = {
        ours: theirs
        for ours, theirs in suggested_matches(history, list(kinds)).items()
        if ours not in settings.mapping and not all(ours in each for each in matched)
    }
    if found:
        pairs = [f"'{' or '.join(theirs)}' to '{ours}'" for ours, theirs in found.items()]
        message, mapping = f"Suggested matches: {in_words(pairs)}.", {**settings.mapping, **found}
        show.warnings([offer(message, "variables", "Match them", mapping=mapping)])


def variables(analysis: Analysis) -> None:
    history = analysis.history
    assert history is not None
    names = list(dict.fromkeys([*history.cases.values(), *history.variables]))
    controls.setting(
        "variables",
        st.multiselect,
        lambda chosen: list(chosen or ()),
        lambda chosen: chosen or None,
        options=list(dict.fromkeys([*names, *(analysis.settings.variables or ())])),
        placeholder="All that history and every model share",
        select_all=False,
    )
    theirs = list(dict.fromkeys(name for model in analysis.models for name in model.variables))
    rows: Sequence[str] = analysis.settings.variables or names
    st.header("Match variables that have other names in the models")
    show.caption(
        "Names that differ only in case or spaces match by themselves. Match several columns to "
        "one variable to treat them as cases."
    )
    with st.container(horizontal=True):
        for name in rows[:_MOST_ROWS]:
            options = list(dict.fromkeys([*theirs, *analysis.settings.mapping.get(name, ())]))
            controls.entry(
                "mapping",
                name,
                st.multiselect,
                (),
                list,
                list,
                label=text.markdown(name),
                options=options,
                placeholder="The same name",
                select_all=False,
                width=300,
            )
    if len(rows) > _MOST_ROWS:
        show.caption(
            f"History has {len(rows)} variables. Choose those to compare above, and they are "
            "listed here."
        )
