"""Readings that may be wrong are doubted by name, and ordinary files are not."""

import numpy as np
import pytest
from simulate import ROOT

import simval_core as sv
from simval_app.cli import main

VALUES = np.random.default_rng(0).normal(20, 3, 30).round(2)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def doubts(read):
    return [note for note in read.notes if note.kind == "doubt"]


@pytest.mark.parametrize("mark", [-999, -99.99, -9999, 9999, -9.9, 1e36, -32768])
def test_a_likely_mark_is_named_with_its_line(write, mark):
    path = write("h.csv", table("step,rain", range(30), np.where(np.arange(30) == 7, mark, VALUES)))
    (doubt,) = doubts(sv.read_history(path))
    assert f"{mark:.10g}" in doubt and "line 9" in doubt and "'rain'" in doubt
    mended = sv.read_history(path, **doubt.remedies[0].changes)
    assert not doubts(mended) and list(np.flatnonzero(np.isnan(mended.values))) == [7]


@pytest.mark.parametrize(
    "values",
    [np.arange(70, 100) * 7 % 30 + 70, np.arange(30) * 7 % 5 - 1, VALUES * 100 // 1 - 2000],
)
def test_real_values_that_resemble_a_mark_are_left_alone(write, values):
    assert not doubts(sv.read_history(write("h.csv", table("step,x", range(30), values))))


@pytest.mark.parametrize(("row", "typed"), [(12, 120), (21, 2100), (29, 2900)])
def test_a_mistyped_step_stands_beside_the_results(write, capsys, row, typed):
    steps = np.tile(np.arange(30), 3)
    steps[30 + row] = typed
    runs = table("run,step,x", np.repeat(range(3), 30), steps, np.resize(VALUES[:29], 90))
    history = write("h.csv", table("step,x", range(30), VALUES))
    assert main(["compare", str(history), str(write("m.csv", runs))]) == 0
    assert f"'{typed}' on line {32 + row}" in " ".join(capsys.readouterr().out.split())


def test_a_mistyped_year(write):
    years = np.where(np.arange(30) == 10, 1890, np.arange(1970, 2000))
    (doubt,) = doubts(sv.read_history(write("h.csv", table("year,x", years, VALUES))))
    assert "'1890' on line 12" in doubt


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("m", np.arange(30) % 12 + 1),
        ("frac", (1990 + np.arange(30) / 12).round(3)),
        ("station_id", np.arange(30) % 7 * 131),
        ("height", [210] * 30),
    ],
)
def test_calendars_and_codes_are_doubted(write, name, column):
    path = write("h.csv", table(f"step,{name},x", range(30), column, VALUES))
    (doubt,) = doubts(sv.read_history(path, time="step"))
    assert f"'{name}'" in doubt and "'x'" not in doubt
    assert sv.read_history(path, time="step", **doubt.remedies[-1].changes).variables == ("x",)


def test_columns_named_for_some_months(write):
    path = write("h.csv", table("step,Jan,Apr,Nov", range(30), VALUES, VALUES[::-1], VALUES + 1))
    assert any("named for periods" in doubt for doubt in doubts(sv.read_history(path)))


@pytest.mark.parametrize("folder", ["us_macro", "sunspots", "school_flu"])
def test_the_samples_raise_no_doubt(folder):
    paths = sorted((ROOT / "sample_data" / folder).glob("*.csv*"))
    history = [sv.read_history(path) for path in paths if path.stem == "history"]
    models = sv.read_models([path for path in paths if path.stem != "history"])
    assert history and not [doubt for read in (*history, *models) for doubt in doubts(read)]


COUNTRIES = table(
    "country,code,year,x",
    ["Chad"] * 3 + ["Peru"] * 3,
    ["03"] * 3 + ["07"] * 3,
    [2001, 2002, 2003] * 2,
    range(6),
)


@pytest.mark.parametrize(
    ("where", "ignore"), [({"country": "peru"}, "code"), ({"Code": "7"}, "country")]
)
def test_keeping_some_rows(write, where, ignore):
    history = sv.read_history(write("h.csv", COUNTRIES), where=where, ignore=[ignore])
    assert history.variables == ("x",) and list(history.values[:, 0]) == [3, 4, 5]


def test_a_value_that_no_row_has_lists_those_found(write, capsys):
    assert main(["inspect", str(write("h.csv", COUNTRIES)), "--where", "country=Mali"]) == 2
    said = capsys.readouterr().err
    assert "Chad" in said and "Peru" in said and "--where" in said


@pytest.mark.parametrize(("row", "typed"), [(9, "# 1979"), (29, "last year"), (0, "first")])
def test_a_row_of_numbers_that_is_left_out(write, row, typed):
    years = [typed if n == row else f"{1970 + n}-01-01" for n in range(30)]
    (doubt,) = doubts(sv.read_history(write("h.csv", table("date,x", years, VALUES))))
    assert f"'{typed}' on line {row + 2}" in doubt


def test_a_mark_in_an_array(tmp_path):
    runs = np.resize(VALUES, (4, 25, 1))
    runs[2, 6] = -9999
    np.save(tmp_path / "m.npy", runs)
    (doubt,) = doubts(sv.read_models(tmp_path / "m.npy")[0])
    assert "step 7 of run 3" in doubt
    (mended,) = sv.read_models(tmp_path / "m.npy", **doubt.remedies[0].changes)
    assert np.argwhere(np.isnan(mended.values)).tolist() == [[2, 6, 0]]
