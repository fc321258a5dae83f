"""What must hold for any input, and the edges of the input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from scipy.stats import kendalltau

import simval_core as sv

WHOLE = st.integers(-20, 20).map(float)


def series(*shape):
    return arrays(float, shape, elements=WHOLE, fill=st.nothing())


@given(series(3, 20, 2), st.integers(1, 3))
def test_ssm_is_a_metric(sets, memory):
    d = np.array([[sv.ssm(a, b, memory=memory).value for b in sets] for a in sets])
    assert (d == d.T).all()
    assert (d.diagonal() == 0).all()
    assert d[0, 2] <= d[0, 1] + d[1, 2]


@given(
    series(2, 30),
    st.sampled_from([0.1, 1 / 3, 7e5, 1e299]),
    WHOLE,
    st.sampled_from(["range", "quantile"]),
)
def test_own_partitions_ignore_units(values, scale, shift, partition):
    x, y = values
    for measure in (sv.gsl_div, sv.ssm, sv.ghm):
        plain = measure(x, y, b=4, partition=partition).value
        assert measure(x, (y + shift) * scale, b=4, partition=partition).value == approx(plain)


@given(st.permutations(range(25)), st.permutations(range(25)))
def test_opa_is_kendalls_tau_and_ignores_monotone_transforms(x, y):
    assert sv.opa(x, y).iof == approx(kendalltau(x, y).statistic, abs=1e-12)
    assert sv.opa(np.exp(x), np.power(y, 3) - 9).value == sv.opa(x, y).value


@pytest.mark.parametrize("measure", [sv.gsl_div, sv.ssm, sv.ghm, sv.opa])
def test_the_order_of_runs_changes_nothing(rng, measure):
    history, runs, order = rng.normal(size=500), rng.normal(size=(700, 500)), rng.permutation(700)
    assert measure(history, runs[order]).per_run == approx(
        measure(history, runs).per_run[order], rel=1e-12
    )


def test_opa_on_100_000_steps(rng):
    x = rng.normal(size=100_000)
    y = x + rng.normal(size=100_000)
    result = sv.opa(x, y)
    assert result.iof == approx(kendalltau(x, y).statistic)
    assert result.matches + result.mismatches == 100_000 * 99_999 // 2


def test_constant_series():
    flat, other = np.full(20, 3.0), np.full(20, -8.0)
    assert (
        sv.gsl_div(flat, other).value,
        sv.ssm(flat, other).value,
        sv.ghm(flat, other).value,
    ) == (0, 0, 0)
    with pytest.raises(sv.NotApplicable, match="ties every pair"):
        sv.opa(flat, range(20))


def test_the_largest_floats(rng):
    x = rng.uniform(-1, 1, size=50)
    assert sv.gsl_div(x, x * 1.7e308).excess == approx(0, abs=1e-12)
    keys = ["rmse", "mean_metric", "area", "opa", "moments"]
    table = sv.compare(x, {"m": 1e301 * rng.normal(size=(12, 50))}, measures=keys).table
    assert np.isfinite(table[keys].to_numpy()).all()
    assert 0.5e301 < table.loc["m", "rmse"] < 2e301


def test_words_and_windows_never_bridge_a_gap():
    broken, apart = [0, 0, np.nan, 1, 1], [1, 1, np.nan, 0, 0]
    assert sv.ssm(broken, apart, memory=2).value == 0
    assert sv.gsl_div(broken, apart, b=2, L=2).excess == approx(0)
    with pytest.raises(sv.InputError, match="no 3 steps in a row"):
        sv.gsl_div(broken, apart, L=3)


def test_text_series_equal_their_codes():
    history, run = list("abcabcaabb"), list("bbdbcabcaa")
    as_numbers = [[ord(letter) for letter in word] for word in (history, run)]
    for measure in (sv.gsl_div, sv.ssm, sv.ghm):
        assert (
            measure(history, run, partition="nominal").value
            == measure(*as_numbers, partition="nominal").value
        )
    assert sv.ssm(history, run).value == 2  # a: 4 − 3, d: 0 − 1
    assert "needs numbers" in sv.compare(history, {"m": run}).not_applicable["opa"]["m"]


def test_direction_has_a_tolerance():
    history, run = [1.0, 1.1, 1.0, 1.1], [5, 5, 5, 5]
    assert sv.ssm(history, run, partition="direction").value == 6
    assert sv.ssm(history, run, partition="direction", tolerance=0.1).value == 0


def test_three_ways_to_combine_variables(rng):
    history = rng.normal(size=(80, 2))
    run = np.column_stack([history[:, 0], rng.normal(size=80)])
    bad = sv.gsl_div(history[:, 1], run[:, 1]).excess
    for how, share in [("mean", 0.75), ("rms", 0.75**0.5), ("worst", 1)]:
        assert sv.gsl_div(history, run, combine=how, variable_weights=[1, 3]).excess == approx(
            share * bad
        )
