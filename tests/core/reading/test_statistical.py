"""A known study, written as climate centres and statistical offices would, and read back."""

import calendar
import contextlib
import re

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from layouts import saved
from numpy.testing import assert_array_equal

import simval_core as sv

MONTHS = list(calendar.month_abbr)[1:]


class Study:
    """Two monthly series that start in January and stop part of the way through a year."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.year, steps = self.rng.integers(1700, 2010), self.rng.integers(3, 9) * 12 + seed + 2
        self.time = pd.period_range(f"{self.year}-01", periods=steps, freq="M")
        self.values = self.rng.normal(0, 20, (steps, 2)).round(2)
        self.rows = [(t, *pair) for t, pair in zip(self.time, self.values.tolist(), strict=True)]

    def years(self, missing, per_year=12):
        cells = [f"{x:.2f}" for x in self.values[:, 0]]
        cells += [missing] * (-len(cells) % per_year)
        return [
            [str(self.year + i), *row] for i, row in enumerate(np.reshape(cells, (-1, per_year)))
        ]

    def each(self, form):
        return "".join(
            form.format(t=t, y=t.year, m=t.month, d=t.year + (t.month - 0.5) / 12, a=a, b=b) + "\n"
            for t, a, b in self.rows
        )


@pytest.fixture(params=range(3))
def study(request):
    return Study(request.param)


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def fixed(rows):
    return "".join("".join(f"{cell:>8}" for cell in row).rstrip() + "\n" for row in rows)


def workbook(rows):
    def write(buffer):
        with xlsxwriter.Workbook(buffer) as book:
            sheet = book.add_worksheet()
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)

    return saved(write)


def shuffled(rows, rng):
    order = rng.permutation(len(rows[0]))
    return [[row[i] for i in order] for row in rows]


def with_means(rows):
    return [[*row, "1.50", "2.50"] for row in rows]


HEAD = ["Year", *MONTHS, "Ann", "DJF"]
ONE = {
    "seasons": lambda s: "Pond\n" + csv([HEAD, *with_means(s.years("***"))]),
    "newest first, with a mean": lambda s: csv(
        [HEAD[:13], *s.years("")[::-1], ["Mean", *[1] * 12]]
    ),
    "a column a year": lambda s: csv(
        zip(["Month", *HEAD[1:]], *with_means(s.years("")), strict=True)
    ),
    "in any order": lambda s: csv(shuffled([HEAD, *with_means(s.years(""))], s.rng)),
    "blanks between spaces": lambda s: (
        "Rain at the pond\n" + fixed([HEAD, *with_means(s.years(""))])
    ),
    "no heading over the years": lambda s: fixed(
        [["", *MONTHS, "YEAR"], *([*row, "9.5"] for row in s.years("---"))]
    ),
    "repeated headers": lambda s: (
        "".join(fixed([[*HEAD[:13], "Year"], [*row, row[0]]]) + "\n" for row in s.years("****"))
        + "Divide by 100\n"
    ),
    "a span for a header": lambda s: fixed([[s.year, s.time[-1].year], *s.years("NaN")]) + "Pond\n",
    "month 13": lambda s: "Year,Period,Value\n" + s.each("{y},M{m:02},{a}") + f"{s.year},M13,4\n",
    "SDMX": lambda s: (
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,TITLE\n"
        + s.each("P.M,M,{t},{a},A,2,Pond")
    ),
    "SDMX of two frequencies": lambda s: (
        "FREQ: Frequency,TIME_PERIOD: Time,OBS_VALUE: Value\n"
        + s.each("M: Monthly,{t},{a}")
        + "A: Annual,1990,1\nA: Annual,1991,2\n"
    ),
    "labels in the second column": lambda s: (
        "Pond,Title\nPND,CDID\n%,Unit\n1,1990\n2,1991\n" + s.each("{a},{t}")
    ),
}
TWO = {
    "year and month": lambda s: s.each("{y} {m} {a} {b}"),
    "and a decimal year": lambda s: (
        "# Pond\n#  date  depth\n" + s.each("{y};{m:02};{d:.3f};{a};{b}")
    ),
    "a named decimal year": lambda s: (
        "year,mo,decimal date,a,b\n" + s.each("{y},{m},{d:.4f},{a},{b}")
    ),
    "names in comments": lambda s: (
        "%  Air  Sea\n% Year, Month, T, T\n\n" + s.each("{y} {m} {a} {b}")
    ),
    "marks and remarks": lambda s: (
        "Pond\nA guess has a * after it.\nyyyy mm a b\nm m\n"
        + s.each("{y} {m} {a} {b}").rstrip()
        + "* Provisional\n"
    ),
    "an annual table below": lambda s: (
        "Made up, all of it.\n\n,a,b\n"
        + s.each("{y}{m:02},{a},{b}")
        + "\nYears\n,a,b\n1990,1,2\n1991,3,4\n\nNo rights reserved\n"
    ),
    "the same between spaces": lambda s: (
        "All of this was made up one day\n\n   a b\n"
        + s.each("{y}{m:02} {a} {b}")
        + "Years\n   a b\n1990 1 2\n1991 3 4\n"
    ),
    "units under the names": lambda s: (
        "Year,Month,a,b\nYYYY,MM,km,km\n" + s.each("{y},{m},{a},{b}")
    ),
    "an annual table at the left": lambda s: workbook(
        [["Years", "", "", "", "Months"], [], ["", "a", "b", "", "", "a", "b"]]
        + [
            [*([1990 + i, 1, 2] if i < 4 else [""] * 3), "", str(t), a, b]
            for i, (t, a, b) in enumerate(s.rows)
        ]
    ),
    "a table for each": lambda s: "date,a,,date,b\n" + s.each("{t},{a},,{t},{b}"),
    "summaries": lambda s: (
        "date,a,b\n" + s.each("{t},{a},{b}") + "\nMeans\n1990-1999,1,2\nMax,3,4\n"
    ),
    "a header in three rows": lambda s: (
        ",Air,Sea\n,mean,mean\nDate,heat,heat\n" + s.each("{t},{a},{b}")
    ),
    "codes before the dates": lambda s: (
        "a,sasdate,b\n1,factors,0\n5,transform,2\n" + s.each("{a},{m}/1/{y},{b}")
    ),
    "places in rows": lambda s: csv(
        [
            ["State", "Country", "Lat", *s.time],
            ["", "a", 1.5, *s.values[:, 0]],
            ["North", "b", 2.5, *s.values[:, 1]],
        ]
    ),
}


@pytest.mark.parametrize("name", [*ONE, *TWO])
def test_a_study_is_read_back(write, study, name):
    history = sv.read_history(write("h.txt", (ONE | TWO)[name](study)))
    assert_array_equal(history.values, study.values[:, : 1 + (name in TWO)])
    assert list(history.time) == list(study.time)


@pytest.mark.parametrize(
    ("name", "variables", "said"),
    [
        ("seasons", ("value",), "not read: 'Ann', 'DJF'"),
        ("SDMX", ("OBS_VALUE",), "not read: 'KEY', 'FREQ'"),
        ("names in comments", ("Air T", "Sea T"), "comments"),
        ("marks and remarks", ("a", "b"), "'*' after 1 value"),
        ("a header in three rows", ("Air mean heat", "Sea mean heat"), "put together"),
        ("the same between spaces", ("a", "b"), "Of 2 tables"),
        ("units under the names", ("a", "b"), "lines 2"),
        ("summaries", ("a", "b"), "not read: '1990-1999', 'Max'"),
        ("places in rows", ("a", "b"), "not read: 'State', 'Lat'"),
    ],
)
def test_names_and_what_was_left_out(write, name, variables, said):
    history = sv.read_history(write("h.txt", (ONE | TWO)[name](Study(0))))
    assert history.variables == variables
    assert said in " ".join(history.notes)


def test_a_row_a_year_of_each_run(write, study):
    rows = [[run, *row] for run in (1, 2) for row in study.years("", 4)]
    (model,) = sv.read_models(write("m.csv", csv([["run", "year", "Q1", "Q2", "Q3", "Q4"], *rows])))
    assert_array_equal(model.values[:, :, 0], [study.values[:, 0]] * 2)


def test_years_that_start_in_july(write):
    head = ["Year", *MONTHS[6:], *MONTHS[:6]]
    text = csv([head, ["1999/00", *range(12)], ["2000/01", *range(12, 24)]])
    history = sv.read_history(write("h.csv", text))
    assert (str(history.time[0]), history.values[:, 0].tolist()) == ("1999-07", list(range(24)))
    with pytest.raises(sv.InputError, match="which calendar year"):
        sv.read_history(write("h.csv", text.replace("/00", "").replace("/01", "")))


def test_a_mistyped_year_is_refused(write):
    with pytest.raises(sv.InputError, match="line 3: '2O01' is not a year"):
        sv.read_history(write("h.csv", "Year,Q1,Q2,Q3,Q4\n2000,1,2,3,4\n2O01,1,2,3,4\n"))


def test_twelve_columns_without_names_are_doubted(write, study):
    path = write("h.txt", csv(study.years("")))
    assert "may be months" in sv.read_history(path).notes[0]
    assert_array_equal(sv.read_history(path, time_in="columns").values, study.values[:, :1])


def test_one_of_several_tables(write, study):
    text = "".join(
        f"{title}\n,x\n" + study.each(f"{{y}}{{m:02}},{{{column}}}") + "\n"
        for title, column in [("By value", "a"), ("By head", "b")]
    )
    path = write("h.csv", text + "By year\n,x\n1990,5\n1991,2\n1992,3\n")
    with pytest.raises(sv.InputError, match="several tables") as asked:
        sv.read_history(path)
    assert asked.value.note.remedies[0].choices == ("By value", "By head", "By year")
    assert_array_equal(sv.read_history(path, sheet="by head").values, study.values[:, 1:])
    assert sv.read_history(path, block="annual").values[:, 0].tolist() == [5, 2, 3]


PLACES = {
    "SDMX": lambda s: (
        "geo,Area,TIME_PERIOD,Time period,OBS_VALUE,UNIT_MULT\n"
        + s.each("N,North,{t},,{a},0\nS,South,{t},,{b},0")
    ),
    "long": lambda s: "geo,Code,Day,x\n" + s.each("N,NN,{t},{a}\nS,SS,{t},{b}"),
    "wide": lambda s: csv([["geo", *s.time], ["N", *s.values[:, 0]], ["S", *s.values[:, 1]]]),
    "by year": lambda s: (
        "geo,Year,"
        + csv([MONTHS])
        + csv(
            [place, *row]
            for place, s.values in [("N", s.values), ("S", s.values[:, ::-1])]
            for row in s.years("")
        )
    ),
}


@pytest.mark.parametrize("name", PLACES)
def test_one_of_several_places(write, study, name):
    expected = study.values
    path = write("h.csv", PLACES[name](study))
    history = sv.read_history(path)
    assert_array_equal(history.values, expected)
    offered = [(r.column, r.choices) for note in history.notes for r in note.remedies]
    assert ("geo", ("N", "S")) in offered
    assert_array_equal(sv.read_history(path, where={"geo": "S"}).values, expected[:, 1:])


def test_series_that_do_not_overlap_stay_apart(write):
    text = "REF_AREA,TIME_PERIOD,OBS_VALUE\nN,2000,1\nN,2001,2\nS,2002,3\nS,2003,4\n"
    assert sv.read_history(write("h.csv", text)).variables == ("N", "S")


def test_a_row_of_labels_across_periods(write):
    text = "series,2001,2002,2003,2004\nx,1,2,3,4\nphase,up,up,down,up\n\np,provisional\n"
    history = sv.read_history(write("h.csv", text))
    assert (history.variables, list(history.categories)) == (("x", "phase"), ["phase"])


def test_a_zero_above_one_column(write, study):
    level = (study.values[:, 0] / 100 + 50).round(3)
    history = sv.read_history(write("h.csv", pd.Series(level).to_csv(index=False)))
    assert_array_equal(history.values[:, 0], level)
    walk = sv.read_history(write("h.csv", "0\n0.5\n0.25\n-0.5\n0.75\n"))
    assert walk.values[0, 0] == 0
    assert "pandas writes such a header" in walk.notes[0]


@pytest.mark.parametrize("name", [*ONE, *TWO])
def test_a_damaged_file_is_read_or_refused(write, name):
    study = Study(1)
    if isinstance(text := (ONE | TWO)[name](study), bytes):
        text = pd.read_excel(write("h.xlsx", text), engine="calamine").to_csv(index=False)
    for _ in range(8):
        cells = re.split(r"([,; \n])", text)
        for at in (study.rng.random(4) ** 3 * len(cells)).astype(int):
            cells[at] = study.rng.choice(["", "\n", ",", " ", "x", "2000", "Jan", "#", "Year"])
        with contextlib.suppress(sv.InputError):
            sv.read_history(write("h.txt", "".join(cells)))
