"""A remedy with a button must mend what its note complains of."""

import numpy as np
import pandas as pd
import pytest
from simulate import svar

import simval_core as sv
from simval_core.measures.causal import diagnostics, explain
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE


def clicked(note):
    return next(remedy.changes for remedy in note.remedies if remedy.action)


@pytest.mark.parametrize(
    ("measure", "wrong"),
    [
        ("gsl_div", {"L": 99}),
        ("gsl_div", {"L": 61, "weights": [1] * 61}),
        ("gsl_div", {"weights": [1, 2]}),
        ("gsl_div", {"variable_weights": {"x": 0, "y": 0}}),
        ("ssm", {"memory": 99}),
        ("opa", {"pairs": [(0, 99)]}),
        ("opa", {"threshold": 99}),
        ("causal", {"lags": 40}),
        ("causal", {"estimator": "vecm", "rank": 3}),
        ("rmse", {"start": "spring"}),
        ("rmse", {"start": 5, "end": 5}),
        ("rmse", {"frequency": "annual"}),
        ("rmse", {"frequency": 59}),
        ("rmse", {"exclude": ["m"]}),
        ("rmse", {"measure_weights": {"ssm": 1}}),
    ],
)
def test_one_click_gives_a_score(rng, measure, wrong):
    history, run = (pd.DataFrame(rng.normal(size=(60, 2)), columns=["x", "y"]) for _ in "hr")

    def compare(settings):
        return sv.compare(history, {"m": run}, measures=[measure], **settings)

    try:
        note = compare(wrong).not_applicable[measure]["m"]
    except sv.InputError as refusal:
        note = refusal.note
    assert np.isfinite(compare({**wrong, **clicked(note)}).table.loc["m", measure])


def test_unequal_lag_orders_are_told_and_mended(rng):
    history = svar(rng, 1, 1000)[0]
    longer = svar(rng, 1, 1000, lagged=(0.3 * np.eye(3), -0.5 * np.eye(3)))
    (note,) = explain.unequal_lags({"m": sv.causal_similarity(history, longer)})
    assert "History has 1 lag, unlike most runs of m (2)" in note
    assert not explain.unequal_lags({"m": sv.causal_similarity(history, longer, **clicked(note))})


def test_log_differences_are_not_called_levels(rng):
    history, run = (
        pd.DataFrame(np.exp(rng.normal(0, 0.1, (200, 2)).cumsum(axis=0)), columns=["x", "y"])
        for _ in "hr"
    )
    settings = sv.Settings(transforms={"x": ["log", "difference"]}, stationarise="levels")
    table = diagnostics.properties(prepare(history, {"m": run}, settings), "m", settings, HERE)
    assert list(table["tested_on"]) == ["log differences", "levels"]
