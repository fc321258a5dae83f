import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from simulate import svar

import simval_core as sv
from simval_app.lessons.processes import arma
from simval_core.comparison import run
from simval_core.measures.gsl import score as gsl
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import Cache, Runtime


def test_best_first_with_causal_not_applicable_to_one_variable(rng):
    result = sv.compare(
        arma(rng, 300, 0.9),
        {"far": arma(rng, (8, 300)), "near": arma(rng, (8, 300), 0.9)},
        memory=2,
    )
    assert list(result.table.index) == ["near", "far"]
    assert result.table["causal"].isna().all()
    assert "two or more" in result.not_applicable["causal"]["near"]
    assert result.to_dict()["models"][0]["scores"]["causal"] is None


def test_the_table_holds_what_the_functions_give(rng):
    history, runs = svar(rng, 1, 120)[0], svar(rng, 4, 120)
    row = sv.compare(history, {"m": runs}, preset="published").table.loc["m"]
    functions = {
        "gsl_div": sv.gsl_div,
        "ssm": sv.ssm,
        "ghm": sv.ghm,
        "opa": sv.opa,
        "causal": sv.causal_similarity,
    }
    for key, function in functions.items():
        assert row[key] == function(history, runs).value
    recommended = sv.compare(history, {"m": runs}, measures=["gsl_div"]).table.loc["m", "gsl_div"]
    assert recommended == sv.gsl_div(history, runs, L=3, partition="quantile").value


def test_ties_share_a_rank(rng):
    history, runs = arma(rng, 200, 0.9), arma(rng, (5, 200), 0.9)
    models = {"a": runs, "worse": arma(rng, (5, 200), -0.8), "b": runs[::-1]}
    assert sv.compare(history, models, memory=2).table["rank"].to_dict() == {
        "a": 1,
        "b": 1,
        "worse": 3,
    }


def test_longer_runs_lose_their_first_steps(rng):
    history = arma(rng, 50)
    padded = np.full((2, 80), np.nan)
    padded[0], padded[1, :60] = np.r_[arma(rng, 30), history], np.r_[arma(rng, 10), history]
    row = sv.compare(history, {"m": padded}).table.loc["m"]
    assert (row["opa"], row["ssm"], row["runs"]) == (1, 0, 2)


def test_frames_are_matched_by_name(rng):
    history = pd.DataFrame(rng.normal(size=(40, 2)), columns=["x", "y"])
    model = history[["y", "x"]].rename(columns={"x": " X "}).assign(extra=1.5)
    assert sv.compare(history, {"m": model}, measures=["opa"]).table.loc["m", "opa"] == 1


def test_pooled_bins_span_all_models(rng):
    history, near, far = rng.random(60), rng.random((3, 60)), 100 + rng.random((3, 60))
    table = sv.compare(history, {"near": near, "far": far}, partition="pooled").table
    assert table["ssm"].to_dict() == {"near": 0, "far": 2 * (60 - 2)}  # windows of 3 steps


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ({"m": np.ones((2, 10))}, {}, "model 'm' have at most 10 steps.*longer"),
        ({"m": np.ones((2, 30, 2))}, {}, "1 variable and model 'm' has 2"),
        ({"m": [[1, 2], [3]]}, {}, "different lengths"),
        ({"m": [1.0, "oops"] * 15}, {}, "'oops' among its numbers"),
        ({}, {}, "no model"),
        (None, {"L": 31}, "L is 31.*Set L=3"),
        (None, {"weights": [0, 0, 0]}, "'weights'.*not all zero"),
        (None, {"weights": [1, 2]}, "L is 3 and the weights hold 2 numbers.*Set weights="),
        (None, {"b": 1}, "'b' is 1"),
        (None, {"memory": 40}, "memory is 40.*Set memory=1"),
        (None, {"partition": [2, 1]}, "rising order"),
        (None, {"measures": ["vibes"]}, "'vibes'"),
        (None, {"bins": 3}, "no setting called 'bins'"),
    ],
)
def test_bad_input_names_cause_and_cure(rng, models, options, message):
    with pytest.raises(sv.InputError, match=message):
        sv.compare(
            arma(rng, 30), {"m": arma(rng, (2, 30))} if models is None else models, **options
        )


def test_a_change_recomputes_only_what_it_affects(rng, monkeypatch):
    calls, terms = [], gsl.terms
    monkeypatch.setattr(gsl, "terms", lambda *args: calls.append(1) or terms(*args))
    settings, runtime = sv.Settings(), Runtime(cache=Cache(10**7))
    data = prepare(arma(rng, 50), {"m": arma(rng, (3, 50))}, settings)
    first = run(data, settings, runtime).scores
    reweighted = run(data, settings.replace(weights="uniform"), runtime).scores
    assert len(calls) == 1
    assert reweighted["gsl_div"]["m"].value != first["gsl_div"]["m"].value
    rebinned = run(data, settings.replace(b=3), runtime).scores
    assert len(calls) == 2
    assert rebinned["opa"]["m"] is first["opa"]["m"]
    assert rebinned["ssm"]["m"] is first["ssm"]["m"]


def test_settings_survive_json():
    settings = sv.Settings(b=4, weights=np.array([1, 2, 3]), cuts={"x": [0.5]}, pairs=[(0, 2)])
    assert sv.Settings.from_dict(settings.to_dict()) == settings
    assert (settings.preset, settings.with_preset("published").preset) == ("custom", "published")


def test_importing_the_core_loads_no_heavy_library():
    code = "import sys, simval_core; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "simval_core" in loaded
    assert not {"lingam", "statsmodels", "causallearn", "streamlit", "plotly", "sklearn"} & set(
        loaded
    )
