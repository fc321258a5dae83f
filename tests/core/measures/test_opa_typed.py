"""Typed signs, chosen pairs and peaks, against counting by hand over every order of each person."""

import operator
from collections import Counter
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simval_core as sv
from simval_core.notes import warnings_among

ROWS = [[3, 5, 5, 8], [2, np.nan, 4, 3], [6, 4, 7, 7], [1, 4, 6, 2], [5, 5, 3, 9]]
HOLDS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, ">=": operator.ge, ">": operator.gt}


def people(rows, names="abcdefgh"):
    table = pd.DataFrame(rows, columns=list(names)[: len(rows[0])])
    return table.assign(person=range(len(rows)))


def by_hand(row, claims, ties="ignore"):
    """Matches, mismatches, ties and missing pairs, for claims such as (0, "<", 1)."""
    counts = [0, 0, 0, 0]
    for i, sign, j in claims:
        if np.isnan(row[i] + row[j]):
            counts[3] += 1
        elif HOLDS[sign](row[i], row[j]):
            counts[0] += 1
        else:
            counts[2 if row[i] == row[j] and ties != "strict" else 1] += 1
    return np.array(counts)


def orders(row):
    for values in permutations([value for value in row if not np.isnan(value)]):
        rest = iter(values)
        yield [value if np.isnan(value) else next(rest) for value in row]


def exact_p(rows, count, statistic=lambda hits, misses: hits):
    ways = Counter({(0, 0): 1})
    for row in rows:
        own, before, ways = Counter(tuple(count(each)[:2]) for each in orders(row)), ways, Counter()
        for (a, n), (b, m) in product(before.items(), own.items()):
            ways[a[0] + b[0], a[1] + b[1]] += n * m
    seen = statistic(*sum(map(count, rows))[:2])
    return sum(n for totals, n in ways.items() if statistic(*totals) >= seen) / ways.total()


def check(rows, text, count, **options):
    fit = sv.opa(people(rows), text, **options)
    assert [fit.matches, fit.mismatches, fit.ties, fit.missing] == list(sum(map(count, rows)))
    test = sv.opa_test(people(rows), text, **options)
    assert test.exact
    assert test.p_value == approx(exact_p(rows, count))
    return test


@pytest.mark.parametrize("ties", ["ignore", "match", "mismatch", "half", "strict"])
@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("a < b <= c = d", "a<b a<c a<d b<=c b<=d c=d"),
        ("a ≤ b == c > d", "a<=b a<=c b=c b>d c>d"),
        ("d >= b, c; b >= c; b <= c; a <= d; a < d", "b<=d c<=d b=c a<d"),
    ],
)
def test_signs_under_every_rule_for_ties(text, pairs, ties):
    claims = [("abcd".index(p[0]), p[1:-1], "abcd".index(p[-1])) for p in pairs.split()]
    test = check(ROWS, text, lambda row: by_hand(row, claims, ties), ties=ties)
    listed = test.explain()["pairs"].droplevel(0)["matches"]
    assert {name.replace(" ", ""): n for name, n in listed.items()} == {
        name: sum(by_hand(row, [claim])[0] for row in ROWS)
        for name, claim in zip(pairs.split(), claims, strict=True)
    }


def test_equal_means_within_the_threshold():
    assert [sv.opa(people(ROWS), "c = d", threshold=t).matches for t in (0, 1, 3)] == [1, 2, 3]


@pytest.mark.parametrize(
    ("pairs", "kept"),
    [("adjacent", "01 12 23"), (2, "01 12 23 02 13"), ([(3, 0), (1, 2)], "03 12")],
)
@pytest.mark.parametrize("text", ["a < b < c < d", "d > c > b > a", "rises", "1, 2, 3, 4"])
def test_chosen_pairs_hold_in_any_words(text, pairs, kept):
    claims = [(int(i), "<", int(j)) for i, j in kept.split()]
    test = check(ROWS, text, lambda row: by_hand(row, claims), pairs=pairs)
    assert len(test.explain()["pairs"]) == len(claims)


def test_what_cannot_be_tested_is_refused():
    for text, options, why in [
        ("a < d", {"pairs": "adjacent"}, "none of the pairs.*pairs='all'"),
        ("a != b", {}, "'!=' is not offered"),
        ("a = b; a < b", {}, "contradicts"),
        ("a <", {}, "lacks a step"),
        ("peak at d", {}, "first or last"),
    ]:
        with pytest.raises(sv.InputError, match=why):
            sv.opa(people(ROWS), text, **options)
    with pytest.raises(sv.InputError, match="three steps"):
        sv.opa([1, 2], "valley")


def test_a_name_may_hold_a_sign():
    table = people(ROWS, ["dose=1", "dose=10", "<5, fasting", "x"])
    assert sv.opa(table, "dose=1 < dose=10 <= <5, fasting").matches == 2 + 3 + 4


def test_a_number_or_a_period_may_be_spelt_otherwise():
    assert sv.opa(people(ROWS, ["0.0", "2.50", "5.0", "9.0"]), "0 < 2.5").matches == 2
    months = people(ROWS, ["2020-01-31", "2020-02-29", "2020-03-31", "2020-04-30"])
    assert sv.opa(months, "2020-01-31 < 2020-02-29").matches == 2


def around_own_peak(row, adjacent=False):
    last = len(row) - 1
    top = max(range(1, last), key=lambda i: -np.inf if np.isnan(row[i]) else row[i])
    before = range(top) if top > 1 else [0, 1]
    after = range(top + 1, last + 1) if top < last - 1 else [top, last]
    pairs = pairwise if adjacent else lambda steps: combinations(steps, 2)
    claims = [(i, "<", j) for i, j in pairs(before)] + [(i, ">", j) for i, j in pairs(after)]
    return by_hand(row, claims)


def test_a_peak_of_three_is_in_the_middle():
    rows = [[2, 7, 4], [1, 5, 3], [4, 6, 1], [5, 3, 8]]
    test = check(rows, "peak", lambda row: by_hand(row, [(0, "<", 1), (1, ">", 2)]))
    assert test.p_value == approx((1 + 4 + 4 + 6) / 81)  # 0, 1 or 2 matches each: 6 or more of 8
    assert "3 of 4 series have a peak" in " ".join(test.notes)
    assert sv.opa_test(people(-np.array(rows)), "valley").p_value == approx(test.p_value)


def test_a_peak_of_four_is_found_anew_in_every_order():
    check(ROWS, "peak", around_own_peak)
    check(ROWS, "peak", lambda row: around_own_peak(row, adjacent=True), pairs="adjacent")
    claims = [(0, "<", 1), (0, "<", 2), (1, "<", 2), (2, ">", 3)]
    check(ROWS, "peak at c", lambda row: by_hand(row, claims))


def test_a_peak_of_five_against_enumeration():
    rows = [[1, 6, 4, 3, 2], [2, 3, 9, 5, 6], [4, 2, 5, 8, 1], [3, 4, 6, 5, 7]]
    assert sv.opa(people(rows), "peak").counts[0].tolist() == [
        around_own_peak(row).tolist() for row in rows
    ]
    expected = exact_p(rows, around_own_peak, lambda a, b: (a - b) / (a + b) ** 0.75)
    drawn = sv.opa_test(people(rows), "peak", draws=1999, null="shuffle")
    assert drawn.p_value == approx(expected, abs=0.02)


@pytest.mark.parametrize("steps", [3, 4, 7, 30])
def test_a_steady_rise_is_no_peak(steps):
    assert sv.opa(np.arange(steps), "peak").mismatches == 1
    test = sv.opa_test(np.arange(steps), "peak", draws=19)
    assert "no peak" in warnings_among(test.notes)[-1]
