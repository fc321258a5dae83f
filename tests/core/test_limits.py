"""The limit on values holds for what Python callers give, as it does for files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simval_core as sv

VALUES = np.random.default_rng(0).normal(size=(6, 20, 1))  # 120 of them
HISTORY, FEW = VALUES[0], VALUES[:2]
CALLS = {
    "compare": lambda runs: sv.compare(HISTORY, {"A": FEW, "B": runs}),
    "tune": lambda runs: sv.tune(HISTORY, {"A": FEW, "B": runs}),
    "calibrate": lambda runs: sv.calibrate({"A": FEW, "B": runs}),
    "estimate": lambda runs: sv.estimate(HISTORY, runs, parameters={"p": range(6)}),
    "gsl_div": lambda runs: sv.gsl_div(HISTORY, runs),
    "ssm": lambda runs: sv.ssm(HISTORY, runs),
    "ghm": lambda runs: sv.ghm(HISTORY, runs),
    "opa": lambda runs: sv.opa(HISTORY, runs),
    "opa_test": lambda runs: sv.opa_test(HISTORY, runs),
    "mic": lambda runs: sv.mic(HISTORY, runs),
    "causal_similarity": lambda runs: sv.causal_similarity(HISTORY, runs),
    "history": lambda runs: sv.compare(runs.ravel(), {"A": FEW}),
    "fit_svar": lambda runs: sv.fit_svar(runs.reshape(-1, 2)),
    "lists": lambda runs: sv.ssm(HISTORY, runs.tolist()),
    "frames": lambda runs: sv.ssm(HISTORY, [pd.DataFrame(run, columns=["x"]) for run in runs]),
    "xarray": lambda runs: sv.ssm(HISTORY, xr.DataArray(runs[..., 0], dims=("run", "time"))),
    "Model": lambda runs: sv.Model("A", runs, ("x",)),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))
def test_too_many_values_are_refused(call, monkeypatch):
    monkeypatch.setenv("SIMVAL_MAX_VALUES", "119")
    with pytest.raises(sv.InputError, match=r"limit of 119 values\. Use fewer.*SIMVAL_MAX_VALUES"):
        call(VALUES)


def test_the_limit_itself_is_allowed(monkeypatch):
    expected = sv.ssm(HISTORY, VALUES).value
    monkeypatch.setenv("SIMVAL_MAX_VALUES", "120")
    assert sv.ssm(HISTORY, VALUES).value == expected


def test_the_default_limit_names_the_model_and_its_size():
    runs = np.broadcast_to(0.0, (300_000, 1000))
    with pytest.raises(sv.InputError, match="Model 'big', with 300,000,000 values, exceeds"):
        sv.compare(np.arange(1000), {"big": runs})


def test_models_count_together(monkeypatch):
    monkeypatch.setenv("SIMVAL_MAX_VALUES", "200")
    with pytest.raises(sv.InputError, match="The study, with 240 values, exceeds"):
        sv.compare(HISTORY, {"A": VALUES, "B": VALUES})
