"""Files that look like something else: each would be easy to misread without a word."""

import layouts
import numpy as np
import pandas as pd
import pytest
from layouts import saved
from numpy.testing import assert_array_equal

import simval_core as sv

VALUES = [5.5, 3.5, 4.5, 1.5, 2.5]
RUNS = np.arange(60.0).reshape(3, 10, 2) + 0.5


def column(header, labels):
    return f"{header}\n" + "".join(f"{t},{x}\n" for t, x in zip(labels, VALUES, strict=True))


YEARS, QUARTERS = range(2010, 2015), ["2010Q3", "2010Q4", "2011Q1", "2011Q2", "2011Q3"]
HISTORIES = {
    "taxes called T": (column("year,T,x", [f"{y},{30 - y % 4}" for y in YEARS]), "2010"),
    "a pandas series": (column(",0", YEARS), "2010"),
    "row names from R": (column('"x"', [f'"{y}"' for y in YEARS]).replace(",", " "), "2010"),
    "fiscal years": (column("year,x", [f"{y}-{y - 1999}" for y in YEARS]), "2010"),
    "quarters as digits": (column("date,x", [q.replace("Q", "") for q in QUARTERS]), "2010Q3"),
    "quarter first": (column("obs,x", [f"{q[-1]}Q{q[:4]}" for q in QUARTERS]), "2010Q3"),
    "weeks": (column("week,x", [f"2024w{w}" for w in range(8, 13)]), "2024-02-19 00:00:00"),
    "Eurostat's days": (column("day,x", [f"2021M03D0{d}" for d in "12345"]), "2021-03-01 00:00:00"),
    "a label that repeats the date": (
        column("Year,Period,Label,x", [f"2010,M0{m},2010-0{m}" for m in "12345"]),
        "2010-01",
    ),
    "years over quarters": (
        "Line,,2010,,2011,,\n,,Q3,Q4,Q1,Q2,Q3\n1,x,5.5,3.5,4.5,1.5,2.5\n",
        "2010Q3",
    ),
    "a legend": (
        "geo,2010,2011,2012,2013,2014\nx,5.5,3.5,4.5,1.5,2.5\n\np,provisional\n",
        "2010",
    ),
    "an unnamed index of years": (
        saved(pd.DataFrame({"x": VALUES}, YEARS)[::-1].to_parquet),
        "2010",
    ),
}


@pytest.mark.parametrize("name", HISTORIES)
def test_histories(write, name):
    content, first = HISTORIES[name]
    history = sv.read_history(write("h.csv", content))
    assert (history.values[:, -1].tolist(), str(history.time[0])) == (VALUES, first)
    assert len(history.variables) == 1 + (name == "taxes called T")


FRAMES = [pd.DataFrame(run, columns=["x", "y"]) for run in RUNS]


@pytest.mark.parametrize(
    "content",
    [
        saved(pd.concat(FRAMES).to_parquet),
        saved(pd.concat(dict(enumerate(FRAMES))).to_parquet),
        saved(lambda file: np.savez(file, **{f"seed_{i}": run for i, run in enumerate(RUNS)})),
    ],
    ids=["stacked frames", "keyed frames", "an array a run"],
)
def test_runs_without_a_run_column(write, content):
    assert_array_equal(sv.read_models(write("m.bin", content))[0].values, RUNS)


def test_a_row_a_run_under_numbered_headers(write):
    counts = np.arange(1, 121).reshape(12, 10)
    path = write("m.csv", pd.DataFrame(counts).to_csv(index=False))
    with pytest.raises(sv.InputError, match="ambiguous which is time"):
        sv.read_models(path, history=sv.read_history(write("h.csv", "x\n" + "1\n2\n" * 5)))
    assert_array_equal(sv.read_models(path, time_in="columns")[0].values[:, :, 0], counts)
    few = {"m": pd.DataFrame(counts[:3])}
    assert sv.compare(np.arange(10), few, measures=["opa"]).table.loc["m", "runs"] == 3


def summary(models):
    return {model.name: model.values[:, 0, 0].tolist() for model in models}


def test_agents_of_a_sweep_are_not_averaged_across_it(write):
    rows = [f'{t},{i},"({i}, 0)",{10 * a + i},{a}' for a in (1, 2) for t in (0, 1) for i in (1, 3)]
    models = sv.read_models(write("m.csv", "\n".join(["time,id,pos,w,a", *rows])))
    assert summary(models) == {"a=1": [12], "a=2": [22]}


def test_parameters_that_are_long_or_come_a_file_a_run(write):
    rows = [f"{run},{t},{t + run},{run / 3}" for run in range(3) for t in (0, 1)]
    assert len(sv.read_models(write("m.csv", "\n".join(["run,t,x,beta", *rows])))) == 3
    paths = [write(f"run{i}.csv", f"t,k,x\n0,{i // 2},{i}\n1,{i // 2},9\n") for i in range(4)]
    assert summary(sv.read_models(paths)) == {"k=0": [0, 1], "k=1": [2, 3]}


def test_a_mesa_parameter_may_share_its_name_with_a_variable_of_history(write):
    rows = [f"{2 * n + p},0,{t},{n},{p},{t + p}" for n in (0, 1) for p in (0, 1) for t in (0, 1)]
    path = write("m.csv", "\n".join(["RunId,iteration,Step,n,p,x", *rows]))
    history = sv.read_history(write("h.csv", "n,x\n5,1\n7,3\n"))
    assert len(sv.read_models(path, history=history)) == 4


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["a_1", "a_2", "b_1", "b_2", "best"], {"a": [0, 1], "b": [2, 3], "best": [4]}),
        (["seed1_k0.1", "seed1_k0.2", "seed2_k0.1"], {"k0.1": [0, 2], "seed1_k0.2": [1]}),
        (["monday", "try1", "try2", "tuesday"], {"out": [0, 1, 2, 3]}),
    ],
)
def test_the_models_in_one_folder(write, names, expected):
    paths = [write(f"out/{name}.csv", f"t,x\n0,{i}\n1,9\n") for i, name in enumerate(names)]
    assert summary(sv.read_models(paths[0].parent)) == expected


def test_only_the_plots_over_time_are_read(write):
    def plot(name, mode, xs):
        points = "".join(f'"{x}","7","0","true"\n' for x in xs)
        return (
            f'"pen name","pen down?","mode","interval"\n"{name}","true","{mode}","1"\n\n"{name}"\n'
            f'"x","y","color","pen down?"\n{points}\n'
        )

    plots = plot("gini", 0, [0, 1, 2]) + plot("lorenz", 0, [0, 0.5, 1]) + plot("ages", 1, [0, 5, 9])
    (model,) = sv.read_models(
        write("plots.csv", layouts.LEAD.replace("BehaviorSpace results", "export-plots") + plots)
    )
    assert (model.variables, model.values.shape) == (("gini",), (1, 3, 1))
    assert "Not series over time, so not read: 'lorenz', 'ages'." in model.notes


def test_days_join_weeks(write):
    days = pd.DataFrame(
        {"x": np.arange(15.0)}, pd.bdate_range("2024-01-01", periods=15, name="date")
    )
    weeks = "date,y\n2024-01-06,1\n2024-01-13,2\n2024-01-20,3\n"
    history = sv.read_history([write("d.csv", days.to_csv()), write("w.csv", weeks)], time="date")
    assert history.values.tolist() == [[2, 1], [7, 2], [12, 3]]


@pytest.mark.parametrize("text", ["t,x\n1,2.5\n2,-999.0\n3,4\n", "t;x\n1;2,5\n2;-999,0\n3;4\n"])
def test_a_numeric_mark_for_missing_however_it_is_written(write, text):
    path = write("h.csv", text)
    assert_array_equal(sv.read_history(path, missing="-999").values[:, 0], [2.5, np.nan, 4])
    notes = sv.compare(sv.read_history(path), {"m": [1, 2, 3]}, measures=["opa"]).notes
    assert notes[0].startswith("h.csv: Check this: -999 is read as a number")
