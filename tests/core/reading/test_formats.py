import layouts
import mesa
import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from layouts import RUNS, saved
from numpy.testing import assert_array_equal
from scipy.io import savemat

import simval_core as sv


@pytest.mark.parametrize("name", layouts.MODELS)
def test_models(write, name):
    content, expected = layouts.MODELS[name]
    models = sv.read_models(write(name, content))
    assert [model.name for model in models] == list(expected)
    for model in models:
        assert_array_equal(model.values, expected[model.name])


@pytest.mark.parametrize("name", layouts.HISTORIES)
def test_histories(write, name):
    content, variables, first = layouts.HISTORIES[name]
    history = sv.read_history(write(name, content))
    assert (history.variables, str(history.time[0])) == (variables, first)
    assert_array_equal(history.values[:, 0], [1.5, np.nan, 3])


def test_a_sweep_keeps_its_parameters(write):
    slow, _ = sv.read_models(write("ants.csv", layouts.NETLOGO_TABLE))
    assert (slow.parameters, slow.variables) == ({"speed": 0.5, "wrap?": "true"}, ("count ants",))
    both = sv.read_models([write(name, layouts.NETLOGO_TABLE) for name in ("a.csv", "b.csv")])
    assert [model.name for model in both][::2] == ["a: speed=0.5", "b: speed=0.5"]


class Walker(mesa.Agent):
    position = 0.0

    def step(self):
        self.position += self.random.gauss(self.model.drift, 1)


class Walk(mesa.Model):
    def __init__(self, drift=0.0, walkers=3, label="plain", seed=None):
        super().__init__(rng=seed)
        self.drift, self.luck = drift, self.random.random()
        Walker.create_agents(self, walkers)
        reporters = {"Luck": "luck", "Mean": lambda m: np.mean(m.agents.get("position"))}
        self.datacollector = mesa.DataCollector(reporters, {"Position": "position"})
        self.datacollector.collect(self)

    def step(self):
        self.agents.do("step")
        self.datacollector.collect(self)


def test_a_reporter_is_no_parameter_where_mesa_blanked_the_seeds(write):
    rows = [
        f"{run},0,{step},{run // 3},,{run % 3 > 0},{run / 7},{step * run}"
        for run in range(6)
        for step in range(4)
    ]
    path = write("m.csv", "\n".join(["RunId,iteration,Step,drift,seed,wall,Luck,Mean", *rows]))
    models = sv.read_models(path)
    assert [len(model.values) for model in models] == [1, 2, 1, 2]
    assert (list(models[0].parameters), models[0].variables) == (
        ["drift", "wall"],
        ("Luck", "Mean"),
    )


@pytest.mark.parametrize("repeats", [1, 2])
def test_parameters_that_change_together_stay_so_after_a_blank_seed(write, repeats):
    rows = [
        f"{run},0,{step},,{run // repeats / 7},{run // repeats / 3},{step * run}"
        for run in range(5 * repeats)
        for step in range(4)
    ]
    models = sv.read_models(write("m.csv", "\n".join(["RunId,iteration,Step,seed,a,b,x", *rows])))
    assert [len(model.values) for model in models] == [repeats] * 5
    assert (list(models[0].parameters), models[0].variables) == (["a", "b"], ("x",))


def test_what_the_real_mesa_writes(tmp_path):
    sweep = {"drift": [0.0, 0.5], "walkers": 3, "label": "plain", "seed": [1, 2, 3]}
    options = {"max_steps": 6, "display_progress": False}
    frame = pd.DataFrame(mesa.batch_run(Walk, sweep, data_collection_period=1, **options))
    frame.to_csv(tmp_path / "sweep.csv")
    still, drifting = sv.read_models(tmp_path / "sweep.csv")
    assert (still.name, drifting.parameters) == (
        "drift=0",
        {"drift": 0.5, "walkers": 3, "label": "plain"},
    )
    assert drifting.variables == ("Luck", "Mean", "Position")
    expected = frame[frame.drift == 0.5].groupby(["RunId", "Step"])["Mean"].first().unstack()
    for k in (1, 2):  # the mean over agent rows is the model's own mean
        assert drifting.values[:, :, k] == pytest.approx(expected.to_numpy())

    pd.DataFrame(mesa.batch_run(Walk, sweep, **options)).to_csv(tmp_path / "final.csv")
    with pytest.raises(sv.InputError, match="data_collection_period=1"):
        sv.read_models(tmp_path / "final.csv")

    model = Walk(seed=1)
    for _ in range(4):
        model.step()
    model.datacollector.get_model_vars_dataframe().to_csv(tmp_path / "model.csv")
    model.datacollector.get_agent_vars_dataframe().to_csv(tmp_path / "agents.csv")
    whole, agents = sv.read_models([tmp_path / "model.csv", tmp_path / "agents.csv"])
    assert agents.values[0, :, 0] == pytest.approx(whole.values[0, :, 1])


def test_a_matrix_is_settled_by_history_or_by_the_user(write, rng):
    matrix = rng.normal(size=(8, 6)).round(4)
    path = write("m.txt", saved(np.savetxt, matrix))

    def history(steps, variables):
        return sv.read_history(write("h.npy", saved(np.save, np.ones((steps, variables)))))

    assert_array_equal(sv.read_models(path, history=history(6, 1))[0].values[:, :, 0], matrix)
    assert_array_equal(sv.read_models(path, history=history(7, 1))[0].values[:, :, 0], matrix.T)
    assert_array_equal(sv.read_models(path, history=history(8, 6))[0].values[0], matrix)
    with pytest.raises(sv.InputError, match="time_in="):
        sv.read_models(path, history=history(5, 1))
    with pytest.raises(sv.InputError, match="names="):
        sv.read_models(path, history=history(8, 2))
    assert_array_equal(
        sv.read_models(path, time_in="rows", names=["a", "b"])[0].values[1], matrix[:, 2:4]
    )


def test_sheets_are_asked_for(write):
    path = write("b.xlsx", layouts.workbook(Old=layouts.EACH[0], New=layouts.EACH[1]))
    with pytest.raises(sv.InputError, match=r"'Old', 'New'.*sheet="):
        sv.read_history(path)
    assert_array_equal(sv.read_history(path, sheet="new").values, RUNS[1])


def test_which_files_form_one_model(write):
    paths = [
        write(f"{model}/run{i}.csv", frame.to_csv(index=False))
        for model in ("abm", "dsge")
        for i, frame in enumerate(layouts.EACH)
    ]
    assert {m.name: len(m.values) for m in sv.read_models(paths)} == {"abm": 2, "dsge": 2}
    settings = sv.Settings(files={"dsge": {"model": "abm2"}, "abm/run1.csv": {"model": "abm2"}})
    assert {m.name: len(m.values) for m in sv.read_models(paths, settings=settings)} == {
        "abm": 1,
        "abm2": 3,
    }


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "final.csv",
            layouts.LEAD + '"[run number]","a","[step]","n"\n"1","1","9","5"\n"2","1","9","6"\n',
            "Run metrics every step",
        ),
        (
            "final.csv",
            layouts.LEAD
            + '"[run number]","1","2"\n"a","1","2"\n"[final value]","n","n"\n,"5","6"\n',
            "Run metrics every step",
        ),
        (
            "empty.mat",
            saved(savemat, {**layouts.DYNARE, "oo_": {"endo_simul": np.empty((0, 0))}}),
            "periods=N",
        ),
        ("new.mat", b"MATLAB 7.3 MAT-file", "-v7"),
        ("page.csv", "<!DOCTYPE html><html>", "web page"),
        ("cut.zip", layouts.MODELS["files.zip"][0][:-30], "damaged"),
    ],
)
def test_refusals_say_how_to_export(write, name, content, message):
    with pytest.raises(sv.InputError, match=message):
        sv.read_models(write(name, content))


def test_a_fenced_netlogo_table_keeps_its_runs_and_parameters(write):
    plain = sv.read_models(write("a/m.csv", layouts.NETLOGO_TABLE))
    fenced = sv.read_models(write("b/m.csv", f"```csv\n{layouts.NETLOGO_TABLE}```\n"))
    assert [m.parameters for m in fenced] == [m.parameters for m in plain]
    assert_array_equal(fenced[0].values, plain[0].values)


def test_a_workbook_s_error_cells_are_missing_and_named(write):
    def book(buffer):
        with xlsxwriter.Workbook(buffer) as made:
            sheet = made.add_worksheet()
            for row, cells in enumerate([("year", "x"), (2000, 1), (2001,), (2002, 3)]):
                sheet.write_row(row, 0, cells)
            sheet.write_formula("B3", "=1/0", None, "#DIV/0!")

    history = sv.read_history(write("h.xlsx", layouts.saved(book)))
    assert_array_equal(history.values[:, 0], [1, np.nan, 3])
    assert "errors such as #DIV/0! count as missing: B3." in history.notes[0]
