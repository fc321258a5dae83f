"""Models that were fitted up to a date are judged on what comes after."""

import pickle

import numpy as np
import pandas as pd
import pytest

import simval_core as sv
from simval_core.preparing.pipeline import prepare

QUICK = {"measures": ["gsl_div", "ssm"]}


def driven(rng):
    """Daily flow. One model is exact on the first 200 days and poor later, and one fair in both."""
    days = pd.date_range("2001-01-01", periods=300, name="date")
    flow = 5 + rng.normal(size=300)
    errors = rng.normal(size=(2, 300))
    series = {
        "tuned": flow + errors[0] * np.repeat([0.1, 0.1, 0.9], 100),
        "fair": flow + 0.4 * errors[1],
    }
    frames = {name: pd.DataFrame({"date": days, "flow": x}) for name, x in series.items()}
    return pd.DataFrame({"date": days, "flow": flow}), frames


def test_the_verdict_rests_on_the_later_period_and_says_what_changed(rng):
    history, models = driven(rng)
    result = sv.compare(history, models, fitted_until=pd.Timestamp("2001-07-19"), **QUICK)
    periods = result.periods.set_index(["model", "period"])
    for period, days in ("fitted", slice(200)), ("held out", slice(200, None)):
        seen = history["flow"][days]
        for name, model in models.items():
            nse = 1 - ((model["flow"][days] - seen) ** 2).mean() / seen.var(ddof=0)
            row = periods.loc[name, period]
            assert (row["nse"], row["steps"]) == (pytest.approx(nse), len(seen))
            alone = sv.gsl_div(seen, model["flow"][days], L=3, partition="quantile")
            assert row["gsl_div"] == pytest.approx(alone.value)
    assert list(periods["rank"]["tuned"]) == [1, 2]
    assert result.verdict.headline == "fair is closest on the held-out period."
    change = (
        "The order changes: tuned led on the fitted period; tuned falls off, from an efficiency"
    )
    assert result.verdict.details[0].startswith(change)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert sv.compare(history, models, **QUICK).periods.empty


@pytest.mark.parametrize("step", ["standardise", "detrend", "anomaly"])
def test_a_transform_is_learnt_from_the_fitted_period(rng, step):
    history, runs = rng.normal(size=30).cumsum(), rng.normal(size=(3, 30)).cumsum(axis=1)
    data = prepare(history, {"m": runs}, sv.Settings(fitted_until=19, transforms={"*": [step]}))
    for series, found in (history, data.observed), (runs[2], data.models["m"].values[2]):
        early, late = series[:20], series[20:]
        expected = {
            "standardise": (late - early.mean()) / early.std(),
            "detrend": late - np.polyval(np.polyfit(range(20), early, 1), range(20, 30)),
            "anomaly": late - early.mean(),
        }
        assert found[:, 0] == pytest.approx(expected[step])


@pytest.mark.parametrize("steps", [[], ["hp"], ["difference", "standardise"]])
def test_nothing_that_is_held_out_changes_the_plan_or_the_fitted_period(rng, steps):
    curve = 50 + 30 * np.sin(np.arange(80) / 9)
    history = curve + rng.normal(size=80)
    other = np.r_[history[:50], 3 * history[50:] + rng.normal(0, 9, 30)]
    settings = sv.Settings(fitted_until=49, transforms={"*": steps})
    one, two = (prepare(each, {"curve": curve}, settings) for each in (history, other))
    assert one.plan.adds_noise
    assert one.plan.decisions == two.plan.decisions
    assert np.array_equal(one.fitted.observed, two.fitted.observed)
    assert np.array_equal(one.models["curve"].values, two.models["curve"].values)


def test_a_model_that_equals_the_fitted_period_alone_is_not_exact():
    history = 50 + 30 * np.sin(np.arange(60) / 9)
    models = {"copy": np.r_[history[:40], history[40:] + 20], "near": history + 1}
    assert sv.compare(history, models, fitted_until=39, measures=["levels"]).verdict.best == "near"


def test_a_short_later_period_is_said_to_be_so(rng):
    history, models = driven(rng)
    verdict = sv.compare(history, models, fitted_until="2001-10-21", **QUICK).verdict
    assert verdict.summary.endswith("The held-out period is too short to decide.")
    assert any("has 6 steps in it" in note and note.severity == "warning" for note in verdict.notes)


def test_gaps_do_not_lengthen_the_later_period(rng):
    history, models = driven(rng)
    history.loc[204:298, "flow"] = np.nan
    verdict = sv.compare(history, models, fitted_until="2001-07-19", **QUICK).verdict
    assert any("history has 5 steps in it" in note for note in verdict.notes)


def test_runs_without_the_fitted_period_cannot_be_standardised_by_it(rng):
    runs = rng.normal(20, 1, (5, 80))
    runs[:, :50] = np.nan
    with pytest.raises(sv.InputError, match="has no value in the fitted period"):
        sv.compare(
            rng.normal(size=80), {"A": runs}, fitted_until=49, transforms={"*": ["standardise"]}
        )


def test_a_month_that_is_partly_fitted_is_not_held_out(rng):
    result = sv.compare(*driven(rng), fitted_until="2001-05-10", frequency="monthly", **QUICK)
    assert set(result.periods["first"]) == {"2001-01", "2001-06"}
    assert any("partly fitted counts as fitted" in note for note in result.notes)


@pytest.mark.parametrize(
    ("until", "said"), [("2001-10-26", "leaves 1 period to judge on"), ("soon", "is not a time")]
)
def test_a_date_that_cannot_be_used_is_refused(rng, until, said):
    with pytest.raises(sv.InputError, match=said) as refusal:
        sv.compare(*driven(rng), fitted_until=until)
    assert refusal.value.note.remedies[0].changes == {"fitted_until": None}


def test_runs_that_begin_after_the_date_are_all_held_out(rng):
    history, models = driven(rng)
    later = {name: model[200:] for name, model in models.items()}
    result = sv.compare(history, later, fitted_until="2001-07-19", **QUICK)
    assert set(result.periods["period"]) == {"held out"}
    assert any("Nothing before that is compared" in note for note in result.notes)


@pytest.mark.parametrize(("later", "said"), [(2, "hold up"), (5, "fall off")])
def test_a_sweep_is_estimated_on_the_earlier_period_and_checked_on_the_later(rng, later, said):
    means = rng.uniform(0, 6, 200)
    runs = rng.normal(means[:, None], 1, (200, 80))
    history = rng.normal(np.repeat([2, later], 40))
    fit = sv.estimate(history, runs, parameters={"mean": means}, fitted_until=39)
    assert fit.table.loc["mean", "estimate"] == pytest.approx(history[:40].mean(), abs=0.15)
    assert f"The best-fitting runs {said} on the held-out period, 40 to 79" in fit.summary
    assert fit.periods["bias"].tolist() == pytest.approx([0, 2 - later], abs=0.5)
