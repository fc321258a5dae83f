"""Skill step by step, against the library `scores` and hand calculations."""

import numpy as np
import pandas as pd
import pytest
import scores
import xarray as xr
from pytest import approx

import simval_core as sv
from simval_core.measures.skill import Skill, fair_crps


def compared(history, models, **changes):
    return sv.compare(history, models, **{"tracks": True, "measures": ["rmse"], **changes})


def test_against_an_independent_library(rng):
    history = rng.gamma(2, size=80)
    runs = 0.8 * history + rng.gamma(1, size=(7, 80))
    history[5], runs[2, 9] = np.nan, np.nan
    row = compared(history, {"m": runs}).skill.loc["m"]

    known = ~np.isnan(history)
    observed = xr.DataArray(history[known], dims="t")
    members = xr.DataArray(runs[:, known], dims=["run", "t"])
    mean = members.mean("run")
    crps = scores.probability.crps_for_ensemble(members, observed, "run", method="fair")
    kge = scores.continuous.kge(mean, observed, include_components=True)
    assert row[:7].to_dict() == approx(
        {
            "crps": float(crps),
            "nse": float(scores.continuous.nse(mean, observed)),
            "kge": float(kge["kge"]),
            "kge_r": float(kge["rho"]),
            "kge_alpha": float(kge["alpha"]),
            "kge_beta": float(kge["beta"]),
            "bias": float(scores.continuous.additive_bias(mean, observed)),
        }
    )


def test_the_crps_of_one_run_is_its_error_and_a_huge_run_costs_no_digits():
    assert fair_crps(np.array([1.0, 5]), np.array([[3.0, 4]])).tolist() == [2, 1]
    # Of the pairs (2, 5), (2, huge) and (5, huge), the nearer errors are 2, 2 and 5.
    assert fair_crps(np.zeros(1), np.array([[2], [5], [1e30]])) == approx([3])


@pytest.mark.parametrize("runs", [2, 3, 50])
def test_the_crps_does_not_depend_on_the_number_of_runs(rng, runs):
    skill = Skill(rng.normal(size=20_000), rng.normal(size=(runs, 20_000)))
    assert skill.crps() == approx(1 / np.sqrt(np.pi), abs=0.015)
    assert skill.coverage() == approx(min(0.9, (runs - 1) / (runs + 1)), abs=0.015)
    assert skill.coverage(0.5) == approx(min(0.5, (runs - 1) / (runs + 1)), abs=0.015)


def test_efficiencies_refuse_data_on_which_they_mean_nothing(rng):
    runs, keys = {"m": 3 + rng.normal(size=(4, 40))}, ["nse", "kge"]
    flat = compared(np.full(40, 0.1) * 3, runs, measures=keys)
    assert flat.skill.loc["m", keys].isna().all() and flat.skill.loc["m", "crps"] > 0
    assert all("it has none" in flat.not_applicable[key]["m"] for key in keys)
    anomalies = compared(rng.normal(size=40), runs, measures=keys)
    assert list(anomalies.not_applicable) == ["kge"]
    assert (
        anomalies.skill.loc["m"].isna().to_dict().items() >= {"kge": True, "kge_r": False}.items()
    )
    assert any("true zero" in note for note in anomalies.verdict.notes)


def test_bias_and_coverage_rank_by_their_distance_from_the_ideal(rng):
    history = rng.normal(size=300)
    models = {
        "low and wide": rng.normal(-2, 9, (40, 300)),
        "right": rng.normal(size=(40, 300)),
        "high and narrow": rng.normal(1, 0.3, (40, 300)),
    }
    ranks = compared(history, models, measures=["bias", "coverage"]).ranks.loc[list(models)]
    assert ranks.to_dict("list") == {"bias": [3, 1, 2], "coverage": [2, 1, 3]}


def test_baselines_by_hand():
    months = pd.period_range("2000-01", periods=36, freq="M")
    flow = np.tile([10.0, 0], 18) + np.repeat([0, 1, 2], 12)
    history = pd.DataFrame({"flow": flow}, months)
    skill = compared(history, {"m": history + 0.5}).skill
    # The seasonal mean is off by 1, 0 and 1 in the three years. The last value is off by 10, and
    # by 11 into each new year.
    assert skill["crps"].to_dict() == approx(
        {"m": 0.5, "baseline: seasonal mean": 2 / 3, "baseline: last value": 362 / 36}
    )


def test_a_model_gains_nothing_by_leaving_out_hard_steps(rng):
    history = rng.normal(size=50)
    history[20:25] += 30
    whole = rng.normal(size=(3, 50))
    patchy = whole + 0.0
    patchy[:, 20:25] = np.nan
    skill = compared(history, {"whole": whole, "patchy": patchy}).skill
    assert skill.loc["whole", "crps"] == skill.loc["patchy", "crps"] < 1.5


def test_several_variables_count_in_units_of_their_spread(rng):
    history = rng.normal(size=(60, 2)) * [1, 1000]
    skill = compared(history, {"m": (history + [0.2, -0.4] * history.std(axis=0))[None]}).skill
    assert skill.loc["m", ["crps", "bias"]].tolist() == approx([0.3, 0.3])
