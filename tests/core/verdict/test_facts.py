import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simval_core as sv
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE, Cache, Runtime
from simval_core.verdict import facts
from simval_core.verdict.facts import facts_of, range_of
from simval_core.verdict.misses import scorecard

FLU = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4.0])


def told(history, rng, **changes):
    """History's value of each fact that is offered."""
    frame, settings = pd.DataFrame(history).astype(float), sv.Settings(**changes)
    runs = frame.to_numpy() * rng.uniform(0.9, 1.1, (20, *frame.shape))
    table = facts_of(prepare(frame, {"m": runs}, settings), settings, HERE)
    return {
        name: dict(rows[["fact", "history"]].values) for name, rows in table.groupby("variable")
    }


def test_an_outbreak(rng):
    # A tenth of the peak is 29.8: days 4 to 11 are above it.
    assert told({"x": FLU}, rng)["x"] == {
        "peak height": 298,
        "time of the peak (step)": 6,
        "final size (sum over steps)": 1559,
        "rise time (steps)": 2,
        "duration (steps)": 8,
    }


def test_adoption(rng):
    assert told({"x": [1, 2, 5, 12, 30, 60, 80, 92, 97, 99, 100, 100]}, rng)["x"] == {
        "final size": 100,
        "peak rate of change": 30,
        "time of the peak rate (step)": 6,
        "half-way time (step)": 6,
    }


def test_a_trend_is_judged_by_its_growth(rng):
    rates = np.resize([1.0, 3.0], 20)
    found = told({"x": np.r_[1, np.cumprod(1 + rates / 100)]}, rng)["x"]
    expected = {"growth (% a step)": 2, "volatility of growth": 1, "persistence of growth": -1}
    assert found == pytest.approx(expected)
    found = told({"x": np.r_[0, np.cumsum(rates)]}, rng)["x"]
    assert (found["growth (change a step)"], found["volatility of changes"]) == pytest.approx(
        (2, 1)
    )


def test_swings_and_links_against_scipy(rng):
    output = rng.standard_t(5, 401)
    early = 3 * output[1:] + rng.normal(size=400)
    found = told({"orders": early, "GDP": output[:-1]}, rng)
    assert found["GDP"].keys() == found["orders"].keys() - {
        f"{link} GDP" for link in ("volatility relative to", "co-movement with", "lead over")
    }
    own, output = found["orders"], output[:-1]
    assert own["fat tails (kurtosis)"] == pytest.approx(stats.kurtosis(early, fisher=False))
    assert own["volatility relative to GDP"] == pytest.approx(early.std() / output.std())
    assert own["co-movement with GDP"] == pytest.approx(stats.pearsonr(early, output)[0])
    ahead, behind = (
        stats.pearsonr(a[:-1], b[1:])[0] for a, b in [(early, output), (output, early)]
    )
    assert own["lead over GDP"] == pytest.approx(ahead - behind, abs=0.01)
    spells = rng.normal(size=400) * np.repeat([1, 9] * 4, 50)
    assert (
        abs(own["volatility clustering"])
        < 0.15
        < told({"x": spells}, rng)["x"]["volatility clustering"]
    )


def test_only_what_suits_the_data_is_offered(rng):
    assert list(told({"x": rng.normal(size=14)}, rng)["x"]) == ["mean", "volatility", "persistence"]
    assert list(told({"x": rng.normal(size=14)}, rng, transforms={"x": ["standardise"]})["x"]) == [
        "persistence"
    ]
    wave = 5 + np.sin(np.arange(120) * np.pi / 6) + rng.normal(0, 0.3, 120)
    wave[[7, 50, 51]] = np.nan
    found = told({"wave": wave, "noise": rng.normal(size=120), "flat": 2}, rng)
    assert found["wave"]["cycle length (steps)"] == pytest.approx(12, abs=0.2)
    assert found["wave"]["volatility"] == pytest.approx(np.nanstd(wave))
    assert "cycle length (steps)" not in found["noise"]
    assert found["flat"] == {"mean": 2, "volatility": 0}


def test_text(rng):
    history = pd.DataFrame({"mood": list("aaab" * 10)})
    runs = [pd.DataFrame({"mood": rng.choice(["a", "b"], 40)}) for _ in range(25)]
    table = facts_of(prepare(history, {"m": runs}, sv.Settings()), sv.Settings(), HERE)
    found = dict(table[["fact", "history"]].values)
    assert found == pytest.approx({"share of 'a'": 0.75, "rate of switching": 19 / 39})


def test_each_case_has_its_own_reference(rng):
    settings, names = sv.Settings(), ["x (A)", "output (A)", "x (B)", "output (B)"]
    history = pd.DataFrame(rng.normal(size=(20, 4)), columns=names)
    data = prepare(history, {"m": rng.normal(size=(20, 20, 4))}, settings)
    table = facts_of(replace(data, cases={n: n[:-4] for n in names}), settings, HERE)
    linked = table[table["fact"].str.startswith("co-movement")]
    assert dict(linked[["variable", "fact"]].values) == {
        f"x ({case})": f"co-movement with output ({case})" for case in "AB"
    }


def test_the_range_by_hand():
    assert range_of(np.arange(79) + 0.5).tolist() == [1.5, 77.5]  # 2/80 lies beyond each end
    beyond = 2.5 * np.log(40 / 21)  # the outer four lie 2.5 from the fifth, on average
    assert range_of(np.arange(20) + 0.5) == pytest.approx([0.5 - beyond, 19.5 + beyond])
    assert range_of(np.arange(20) + 0.5, (0, 20)).tolist() == [0, 20]


@pytest.mark.parametrize("runs", [20, 30, 60])
def test_the_range_holds_a_further_run(rng, runs):
    for law, most in (stats.norm(), 0.96), (stats.expon(), 0.97), (stats.poisson(9), 0.98):
        low, high = np.array([range_of(1.0 * x) for x in law.rvs((1000, runs), rng)]).T
        assert 0.94 < np.mean(law.cdf(high) - law.cdf(low - 1e-9)) < most


@pytest.mark.parametrize("runs", [3, 10])
def test_the_range_of_few_runs_holds_a_further_run(rng, runs):
    low, high = np.array([range_of(x) for x in rng.normal(size=(2000, runs))]).T
    assert np.mean(stats.norm.cdf(high) - stats.norm.cdf(low)) == pytest.approx(0.95, abs=0.01)


def test_the_scorecard_names_the_worst_misses_first():
    rows = [
        ("m", "output", "mean", 1.1, 0, 1, False),
        ("m", "prices", "growth (% a step)", -30, 0, 10, False),
        ("m", "output", "persistence", 0.5, 0, 1, True),
        ("m", "wage", "volatility", 5, 0, 1, False),
        ("m", "wage", "mean", 1.2, 0, 1, False),
    ]
    columns = ["model", "variable", "fact", "history", "low", "high", "reproduced"]
    table = pd.DataFrame(rows, columns=columns)
    assert scorecard(table, "m") == (
        "m reproduces 1 of 5 facts; it misses wage's volatility, prices' growth and 2 more."
    )
    assert scorecard(table.iloc[[0, 2]], "m") == "m reproduces 1 of 2 facts; it misses the mean."
    assert scorecard(table, "other") == ""


def test_a_comparison_has_facts_for_models_with_enough_runs(rng):
    wave = np.sin(np.arange(50))
    models = {
        "flat": rng.normal(size=(20, 1)).repeat(50, axis=1),
        "few": wave + rng.normal(size=(2, 50)),
        "true": wave + rng.normal(0, 0.2, (40, 50)),
    }
    result = sv.compare(wave + rng.normal(0, 0.2, 50), models, measures=["rmse"])
    assert list(result.facts["model"].unique()) == ["true", "flat"]
    assert result.verdict.summary.endswith(f" {scorecard(result.facts, 'true')}")
    cycle = json.loads(json.dumps(result.to_dict(), allow_nan=False))["facts"][-1]
    assert (cycle["fact"], cycle["low"], cycle["reproduced"]) == (
        "cycle length (steps)",
        None,
        False,
    )


def test_a_further_history_reuses_the_runs(rng, monkeypatch):
    models, settings = {"m": rng.normal(size=(20, 30))}, sv.Settings()
    runtime, further = Runtime(cache=Cache(10**6)), prepare(rng.normal(size=30), models, settings)
    facts_of(prepare(rng.normal(size=30), models, settings), settings, runtime)
    expected = facts_of(further, settings, HERE)
    monkeypatch.setattr(facts, "range_of", lambda *_: pytest.fail("computed again"))
    pd.testing.assert_frame_equal(facts_of(further, settings, runtime), expected)
