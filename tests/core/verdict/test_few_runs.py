"""The verdict from fewer runs than it takes to weigh the measures."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import simval_core as sv
from benchmarks import few_runs
from simval_app.lessons.processes import arma
from simval_core.verdict.plausibility import by_student


def test_five_runs_name_the_true_model_keep_it_and_rule_others_out():
    names = ["Bass adoption", "Seasonal counts", "Ricker counts"]
    found = pd.concat([few_runs.outcomes(5, 3, 7, name) for name in names]).mean()
    assert found["Verdict"] >= found[["Shrunk discriminant", "Extra trees", "CRPS"]].max()
    assert found["In the set"] >= 0.92 and found["Ruled out"] >= 0.2
    assert found["False alarms"] <= 0.07


def test_a_model_gains_nothing_from_its_number_of_runs(rng):
    wins = []
    for _ in range(40):
        calibration = sv.calibrate({str(n): rng.normal(size=(n, 24)) for n in (3, 30)})
        wins += [calibration.verdict(history).best == "3" for history in rng.normal(size=(4, 24))]
    assert np.mean(wins) == approx(0.5, abs=0.1)


def test_held_out_runs_are_not_recognised(rng):
    studies = [{name: rng.normal(size=(2, 40)) for name in "ab"} for _ in range(60)]
    recovery = [sv.calibrate(models).recovery["verdict"] for models in studies]
    assert np.mean(recovery) == approx(0.5, abs=0.1)


@pytest.mark.parametrize("repeats", [1, 30])
def test_one_run_a_model_gives_an_order_and_says_what_it_cannot_test(rng, repeats):
    models = {str(phi): arma(rng, (1, 150), phi).repeat(repeats, axis=0) for phi in (-0.5, 0.9)}
    verdict = sv.compare(arma(rng, 150, 0.9), models, noise="none").verdict
    assert (verdict.confidence_set, verdict.calibrated) == (["0.9", "-0.5"], False)
    assert verdict.summary == (
        "0.9 is closest. How sure that is could not be assessed: that takes several different runs "
        "of each model."
    )


def test_rivals_with_3_10_and_200_runs(rng):
    models = {"many": arma(rng, (200, 150), -0.6), "ten": arma(rng, (10, 150), -0.1)}
    models["three"] = arma(rng, (3, 150), 0.8)
    verdict = sv.compare(arma(rng, 150, 0.8), models).verdict
    assert list(verdict.ranks) == ["three", "ten", "many"] and verdict.confidence_set == ["three"]
    assert verdict.headline == "three is closest."
    assert set(verdict.plausibility) == set(verdict.reasons) == {"ten", "many"}
    assert "Plausibility takes 5 runs" in verdict.notes[0]


def test_the_order_and_names_of_the_models_change_nothing(rng):
    runs, history = [arma(rng, (6, 80), phi) for phi in (0.2, 0.4, 0.6)], arma(rng, 80, 0.4)
    forward = sv.compare(history, dict(zip("abc", runs, strict=True))).verdict.probabilities
    backward = sv.compare(history, dict(zip("zyx", runs[::-1], strict=True))).verdict.probabilities
    assert [forward[k] for k in "abc"] == approx([backward[k] for k in "xyz"], abs=1e-4)


def test_a_close_call_says_how_many_runs_might_settle_it(rng):
    calibration = sv.calibrate({str(phi): arma(rng, (5, 150), phi) for phi in (0.3, 0.55)})
    verdicts = [calibration.verdict(history) for history in arma(rng, (20, 150), 0.5)]
    close = [verdict for verdict in verdicts if verdict.runs_needed]
    assert close and all(len(verdict.confidence_set) == 2 for verdict in close)
    assert f"about {close[0].runs_needed} runs a model may settle it" in close[0].summary


def test_gaps_and_a_rival_that_explodes_do_not_hide_the_true_model(rng):
    history, true, far = arma(rng, 80, 0.5), arma(rng, (10, 80), 0.5), 5 + arma(rng, (10, 80), 0.9)
    assert sv.compare(
        history, {"wild": far * 3.0 ** np.arange(80), "true": true}
    ).verdict.plausible == ["true"]
    true[:, ::3] = np.nan
    verdict = sv.compare(history, {"far": far, "true": true}).verdict
    assert (verdict.best, list(verdict.unassessed)) == ("true", ["true"])


def test_text_and_chosen_measures(rng):
    def moods(share):
        return pd.DataFrame({"mood": rng.choice(["up", "down"], 100, p=[share, 1 - share])})

    models = {str(share): [moods(share) for _ in range(10)] for share in (0.2, 0.8)}
    assert sv.compare(moods(0.8), models).verdict.confidence_set == ["0.8"]
    models = {str(phi): arma(rng, (5, 200), phi) for phi in (0, 0.9)}
    verdict = sv.compare(arma(rng, 200, 0.9), models, measures=["gsl_div", "ssm"]).verdict
    assert (verdict.confidence_set, verdict.weights) == (
        ["0.9"],
        approx({"gsl_div": 0.5, "ssm": 0.5}),
    )


def test_the_prediction_limit_is_a_two_sample_t_test(rng):
    own = rng.normal(size=7)
    expected = stats.ttest_ind([2.5], own, alternative="greater").pvalue
    assert by_student(np.array([2.5]), own[:, None]) == approx(expected)
