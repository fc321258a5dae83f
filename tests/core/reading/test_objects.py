"""xarray objects and Mesa's rows, handed over without a file."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simval_core as sv
from simval_core.preparing.arrays import as_history, as_models, as_sweep

DATES = pd.date_range("2001-01-01", periods=12, freq="MS")
VALUES = np.random.default_rng(0).normal(size=(6, 12, 2))
CUBE = xr.DataArray(
    VALUES, dims=("run", "time", "variable"), coords={"time": DATES, "variable": ["y", "p"]}
)
HISTORY = as_history(pd.DataFrame(VALUES[0], DATES, ["y", "p"]))


@pytest.mark.parametrize(
    "given",
    [
        CUBE,
        CUBE.transpose("variable", "time", "run"),
        CUBE.to_dataset("variable").transpose("time", "run"),
        CUBE.rename(run="member", time="step").assign_coords(step=np.arange(12)),
        CUBE.assign_coords(time=pd.to_timedelta(np.arange(12), "D")),
        CUBE.assign_coords(time=DATES.to_period("M")),
        chains := CUBE.coarsen(run=3).construct(run=("chain", "draw")),
        chains.stack(sample=("chain", "draw")),
        xr.DataTree.from_dict(
            {
                "posterior_predictive": chains.to_dataset("variable"),
                "observed_data": CUBE[0].to_dataset("variable"),
            }
        ),
    ],
)
def test_runs_are_found_by_the_names_of_dimensions(given):
    (model,) = as_models(given, HISTORY)
    assert model.variables == ("y", "p")
    np.testing.assert_array_equal(model.values, VALUES)


def test_a_history_keeps_its_dates_and_variables_match_by_name():
    history = as_history(CUBE[0].T)
    assert history.time.equals(HISTORY.time)
    score = sv.ssm(CUBE[0].T, CUBE.isel(variable=[1, 0]), memory=2)
    np.testing.assert_array_equal(score.per_run, sv.ssm(VALUES[0], VALUES, memory=2).per_run)


@pytest.mark.parametrize("given", [CUBE.drop_vars("variable").T, xr.DataArray(VALUES)])
def test_variables_without_names_match_by_position(given):
    assert sv.gsl_div(HISTORY, given).value == sv.gsl_div(VALUES[0], VALUES).value


def test_dimensions_of_models_and_parameters_make_models():
    rivals = xr.concat([CUBE, CUBE + 1], pd.Index(["A", "B"], name="model"))
    assert [m.name for m in as_models(rivals, HISTORY)] == ["A", "B"]
    sweep = xr.concat([CUBE, CUBE + 1], pd.Index([0.1, 0.3], name="beta")).T
    low, high = as_models(sweep, HISTORY)
    assert (low.parameters, high.parameters) == ({"beta": 0.1}, {"beta": 0.3})
    np.testing.assert_array_equal(high.values, VALUES + 1)
    names = [m.name for m in as_models({"A": sweep, "B": sweep}, HISTORY)]
    assert names == ["A: beta=0.1", "A: beta=0.3", "B: beta=0.1", "B: beta=0.3"]
    assert list(sv.calibrate(rivals).confusion["verdict"]) == ["A", "B"]


def test_an_open_dimension_is_refused_and_the_remedy_works():
    cube = CUBE.rename(run="trial_of_mine")
    with pytest.raises(sv.InputError, match=r"'trial_of_mine'.*read_models") as refusal:
        sv.compare(HISTORY, cube)
    (remedy,) = [r for r in refusal.value.note.remedies if "run" in r.changes]
    np.testing.assert_array_equal(sv.read_models(cube, **remedy.changes)[0].values, VALUES)


def test_a_guess_at_time_stands_beside_the_result():
    cube = CUBE.drop_vars("time").rename(time="moment")
    notes = sv.compare(HISTORY, cube, measures=["ssm"]).notes
    assert any("'moment' is taken for time" in n and n.severity == "warning" for n in notes)


@pytest.mark.parametrize("given", [xr.Dataset(), CUBE[:0], CUBE[0, 0, 0], [CUBE[0], CUBE[1]]])
def test_what_holds_no_runs_is_refused(given):
    with pytest.raises(sv.InputError):
        as_models({"m": given}, HISTORY)


def test_a_table_of_parameters_follows_the_order_given_not_the_labels():
    table = pd.DataFrame({"a": range(6)})
    (model,), _ = as_sweep(CUBE.assign_coords(run=[9, 3, 7, 1, 2, 0]), table, HISTORY)
    np.testing.assert_array_equal(model.values, VALUES)
    sweep = xr.concat([CUBE[:3], CUBE[3:]], pd.Index([0.3, 0.1], name="beta"))
    with pytest.raises(sv.InputError, match="parameters of their own"):
        sv.estimate(HISTORY, sweep, parameters=table)


def test_a_sweep_gives_the_estimate_of_its_arrays(rng):
    levels = np.sort(rng.uniform(0, 4, 80))
    runs, history = levels[:, None] + rng.normal(size=(80, 12)), 2 + rng.normal(size=12)
    expected = sv.estimate(history, runs, parameters={"level": levels}).table
    cube = xr.Dataset({"y": (("step", "run"), runs.T), "mu": ("run", levels)})
    for fit in (
        sv.estimate(history, cube.set_coords("mu")),
        sv.estimate(history, cube, parameters="mu"),
    ):
        assert fit.table.loc["mu", "estimate"] == pytest.approx(expected.loc["level", "estimate"])


@pytest.mark.parametrize("form", [list, pd.DataFrame])
def test_mesas_rows_keep_their_parameters(form):
    rows = [
        {"RunId": run, "iteration": run // 2, "Step": step, "n": 10 + run % 2, "grid": (3, 3)}
        | dict(zip("yp", VALUES[run, step], strict=True))
        for run in range(6)
        for step in range(12)
    ]
    few, many = as_models(form(rows), HISTORY)
    assert (few.parameters["n"], many.name, many.variables) == (10, "n=11", ("y", "p"))
    np.testing.assert_array_equal(many.values, VALUES[1::2])
    with pytest.raises(sv.InputError, match="data_collection_period=1"):
        sv.compare(HISTORY, form(rows[11::12]))


def test_xarray_and_plotly_are_not_imported_for_those_who_do_not_use_them():
    code = (
        "import sys, simval as sv; repr(sv.ssm([1, 2, 3, 1], [1, 3, 2, 1]));"
        "assert not {'xarray', 'plotly'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
