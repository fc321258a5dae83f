"""The rest of Thorngate and Edmonds. Where they print no data, we build series to their words."""

from itertools import permutations

import naive
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simval_core as sv
from simval_app.lessons.processes import arma

MARY, JOHN = [5, 3, 8, 11, 10, 11], [29, 24, 26, 19, np.nan, 20]


def counts(result):
    return result.matches, result.mismatches, result.ties, result.missing


@pytest.mark.parametrize("prediction", [range(6), "rises", "0 < 1 < 2 < 3 < 4 < 5"])
def test_exact_p_values(prediction):
    mary, john = sv.opa_test(MARY, prediction), sv.opa_test(JOHN, prediction)
    assert (mary.p_value, john.p_value, mary.exact) == (approx(1 / 24), approx(23 / 24), True)


def test_a_resampled_p_value_is_seeded_and_near_the_exact_one():
    first, again = (sv.opa_test(MARY, range(6), draws=9999, rng=3) for _ in range(2))
    assert not first.exact
    assert first.p_value == again.p_value == approx(1 / 24, abs=0.007)


def test_many_runs_and_adjacent_pairs_against_enumeration(rng):
    history, runs = rng.integers(4, size=5) * 1.0, rng.integers(4, size=(3, 5)) * 1.0

    def matches(x):
        return sum(naive.opa_counts(x, run, "adjacent", False, 0)[0] for run in runs)

    expected = np.mean([matches(x) >= matches(history) for x in permutations(history)])
    assert sv.opa_test(history, runs, pairs="adjacent").p_value == approx(expected)


def test_nulls_that_keep_autocorrelation_raise_fewer_false_alarms(rng):
    pairs = arma(rng, (60, 2, 200), 0.9)[:, :, 100:]
    alarms = {
        null: np.mean([sv.opa_test(x, y, null=null, draws=99).p_value <= 0.05 for x, y in pairs])
        for null in ("shuffle", "shift", "blocks")
    }
    assert alarms["shift"] <= 0.1 < 0.2 <= alarms["shuffle"]
    assert alarms["blocks"] < alarms["shuffle"]
    assert "autocorrelated" in sv.opa_test(*pairs[0], null="shuffle", draws=19).notes[0]
    assert "trends" in sv.opa_test(range(50), range(50), null="shift").notes[0]


def test_a_long_series_is_tested_on_sampled_pairs(rng):
    x = rng.normal(size=2000)
    assert sv.opa_test(x, x + 3 * rng.normal(size=2000), draws=99).p_value == 0.01
    assert sv.opa_test(x, -x, draws=99).p_value == 1


def test_rises_to_a_peak_then_falls():
    # The crime example: 46 predictions, 17 missing, 2 ties, 25 matches and 2 mismatches.
    rates = [90, 95, 99, 80, 70, 70, 50, 60, 60, np.nan, np.nan, 40, 30]
    result = sv.opa(rates, "Rises to a peak, then falls")
    assert counts(result) == (25, 2, 2, 17)
    assert result.pm == approx(0.93, abs=0.005)
    assert counts(sv.opa(-np.array(rates), "valley")) == counts(result)


def test_typed_pairs_and_differences_use_the_historys_own_periods():
    history = pd.DataFrame({"year": range(2000, 2005), "x": [1, 2, 5, 4, 9]})
    assert counts(sv.opa(history, "2002 > 2000, 2001, 2004; 2003 < 2004")) == (3, 1, 0, 0)
    assert counts(sv.opa(history, "(2004 - 2003) > (2002 - 2001) > (2001 - 2000)")) == (3, 0, 0, 0)
    for bad, message in [
        ("1990 > 2000", "not a step"),
        ("up", "no < or >"),
        ("2000 > 2001 > 2000", "contradicts"),
    ]:
        with pytest.raises(sv.InputError, match=message):
            sv.opa(history, bad)


def test_listed_pairs():
    assert counts(sv.opa(MARY, range(6), pairs=[(0, 1), (5, 3), (0, 5)])) == (1, 1, 1, 0)


def test_orders_of_differences():
    # Simulation B's four rises and three falls give nine predictions; the prices break one.
    run = [3, 4, 2, 3, 6, 4, 2.5, 5, 8, 3, 6, 9, 12]
    prices = [3, 4, 2, 3, 6, 4, 1, 5, 8, 4, 6, 9, 12]
    assert counts(sv.opa(prices, run, ordering="swings")) == (8, 1, 0, 0)
    assert counts(sv.opa([0, 1, 3, 6], [9, 5, 2, 0], ordering="changes")) == (3, 0, 0, 0)


def test_peaks_and_valleys_match_whenever_they_come():
    quick = [0, 5, 1, 7, 2, 6, 0, 0, 0, 0, 0, 0]
    slow = [0, 2, 5, 3, 1, 1, 7, 4, 2, 4, 6, 0]
    assert counts(sv.opa(quick, slow, ordering="extremes")) == (4, 0, 0, 0)


def test_congruent_and_incongruent_predictions():
    # The models differ on steps (1, 2) alone, where history sides with b.
    result = sv.compare([1, 3, 2, 0], {"a": [1, 2, 3, 4], "b": [1, 3, 2, 4]}, measures=["opa"])
    table = result.explain("opa")["congruence"].droplevel(0)
    assert table.loc["Congruent", ["matches", "mismatches"]].tolist() == [2, 3]
    assert table.loc["Incongruent, as b predicts", "pm"] == 1
    assert table.loc["Incongruent, as a predicts", "pm"] == 0


def test_cases_prototype_pooling_and_domains(write):
    people = {"Ann": [1, 2, 3, 4, 5, 6], "Bo": [1, 2, 3, 6, 5, 4], "Cy": [3, 2, 1, "", 5, 6]}
    rows = [f"{name},{age},{v}" for name, values in people.items() for age, v in enumerate(values)]
    history = sv.read_history(write("h.csv", "\n".join(["person,step,joy", *rows])))
    models = {"up": pd.DataFrame({"joy": range(6)}), "down": pd.DataFrame({"joy": range(6, 0, -1)})}
    tables = sv.compare(history, models, measures=["opa"]).explain("opa")
    cases = tables["cases"].loc["up"]
    assert cases["matches"].to_dict() == {
        "joy (Ann)": 15,
        "joy (Bo)": 12,
        "joy (Cy)": 7,
        "All, pooled": 34,
    }
    assert cases.loc["All, pooled", "pm"] == approx(34 / 40)
    # The prototype rises throughout, but Ann and Bo split on the two pairs that Cy lacks.
    assert tables["prototype"]["matches"].tolist() == [13, 12, 7, 32]
    assert tables["domains"]["winner"].tolist() == ["up", "up", "up", "down", "down", "up"]


def test_a_variable_that_starts_late_raises_no_false_alarms(rng):
    p_values = []
    for history, run in rng.normal(size=(60, 2, 40, 2)):
        history[:20, 1] = np.nan
        p_values.append(sv.opa_test(history, run, pairs="adjacent", draws=99).p_value)
    assert np.mean(np.array(p_values) <= 0.05) <= 0.1
    assert np.mean(p_values) == approx(0.55, abs=0.1)


def test_a_clear_peak_is_significant_and_noise_is_not(rng):
    assert sv.opa_test(-np.abs(np.arange(11) - 5.1), "peak").p_value < 0.01
    p_values = [sv.opa_test(x, "peak", draws=39).p_value for x in rng.normal(size=(60, 11))]
    assert np.mean(p_values) == approx(0.52, abs=0.1)


def test_cases_are_shuffled_each_on_its_own():
    people = pd.DataFrame({"person": list("AAABBB"), "t": [1, 2, 3] * 2, "x": [1, 2, 3, 4, 6, 9]})
    assert sv.opa_test(people, "rises", draws=4999).p_value == approx(1 / 36, abs=0.007)


def test_a_typed_prediction_can_order_changes():
    slowing = np.sqrt(np.arange(1, 21))
    assert sv.opa(slowing, "falls", ordering="changes").pm == 1
    assert sv.opa([0, 5, 6], "1 > 2", ordering="changes").matches == 1
    with pytest.raises(sv.InputError, match="cannot order swings"):
        sv.opa(slowing, "rises", ordering="swings")


def test_the_explanation_keeps_the_warning_on_autocorrelation(rng):
    history, run = arma(rng, (2, 100), 0.95)
    result = sv.compare(history, {"m": run}, measures=["opa"], null="shuffle")
    assert "p-value is too small" in result.explain("opa")["counts"].loc["m", "caveat"]
