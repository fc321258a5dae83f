"""However people save a table, it reads as the clean file does, or the reader asks."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import simval_core as sv
from simval_core.reading import formats
from simval_core.reading.tables import large

CLEAN = "date,Größe,rate\n2020-01-01,1234.5,-0.25\n2020-02-01,2500,\n2020-03-01,987.25,3\n"
VALUES = [[1234.5, -0.25], [2500, np.nan], [987.25, 3]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234").replace("2500", "2.500"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234").replace("2500", "2 500"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("2500", '"2,500"'),
    "accounting": CLEAN.replace("-0.25", "(0.25)").replace("2500", "$2500"),
    "minus sign": CLEAN.replace("-0.25", "−0.25"),
    "titles and footnotes": "Output, by month\n\nSource: the office\n"
    + CLEAN
    + "\nNote: revised 2021, twice\n",
    "comments": "# it's \"raw\n" + CLEAN.replace("2020-03", "# break\n2020-03"),
    "commented header": "# " + CLEAN,
    "empty rows and columns": "".join(f",{line},\n,,,,\n" for line in CLEAN.splitlines()),
    "units row": CLEAN.replace("rate\n", "rate\n,million,per cent\n"),
    "dashes row": CLEAN.replace("rate\n", "rate\n,-,-\n"),
    "month names": CLEAN.replace("2020-01-01", "1 Jan 2020")
    .replace("2020-02-01", "1 Feb 2020")
    .replace("2020-03-01", "1 Mar 2020"),
    "clock times": CLEAN.replace("-01,", "-01 00:00:00,"),
    "markdown fence": f"```csv\n{CLEAN}```\n",
    "total row": CLEAN + "Total,4721.75,2.75\n",
    "headers": CLEAN.replace("date,Größe,rate", " DATE , Größe,rate "),
    "newest first": "\n".join([CLEAN.splitlines()[0], *CLEAN.splitlines()[:0:-1]]),
    "wrapped lines": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "r": '"","date","Größe","rate"\n'
    + "".join(f'"{i}",{line}\n' for i, line in enumerate(CLEAN.splitlines()[1:], 1)),
    "periods in columns": "series,2020M03,2020M02,2020M01\nGröße,987.25,2500,1234.5\n"
    "rate,3,..,-0.25\n",
    **{
        f"missing as {m}": CLEAN.replace(",\n", f",{m}\n")
        for m in ("NA", ".", "#N/A", ":", "null", "NaN", "-")
    },
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_as_the_clean_file(write, name):
    history = sv.read_history(write("h.csv", SAME[name]))
    assert history.variables == ("Größe", "rate")
    assert list(history.time.astype(str)) == ["2020-01", "2020-02", "2020-03"]
    assert_array_equal(history.values, VALUES)


def test_a_cyrillic_code_page(write):
    path = write("h.csv", "year;Безработица;Валовой продукт\n2000;1,5;2\n2001;2,5;3\n", "cp1251")
    assert sv.read_history(path).variables == ("Безработица", "Валовой продукт")


MONTHS, QUARTERS = ["1999-11", "1999-12", "2000-01"], ["1959Q3", "1959Q4", "1960Q1"]


@pytest.mark.parametrize(
    ("header", "labels", "expected"),
    [
        ("date", ["1959Q3", "1959 Q4", "1960-q1"], QUARTERS),
        ("date", ["Q3 1959", "Q4 1959", "Q1 1960"], QUARTERS),
        ("obs", ["1959:3", "1959:4", "1960:1"], QUARTERS),
        ("time", ["1959.5", "1959.75", "1960"], QUARTERS),
        ("year,quarter", ["1959,3", "1959,4", "1960,1"], QUARTERS),
        ("Year,Quarter", ["1959,Q3", "1959,Q4", "1960,Q1"], QUARTERS),
        ("date", ["1959-09-30", "1959-12-31", "1960-03-31"], QUARTERS),
        ("period", ["1999M11", "1999M12", "2000M01"], MONTHS),
        ("time", ["1999.833", "1999.917", "2000"], MONTHS),
        ("month", ["Nov-99", "Dec-99", "Jan-00"], MONTHS),
        ("when", ["November 1999", "December 1999", "January 2000"], MONTHS),
        ("date", ["199911", "199912", "200001"], MONTHS),
        ("date", ["19991130", "19991231", "20000131"], MONTHS),
        ("date", ["11/1/99", "12/1/99", "1/1/00"], MONTHS),
        ("date", ["01/11/1999", "01/12/1999", "01/01/2000"], MONTHS),
        ("date", ["01.11.1999", "01.12.1999", "01.01.2000"], MONTHS),
        ("date", ["1-Nov-99", "1-Dec-99", "1-Jan-00"], MONTHS),
        ("date", ["36465", "36495", "36526"], MONTHS),
        ("year,month", ["1999,Nov", "1999,Dec", "2000,Jan"], MONTHS),
        (
            "Date",
            ['"Mar 8, 2024"', '"Mar 11, 2024"', '"Mar 12, 2024"'],
            ["2024-03-08", "2024-03-11", "2024-03-12"],
        ),
        (
            "Date",
            ["2024-03-08 00:00:00-05:00", "2024-03-11 00:00:00-04:00", "2024-03-12 00:00:00-04:00"],
            ["2024-03-08", "2024-03-11", "2024-03-12"],
        ),
    ],
)
def test_spellings_of_time(write, header, labels, expected):
    rows = [f"{label},{value}" for label, value in zip(labels, (7.5, 3, 9), strict=True)]
    history = sv.read_history(write("h.csv", "\n".join([f"{header},x", *rows])))
    assert list(history.time.astype(str)) == expected
    assert history.values.tolist() == [[7.5], [3], [9]]


def test_a_period_without_a_row_is_a_gap(write):
    history = sv.read_history(write("h.csv", "year,x\n2000,1\n2001,2\n2002,3\n2004,5\n"))
    assert_array_equal(history.values[:, 0], [1, 2, 3, np.nan, 5])


def test_a_temperature_is_not_time(write):
    history = sv.read_history(write("h.csv", "T,rain\n14.2,1\n11.9,0\n15.3,4\n12.5,2\n"))
    assert history.values[:, 0].tolist() == [14.2, 11.9, 15.3, 12.5]


@pytest.mark.parametrize(
    ("content", "flag", "option", "check"),
    [
        (
            "t;x\n1;1.234\n2;2.500\n",
            "decimal=",
            {"decimal": "comma"},
            lambda h: h.values[0, 0] == 1234,
        ),
        (
            't,x\n1,"1,234"\n2,"2,500"\n',
            "decimal=",
            {"decimal": "comma"},
            lambda h: h.values[0, 0] == 1.234,
        ),
        (
            "date,x\n01/02/2024,1\n01/03/2024,2\n",
            "dates=",
            {"dates": "day-first"},
            lambda h: str(h.time[0]) == "2024-02",
        ),
        (
            "1.5,2,3,4\n5,6,7,8\n",
            "time_in=",
            {"time_in": "columns"},
            lambda h: h.values.shape == (4, 2),
        ),
        (
            "t,x\n1,1\n2,lost\n3,3\n",
            "missing=",
            {"missing": ["lost"]},
            lambda h: np.isnan(h.values[1, 0]),
        ),
    ],
)
def test_an_ambiguous_file_names_its_flag(write, content, flag, option, check):
    path = write("h.csv", content)
    with pytest.raises(sv.InputError, match=flag):
        sv.read_history(path)
    assert check(sv.read_history(path, **option))


def test_mixed_decimal_marks_are_refused(write):
    with pytest.raises(sv.InputError, match=r"'1\.5' \(line 2\) and '2,5' \(line 3\)"):
        sv.read_history(write("h.csv", "t;x\n1;1.5\n2;2,5\n"))


def test_several_files_are_joined_on_time(write):
    quarterly = write("gdp.csv", "date,gdp\n2020Q1,1\n2020Q2,2\n2020Q3,3\n")
    months = pd.period_range("2020-03", "2021-01", freq="M")
    monthly = write("jobs.csv", "date,jobs\n" + "".join(f"{m},{m.month}\n" for m in months))
    history = sv.read_history([quarterly, monthly])
    assert_array_equal(history.values, [[1, np.nan], [2, 5], [3, 8], [np.nan, 11]])
    assert "brought to quarterly" in history.notes[-1]
    with pytest.raises(sv.InputError, match="not all have dates"):
        sv.read_history([quarterly, write("steps.csv", "t,y\n1,1\n2,2\n")])


@pytest.mark.parametrize("ending", ["", "\n", "Source: ours\n", "9,9999,a,oops\n"])
def test_the_short_cut_for_large_files_changes_nothing(write, rng, monkeypatch, ending):
    frame = pd.DataFrame({"run": np.repeat(range(9), 900), "t": np.tile(range(900), 9)})
    frame = frame.assign(mode=np.where(frame.run > 4, "a", "b"), x=rng.normal(size=len(frame)))
    path = write(
        "m.csv", "# runs\n" + frame.mask(frame.eq(frame.x[5000])).to_csv(index=False) + ending
    )

    def outcome():
        try:
            return [(m.name, m.run_ids, m.notes, m.values.tobytes()) for m in sv.read_models(path)]
        except sv.InputError as refusal:
            return str(refusal)

    ordinary, taken = outcome(), []
    monkeypatch.setattr(large, "LEAST_BYTES", 0)
    monkeypatch.setattr(
        formats, "read_large", lambda *a: taken.append(large.read_large(*a)) or taken[0]
    )
    assert outcome() == ordinary
    assert bool(taken[0]) == (ending == "")


STAN = "# stan_version_major = 2\nlp__,y_rep.1,y_rep.2,y_rep.3\n-1,1,2,3\n-2,4,5,6\n"
RECORDS = '[{"run": 1, "t": 1, "x": 1}, {"run": 1, "t": 2, "x": 2}]'
SAVED_AGAIN = {
    "semicolons.csv": (STAN.replace(",", ";"), [1, 2, 3, 4, 5, 6]),
    "dashes.csv": (STAN.replace("-1,", "--,--,--,--\n-1,"), [1, 2, 3, 4, 5, 6]),
    "error.csv": (STAN.replace("-1,", "#DIV/0!,"), [1, 2, 3, 4, 5, 6]),
    "fenced.json": (f"```json\n// runs\n{RECORDS}\n```\n", [1, 2]),
    "gama.csv": (
        "Current Date.Year,Current Date.Month,x\n2020,12,1\n2021,1,2\n2021,2,3",
        [1, 2, 3],
    ),
    "means.csv": (
        "x,year\n" + "".join(f"{n},{1990 + n}\n" for n in range(8)) + "3.5,1990-1997\n",
        list(range(8)),
    ),
}


@pytest.mark.parametrize("name", SAVED_AGAIN)
def test_output_that_was_saved_again(write, name):
    content, expected = SAVED_AGAIN[name]
    (model,) = sv.read_models(write(name, content))
    assert model.values.ravel().tolist() == expected
