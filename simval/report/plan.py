"""The plan in words, for the dashboard, the terminal and the report."""

from collections.abc import Sequence

import pandas as pd

from simval_core.diagnosing.plan import Decision, Plan
from simval_core.errors import in_words

TITLE = "How these are compared"
SOURCES = {"you": "Your choice", "file": "From the files", "inferred": "Inferred"}


def answer(decision: Decision, models: Sequence[str]) -> str:
    """A decision's answer as a sentence, which opens with its models unless it is for all."""
    if models:
        return f"{in_words(models)}: {decision.answer}."
    return f"{decision.answer[0].upper()}{decision.answer[1:]}."


def grounds(decision: Decision) -> str:
    """Where a decision's answer comes from, and why it was given."""
    return f"{SOURCES[decision.source]}. {decision.reason}".strip()


def lines(plan: Plan) -> list[str]:
    """A line for each distinct decision: its question, answer, source and reason."""
    return [
        f"{decision.question} {answer(decision, models)} ({grounds(decision)})"
        for decision, models in plan.shared()
    ]


def table(plan: Plan) -> pd.DataFrame:
    """The same as a table."""
    rows = [
        (decision.question, answer(decision, models), grounds(decision))
        for decision, models in plan.shared()
    ]
    return pd.DataFrame(rows, columns=["Question", "Answer", "Why"])
