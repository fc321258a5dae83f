"""OPA's test holds its level, keeps its power, and says what it did."""

from itertools import permutations, product

import naive
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simval_core as sv
from simval_app.lessons.processes import arma
from simval_core.measures.opa.counting import Rules
from simval_core.measures.opa.predictions import SHAPES, Prediction
from simval_core.notes import warnings_among


def seasonal(rng, count):
    phases = np.arange(42) / 12 + rng.random((count, 1))
    return 2 * np.sin(2 * np.pi * phases) + rng.normal(size=(count, 42))


KINDS = {
    "alternating": lambda rng, count: arma(rng, (count, 140), -0.8)[:, 100:],
    "persistent": lambda rng, count: arma(rng, (count, 140), 0.9)[:, 100:],
    "walk": lambda rng, count: rng.normal(size=(count, 40)).cumsum(axis=1),
    "seasonal": seasonal,
}


def alarms(tests):
    return np.mean([test.p_value <= 0.05 for test in tests])


@pytest.mark.parametrize("kind", KINDS)
def test_auto_holds_its_level_where_shuffling_fails_and_warns(rng, kind):
    pairs = KINDS[kind](rng, 1000).reshape(500, 2, -1)
    auto = [sv.opa_test(x, y, draws=19, rng=rng) for x, y in pairs]
    shuffled = [sv.opa_test(x, y, draws=19, rng=rng, null="shuffle") for x, y in pairs[:100]]
    assert alarms(auto) <= 0.08 < 0.12 < alarms(shuffled)
    assert (
        np.mean([test.p_value <= 0.05 and not warnings_among(test.notes) for test in shuffled])
        <= 0.03
    )
    assert all("Auto used" in test.notes[-1] for test in auto if test.null != "shuffle")


@pytest.mark.parametrize("prediction", ["rises", "peak"])
def test_memory_is_not_taken_for_a_shape(rng, prediction):
    series = KINDS["persistent"](rng, 200)
    assert alarms(sv.opa_test(x, prediction, draws=19, rng=rng) for x in series) <= 0.08


def test_changes_of_independent_values_are_not_shuffled(rng):
    x, y = rng.normal(size=(2, 100))
    assert sv.opa_test(x, y, ordering="changes").null == "shift"
    (warning,) = warnings_among(sv.opa_test(x, y, ordering="changes", null="shuffle").notes)
    assert warning.remedies[0].changes == {"null": "auto"}


def test_shifts_and_blocks_warn_where_they_fail(rng):
    for null, kind in product(("shift", "blocks"), ("walk", "seasonal")):
        assert "too small" in sv.opa_test(*KINDS[kind](rng, 2), null=null).notes[0]
        assert not sv.opa_test(*rng.normal(size=(2, 300)), null=null, draws=19).notes


@pytest.mark.parametrize("steps", [6, 10, 15, 30])
def test_a_rising_series_is_found(rng, steps):
    series = np.linspace(0, 8, steps) + rng.normal(size=(40, steps))
    assert alarms(sv.opa_test(x, "rises", draws=199) for x in series) >= 0.85


def test_a_model_that_follows_a_persistent_history_is_found(rng):
    series = KINDS["persistent"](rng, 30)
    assert alarms(sv.opa_test(x, x + rng.normal(size=40), draws=99) for x in series) >= 0.9


def test_six_people_who_all_rise():
    people = np.arange(4)[:, None] + np.arange(6)
    for prediction in ("rises", range(4)):
        apart, together = (sv.opa_test(people, prediction, cases=c) for c in (True, False))
        assert (apart.p_value * 24**6, apart.exact, apart.draws) == (approx(1), True, 24**6)
        assert together.p_value == approx(1 / 24)
        assert "cases=True" in together.notes[0]
    assert sv.opa_test(people, "rises", cases=True, draws=99).p_value == 0.01


@pytest.mark.parametrize(("ties", "threshold"), [("ignore", 0), ("strict", 0), ("strict", 1)])
def test_cases_against_enumeration(ties, threshold):
    people, run = np.array([[1.0, 3, 2, 3], [2, 0, 4, 5]]), np.array([0.0, 1, 1, 2])

    def matches(x):
        return naive.opa_counts(x, run, "all", ties == "strict", threshold)[0]

    totals = np.add.outer(*([matches(x) for x in permutations(person)] for person in people))
    test = sv.opa_test(people.T, run, cases=True, ties=ties, threshold=threshold)
    assert test.p_value == approx(np.mean(totals >= totals[0, 0]))


def test_the_variables_of_a_named_case_stay_together():
    x = [1, 2, 3, 4, 6, 9]
    people = pd.DataFrame({"person": list("AAABBB"), "t": [1, 2, 3] * 2, "x": x, "y": x})
    assert sv.opa_test(people, "rises", cases=True).p_value == approx(1 / 36)


def test_surrogates_keep_copies_of_a_variable_in_step(rng):
    x, y = arma(rng, (2, 80), 0.5).cumsum(axis=1)
    x[5:9] = np.nan
    one, three = sv.opa_test(x, y), sv.opa_test(np.column_stack([x, x, x]), y)
    assert one.null == three.null == "surrogates"
    assert three.p_value == approx(one.p_value, abs=0.07)


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_counted_at_once_match_those_counted_in_turn(rng, shape):
    histories = rng.choice([0, 1, 2, 3, 4, np.nan], size=(40, 9))
    for pairs, ties in product(("all", "adjacent", 3), ("ignore", "strict")):
        prediction, rules = Prediction(shape), Rules(pairs, ties)
        expected = prediction.count(histories, rules)[:, :2]
        assert (prediction.hits_and_misses(histories, rules) == expected).all()
