import numpy as np
import pandas as pd
import pytest
from advising import advise
from numpy.testing import assert_array_equal
from pytest import approx
from scipy.signal import detrend
from statsmodels.tsa.filters.hp_filter import hpfilter

import simval_core as sv
from simval_core.preparing.matching import suggested_matches
from simval_core.preparing.pipeline import prepare

MONTHLY = pd.DataFrame({"x": np.arange(1.0, 15)}, pd.period_range("2019-12", periods=14, freq="M"))


def prepared(history, runs, **settings):
    return prepare(history, {"m": runs}, sv.Settings(**settings))


@pytest.mark.parametrize(
    ("settings", "steps", "first", "last"),
    [
        ({"align": "end"}, 20, 6, 19),
        ({}, 20, 0, 13),
        ({"align": "start", "burn_in": 2}, 20, 2, 15),
        ({"start": "2020Q2", "end": "2020-06"}, 14, 4, 6),
        ({"start": "2020Q2", "end": "2020-06", "align": "start"}, 20, 4, 6),
        ({"start": 2020, "end": "2020Q1"}, 4, 0, 2),
    ],
)
def test_which_steps_of_a_run_face_history(settings, steps, first, last):
    run = prepared(MONTHLY, np.arange(steps), noise="none", **settings).models["m"].values
    assert run[0, :, 0].tolist() == list(range(first, last + 1))


@pytest.mark.parametrize(
    ("how", "expected"),
    [("mean", [3, 6, 9, 12]), ("sum", [9, 18, 27, 36]), ("last", [4, 7, 10, 13])],
)
def test_aggregation_is_the_same_for_history_and_runs(how, expected):
    data = prepared(MONTHLY, MONTHLY["x"].to_numpy(), frequency="quarterly", aggregate=how)
    assert str(data.time[0]) == "2020Q1"
    assert data.observed[:, 0].tolist() == data.models["m"].values[0, :, 0].tolist() == expected


def test_runs_at_another_frequency():
    assert prepared([1, 2], np.arange(7), run_steps=3).models["m"].values.ravel().tolist() == [2, 5]
    quarterly = prepared(MONTHLY, [5, 6, 7, 8], frequency="quarterly", run_steps=1)
    assert quarterly.models["m"].values.ravel().tolist() == [5, 6, 7, 8]


@pytest.mark.parametrize(
    ("steps", "reference"),
    [
        (["log", "scale:100", "difference"], lambda x: 100 * np.diff(np.log(x))),
        (["growth"], lambda x: 100 * pd.Series(x).pct_change().dropna().to_numpy()),
        (["detrend"], detrend),
        (["standardise"], lambda x: (x - x.mean()) / x.std()),
        (["hp"], lambda x: hpfilter(x, 1600)[0]),
        (["hp:7"], lambda x: hpfilter(x, 7)[0]),
    ],
)
def test_transforms(rng, steps, reference):
    history, *runs = 50 + rng.normal(size=(3, 40)).cumsum(axis=1)
    data = prepared(history, np.array(runs), transforms={"*": steps})
    assert data.observed[:, 0] == approx(reference(history))
    assert data.models["m"].values[1, :, 0] == approx(reference(runs[1]))


def test_transforms_do_not_bridge_gaps():
    line = [1, 2, np.nan, 4, 5, 6]
    assert_array_equal(
        prepared(line, range(6), transforms={"*": ["difference"]}).observed[:, 0],
        [1, np.nan, np.nan, 1, 1],
    )
    for step in ("hp", "detrend"):
        assert prepared(line, range(6), transforms={"*": [step]}).observed[:, 0] == approx(
            [0, 0, np.nan, 0, 0, 0], abs=1e-8, nan_ok=True
        )


def test_the_policy_for_gaps_and_early_ends_is_reported():
    runs = np.array(
        [
            [1, 2, 3, 4, 5],
            [1, 2, np.nan, np.nan, np.nan],
            [1, np.nan, 3, 4, 5],
            [1, 2, np.inf, 4, 5],
        ]
    )
    data = prepared([np.nan, 1, np.nan, 3, 4], runs, ended="drop")
    assert data.models["m"].ids == ("1", "3")
    assert_array_equal(data.models["m"].values[0, :, 0], [2, np.nan, 4, 5])
    notes = " ".join(data.notes)
    for part in (
        "1 to 4 (4 periods). History has 5 steps, 0 to 4. A period at either end",
        "1 run that ended early (2)",
        "(4) in which 'value' reaches infinity",
        "1 in history, 1 in 'm'",
    ):
        assert part in notes


def test_a_combination_that_dies_early_does_not_sink_a_sweep(write):
    models = sv.read_models(
        write(
            "s.csv",
            "run,k,t,x\n"
            + "".join(f"{k},{k},{t},{t}\n" for k, n in [(1, 3), (2, 9)] for t in range(n)),
        )
    )
    result = sv.compare(np.arange(8), models)
    assert list(result.table.index) == ["k=2"]
    assert "'k=1'" in result.notes[0]


def test_renaming_removing_and_mapping():
    history = pd.DataFrame({"Sheep": [1.0, 3, 2, 5], "Wolves": [4.0, 3, 2, 1]})
    frame = pd.DataFrame(
        {"count wolves": [4, 3, 2, 1], "grass": [1, 1, 2, 2], "count sheep": [1, 3, 2, 5]}
    )
    model = sv.Model("a", frame.to_numpy(float)[None], tuple(frame))
    mapping = suggested_matches(
        sv.History(history.to_numpy(), tuple(history), history.index), [model], sv.Settings()
    )
    assert mapping == {"Sheep": ["count sheep"], "Wolves": ["count wolves"]}
    table = sv.compare(
        history, {"a": model, "b": model}, mapping=mapping, rename={"a": "A"}, exclude=["b"]
    ).table
    assert table["opa"].to_dict() == {"A": 1}
    with pytest.raises(sv.InputError, match="'transforms' names 'Shep'"):
        sv.compare(history, [model], transforms={"Shep": ["log"]})


def test_advice_mends_trends_and_scales(rng):
    series = np.stack(
        [np.exp(rng.normal(0.05, 0.02, (4, 60)).cumsum(axis=1)), rng.normal(size=(4, 60))], axis=2
    )
    history, models, settings = series[0] * [1, 100], {"m": series[1:]}, sv.Settings()
    for action in ("Use growth rates", "Multiply runs by 100"):
        advice = advise(history, models, settings)[0]
        assert advice.remedies[0].action == action
        settings = settings.replace(**advice.remedies[0].changes)
    data = prepare(history, models, settings)
    assert advise(history, models, settings) == []
    assert data.for_causes.observed[:, 0] == approx(np.log(history[:, 0]))


def test_names_that_differ_only_in_case_stay_apart():
    history = pd.DataFrame({"Y": [1.0, 2, 3], "y": [3.0, 2, 1], "Net rate": [1.0, 3, 2]})
    model = history[["y", "Y", "Net rate"]].rename(columns={"Net rate": "net_rate"})
    data = prepared(history, model, transforms={"y": ["scale:10"]})
    assert data.observed[0].tolist() == data.models["m"].values[0, 0].tolist() == [1, 30, 1]
    assert prepared(history, history[["y"]]).variables == ("y",)


def test_a_window_keeps_its_periods_in_runs_that_end_early():
    runs = np.tile(np.arange(100.0), (3, 1))
    runs[1, 60:], runs[2, 40:] = np.nan, np.nan
    found = prepared(np.arange(100.0), runs, start=20, end=50).models["m"]
    assert found.values[:, :, 0].tolist() == [list(range(20, 51))] * 2
    assert list(found.left_out) == ["3"]


@pytest.mark.parametrize("months_a_step", [1, 3])
def test_a_partial_last_year_does_not_shift_runs(months_a_step):
    months = pd.DataFrame({"x": np.arange(27.0)}, pd.period_range("1990-01", periods=27, freq="M"))
    run = np.arange(27.0).reshape(-1, months_a_step).mean(axis=1)
    data = prepared(months, run, frequency="annual", run_steps=12 // months_a_step)
    assert data.models["m"].values.ravel().tolist() == data.observed.ravel().tolist() == [5.5, 17.5]


def test_dated_runs_face_the_same_dates(write):
    def years(first, last, run=""):
        return "".join(f"{run}{year},{year}\n" for year in range(first, last + 1))

    history = sv.read_history(write("h.csv", "year,x\n" + years(1962, 1965)))
    paths = [
        write("long.csv", "run,year,x\n" + years(1960, 1970, "1,") + years(1960, 1964, "2,")),
        *(write(f"files/run{i}.csv", "year,x\n" + years(1961, 1966 + i)) for i in (1, 2)),
        write("late.csv", "year,x\n" + years(2001, 2005)),
    ]
    data = prepare(history, sv.read_models(paths), sv.Settings())
    assert {name: runs.values[:, 0, 0].tolist() for name, runs in data.models.items()} == {
        "long": [1962],
        "runs": [1962, 1962],
        "late": [2002],
    }
    (late,) = (note for note in data.notes if "Runs of late are lined up by their end" in note)
    assert late.severity == "warning" and "They are dated 2001 to 2005" in late


def test_runs_are_compared_on_the_periods_that_history_has(rng):
    run = rng.normal(size=(60, 2)).cumsum(axis=0)
    history = run.copy()
    history[:30, 1] = np.nan
    keys, steps = ["ks", "area", "ssm", "gsl_div", "opa"], {"*": ["standardise"]}
    scores = sv.compare(history, {"m": run}, measures=keys, transforms=steps).scores
    assert [scores[key]["m"].distance for key in keys] == approx([0] * 5)
    assert scores["opa"]["m"].missing == 60 * 59 // 2 - 30 * 29 // 2


def test_equal_differences_tie_as_they_do_on_paper(rng):
    tenths = rng.integers(-2, 3, 200).cumsum() + 100
    data = prepared(tenths / 10, tenths, transforms={"*": ["difference"]})
    assert data.observed[:, 0].tolist() == (np.diff(tenths) / 10).tolist()
    assert (
        sv.opa(np.arange(1, 9) / 10, np.arange(8) ** 2, ordering="changes", ties="half").ties == 21
    )
    wild = 2.0 ** np.arange(-500, 500) * rng.uniform(1, 2, 1000)
    found = prepared(wild, wild, transforms={"*": ["difference"]}).observed[:, 0]
    assert found == approx(np.diff(wild), rel=1e-12, abs=0)


def test_the_hp_filter_suits_the_frequency_and_finds_no_cycle_in_a_constant(rng):
    x = rng.normal(size=240).cumsum()
    months = pd.DataFrame({"x": x}, pd.period_range("1990-01", periods=240, freq="M"))
    for frequency, size, smoothing in [(None, 1, 129_600), (3, 3, 1600), ("annual", 12, 6.25)]:
        settings = {"frequency": frequency, "transforms": {"*": ["hp"]}, "noise": "none"}
        data = prepared(months, np.full(240, 3.7), **settings)
        expected = hpfilter(x.reshape(-1, size).mean(axis=1), smoothing)[0]
        assert data.observed[:, 0] == approx(expected, abs=1e-7)
        assert not data.models["m"].values.any()


def test_a_setting_for_a_variable_serves_all_its_cases():
    people = pd.DataFrame({"person": list("AAABBB"), "t": [1, 2, 3] * 2, "x": [1, 2, 4, 9, 6, 5]})
    runs = pd.DataFrame({"t": [1, 2, 3], "x": [1, 2, 3]})
    data = prepared(
        people, runs, transforms={"x": ["difference"]}, model_scale={"x": 2, "x (B)": 3}
    )
    assert data.observed.T.tolist() == [[1, 2], [-3, -1]]
    assert data.models["m"].values[0].T.tolist() == [[2, 2], [3, 3]]
