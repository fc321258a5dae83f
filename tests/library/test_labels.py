"""Shortened names stay distinct and keep what differs. No chart offers to upload its data."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

import simval as sv
from simval.notebook.markup import Card
from simval.report import gallery
from simval.shortening import short_labels

GRID = list(itertools.product(["0.3", "0.35"], ["5", "10"]))
SWEEP = [f"contact-rate-of-adults={a}, recovery-chance-of-adults={b}" for a, b in GRID]


def numbers(label):
    return tuple(re.findall(r"\d+(?:\.\d+)?", label))


@pytest.mark.parametrize("most", [18, 24, 26, 40])
def test_a_sweeps_labels_keep_every_value(most):
    labels = short_labels((*SWEEP, "SIR"), most)
    assert [numbers(labels[name]) for name in SWEEP] == GRID
    assert all(re.match("con.*, rec", labels[name]) for name in SWEEP)
    assert labels["SIR"] == "SIR"
    assert numbers(short_labels((SWEEP[3],), most)[SWEEP[3]]) == GRID[3]


def test_where_room_is_short_the_value_that_differs_stays_with_its_own_parameter():
    names = tuple(f"contact=0.35, recovery={b}, partners=12, movement=random" for b in (5, 10))
    assert list(short_labels(names, 18).values()) == ["…recov…=5, partn…", "…recov…=10, partn…"]


def test_words_that_differ_are_kept():
    names = tuple(f"Agent-based economy with {size} banks and one bond" for size in ("few", "many"))
    few, many = short_labels(names, 24).values()
    assert "few" in few
    assert "many" in many


def test_any_names_get_distinct_labels_that_fit(rng):
    pieces = ["rate", "rates", "=", ", ", " ", "0.123456789", "0.123456788", "7", "x" * 30, "…"]
    for _ in range(300):
        start = "".join(rng.choice(pieces, 4))
        names = {start + "".join(rng.choice(pieces, rng.integers(8))) for _ in range(12)}
        most = int(rng.integers(18, 41))
        labels = short_labels(tuple(sorted(names)), most)
        assert len(set(labels.values())) == len(names)
        assert max(map(len, labels.values())) <= most
        assert all(labels[name] == name for name in names if len(name) <= most)


def test_a_notebooks_table_keeps_what_differs():
    names = [f"{'a-parameter-with-a-long-name=1, ' * 3}last={value}" for value in (17, 18)]
    html = Card("", "", pd.DataFrame({"Model": names})).html()
    assert re.findall(r"=(1[78])</td>", html) == ["17", "18"]


@pytest.fixture(scope="module")
def figures():
    rng = np.random.default_rng(0)
    variables = [f"Number of people in the {k} ward of the county hospital" for k in ("old", "new")]

    def run():
        return pd.DataFrame(rng.laplace(size=(40, 2)), columns=variables)

    models = {name: [run() for _ in range(5)] for name in SWEEP}
    quick = {"measures": ["gsl_div", "ssm", "opa"], "draws": 19, "tracks": False}
    drawn = {}
    for name, draw in gallery.drawings(sv.compare(run(), models, **quick)).items():
        try:
            drawn[name] = draw()
        except sv.InputError:
            continue
    assert len(drawn) > 12
    return drawn


def test_every_chart_keeps_the_values_and_words_that_differ(figures):
    models, variables = [], []
    for figure in figures.values():
        models += re.findall(r'con[^"<]*…[^"<]*', str(figure.to_dict()).replace("'", '"'))
        variables += re.findall(r'Num[^"<]*…[^"<]*', str(figure.to_dict()).replace("'", '"'))
    assert {numbers(label) for label in models} == set(GRID)
    assert variables
    assert [label for label in variables if not re.search("old|new", label)] == []


def test_no_chart_has_the_button_that_uploads_it(figures):
    assert {tuple(figure.layout.modebar.remove) for figure in figures.values()} == {
        ("sendChartToCloud",)
    }
