"""The dashboard's entry point and home page: `streamlit run app.py`."""

import streamlit as st

from simval_app.ui import parts, shell, studies, sweeps


def home() -> None:
    st.title("Which model is closest to history?")
    st.markdown(
        "Give simval one observed history and many runs of rival simulation models. It ranks the "
        "models by five published measures, shows why each scored as it did, and says how sure you "
        "can be."
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        parts.sample_buttons(then="pages/comparison.py")
        sweeps.sample_button()
        shell.link("pages/data.py", "Upload your own data")

    if recent := studies.own()[:3]:
        st.header("Go on with a study")
        studies.cards(recent, deletable=False)

    st.header("What the measures ask")
    parts.measure_cards()

    st.header("Learn or teach them")
    with st.container(horizontal=True):
        for script, title in shell.NAVIGATION["Lessons"]:
            shell.link(script, title)


shell.enter(home)
