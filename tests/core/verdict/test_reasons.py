"""Every rejection has a reason, in a short answer, and hopeless models do not contend."""

import re

import numpy as np
import pytest
from arch.data import sp500
from arch.univariate import GARCH, ConstantMean, Normal, StudentsT

import simval_core as sv
from simval_app.lessons.processes import arma


def sentences(summary):
    return re.split(r"(?<=[.?]) ", summary)


@pytest.fixture(scope="module")
def returns():
    """Share prices beside GJR-t and GARCH, both fitted to them, and white noise."""
    rng = np.random.default_rng(3)
    history = 100 * sp500.load()["Adj Close"].pct_change().dropna().to_numpy()
    models = {"noise": rng.normal(history.mean(), history.std(), (20, len(history)))}
    for name, asymmetry, shocks in ("gjr", 1, StudentsT), ("garch", 0, Normal):
        model = ConstantMean(history, None, GARCH(o=asymmetry), shocks(seed=rng))
        fitted = model.fit(disp="off").params
        models[name] = np.array([model.simulate(fitted, len(history)).data for _ in range(20)])
    return history, models


def test_white_noise_does_not_contend_for_share_prices(returns):
    verdict = sv.compare(*returns).verdict
    assert list(verdict.ranks) == ["gjr", "garch", "noise"]
    assert verdict.contenders in (["gjr"], ["gjr", "garch"])


def test_what_is_found_is_a_fact_like_the_others_and_stands_in_the_answer(returns):
    history, models = returns
    result = sv.compare(history, {"garch": models["garch"]}, measures=["moments"])
    assert result.verdict.headline == "garch could not have produced this history."
    assert (
        "Compared with the runs of garch, history has rarer, larger shocks"
        in result.verdict.summary
    )
    assert "has rarer, larger shocks" in result.verdict.findings[0]
    facts = result.facts.set_index("fact")["reproduced"]
    assert not facts["unevenness of shocks"]
    assert f"reproduces {facts.sum()} of {len(facts)} facts" in result.verdict.summary


@pytest.mark.parametrize("runs", [8, 25])
def test_every_rejected_model_misses_a_fact_and_the_answer_has_three_sentences(rng, runs):
    models = {
        name: arma(rng, (runs, 150), phi) for name, phi in zip("abc", (0, 0.4, 0.8), strict=True)
    }
    lagged = arma(rng, 154)
    for history in (lagged[4:] + 2 * lagged[:-4], arma(rng, 150) ** 3, 4 * arma(rng, 150, 0.4)):
        result = sv.compare(history, models, measures=["gsl_div", "moments", "levels"])
        verdict, missing = result.verdict, result.facts.query("not reproduced")["model"]
        rejected = set(verdict.plausibility) - set(verdict.plausible)
        assert rejected and rejected == set(verdict.reasons) <= set(missing)
        assert any(reason in verdict.summary for reason in verdict.reasons.values())
        assert len(sentences(verdict.summary)) <= 3 and len(verdict.headline) < 70


@pytest.mark.parametrize(
    "rise", [np.clip(np.arange(165) - 115, 0, None) / 50, np.arange(165) > 130]
)
def test_a_late_rise_is_a_fact_that_its_reverse_in_time_misses(rng, rise):
    models = {"true": rise + rng.normal(0, 0.15, (30, 165))}
    models["reversed"] = models["true"][:, ::-1]
    facts = sv.compare(rise + rng.normal(0, 0.15, 165), models, measures=["rmse"]).facts
    trend = facts[facts["fact"].str.startswith("trend")].set_index("model")
    assert trend.loc["reversed", "high"] < 0 < trend.loc["true", "low"]
    assert not trend.loc["reversed", "reproduced"]
