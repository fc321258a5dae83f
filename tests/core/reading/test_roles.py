"""A column's contents outweigh its name, and the user's word outweighs both."""

import itertools

import numpy as np
import pandas as pd
import pytest

import simval_core as sv
from simval_core.read_options import ReadOptions
from simval_core.reading.context import Context
from simval_core.reading.files.sources import Source
from simval_core.reading.outline import outline

X = np.random.default_rng(2).normal(size=24).cumsum().round(3)
MONTHS = pd.period_range("2004-01", periods=24, freq="M")
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"


def lines(header, rows, mark=","):
    return "\n".join([header, *(mark.join(map(str, row)) for row in rows)]) + "\n"


def doubts(read):
    return [note for note in read.notes if note.kind == "doubt"]


def test_decimals_are_no_run_numbers(write):
    (model,) = sv.read_models(
        write("m.csv", lines("simulation,time", zip(X, range(24), strict=True)))
    )
    assert (model.variables, model.values[0, :, 0].tolist()) == (("simulation",), list(X))


def test_observables_of_petab_are_variables(write):
    rows = [(name, "c1", sign * X[t], t) for name, sign in (("a", 1), ("b", -1)) for t in range(9)]
    text = lines("observableId,simulationConditionId,simulation,time", rows)
    (model,) = sv.read_models(write("m.csv", text), ignore="simulationConditionId")
    assert model.variables == ("a", "b")
    np.testing.assert_array_equal(model.values[0], np.column_stack([X[:9], -X[:9]]))


@pytest.mark.parametrize("coarse", ["2011/12", "2012"])
@pytest.mark.parametrize("heading", ["season", "year"])
def test_weeks_beside_a_season_are_the_time(write, heading, coarse):
    rows = [
        (coarse if w < 20 else "2012/13"[: len(coarse)], f"2012-W{w + 1:02}", X[w])
        for w in range(24)
    ]
    history = sv.read_history(write("h.csv", lines(f"{heading},KW,rate", rows)))
    assert (history.variables, history.time[0]) == (("rate",), pd.Timestamp("2012-01-02"))


CALENDARS = {
    "names": (",,x", [(p.year, p.strftime("%B")) for p in MONTHS]),
    "German": (",,x", [(p.year, GERMAN.split()[p.month - 1]) for p in MONTHS]),
    "numbers": (",,x", [(p.year, p.month) for p in MONTHS]),
    "a year once": (",,x", [(p.year if p.month == 1 else "", p.strftime("%b")) for p in MONTHS]),
    "other words": ("Année,Mois,x", [(p.year, p.strftime("%b")) for p in MONTHS]),
    "short words": ("YR,MNTH,x", [(p.year, p.month) for p in MONTHS]),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_a_year_and_a_month_are_time_under_any_heading(write, name):
    header, times = CALENDARS[name]
    rows = [(*time, x) for time, x in zip(times, X, strict=True)]
    history = sv.read_history(write("h.csv", lines(header, rows)))
    assert (list(history.time), history.values[:, 0].tolist()) == (list(MONTHS), list(X))


@pytest.mark.parametrize("top", ["time,x\nday,kg", "x,year\nkg,year", "Year,x\nyyyy,kg"])
def test_a_row_of_units_is_no_header(write, top):
    rows = [(x, 2000 + t) if top[0] == "x" else (2000 + t, x) for t, x in enumerate(X)]
    assert sv.read_history(write("h.csv", lines(top, rows))).variables == ("x",)


def test_numbered_regions_beside_a_year_are_no_months(write):
    rows = [(2000 + n // 4, 1 + n % 4, X[n]) for n in range(24)]
    assert sv.read_history(write("h.csv", lines("year,region,x", rows))).values.shape == (6, 4)


@pytest.mark.parametrize(
    ("header", "labels", "expected"),
    [
        ("YR MNTH DY", ["1980 02 28", "1980 02 29", "1980 03 01"], "1980-02-28 1980-03-01"),
        ("TIME_PERIOD", ["2018-A1", "2019-A1", "2020-A1"], "2018 2020"),
        ("TIME_PERIOD", ["2020-T2", "2020-T3", "2021-T1"], "2020-05 2021-01"),
        ("TIME_PERIOD", ["2020-T3", "2020-T4", "2021-T1"], "2020Q3 2021Q1"),
        ("TIME_PERIOD", ["2020-D365", "2020-D366", "2021-D001"], "2020-12-30 2021-01-01"),
    ],
)
def test_more_spellings_of_time(write, header, labels, expected):
    text = lines(f"{header} x", zip(labels, X, strict=False), " ")
    time = sv.read_history(write("h.txt", text)).time
    assert (len(time), " ".join(time.astype(str)[[0, -1]])) == (3, expected)


def test_the_finest_series_of_the_bls(write):
    months = [("A", 2010, f"M{m:02}", X[m]) for m in range(1, 14)]
    halves = [("B", year, f"S0{s}", X[s]) for year in (2010, 2011) for s in (1, 2, 3)]
    path = write("h.txt", lines("series_id\tyear\tperiod\tvalue", [*months, *halves], "\t"))
    assert sv.read_history(path).values[:, 0].tolist() == list(X[1:13])
    assert sv.read_history(path, where={"series_id": "B"}).values[:, 0].tolist() == [*X[1:3]] * 2


@pytest.mark.parametrize("name", ["isolated", "in_isolation", "isotope", "longitude"])
def test_what_is_measured_is_no_code(write, name):
    values = X if name == "longitude" else (X * 10).round()
    assert not doubts(
        sv.read_history(
            write("h.csv", lines(f"day,x,{name}", zip(range(24), X, values, strict=True)))
        )
    )


def test_a_fixed_column_of_a_panel_can_be_left_out(write):
    rows = [
        (t, land, X[t] + size, size) for land, size in (("Chad", 5), ("Peru", 9)) for t in range(12)
    ]
    (doubt,) = doubts(sv.read_history(write("h.csv", lines("day,country,x,population", rows))))
    assert [remedy.changes for remedy in doubt.remedies] == [{"ignore": ["population"]}]


def sweep(rate_on_line_2):
    rows = [[run, t, 0.2 * (1 + run // 2), X[t] + run] for run in range(4) for t in range(6)]
    rows[0][2] = rate_on_line_2
    return lines("run,step,rate,x", rows)


@pytest.mark.parametrize("blank", ["", "n/a", "NA"])
def test_a_blank_in_a_parameter_does_not_merge_a_sweep(write, blank):
    models = sv.read_models(write("m.csv", sweep(blank)))
    assert [(m.name, len(m.values)) for m in models] == [("rate=0.2", 2), ("rate=0.4", 2)]
    assert any("blank on lines 2," in note for note in models[0].notes)


def test_nor_does_one_mistyped_cell(write):
    assert len(sv.read_models(write("m.csv", sweep("０.２")))) == 2
    with pytest.raises(sv.InputError, match="'rate' changes within a run"):
        sv.read_models(write("m.csv", sweep(0.22)))


def panel(first_label, other="South"):
    rows = [[t, land, X[t]] for land in ("Nörd", other) for t in range(12)]
    rows[0][1] = first_label
    return lines("day,region,x", rows)


def test_a_label_that_is_spelt_otherwise_once(write):
    for same in ("NÖRD", "No\u0308rd"):
        assert sv.read_history(write("h.csv", panel(same))).variables == ("x (Nörd)", "x (South)")
    assert len(sv.read_history(write("h.csv", panel("Nörd", "NÖRD"))).variables) == 2
    (doubt,) = doubts(sv.read_history(write("h.csv", panel("Nrd"))))
    assert "'Nrd' on line 2" in doubt


def test_dates_that_a_spreadsheet_has_swapped(write):
    days = [f"2014-{d:02}-01" if d <= 12 else f"2014-01-{d}" for d in range(1, 25)]
    (doubt,) = doubts(sv.read_history(write("h.csv", lines("date,x", zip(days, X, strict=True)))))
    assert "'2014-02-01' on line 3 are out of turn unless day and month" in doubt


DAYS = [(2000, 1, t + 1) for t in range(24)]
UNTIDY = {
    "numbers above": "44.8\n133\nYear Mnth Day x\n"
    + "".join(f"{y} {m:02} {d:02}\t{X[d - 1]}\n" for y, m, d in DAYS),
    "names in the first comment": lines(
        "# date,x\n#\n# Taken at the brook\n# by a probe\n# and never checked",
        [(f"{y}-{m:02}-{d:02}", X[d - 1]) for y, m, d in DAYS],
    ),
    "a station first": lines("", [("0102", *day, X[day[2] - 1]) for day in DAYS], " "),
}


@pytest.mark.parametrize("name", UNTIDY)
def test_what_is_around_a_table(write, name):
    history = sv.read_history(write("h.txt", UNTIDY[name]))
    assert (str(history.time[-1])[:10], history.values[:, -1].tolist()) == ("2000-01-24", list(X))
    assert history.variables[-1] == ("col5" if name == "a station first" else "x")


def test_numbers_head_the_columns_that_r_writes(write):
    rows = [(f'"{t + 1}"', X[t], -X[t]) for t in range(24)]
    history = sv.read_history(write("h.txt", lines('"8336" "9262"', rows, " ")))
    assert (history.variables, history.values[:, 0].tolist()) == (("8336", "9262"), list(X))


def test_a_value_at_the_last_step_alone_is_no_parameter(write):
    rows = [(run, t, X[t], run if t == 5 else "") for run in range(3) for t in range(6)]
    (model,) = sv.read_models(write("m.csv", lines("run,step,x,final", rows)))
    assert model.variables == ("x", "final")


STATES = lines("tick,state,n", [(t, s, 100 * s + t * t) for t in range(8) for s in range(3)])


def test_a_numbered_column_may_name_variables_or_runs(write):
    path = write("m.csv", STATES)
    with pytest.raises(sv.InputError) as refusal:
        sv.read_models(path)
    offered = {
        name: r.column or r.choices for r in refusal.value.note.remedies for name in r.changes
    }
    assert offered == {"run": ("state",), "names_from": ("state",), "where": "state"}
    (model,) = sv.read_models(path, names_from="state")
    assert model.variables == ("state 0", "state 1", "state 2")
    assert model.values[0, 3].tolist() == [9, 109, 209]
    assert sv.read_history(path, names_from="state").variables == model.variables
    of_one = sv.read_history(pd.DataFrame({"x": X}))  # beside which numbered columns pass for runs
    assert sv.read_models(path, history=of_one, names_from="state")[0].variables == model.variables


def test_a_slip_gets_no_advice_that_would_fail(write):
    with pytest.raises(sv.InputError, match="remove the repeat") as refusal:
        sv.read_history(
            write("h.csv", lines("year,x", zip([2001, *range(2001, 2024)], X, strict=True)))
        )
    assert refusal.value.note.remedies == ()


def test_every_role_can_be_given_whatever_the_names_say(write):
    """Each column is named for a role that it does not have."""
    rows = [
        (step, place, level, run, name, X[step] + run + (name == "y"), 7)
        for place, level, run, step, name in itertools.product("NS", (1, 2), (0, 1), range(5), "xy")
    ]
    marks = {
        "time": "seed",
        "cases_from": "model",
        "parameters": "step",
        "run": "date",
        "names_from": "id",
        "values_from": "run",
        "ignore": "value",
    }
    text = "A title\n" + lines(",".join(marks.values()), rows)
    models = sv.read_models(write("m.csv", text), header_line=2, **marks)
    assert [(m.name, m.variables, m.values.shape) for m in models] == [
        (f"step={level}", ("x", "y"), (4, 5, 2)) for level in (1, 2)
    ]
    assert models[0].cases["model"].tolist() == list("NNSS")
    np.testing.assert_allclose(models[0].values[1], np.column_stack([X[:5] + 1, X[:5] + 2]))

    seen = outline(Source("m.csv", text.encode()), ReadOptions(**marks), Context(""))
    assert {seen.roles[column]: column for column in seen.columns} == marks
    assert (seen.lines[1][0], seen.rows["id"].tolist()) == ("A title", list("xyxyx"))


def test_columns_without_a_header_can_be_marked(write):
    rows = [
        (f"note {t}", rate, run, t, X[t] + run)
        for rate in (1, 2)
        for run in (0, 1)
        for t in range(6)
    ]
    marks = {"ignore": "col1", "parameters": "col2", "run": ["col2", "col3"], "time": "col4"}
    models = sv.read_models(write("m.csv", lines("", rows)), header_line=0, **marks)
    assert [(m.name, m.values.shape) for m in models] == [
        ("col2=1", (2, 6, 1)),
        ("col2=2", (2, 6, 1)),
    ]


@pytest.mark.parametrize(("header", "column"), [("t,x", "col3"), ("t,x,x", "x (2)")])
def test_a_column_with_no_name_of_its_own_is_read_once_it_is_marked(write, header, column):
    path = write("h.csv", lines(header, zip(range(24), X, -X, strict=True)))
    with pytest.raises(sv.InputError, match="ignore="):
        sv.read_history(path)
    assert sv.read_history(path, values_from=column).variables == ("x", column)


def test_a_mark_outranks_a_format(write):
    rows = [(run, 0, t, 1 + run, X[t]) for run in range(2) for t in range(6)]
    path = write("m.csv", lines("RunId,iteration,Step,agents,x", rows))
    assert [m.variables for m in sv.read_models(path)] == [("x",)] * 2
    assert [m.variables for m in sv.read_models(path, values_from="agents")] == [("agents", "x")]
    assert [m.variables for m in sv.read_models(path, ignore="agents")] == [("x",)]
