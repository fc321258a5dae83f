"""The frame that all lessons share."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from simval import text
from simval_app.lessons.example import Example
from simval_app.ui import session, shell
from simval_core import Settings


def question(title: str, introduction: str) -> None:
    st.title(title)
    st.markdown(introduction)


def side_by_side(width: int) -> tuple[DeltaGenerator, DeltaGenerator]:
    """The first is `width` pixels wide. Unlike columns, the two stack in a narrow window."""
    with st.container(horizontal=True, gap="medium"):
        return st.container(width=width), st.container()


def slider(name: str, low: int, high: int, value: int) -> int:
    """For one of the settings, which a lesson keeps apart from the open study's."""
    about = Settings.describe(name)
    return st.slider(about["label"], low, high, value, help=about["help"])


def select(name: str, *choices: str, explanation: str = "") -> str:
    about = Settings.describe(name)
    return st.selectbox(
        about["label"], choices, format_func=text.choice, help=explanation or about["help"]
    )


def seed(label: str, explanation: str) -> int:
    return int(st.number_input(label, 1, 1000, help=explanation)) - 1


def close(example: Example, script: str, suggestion: str) -> None:
    with st.sidebar:
        st.markdown(f"**Try it.** {suggestion}")
        if st.button(
            "Open in the dashboard",
            type="primary",
            help="Starts a new study with the data and settings on this screen.",
        ):
            session.start(example.study())
            shell.go_to(script)
