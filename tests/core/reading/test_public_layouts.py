"""Habits of public data files, each in a small made-up table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import simval_core as sv

Y = [3.5, 1.25, 4.0, 1.5, 5.75, 9.0, 2.5, 6.0, 5.25, 3.0, 5.5, 8.0]


@pytest.fixture
def file(tmp_path):
    def write(head, rows=(), tail=""):
        path = tmp_path / "data.txt"
        path.write_text("\n".join([head, *rows, tail]))
        return path

    return write


def doubts(read):
    return [str(note) for note in read.notes if note.kind == "doubt"]


@pytest.mark.parametrize(
    ("first", "start", "end"),
    [("1971 Q3", "1971Q3", "1974Q2"), ("1971 M11", "1971-11", "1972-10"), ("1971", "1971", "1982")],
)
def test_jmulti_gives_the_first_period(file, first, start, end):
    head = f"/* two words\nand a longer remark */\n\n<{first}>\nwage price"
    history = sv.read_history(file(head, [f"{y} {2 * y}" for y in Y]))
    assert history.variables == ("wage", "price")
    assert (str(history.time[0]), str(history.time[-1])) == (start, end)
    assert_array_equal(history.values[:, 0], Y)


def test_a_title_as_long_as_the_header_is_not_the_header(file):
    head = "Annual figures\ncollected by the harbour office\nwage price"
    assert sv.read_history(file(head, [f"{y} {2 * y}" for y in Y])).variables == ("wage", "price")


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Obs,y,YEAR", "{n},{y},{year}"),
        ("rownames,year,y", "{n},{year},{y}"),
        ("YEAR,y,TIME", "{year},{y},{n}"),
        ("Entity,Code,Year,y", "Peru,PER,{year},{y}"),
        ("Year,Month,Date [days],Date,y", "{year},1,{n}00,{year}-01-01,{y}"),
        ("Date,Year,Month,y", "{year}-{m:02}-01,{year},{m},{y}"),
    ],
)
def test_counters_fixed_labels_and_dates_again_are_no_variables(file, head, row):
    rows = [row.format(n=i + 1, m=1 + i % 2, y=y, year=1990 + i) for i, y in enumerate(Y)]
    history = sv.read_history(file(head, rows))
    assert (history.variables, str(history.time[0])[:4], doubts(history)) == (("y",), "1990", [])
    assert_array_equal(history.values[:, 0], Y)
    assert any("not read" in str(note).lower() for note in history.notes)


def test_a_fixed_fraction_is_not_doubted_as_a_code(file):
    rows = [f"{1990 + i},{y},0.25" for i, y in enumerate(Y)]
    assert not doubts(sv.read_history(file("year,y,error", rows)))


@pytest.mark.parametrize(
    ("remark", "declared"),
    [
        ("# Missing months are shown as -99.9.", True),
        ("Where missing, values are\nreplaced by -999 or -99.90", True),
        ("# -99.9 = missing", True),
        ("# Missing values are shown as -99.99", False),
        ("# Nothing is missing. The lowest value was -99.9", False),
    ],
)
def test_a_mark_for_missing_that_the_file_declares(file, remark, declared):
    rows = [f"{1990 + i},{y}" for i, y in enumerate([*Y, -99.9, 2])]
    history = sv.read_history(file(f"{remark}\n\nyear,y", rows))
    assert_array_equal(history.values[:, 0], [*Y, np.nan if declared else -99.9, 2])
    assert bool(doubts(history)) != declared


def test_a_mark_alone_under_the_years(file):
    years = {2001: [-9.9] * 12, 2002: Y, 2003: [1, -9.9, 2, *[-9.9] * 9]}
    rows = [f" {year} " + " ".join(f"{y:6.2f}" for y in own) for year, own in years.items()]
    history = sv.read_history(file(" 2001 2003", rows, "  -9.9\n An index of ours\n"))
    assert (str(history.time[0]), doubts(history)) == ("2002-01", [])
    assert_array_equal(history.values[:, 0], [*Y, 1, np.nan, 2])


@pytest.mark.parametrize(
    ("year", "last", "start"),
    [(2014, 53, "2014-12-07"), (2015, 52, "2015-12-13"), (2015, 53, "2015-12-07")],
)
def test_weeks_of_the_cdc_and_of_iso(file, year, last, start):
    weeks = [(year, w) for w in range(50, last + 1)] + [(year + 1, w) for w in (1, 2, 3)]
    rows = [f"{a},{w},{Y[i]},{'X' if i < 5 else 7}" for i, (a, w) in enumerate(weeks)]
    history = sv.read_history(file("YEAR,WEEK,ill,old", rows))
    assert list(history.time) == list(pd.date_range(start, periods=len(weeks), freq="7D"))
    assert_array_equal(history.values[:6, 1], [*[np.nan] * 5, 7])


def test_a_week_that_no_calendar_has_is_refused(file):
    with pytest.raises(sv.InputError, match="2018-w53"):
        sv.read_history(file("year,week,y", ["2018,52,1", "2018,53,2", "2019,1,3"]))


def test_time_named_for_its_unit(file):
    rows = [f"{i / 4},{y},0.25" for i, y in enumerate(Y)]
    (model,) = sv.read_models(file("Days,stock,TIME STEP", rows))
    assert "Days" not in model.variables
    assert_array_equal(model.values[0, :, 0], Y)


@pytest.mark.parametrize("time", ["Time", "Time (Month)", "Days"])
def test_a_row_of_times_over_a_row_a_variable(file, time):
    rows = [[time, *np.arange(12) / 2], ["stock", *Y], ["flow", *Y[::-1]]]
    head, *body = ("\t".join(map(str, row)) for row in rows)
    (model,) = sv.read_models(file(head, body))
    assert model.variables == ("stock", "flow")
    assert_array_equal(model.values[0].T, [Y, Y[::-1]])


@pytest.mark.parametrize(
    "names",
    [
        "DJF JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ",
        "DECJAN JANFEB FEBMAR MARAPR APRMAY MAYJUN JUNJUL JULAUG AUGSEP SEPOCT OCTNOV NOVDEC",
        "DJ JF FM MA AM MJ JJ JA AS SO ON ND",
    ],
)
def test_running_seasons_are_one_monthly_series(file, names):
    rows = [" ".join(map(str, row)) for row in ([2001, *Y], [2002, *Y[::-1]])]
    history = sv.read_history(file(f"Year {names}", rows))
    assert str(history.time[0]) == "2001-01"
    assert_array_equal(history.values.T, [Y + Y[::-1]])


@pytest.mark.parametrize(
    ("head", "times", "start", "step"),
    [
        ("YEAR,DOY", ["2020,365", "2020,366", "2021,1"], "2020-12-30", "D"),
        ("epiweek", ["201452", "201453", "201501"], "2014-12-21", "7D"),
        (
            "dateRep,day,month,year",
            [f"{d}/05/2020,{d},5,2020" for d in (13, 14, 15)],
            "2020-05-13",
            "D",
        ),
    ],
)
def test_other_ways_to_write_a_day(file, head, times, start, step):
    history = sv.read_history(file(f"{head},y", [f"{t},{Y[i]}" for i, t in enumerate(times)]))
    assert history.variables == ("y",)
    assert list(history.time) == list(pd.date_range(start, periods=3, freq=step))


def test_a_day_past_the_end_of_its_year_is_refused(file):
    with pytest.raises(sv.InputError, match="day 366 of 2021"):
        sv.read_history(file("YEAR,DOY,y", ["2021,364,1", "2021,365,2", "2021,366,3"]))


def test_names_that_repeat_after_each_region(file):
    rows = [f"2001 {i + 1} " + f"{y} " * 6 for i, y in enumerate(Y)]
    history = sv.read_history(file("Year Mo North Land Sea South Land Sea", rows))
    assert history.variables[2:5] == ("North Sea", "South", "South Land")


def test_statistics_canada(file):
    head = "REF_DATE,GEO,DGUID,Goods,UOM_ID,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS"
    rows = [
        f"2001-{i + 1:02},Yukon,A1,{good},9,0,v{k},1.{k},{k * y},,2"
        for i, y in enumerate(Y)
        for k, good in ((1, "Fish"), (2, "Salt"))
    ]
    history = sv.read_history(file(head, rows))
    assert (history.variables, doubts(history)) == (("Fish", "Salt"), [])
    assert_array_equal(history.values, np.outer(Y, [1, 2]))


def test_years_by_months_from_the_first_line_pass_nothing_over(file):
    first, *rows = (" ".join(map(str, [year, *Y])) for year in (2001, 2002, 2003))
    history = sv.read_history(file(first, rows), time_in="columns")
    assert_array_equal(history.values.T, [Y * 3])
    assert not any("Passed over" in str(note) for note in history.notes)
