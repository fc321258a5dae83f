"""The verdict on models that are meant to follow history's timing."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import simval_core as sv
from benchmarks import tracking
from simval_app.lessons.processes import arma
from simval_core.preparing.pipeline import prepare

QUICK = {"measures": ["gsl_div", "moments"]}


def answer_to_tracking(result):
    row = result.plan.set_index("question").loc["Are the runs meant to follow history's timing?"]
    return row["answer"].startswith("yes"), row["source"]


def test_one_run_a_model_gives_contenders_and_the_late_gauge_is_last(rng):
    result = sv.compare(*tracking.river(rng), **QUICK)
    verdict = result.verdict
    assert answer_to_tracking(result) == (True, "inferred")
    assert (verdict.best, list(verdict.ranks)[-1], verdict.calibrated) == ("true", "late", True)
    assert "late" not in verdict.contenders and "times as large" in verdict.reasons["late"]
    assert list(result.skill.index[:4]) == list(verdict.ranks)
    assert "for the seasonal mean" in verdict.summary and "no better" not in verdict.summary
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["skill"][0]["model"] == "true"


def test_an_ensemble_that_warms_too_much_fails_for_its_trend(rng):
    history, models = tracking.warming(rng)
    verdict = sv.compare(history, {name: models[name] for name in ("hot", "true")}, **QUICK).verdict
    assert (verdict.tracks, verdict.best, verdict.plausible) == (True, "true", ["true"])
    assert verdict.reasons["hot"] in ("history has a lower trend", "history is lower on average")


def test_no_better_than_the_seasonal_mean_is_in_the_headline(rng):
    history, _ = tracking.river(rng)
    models = {name: [tracking.river(rng)[1]["true"][0]] for name in ("other rain", "yet other")}
    headline = sv.compare(history, models, tracks=True, **QUICK).verdict.headline
    assert headline.endswith("is closest, but no better than the seasonal mean.")


def test_the_user_outranks_the_inference_and_old_settings_get_an_offer(rng):
    study = tracking.river(rng, years=1)
    result = sv.compare(*study, sv.Settings.from_dict(QUICK))
    assert answer_to_tracking(result) == (False, "you") and not result.verdict.tracks
    (offer,) = [note for note in result.notes if note.kind == "tracks"]
    assert offer.remedies[0].changes == {"tracks": True}


def test_equal_models_stay_in_the_set_and_a_wild_one_does_not():
    _, _, in_the_set, _, wild_is_out = tracking.outcomes(60, 1, "Three equal models")
    assert in_the_set >= 0.92 and wild_is_out >= 0.95


def test_a_worse_copy_of_the_leader_does_not_shut_out_its_equal(rng):
    kept = []
    for history, a, b in rng.normal(size=(30, 3, 200)):
        models = {"a": history + a, "copy": history + 1.02 * a, "b": history + 0.98 * b}
        kept.append(
            "b" in sv.compare(history, models, tracks=True, measures=["crps"]).verdict.contenders
        )
    assert np.mean(kept) >= 0.9


def test_a_short_history_rules_nothing_out():
    history = np.array([1.0, 4, 2, 6])
    verdict = sv.compare(history, {"far": history + 9, "near": history + 1}, tracks=True).verdict
    assert (verdict.confidence_set, verdict.calibrated) == (["near", "far"], False)
    assert "It takes 10 steps" in verdict.notes[0]


def dated(values):
    return pd.DataFrame({"x": values}, pd.period_range("1850", periods=len(values), freq="Y"))


@pytest.mark.parametrize("runs", [1, 10])
def test_trajectories_without_real_inputs_are_not_taken_to_track(rng, runs):
    holidays = np.tile(5.0 * (rng.random(52) < 0.15), 6)
    for make in (
        lambda n: holidays + rng.normal(size=(n, 312)),
        lambda n: rng.normal(0.5, 1, (n, 150)).cumsum(axis=1),
        lambda n: rng.poisson(200 * np.exp(-((np.arange(60) - 12) ** 2) / 90), (n, 60)) * 1.0,
    ):
        studies = [(dated(make(1)[0]), {"m": list(map(dated, make(runs)))}) for _ in range(10)]
        assert sum(prepare(*study, sv.Settings()).plan.tracks for study in studies) <= 1


def test_a_smooth_forced_run_tracks_if_history_strays_from_it_for_years(rng):
    curve = np.exp(np.arange(165) / 40 - 4)
    lasting = lfilter([1], [1, -0.6], rng.normal(0, 0.08, 165))
    for errors, tracks in (lasting, True), (rng.normal(0, 0.1, 165), False):
        plan = prepare(dated(curve + errors), {"m": dated(curve)}, sv.Settings()).plan
        assert (plan.tracks, plan.adds_noise) == (tracks, not tracks)


def test_history_among_the_runs_is_no_evidence(rng):
    runs = arma(rng, (5, 600), 0.5)
    assert not prepare(runs[0], {"m": runs}, sv.Settings()).plan.tracks
