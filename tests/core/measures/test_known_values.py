"""The worked examples of the papers."""

import numpy as np
import pytest
from pytest import approx

import simval_core as sv
from simval_app.lessons.processes import arma

X = [0.2, 0.3, 0.8, 0.4, 0.45, 0.15]
A = [0.1, 0.25, 0.72, 0.45, 0.5, 0.35]
B = [0.05, 0.15, 0.65, 0.9, 0.4, 0.25]
THIRDS = {"L": 3, "partition": [1 / 3, 2 / 3]}


@pytest.mark.parametrize(
    ("run", "words", "terms"),
    [
        (A, "blocks", [0.951167, 0.710310, 0.420620]),
        (B, "blocks", [0.920620, 0.710310, 0.630930]),
        (A, "overlapping", [0.951167, 0.811045, 0.525775]),
        (B, "overlapping", [0.920620, 0.984859, 0.841240]),
    ],
)
def test_gsl_terms_of_lampertis_six_points(run, words, terms):
    result = sv.gsl_div(X, run, words=words, correction="none", **THIRDS)
    assert result.terms == approx(terms, abs=1e-6)


def test_gsl_totals():
    assert sv.gsl_div(X, A, **THIRDS).value == approx(0.7612078336, abs=1e-10)
    assert sv.gsl_div(X, A, weights="uniform", **THIRDS).value == approx(0.8182176000, abs=1e-10)


def test_gsl_weighted_terms():
    # Table I's terms for model B, times 1/6, 2/6 and 3/6.
    result = sv.gsl_div(X, B, words="blocks", correction="none", **THIRDS)
    assert result.weighted_terms == approx([0.153437, 0.236770, 0.315465], abs=1e-6)


def test_gsl_weights():
    assert sv.gsl_div(X, A, weights="geometric", **THIRDS).weights == approx([1 / 7, 2 / 7, 4 / 7])
    assert sv.gsl_div(X, A, weights=[2, 0, 6], **THIRDS).weights == approx([0.25, 0, 0.75])


def test_gsl_floor_is_historys_own_entropy():
    # History's symbols are 1 1 3 2 2 1: shares 1/2, 1/3, 1/6, whose entropy in base 3 is .920620.
    result = sv.gsl_div(X, X, L=1, partition=[1 / 3, 2 / 3])
    assert (result.floor, result.value, result.excess) == approx((0.920620, 0.920620, 0), abs=1e-6)


def test_gsl_orders_the_nine_arma_models_as_the_paper_does(rng):
    models = [
        (0.1, 0),
        (0.2, 0),
        (0.5, 0),
        (0.01, 0),
        (0.2, 0.9),
        (0.5, 2),
        (0.9, 0),
        (1, 0),
        (2, 0),
    ]
    history = arma(rng, 1000, 0.1)
    runs = [arma(rng, (60, 1000), *model) for model in models]
    order = np.argsort([sv.gsl_div(history, r).value for r in runs])
    assert np.abs(runs[-1]).max() > 1e300
    assert order[0] in (0, 1, 3)
    assert list(order[-3:]) == [6, 7, 8]


COUNTS = {
    "History": [32, 2, 6, 1, 7, 0, 2, 0],
    "A": [30, 11, 3, 0, 5, 0, 1, 0],
    "B": [20, 10, 7, 0, 12, 0, 1, 0],
    "C": [0, 18, 15, 0, 16, 0, 0, 1],
}


def prices(states):
    """Three brands' prices, where a bit of 0 is high."""
    return 2.0 - (np.array(states)[:, None] >> [2, 1, 0] & 1)


def weeks(name):
    return prices(np.repeat(range(8), COUNTS[name]))


@pytest.mark.parametrize(
    ("first", "second", "ssm", "ghm"),
    [
        ("History", "A", 18, 0.133),
        ("History", "B", 28, 0.671),
        ("History", "C", 70, 1.016),
        ("A", "B", 22, 0.538),
        ("A", "C", 62, 0.883),
        ("B", "C", 42, 0.345),
    ],
)
def test_marks_tables_2_and_6(first, second, ssm, ghm):
    result = sv.ssm(weeks(first), weeks(second))
    assert (result.value, result.maximum, result.normalised) == (ssm, 100, ssm / 100)
    assert sv.ghm(weeks(first), weeks(second)).value == approx(ghm, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "u"), [("History", 0.383), ("A", 0.516), ("B", 1.054), ("C", 1.399)]
)
def test_marks_table_5(name, u):
    assert sv.ghm(weeks(name), weeks(name)).observed == approx(u, abs=1e-3)


def test_u_and_the_plain_hartley_measure_of_marks_table_4():
    # His profiles have 6, 5, 5 and 4 states that occur.
    models = {name: weeks(name)[None] for name in "ABC"}
    result = sv.compare(
        weeks("History"), models, preset="published", measures=["ghm"], tracks=False
    )
    table = result.explain("ghm")["uncertainties"].xs(1, level="memory")
    assert table["hartley"].tolist() == approx(np.log2([6, 5, 5, 4]))
    assert table["u"].tolist() == approx([0.383, 0.516, 1.054, 1.399], abs=1e-3)
    score = sv.ghm(weeks("History"), weeks("C"))
    assert (score.hartley_observed, *score.hartley_simulated) == approx((np.log2(6), 2))


@pytest.mark.parametrize(
    ("memory", "codes"),
    [
        (1, [0, 0, 0, 4, 2, 4, 6, 1, 0, 0, 2, 4, 6]),
        (2, [0, 0, 32, 20, 34, 52, 14, 1, 0, 16, 34, 52]),
        (3, [0, 256, 160, 276, 418, 116, 14, 1, 128, 272, 418]),
    ],
)
def test_marks_window_codes(memory, codes):
    series = prices([0, 0, 0, 4, 2, 4, 6, 1, 0, 0, 2, 4, 6])
    result = sv.ssm(series, series, memory=memory)
    assert (result.states.tolist(), result.maximum) == (codes, 2 * len(codes))


MARY, JOHN, RISING = [5, 3, 8, 11, 10, 11], [29, 24, 26, 19, np.nan, 20], range(6)


def test_opa_of_mary_and_john():
    mary, john = sv.opa(MARY, RISING), sv.opa(JOHN, RISING)
    assert (mary.matches, mary.mismatches, mary.ties, mary.missing) == (12, 2, 1, 0)
    assert (mary.pm, mary.iof) == approx((0.857, 0.714), abs=1e-3)
    assert (john.matches, john.mismatches, john.ties, john.missing) == (2, 8, 0, 5)
    assert (john.pm, john.iof) == approx((0.2, -0.6))


@pytest.mark.parametrize(
    ("ties", "pm"), [("match", 13 / 15), ("mismatch", 12 / 15), ("half", 12.5 / 15)]
)
def test_opa_tie_rules(ties, pm):
    assert sv.opa(MARY, RISING, ties=ties).value == approx(pm)


@pytest.mark.parametrize(
    ("options", "matches", "pairs"),
    [({}, 4, 12), ({"pairs": "adjacent"}, 3, 8), ({"threshold": 1}, 2, 12)],
)
def test_opa_strict_equals_the_r_package(options, matches, pairs):
    cases = np.array([[1, 2, 4], [3, 2, 1], [1, 1, 1], [1, 2, 1]]).T
    result = sv.opa(cases, np.tile([[1], [2], [3]], 4), ties="strict", **options)
    assert (result.matches, result.matches + result.mismatches) == (matches, pairs)
    assert result.value == approx(matches / pairs)
