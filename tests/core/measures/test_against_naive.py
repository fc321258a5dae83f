"""The fast code against `naive` and SciPy, on inputs full of ties and gaps."""

import naive
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from scipy import stats
from scipy.spatial.distance import jensenshannon

import simval_core as sv
from simval_core.measures.opa.counting import Rules, count_pairs

VALUES = st.integers(-6, 6).map(float) | st.integers(-400, 400).map(lambda n: n / 8)


@st.composite
def ensembles(draw, variables=()):
    """(1 + runs, steps, *variables): history and runs, with up to three gaps."""
    shape = (draw(st.integers(2, 4)), draw(st.integers(24, 40)), *variables)
    values = draw(arrays(float, shape, elements=VALUES, fill=st.nothing()))
    for _ in range(draw(st.integers(0, 3))):
        values[draw(st.integers(0, shape[0] - 1)), draw(st.integers(0, shape[1] - 1))] = np.nan
    return values


@settings(max_examples=200)
@given(
    ensembles(),
    st.sampled_from([2, 3, 5, 11, 70]),
    st.integers(1, 3),
    st.sampled_from(
        ["range", "pooled", "history", "quantile", "direction", "nominal", [-1.0, 2.5]]
    ),
    st.sampled_from(["overlapping", "blocks"]),
    st.sampled_from(["standard", "none", "conference"]),
)
def test_gsl_div(values, b, longest, partition, words, correction):
    result = sv.gsl_div(
        values[0],
        values[1:],
        b=b,
        L=longest,
        partition=partition,
        words=words,
        correction=correction,
    )
    history, *runs = values.tolist()
    assert result.per_run == approx(
        naive.gsl_div(history, runs, b, longest, partition, words, correction)
    )


@given(
    ensembles((2,)),
    st.integers(2, 4),
    st.integers(1, 3),
    st.sampled_from(["range", "quantile", "direction"]),
)
def test_ssm_and_ghm(values, b, memory, partition):
    p, *runs = (naive.states(series, partition, b, memory) for series in values.tolist())
    options = {"b": b, "memory": memory, "partition": partition}
    assert sv.ssm(values[0], values[1:], **options).per_run == approx(
        [naive.ssm(p, q) for q in runs]
    )
    expected = [abs(naive.hartley(p) - naive.hartley(q)) for q in runs]
    assert sv.ghm(values[0], values[1:], **options).per_run == approx(expected)


@settings(max_examples=200)
@given(
    ensembles(),
    st.sampled_from(["all", "adjacent", 3]),
    st.booleans(),
    st.sampled_from([0, 1, 2.5]),
)
def test_opa(values, pairs, strict, threshold):
    rules = Rules(pairs, "strict" if strict else "ignore", threshold)
    expected = [naive.opa_counts(values[0], run, pairs, strict, threshold) for run in values[1:]]
    assert count_pairs(values[0], values[1:], rules).tolist() == expected


@given(ensembles())
def test_classical_measures(values):
    x, y = values[0], values[1]
    assume(not np.isnan(values[:2, [0, -1]]).any())
    keys = ["kl", "l_div", "jensen_shannon", "ks", "area", "mean_metric", "rmse"]
    row = sv.compare(x, {"m": y}, measures=keys, memory=2, partition="range").table.loc["m"]
    y = np.where(np.isnan(x), np.nan, y)  # a run is compared on the steps that history has
    counts = [naive.states(s[:, None].tolist(), "range", 2, 2) for s in (x, y)]
    p, q = ([c[state] for state in counts[0] | counts[1]] for c in counts)
    assert row["kl"] == approx(stats.entropy(p, q, base=2))
    distance = np.nan_to_num(jensenshannon(p, q, base=2))
    assert (row["jensen_shannon"], row["l_div"]) == approx((distance, 2 * distance**2), abs=1e-6)
    assert row["ks"] == approx(
        stats.ks_2samp(naive.known(x), naive.known(y), method="asymp").statistic
    )
    assert row["area"] == approx(stats.wasserstein_distance(naive.known(x), naive.known(y)))
    assert row["mean_metric"] == approx(np.nanmean(abs(x - y)))
    assert row["rmse"] == approx(np.nanmean((x - y) ** 2) ** 0.5)


def test_forty_symbols_and_words_of_twenty(rng):
    history = np.tile(rng.normal(size=30), 3)
    runs = [np.roll(history, 7), np.r_[history[:50], rng.normal(size=40)]]
    expected = naive.gsl_div(history, runs, 40, 20, "range", "overlapping", "standard")
    result = sv.gsl_div(history, np.array(runs), b=40, L=20)
    assert result.per_run == approx(expected)
    assert "40^20 possible words" in result.notes[0]


@pytest.mark.parametrize("differing", [0, 29])
def test_thirty_variables_with_memory_four(rng, differing):
    history = np.tile(rng.normal(size=(10, 30)), (5, 1))
    run = history.copy()
    run[20:30, differing] *= -1
    p, q = (naive.states(series.tolist(), "range", 2, 4) for series in (history, run))
    assert sv.ssm(history, run, memory=4).value == naive.ssm(p, q) > 0
    assert sv.ghm(history, run, memory=4).value == approx(abs(naive.hartley(p) - naive.hartley(q)))


def test_a_lexicon_too_large_for_tables(rng):
    history = rng.normal(size=2500)
    run = np.r_[history[:1200], rng.normal(size=1300)]
    expected = naive.gsl_div(
        history, [run], 1000, 3, np.linspace(-3, 3, 999).tolist(), "overlapping", "standard"
    )
    assert sv.gsl_div(history, run, L=3, partition=np.linspace(-3, 3, 999)).per_run == approx(
        expected
    )
