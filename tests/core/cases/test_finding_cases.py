"""Every layout gives each case its own history and runs, whose values say whose they are."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from regional import long

import simval_core as sv
from simval_core.preparing.arrays import as_history, as_models
from simval_core.preparing.pipeline import prepare
from simval_core.preparing.splitting import split

FIRST = {"06": 1, "12": 3, "US": 2}
SEEN = {"06": np.arange(5.0) + 10, "12": np.arange(4.0) + 20, "US": np.arange(6.0) + 30}
RUNS = {code: np.array([values + 0.25, values + 0.5]) for code, values in SEEN.items()}
HISTORY, MODEL = long(SEEN, "location", first=FIRST), long(RUNS, "location", first=FIRST)


def cases(history, models, **settings):
    settings = sv.Settings(**settings)
    history = as_history(history, settings)
    found = split(history, as_models(models, history, settings), settings)
    return {case.name: case for case in found.cases}


def check(found, names=("A",)):
    assert list(found) == list(SEEN)
    for code, case in found.items():
        assert case.history.variables == ("y",)
        assert_array_equal(case.history.values[:, 0], SEEN[code])
        assert list(case.history.time) == list(range(FIRST[code], FIRST[code] + len(SEEN[code])))
        assert tuple(model.name for model in case.models) == names
        for model in case.models:
            assert_array_equal(model.values[:, :, 0], RUNS[code])
            assert list(model.clock.times) == list(case.history.time)


def by_file(name, drop=False):
    return {
        name.format(code): rows.drop(columns=["location"] * drop)
        for code, rows in MODEL.groupby("location")
    }


LAYOUTS = {
    "one table": {"A.csv": MODEL},
    "shuffled rows": {"A.csv": MODEL.sample(frac=1, random_state=0)},
    "zeros lost": {"A.csv": MODEL.replace({"06": "6"})},
    "a folder": by_file("A/{}.csv"),
    "a folder of parts": {f"A/part{n}.csv": rows for n, rows in enumerate(by_file("{}").values())},
    "files named for cases": by_file("A_{}.csv"),
}


@pytest.mark.parametrize("knows_history", [True, False])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_files(write, layout, knows_history):
    history = sv.read_history(write("history.csv", HISTORY.to_csv(index=False)))
    paths = [write(name, rows.to_csv(index=False)) for name, rows in LAYOUTS[layout].items()]
    paths = paths[0].parent if "folder" in layout else paths
    check(cases(history, sv.read_models(paths, history=history if knows_history else None)))


@pytest.mark.parametrize("knows_history", [True, False])
@pytest.mark.parametrize("name", ["A/{}.csv", "A_{}.csv", "{}/A.csv", "A/location={}/A.csv"])
def test_wherever_a_name_has_the_label(write, name, knows_history):
    paths = [write(n, rows.to_csv(index=False)) for n, rows in by_file(name, True).items()]
    history = as_history(HISTORY)
    if name.startswith("A/"):
        paths = next(folder for folder in paths[0].parents if folder.name == "A")
    check(cases(history, sv.read_models(paths, history=history if knows_history else None)))


def test_a_column_under_another_name_and_one_that_only_describes_a_case():
    codes = {"06": "north", "12": "south", "US": "west"}
    runs = long(dict.fromkeys(codes.values(), RUNS["06"]), "area")
    runs["people"] = runs["area"].str.len() * 1000
    found = cases(long(dict.fromkeys(codes.values(), SEEN["06"])), {"A": runs})
    assert {name: [m.name for m in case.models] for name, case in found.items()} == {
        name: ["A"] for name in codes.values()
    }


def test_cases_with_no_time_in_common_and_one_with_no_value():
    first = {"06": 1, "12": 11, "US": 21}
    history, runs = long(SEEN, first=first), long(RUNS, first=first)
    assert list(cases(history, {"A": runs})["US"].history.time) == list(range(21, 27))
    empty = HISTORY.assign(y=HISTORY["y"].where(HISTORY["location"] != "12"))
    assert list(cases(empty, {"A": MODEL})) == ["06", "US"]


def test_frames_with_a_model_column_and_a_column_a_run():
    both = pd.concat([MODEL.assign(model="A"), MODEL.assign(model="B")])
    check(cases(HISTORY, both), ("A", "B"))
    wide = MODEL.pivot(index=["location", "week"], columns="run", values="y").add_prefix("run_")
    check(cases(HISTORY, {"A": wide.reset_index()}))


def test_a_dimension_of_a_cube():
    values = np.arange(24.0).reshape(2, 3, 4)
    coords = {"site": ["007", "x"], "time": range(4)}
    runs = xr.DataArray(values, dims=["site", "member", "time"], coords=coords, name="y")
    found = cases(runs.isel(member=0, drop=True) + 0.5, {"A": runs})
    assert list(found) == ["007", "x"]
    assert_array_equal(found["x"].history.values[:, 0], values[1, 0] + 0.5)
    assert_array_equal(found["x"].models[0].values[:, :, 0], values[1])


def test_by_names_a_column_of_numbers():
    def renamed(table):
        return table.assign(location=table["location"].map({"06": 1, "12": 2, "US": 3})).rename(
            columns={"location": "plot"}
        )

    found = cases(renamed(HISTORY), {"A": renamed(MODEL)}, by="plot")
    assert_array_equal(found["2"].models[0].values[:, :, 0], RUNS["12"])
    with pytest.raises(sv.InputError, match=r"told apart by 'place'\. They are by 'location'"):
        cases(HISTORY, {"A": MODEL}, by="place")


def test_cases_on_alternate_weeks_keep_their_own():
    history = pd.DataFrame({"region": list("abababab"), "week": range(1, 9), "y": range(8)})
    history = pd.concat([history, pd.DataFrame({"region": ["a"], "week": [8], "y": [np.nan]})])
    found = cases(history, {"A": history.dropna().assign(run=1)})
    assert list(found["b"].history.time) == [2, 4, 6, 8] == list(found["b"].models[0].clock.times)
    assert_array_equal(found["b"].models[0].values.ravel(), [1, 3, 5, 7])


def hub(day, kind="sample"):
    rows = MODEL.assign(week=pd.Timestamp(day) + pd.to_timedelta(MODEL["week"], "W"))
    rows = rows.rename(columns={"week": "target_end_date", "run": "output_type_id", "y": "value"})
    return rows.assign(reference_date=day, target="hosp", output_type=kind).to_csv(index=False)


def test_a_hubs_rounds_are_cases_and_its_quantiles_are_passed_over(write):
    dates = pd.date_range("2025-01-04", periods=12, freq="7D")
    rows = pd.MultiIndex.from_product([list(SEEN), dates], names=["location", "date"])
    seen = write("hub/target.csv", pd.DataFrame({"value": range(36)}, rows).to_csv())
    for day in "2025-01-04", "2025-01-18":
        write(f"hub/team/{day}-team.csv", hub(day))
    lone = write("hub/other/2025-01-04-other.csv", hub("2025-01-04", "quantile"))
    history = sv.read_history(seen)
    (team,) = sv.read_models(seen.parent, history=history)
    said = " ".join(team.notes)
    assert "as quantiles are not runs: hub/other/2025-01-04-other.csv" in said
    assert "as it is the history: hub/target.csv" in said
    found = cases(history, [team])
    assert len(found) == 6
    case = found["12/2025-01-18"]
    data = prepare(case.history, case.models, sv.Settings())
    assert data.plan.tracks
    assert data.observed.ravel().tolist() == [17, 18, 19, 20]
    kept = {"location": ["06", "US"], "reference_date": "2025-01-18"}
    narrowed = sv.read_models(seen.parent / "team", history=history, where=kept)
    assert list(cases(history, narrowed)) == ["06/2025-01-18", "US/2025-01-18"]
    for path in lone, lone.parent:
        with pytest.raises(sv.InputError, match="given only as quantiles are not runs"):
            sv.read_models(path, history=history)


def test_a_climate_archive_is_a_model_with_members(write):
    for m, model in enumerate(["CanESM5", "MIROC6"]):
        for r, member in enumerate(["r1i1p1f1", "r2i1p1f1", "r10i1p2f1"]):
            for v, variable in enumerate(["pr", "tas"]):
                lines = (f"{100 * m + 10 * r + v + step / 10}" for step in range(1, 6))
                path = write(f"cmip/{model}/{member}/{variable}.txt", "\n".join(lines))
    first, second = sv.read_models(path.parents[2])
    assert (first.name, second.name, second.variables) == ("CanESM5", "MIROC6", ("pr", "tas"))
    assert second.values[:, 0].tolist() == [[100.1, 101.1], [110.1, 111.1], [120.1, 121.1]]


def test_runs_without_the_column_still_serve_history_as_replicates():
    runs = np.arange(24.0).reshape(4, 6, 1)
    data = prepare(
        long({"a": np.arange(6.0), "b": np.ones(6)}, "person"), {"A": runs}, sv.Settings()
    )
    assert data.variables == ("y (a)", "y (b)")


def test_stored_settings_keep_a_model_for_each_value_and_offer_cases():
    history, runs = (long(dict.fromkeys("ab", values)) for values in (SEEN["06"], RUNS["06"]))
    old = sv.Settings.from_dict({})
    data = prepare(history, {"A": runs}, old)
    assert list(data.models) == ["region=a", "region=b"]
    (offer,) = [remedy for note in data.notes for remedy in note.remedies if "by" in remedy.changes]
    assert list(cases(history, {"A": runs}, **offer.changes)) == ["a", "b"]


def test_work_on_one_history_refuses_several_cases():
    with pytest.raises(sv.InputError, match="3 cases, by 'location', and this takes one"):
        sv.gsl_div(HISTORY, MODEL)
    with pytest.raises(sv.InputError, match="no 'location' in common"):
        cases(HISTORY, {"A": MODEL.assign(location="x" + MODEL["location"])})


def test_a_label_spelt_two_ways_within_a_run_does_not_cut_it_in_two():
    labels = MODEL["location"].mask(
        MODEL["week"] == 3, MODEL["location"].str.lower().str.lstrip("0")
    )
    check(cases(HISTORY, {"A": MODEL.assign(location=labels)}))
