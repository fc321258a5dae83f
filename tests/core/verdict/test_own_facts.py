"""The user's own facts, as text and as functions."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.stattools import acf

import simval_core as sv
from simval_core.written import STATISTICS, WrittenFact

YEARS = pd.RangeIndex(1950, 2020, name="year")
BY_HAND = {
    "mean": np.mean,
    "median": np.median,
    "sum": np.sum,
    "sd": np.std,
    "min": np.min,
    "max": np.max,
    "last": lambda x: x[-1],
    "trend": lambda x: stats.linregress(range(len(x)), x).slope,
    "peak_time": lambda x: 1975 + x.argmax(),
    "skewness": stats.skew,
    "kurtosis": lambda x: stats.kurtosis(x, fisher=False),
    "autocorrelation:3": lambda x: acf(x, nlags=3)[3],
    "volatility_memory:5": lambda x: acf(np.abs(x - x.mean()), nlags=5)[5],
}


@pytest.fixture
def study(rng):
    frames = [pd.DataFrame(x, YEARS, ["temp", "rain"]) for x in rng.normal(size=(40, 70, 2))]
    return frames[0], {"m": frames[1:]}


def compare(study, facts, **more):
    return sv.compare(*study, facts=facts, measures=["ssm"], **more)


def test_each_statistic_equals_an_independent_one_over_its_period(study):
    assert {name.partition(":")[0] for name in BY_HAND} == set(STATISTICS)
    facts = {name: f"{name}:1975-2014 of temp" for name in BY_HAND}
    table = compare(study, facts).facts.set_index(["variable", "fact"]).sort_index()
    for name, statistic in BY_HAND.items():
        history, *runs = (
            statistic(frame.loc[1975:2014, "temp"].to_numpy())
            for frame in [study[0], *study[1]["m"]]
        )
        # Of 39 runs, the least and the greatest are the ends of the 95% range.
        found = table.loc[("temp", name), ["history", "low", "high"]]
        assert list(found) == pytest.approx([history, min(runs), max(runs)]), name
    assert ("rain", "trend") not in table.index


def test_a_function_gets_each_variable_and_is_never_stored(study):
    def late_mean(x):
        value, x[:] = x[-20:].mean(), 0
        return value

    result = compare(study, {"late": late_mean, "warming": "trend"})
    late = result.facts[result.facts["fact"] == "late"]
    assert list(late["history"]) == pytest.approx(list(study[0][-20:].mean()))
    assert json.loads(json.dumps(result.to_dict()))["settings"]["facts"] == {"warming": "trend"}
    again = pickle.loads(pickle.dumps(result))
    assert again.settings.facts == {"warming": "trend"}
    assert again.facts.equals(result.facts)


def test_a_period_is_the_users_whatever_is_held_out(study):
    result = compare(study, {"early": "mean:1950-1959 of temp", "all": "sum"}, fitted_until=1999)
    history = result.facts.set_index(["variable", "fact"])["history"]["temp"]
    assert history["early"] == pytest.approx(study[0]["temp"][:10].mean())
    assert history["all"] == pytest.approx(study[0]["temp"][50:].sum())


def test_a_period_that_is_partly_covered_and_a_single_run_are_told_in_notes():
    study = np.arange(10.0) % 4, {"one": np.arange(10.0) % 3}
    notes = compare(study, {"top": "max:5-20"}, tracks=True).notes
    assert "The fact 'top' is for 5 to 20, but only 0 to 9 is compared." in notes
    assert any(note.endswith("It is 3 in history, and 2 in one.") for note in notes)


@pytest.mark.parametrize(
    ("fact", "said"),
    [
        ("__import__('os').getcwd()", "must begin with one of 'mean'"),
        ("autocorrelation:1975-2014", "A lag of 1 or more comes first"),
        ("mean:1975", "needs two ends"),
        ("mean:1800-1850", "the periods compared are 1950 to 2019"),
        ("mean:2000-1990", "ends at 1990, before it starts"),
        ("mean of snow", "it names 'snow'"),
        ("autocorrelation:70", "no value in history"),
        (lambda x: x[:2], "must give one number"),
        (lambda x: x["temp"], "IndexError"),
        (3, "Make it a mapping"),
    ],
)
def test_a_fact_that_cannot_be_used_is_refused_with_its_cause(study, fact, said):
    with pytest.raises(sv.InputError, match=said):
        compare(study, {"mine": fact})


def test_text_is_read_back_as_it_is_written():
    fact = WrittenFact("volatility_memory", 50, ("2020-01-01", "2020Q4"), "cost of: living")
    assert WrittenFact.parse(str(fact)) == fact
    assert WrittenFact.parse("Peak time:2020-01-01-2020-03-01").period == (
        "2020-01-01",
        "2020-03-01",
    )
