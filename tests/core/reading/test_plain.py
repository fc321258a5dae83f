import numpy as np
import pytest
from numpy.testing import assert_array_equal

import simval_core as sv

HISTORY = "date,gdp,jobs\n2020Q1,1.5,10\n2020Q2,,11\n2020Q3,2.5,12\n"


def test_history(write):
    history = sv.read_history(write("h.csv", HISTORY))
    assert history.variables == ("gdp", "jobs")
    assert list(history.time.astype(str)) == ["2020Q1", "2020Q2", "2020Q3"]
    assert_array_equal(history.values, [[1.5, 10], [np.nan, 11], [2.5, 12]])


def test_long_form_is_sorted_and_padded(write):
    (model,) = sv.read_models(write("abm.csv", "run,t,x\n10,1,5\n2,2,2\n2,1,1\n10,2,6\n2,3,3\n"))
    assert (model.name, model.variables, model.run_ids) == ("abm", ("x",), ("2", "10"))
    assert_array_equal(model.values[:, :, 0], [[1, 2, 3], [5, 6, np.nan]])


@pytest.mark.parametrize("header", ["time,run_1,run_2", "step,sim1,sim2", ",0,1", "t,1,2"])
def test_a_column_a_run(write, header):
    (model,) = sv.read_models(write("m.csv", f"{header}\n0,1.5,4.5\n1,2.5,5.5\n2,3.5,6.5\n"))
    assert_array_equal(model.values[:, :, 0], [[1.5, 2.5, 3.5], [4.5, 5.5, 6.5]])
    history = sv.read_history(write("h.csv", "year,gdp\n2000,1\n2001,2\n2002,3\n"))
    assert sv.compare(history, [model], L=2).table.loc["m", "opa"] == 1


def test_numbered_variables_are_not_runs(write):
    (model,) = sv.read_models(write("m.csv", "t,x1,x2\n0,1,4\n1,2,5\n2,3,6\n"))
    assert model.variables == ("x1", "x2")


def test_a_file_a_run(write, tmp_path):
    paths = [write(f"abm/out_{i}.csv", f"t,y,x\n1,{i},0\n2,{i + 1},7\n") for i in (1, 10, 2)]
    (folder,), (listed,) = sv.read_models(tmp_path / "abm"), sv.read_models(paths)
    assert (folder.name, listed.name) == ("abm", "out")
    assert_array_equal(folder.values[:, 0, 0], [1, 2, 10])
    assert listed.values.shape == (3, 2, 2)


def test_single_runs_of_different_models_stay_apart(write):
    paths = [
        write(f"{name}.csv", "t,x\n1,1\n2,2\n") for name in ("abm", "dsge", "model1", "model2")
    ]
    assert [model.name for model in sv.read_models(paths)] == ["abm", "dsge", "model1", "model2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "bad.csv: The file is empty"),
        ("date,x\n", "bad.csv: The file has no rows"),
        ("t,x\n1,1\n2,oops\n3,3\n", "bad.csv, line 3: 'x' is a column of numbers, but has 'oops'"),
        ("t,x\n1,oops\n2,2\n3,3\n", "line 2.*'oops'"),
        ("t,x\n1,1\n2,2\n3,oops\n", "line 4.*'oops'"),
        ("t,x\n1,1\n2,2\n2,3\n", "line 4: The time '2' occurs"),
        ("t,x\n1,1\nsoon,2\n3,3\n4,4\n", "line 3: 'soon' in the time column"),
        ("t,x,x\n1,1,2\n2,2,3\n", "More than one column is called 'x'"),
        ("t,x\n1,1\n2,2,5\n3,3\n", "line 3: Column 3 holds '5' but has no name"),
        ('t,x\n1,"1\n2,2\n3,3\n', "quote is opened"),
    ],
)
@pytest.mark.parametrize("read", [sv.read_history, sv.read_models])
def test_bad_files(write, read, content, message):
    with pytest.raises(sv.InputError, match=message):
        read(write("bad.csv", content))


def test_no_variable_in_common(write):
    history = sv.read_history(write("h.csv", HISTORY))
    models = sv.read_models(write("m.csv", "run,t,sheep\n1,1,1\n1,2,2\n1,3,4\n"))
    with pytest.raises(sv.InputError, match=r"no variable in common.*h\.csv.*m\.csv.*'sheep'"):
        sv.compare(history, models)


def test_an_absent_file(tmp_path):
    with pytest.raises(sv.InputError, match=r"nowhere\.csv.*Check the path"):
        sv.read_history(tmp_path / "nowhere.csv")
