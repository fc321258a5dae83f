"""Tables of people under any headings and in either form, and tables that only look like them."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import simval_core as sv
from simval_app.cli import main
from simval_app.lessons.processes import arma
from simval_core.notes import warnings_among

SCORES = np.array(
    [[21, 25, 24], [18, np.nan, 23], [20, 22, 27], [26, 22, 23], [19, 19, 17], [24, 28, 21]]
)
NAMES, ARMS = ["Ann", "Bo", "Cy", "Di", "Ed", "Flo"], list("xxxyyy")
NUMBERS, CODES = [1, 2, 3, 4, 5, 6], [1, 1, 1, 2, 2, 2]


def wide(header, ids=NAMES, groups=ARMS):
    table = pd.DataFrame({"id": ids, "group": groups}).join(pd.DataFrame(SCORES))
    return table.set_axis(header.split(","), axis=1)


def long(header, conditions, ids=NAMES, groups=ARMS):
    rows = [
        (person, group, condition, score)
        for person, group, scores in zip(ids, groups, SCORES, strict=True)
        for condition, score in zip(conditions, scores, strict=True)
        if not np.isnan(score)
    ]
    return pd.DataFrame(rows, columns=header.split(","))


def check(history, conditions, ids=NAMES, groups=ARMS):
    assert_array_equal(history.values, SCORES.T)
    assert list(history.time.astype(str)) == list(map(str, conditions))
    names = [name.removeprefix("score (").rstrip(")") for name in history.variables]
    assert names == [f"{group}/{person}" for group, person in zip(groups, ids, strict=True)]


@pytest.mark.parametrize("labels", [(NAMES, ARMS), (NUMBERS, CODES)])
@pytest.mark.parametrize(
    "header",
    [
        "Name,Therapy type,calm,busy,loud",
        "id,group,1,2,3",
        "subject,group,20,5,0.5",
        "subject,group,2019,2020,2021",
        "patient,arm,2010,2011,2020",
        "id,diet,calm,busy,loud",
        "id,school,calm,busy,loud",
        "Rat,Futter,0,5,10",
    ],
)
def test_the_same_rows_under_any_headings(write, header, labels):
    table = wide(header, *labels)
    for given in table, write("h.csv", table.to_csv(index=False)):
        check(sv.read_history(given), header.split(",")[2:], *labels)


def test_columns_in_another_order_and_words_that_say_nothing(write):
    table = wide("Tier,Futter,a,b,c")[["a", "Futter", "b", "c", "Tier"]]
    check(sv.read_history(write("h.csv", table.to_csv(index=False))), "abc")


@pytest.mark.parametrize("labels", [(NAMES, ARMS), (NUMBERS, CODES), ([1, 2, 3] * 2, ARMS)])
@pytest.mark.parametrize(
    ("column", "conditions"),
    [("condition", ["calm", "busy", "loud"]), ("time", ["pre", "post", "fu"]), ("mg", [0, 5, 20])],
)
def test_the_long_form(write, column, conditions, labels):
    table = long(f"id,diet,{column},score", conditions, *labels)
    check(sv.read_history(write("h.csv", table.to_csv(index=False))), conditions, *labels)


def test_people_over_time_have_groups_too():
    table = long("person,sex,week,score", [1, 2, 3], groups=CODES)
    check(sv.read_history(table), [1, 2, 3], groups=CODES)
    other = table.rename(columns={"sex": "school"})
    check(sv.read_history(other, group="school"), [1, 2, 3], groups=CODES)
    with pytest.raises(sv.InputError, match="'Ann' is in more than one group"):
        sv.read_history(other.assign(school=other["week"]), group="school")


def test_an_order_of_conditions_that_differs_by_person_is_doubted():
    table = long("person,group,noise,score", ["calm", "busy", "loud"])
    table = table.iloc[[2, 1, 0, *range(3, len(table))]]
    assert "different orders" in warnings_among(sv.read_history(table).notes)[0]
    steps = ["calm", "busy", "loud"]
    check(sv.read_history(table, where={"noise": steps}), steps)
    check(sv.read_history(table.assign(noise=pd.Categorical(table["noise"], steps, True))), steps)


def test_the_user_picks_the_columns(write, capsys):
    table = wide("Tier,Futter,a,b,c", NUMBERS, [7, 3, 7, 3, 7, 3]).assign(kg=range(80, 20, -10))
    path = write("h.csv", table.to_csv(index=False))
    history = sv.read_history(path, run="Tier", group="Futter", time=["c", "a"])
    assert_array_equal(history.values, SCORES.T[[2, 0]])
    assert history.variables[:2] == ("7/1", "3/2")
    assert "Not read: 'b', 'kg'" in " ".join(history.notes)
    assert sv.read_history(wide("id,group,a,b,c"), group=[]).variables == tuple(NAMES)
    check(sv.read_history(long("Tier,Futter,Lärm,score", "abc"), run="Tier"), "abc")
    check(sv.read_history(wide("person,school,a,b,c"), run="school"), "abc", NUMBERS)
    flags = ["--run", "Tier", "--group", "Futter", "--time", "c,a", "--json"]
    assert main(["compare", str(path), "--prediction", "rises", *flags]) == 0
    groups = json.loads(capsys.readouterr().out)["explain"]["opa"]["groups"]
    assert [(row["group"], row["matches"]) for row in groups] == [("7", 1), ("3", 2)]


def test_a_condition_is_not_taken_for_a_group():
    named_alike = pd.DataFrame({"person": NAMES, "control": SCORES[:, 0], "treatment": NUMBERS})
    assert list(sv.read_history(named_alike).time) == ["control", "treatment"]
    ratings = {"calm": [1, 2, 1, 2, 2, 1], "busy": [2, 3, 4, 1, 5, 3], "loud": [5, 4, 2, 3, 5, 1]}
    history = sv.read_history(pd.DataFrame({"person": NAMES, **ratings}))
    assert list(history.time) == list(ratings)
    assert "'calm' is read as a condition" in warnings_among(history.notes)[0]


def test_slips_in_a_spreadsheet(write):
    text = wide("person,group,2019,2020,2021").to_csv(index=False) + "Mean,,21,23,22\nSD,,3,3,3\n"
    check(sv.read_history(write("h.csv", text)), [2019, 2020, 2021])
    misspelt = sv.read_history(wide("person,group,a,b,c", groups=list("xxXyyy")))
    assert "'x', 'X' are different groups" in warnings_among(misspelt.notes)[0]
    with pytest.raises(sv.InputError, match=r"Column 3 holds .* but has no name"):
        sv.read_history(write("n.csv", wide("id,group,,2,3").to_csv(index=False)))


def test_bad_tables_and_picks_are_refused():
    table, rows = wide("person,group,a,b,c"), long("person,group,noise,score", "abc")
    for given, options, why in [
        (pd.concat([table, table[:1]]), {}, "line 7: The case 'x/Ann' has more than one row"),
        (pd.concat([rows, rows[:1]]), {}, "'x/Ann' has more than one row for 'a'"),
        (table, {"group": "a", "time": ["a", "b"]}, "'a' is given two roles"),
        (table, {"group": [], "time": ["a", "group"]}, "'group' holds text"),
        (table, {"group": "group", "time": "a"}, "two or more columns"),
    ]:
        with pytest.raises(sv.InputError, match=why):
            sv.read_history(given, **options)


@pytest.mark.parametrize(
    ("text", "variables"),
    [
        ("country,group,2019,2020,2021\nA,rich,1,2,3\nB,rich,4,5,6\nC,poor,7,8,9", "A B C"),
        ("subject,unit,2019,2020,2021\ngdp,bn,1,2,3\ncpi,index,4,5,6", "gdp cpi"),
        ("name,source,2019,2020,2021\ngdp,a,1,2,3\ncpi,a,4,5,6\nm2,b,7,8,9", "gdp cpi m2"),
        ("id,ban,ill,dead\n1,0,900,3\n2,0,950,7\n3,1,800,9\n4,1,600,5", "ban ill dead"),
        ("phase,x,y\nearly,4,2\nmiddle,2,3\nlate,3,1", "phase x y"),
    ],
)
def test_other_tables_are_not_people(write, text, variables):
    history = sv.read_history(write("h.csv", text))
    assert history.variables == tuple(variables.split())
    assert not history.cases


def test_rows_that_follow_each_other_are_steps_despite_an_id_and_a_dummy(write, rng):
    def read(x, y):
        table = pd.DataFrame({"id": range(1, 81), "regime": np.repeat([0, 1], 40), "x": x, "y": y})
        return sv.read_history(write("table.csv", table.to_csv(index=False)))

    assert read(*(9 + arma(rng, (2, 80), 0.6))).variables == ("regime", "x", "y")
    assert list(read(*(9 + arma(rng, (2, 80)))).time) == ["x", "y"]
