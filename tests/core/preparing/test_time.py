"""Runs face history by the time values in the files."""

import layouts
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import simval_core as sv
from simval_core.preparing.pipeline import prepare

QUICK = {"measures": ["moments", "levels", "path"]}


def long(runs, times, clock="day", variable="x"):
    count = len(runs)
    numbers = np.repeat(np.arange(count), len(times))
    return pd.DataFrame({"run": numbers, clock: np.tile(times, count), variable: np.ravel(runs)})


def cycle(period, days, rng, runs=30):
    return np.sin(2 * np.pi * days / period) + rng.normal(0, 0.3, (runs, len(days)))


def compared(history, runs, **changes):
    """The runs' values, with history's times as they are compared."""
    data = prepare(history, {"m": runs}, sv.Settings(noise="none", **changes))
    return data.models["m"].values[..., 0], list(data.time.astype(str))


def answers(result, question):
    rows = result.plan[result.plan["question"].str.contains(question)]
    return rows.set_index("model")[["answer", "source"]].to_dict("index")


def test_a_history_of_every_other_day_finds_the_true_cycle(rng):
    days, even = np.arange(1, 121), np.arange(2, 121, 2)
    history = pd.DataFrame({"day": even, "x": cycle(40, even, rng)[0]})
    models = {
        "true": long(cycle(40, days, rng), days),
        "twice as fast": long(cycle(20, days, rng), days),
        "true, every other day": long(cycle(40, even, rng), even),
    }
    result = sv.compare(history, models, **QUICK)
    assert set(result.verdict.plausible) == {"true", "true, every other day"}
    assert {each["source"] for each in answers(result, "lined up").values()} == {"file"}


@pytest.mark.parametrize(
    ("recorded", "expected"),
    [
        (np.arange(0, 40.01, 1 / 16), np.arange(41)),
        (np.arange(0, 41, 5), np.arange(0, 41, 5)),
        (np.arange(20, 61), np.arange(20, 41)),
    ],
    ids=["a fine time step", "every fifth step", "recorded from step 20"],
)
def test_a_model_faces_its_own_output(write, recorded, expected):
    def file(name, times):
        return write(name, "Time,Sick\n" + "".join(f"{t},{10 + t**2}\n" for t in times))

    history = sv.read_history(file("h.csv", np.arange(41)))
    data = prepare(history, sv.read_models(file("m.csv", recorded)), sv.Settings())
    assert_array_equal(data.observed[:, 0], 10 + expected**2)
    assert_array_equal(data.models["m"].values[0], data.observed)


def test_netlogos_extra_last_row_is_not_taken_for_a_step(write):
    steps = [*range(0, 121, 10), 127]
    rows = [f'"{run}","{step}","{step + run}"' for run in (1, 2) for step in steps]
    table = layouts.LEAD + "\n".join(['"[run number]","[step]","count sheep"', *rows])
    history = pd.DataFrame({"step": steps[:-1], "count sheep": steps[:-1]})
    values, _ = compared(history, sv.read_models(write("m.csv", table))[0])
    assert values.tolist() == [list(range(1, 122, 10)), list(range(2, 123, 10))]


def test_a_forecast_is_scored_on_its_own_dates(rng):
    weeks = pd.date_range("2025-01-04", periods=40, freq="7D")
    truth = 100 * np.exp(-(((np.arange(40) - 15) / 8) ** 2))
    history = pd.DataFrame({"date": weeks, "x": truth + rng.normal(0, 2, 40)})
    models = {
        name: long(level + rng.normal(0, 2, (40, 4)), weeks[12:16], "date")
        for name, level in {"good": truth[12:16], "hopeless": truth[-4:]}.items()
    }
    result = sv.compare(history, models, **QUICK)
    assert result.verdict.plausible == ["good"]
    assert answers(result, "periods")[""]["answer"] == "2025-03-29 to 2025-04-19 (4 periods)"


def test_an_epiweek_holds_its_saturday(write):
    # The first MMWR week of 2026 ends on 10 January; the first ISO week ends on the 4th.
    history = sv.read_history(write("h.csv", "epiweek,x\n202601,1\n202602,2\n202603,3\n202604,4"))
    saturdays = pd.date_range("2026-01-17", periods=3, freq="7D")
    data = prepare(history, {"m": long([[2, 3, 4]], saturdays, "date")}, sv.Settings())
    assert data.observed[:, 0].tolist() == data.models["m"].values[0, :, 0].tolist() == [2, 3, 4]


def test_a_hubs_forecast_for_one_location_meets_its_observations(write):
    dates = pd.date_range("2025-01-04", periods=6, freq="7D").astype(str)
    places = ("06", "12", "US")
    seen = [
        f"{d},{p},place {k},{10 * t + k},0.{t}"
        for t, d in enumerate(dates)
        for k, p in enumerate(places)
    ]
    path = write("target.csv", "\n".join(["date,location,location_name,value,weekly_rate", *seen]))
    rows = [f"{p},hosp,{d},sample,{n},{n}" for p in places for d in dates[2:5] for n in (1, 2)]
    header = "location,target,target_end_date,output_type,output_type_id,value"
    history = sv.read_history(path, where={"location": "12"})
    hub = write("team.csv", "\n".join([header, *rows]))
    models = sv.read_models(hub, history=history, where={"location": "12"})
    every = sv.read_history(path)
    narrowed = sv.read_models(hub, history=every, where={"location": "12"})
    for study in (
        (history, models),
        (every, narrowed),
        (history, sv.read_models(hub, history=history)),
    ):
        assert prepare(*study, sv.Settings()).observed.tolist() == [[21], [31], [41]]


def test_daily_flows_are_summed_to_weeks_and_levels_are_not(rng):
    days = np.arange(1, 71)
    runs = long(np.full((1, 70), 10.0) + days % 2, days, variable="cases").assign(ill=days + 100)
    history = pd.DataFrame({"week": range(1, 11), "cases": rng.poisson(73, 10), "ill": 130})
    data = prepare(history, {"m": runs}, sv.Settings(noise="none"))
    assert data.models["m"].values[0, :2].tolist() == [[74, 107], [73, 114]]
    data = prepare(history, {"m": runs}, sv.Settings(noise="none", aggregate={"ill": "mean"}))
    assert data.models["m"].values[0, :2].tolist() == [[74, 104], [73, 111]]


@pytest.mark.parametrize(("way", "first"), [("sum", [6, 15]), ("mean", [2, 5]), ("last", [3, 6])])
def test_a_monthly_file_joins_a_quarterly_one_as_asked(write, way, first):
    months = pd.period_range("2000-01", periods=24, freq="M")
    quarters = pd.period_range("2000Q1", periods=8, freq="Q")
    paths = [
        write("q.csv", pd.DataFrame({"date": quarters, "gdp": range(8)}).to_csv(index=False)),
        write("m.csv", pd.DataFrame({"date": months, "sales": range(1, 25)}).to_csv(index=False)),
    ]
    history, runs = sv.read_history(paths), pd.DataFrame({"gdp": range(8), "sales": range(8)})
    data = prepare(history, {"m": runs}, sv.Settings(aggregate={"sales": way}))
    assert data.observed[:2, 1].tolist() == first


def test_a_joined_flow_is_offered_its_sum(write, rng):
    months = pd.period_range("2000-01", periods=60, freq="M")
    monthly = pd.DataFrame({"date": months, "sales": rng.poisson(100, 60)})
    quarterly = pd.DataFrame({"date": months[::3].asfreq("Q"), "gdp": rng.normal(size=20)})
    files = {"q.csv": quarterly, "m.csv": monthly}
    history = sv.read_history([write(n, each.to_csv(index=False)) for n, each in files.items()])
    runs = np.stack([rng.normal(size=(30, 20)), rng.poisson(300, (30, 20))], axis=2)
    result = sv.compare(history, {"m": runs}, **QUICK)
    (offer,) = (note for note in result.notes if note.kind == "aggregate")
    assert not result.verdict.plausible and "of 'sales' are summed" in result.verdict.summary
    assert sv.compare(history, {"m": runs}, **QUICK, **offer.remedies[0].changes).verdict.plausible


def test_the_user_outranks_the_files(rng):
    days = np.arange(1, 31)
    history, runs = pd.DataFrame({"day": days[5:15], "x": 1.0 * days[5:15]}), long([days], days)
    for align, first in ("auto", 6), ("time", 6), ({"m": "start"}, 1), ({"*": "end"}, 21):
        assert compared(history, runs, align=align)[0][0, 0] == first
    with pytest.raises(sv.InputError, match="'align' names 'other'"):
        compared(history, runs, align={"other": "end"})
    with pytest.raises(sv.InputError, match="no two time values in common"):
        compared(history, days[None] * 1.0, align="time")


@settings(max_examples=40)
@given(
    st.sampled_from([2, 3, 4, 10, 16]),
    st.sampled_from([0.5, 1, 2, 7]),
    st.integers(0, 9),
    st.integers(0, 12),
    st.sampled_from(["day", "time", "step", "t"]),
    st.booleans(),
    st.integers(0, 99),
)
def test_a_finer_grid_gives_the_answer_of_the_file_thinned_by_hand(
    finer, spacing, before, after, clock, cycles, seed
):
    rng = np.random.default_rng(seed)
    times = spacing * np.arange(finer * (before + 30 + after)) / finer
    runs = 50 + rng.normal(size=(7, len(times))) + 5 * cycles * np.sin(times / spacing / 3)
    seen = slice(finer * before, finer * (before + 30), finer)
    history = pd.DataFrame({clock: times[seen], "x": runs[0, seen]})
    fine, thinned = long(runs[1:], times, clock), long(runs[1:, seen], times[seen], clock)
    result = sv.compare(history, {"fine": fine, "thinned": thinned}, measures=["gsl_div", "rmse"])
    for scores in result.scores.values():
        assert_allclose(scores["fine"].per_run, scores["thinned"].per_run)


def test_a_half_year_holds_six_months():
    months, values = pd.period_range("2000-01", "2005-12", freq="M"), np.arange(1.0, 73)
    halves = [f"{year}H{half}" for year in range(2000, 2006) for half in (1, 2)]
    history = pd.DataFrame({"date": halves, "x": values.reshape(-1, 6).sum(axis=1)})
    found, _ = compared(history, long([values], months.astype(str), "date"))
    assert_array_equal(found[0], history.x)


def test_daily_runs_in_decimal_years_fall_in_their_months():
    days = pd.date_range("2019-01-01", "2022-12-31")
    daily = pd.Series(np.arange(1461.0), days)
    years = days.year + (days.day_of_year - 1) / (365 + days.is_leap_year)
    history = daily.resample("MS").mean().rename("x").rename_axis("date").reset_index()
    found, _ = compared(history, long([daily], years, "year"), aggregate="mean")
    assert_allclose(found[0], history.x)


def test_a_year_that_lacks_two_months_is_partial():
    days = pd.date_range("2019-01-01", "2022-10-25")
    history = pd.DataFrame({"date": days, "x": np.arange(len(days)) % 5})
    _, years = compared(history, long([history.x], days, "date"), frequency="annual")
    assert years == ["2019", "2020", "2021"]


@pytest.mark.parametrize("order", [1, -1])
def test_iso_and_mmwr_weeks_are_joined_where_they_overlap(write, order):
    iso = write("iso.csv", "yearweek,a\n" + "".join(f"2023-W{k},{k}\n" for k in range(10, 16)))
    rows = "".join(f"2023,{k},{k}\n" for k in range(10, 16))
    mmwr = write("mmwr.csv", f"mmwr_year,mmwr_week,b\n{rows}")
    history = sv.read_history([iso, mmwr][::order])
    assert_array_equal(history.values, [[k, k] for k in range(10, 16)])


DAYS = pd.date_range("2023-01-02", periods=140)
WAVE = np.round(10 + 500 * np.exp(-(((np.arange(140) - 60) / 20) ** 2)))
WEEKLY = WAVE.reshape(-1, 7).sum(axis=1)
SURVEYS = np.array([0, 3, 7, 8, 12, 17, 20, 26, 29, 33, 40, 44, 51, 55, 60, 72, 80, 95])


@pytest.mark.parametrize(
    ("clock", "times", "values", "runs"),
    [
        ("week_start", DAYS[::7], WEEKLY, long([WAVE], DAYS, "date")),
        ("week_start", DAYS[::7], WEEKLY, long([WEEKLY], DAYS[6::7], "date")),
        ("date", DAYS[::7], WEEKLY, long([WAVE], DAYS, "date")),
        ("week", range(20), WEEKLY, long([WAVE], range(140))),
        ("week", [*range(40, 53), *range(1, 8)], WEEKLY, long([WEEKLY], range(1, 21), "week")),
        ("date", DAYS[SURVEYS], WAVE[SURVEYS], long([WAVE], range(140))),
        ("date", DAYS[:14], WAVE[::10], long([WAVE[:131]], np.arange(131) / 10, "time")),
    ],
)
def test_a_run_that_made_history_is_brought_to_its_values(clock, times, values, runs):
    found, _ = compared(pd.DataFrame({clock: times, "x": values}), runs)
    assert_array_equal(found[0], values)


def test_a_monthly_running_total_faces_the_last_day_of_each_month():
    days, total = pd.date_range("2023-01-01", periods=365), np.arange(365.0) ** 2
    history = pd.DataFrame({"date": days, "x": total})[days.is_month_end]
    found, _ = compared(history, long([total], days, "date"))
    assert_array_equal(found[0], history.x)


@pytest.mark.parametrize("burn_in", [0, 3])
@pytest.mark.parametrize("times", [np.linspace(0, 60, 50), 60 * np.linspace(0, 1, 45) ** 1.5])
def test_a_solvers_own_times_are_interpolated(times, burn_in):
    history = pd.DataFrame({"day": range(5, 61), "x": np.sin(np.arange(5, 61) / 8)})
    found, _ = compared(history, long([np.sin(times / 8)], times, "t"), burn_in=burn_in)
    assert_allclose(found[0], history.x, atol=1e-3)


def test_counts_at_events_are_held_until_the_next(rng):
    events = [np.append(0, np.sort(rng.uniform(0, 20, 200))) for _ in range(3)]
    runs = pd.concat(
        pd.DataFrame({"run": k, "time": t, "x": range(201)}) for k, t in enumerate(events)
    )
    found, _ = compared(pd.DataFrame({"time": range(1, 21), "x": range(10, 210, 10)}), runs)
    assert_array_equal(found, [[(t[1:] <= day).sum() for day in range(1, 21)] for t in events])


def test_ticks_that_may_be_days_are_asked_about(rng):
    history = pd.DataFrame({"date": DAYS[6::7], "x": rng.poisson(WEEKLY)})
    models = {
        name: long(rng.poisson(np.roll(WAVE, shift), (30, 140)), range(140), "tick")
        for name, shift in {"true": 0, "early": -20}.items()
    }
    summary = sv.compare(history, models, **QUICK).verdict.summary
    assert "if 7 of their steps make one of history's, true could have produced" in summary
    assert sv.compare(history, models, run_steps=7, **QUICK).verdict.plausible == ["true"]


def test_a_variable_that_only_some_models_sum_is_warned_about(rng):
    history = pd.DataFrame({"date": DAYS[6::7], "x": rng.poisson(WAVE[6::7])})
    models = {
        name: long(rng.poisson(WAVE * share, (20, 140)), DAYS, "date")
        for name, share in {"true": 1, "a seventh": 1 / 7}.items()
    }
    notes = sv.compare(history, models, **QUICK).notes
    (warning,) = (note for note in notes if "summed in some models" in note)
    sampled = sv.compare(history, models, **QUICK, **warning.remedies[1].changes)
    assert sampled.verdict.plausible == ["true"]
