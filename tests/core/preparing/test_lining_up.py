"""Which steps are kept, what becomes of runs that end early, and units."""

import numpy as np
import pandas as pd
import pytest
from advising import advise
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

import simval as sv
from benchmarks.applied import outbreak
from simval_core.preparing.pipeline import prepare

NAMES, STORED = ("cases", "infected"), sv.Settings.from_dict({})
QUICK = {"measures": ["moments", "levels", "path"]}


def prepared(history, models, settings=None, **changes):
    models = {"m": models} if isinstance(models, np.ndarray) else models
    return prepare(history, models, (settings or sv.Settings()).replace(**changes))


def note(data, kind):
    (found,) = [each for each in data.notes if each.kind == kind]
    return found


def cases(rng, **more):
    runs = outbreak(50, rng, **more)[..., 0]
    return pd.DataFrame({"cases": runs[runs.sum(axis=1).argsort()[30]]})


def noise(rng, runs=30, steps=200, memory=0.5):
    return lfilter([1], [1, -memory], rng.normal(size=(runs, steps)))


def until(runs, done, recorded=True):
    """Each run up to the first step at which it is done, with or without that step."""
    after = done.cumsum(axis=1) > 0
    after = np.pad(after[:, :-1], ((0, 0), (1, 0))) if recorded else after
    runs = np.where(after[..., None], np.nan, runs)
    return runs[:, : (~after).sum(axis=1).max()]


def test_an_outbreak_sweep_keeps_its_start(rng):
    sets = [{"r0": r, "infectious": d} for r in (1.5, 2, 2.5, 3, 4) for d in (2, 3, 4, 6, 8)]
    sweep = [sv.Model(str(p), outbreak(30, rng, steps=101, **p), NAMES, p) for p in sets]
    history = cases(rng)
    result = sv.compare(history, sweep, **QUICK)
    assert result.verdict.ranks[str({"r0": 2.5, "infectious": 4})] <= 2
    assert "their last 41 steps are dropped" in sv.report.methods(result)
    figure = sv.plots.dropped(result)
    assert [(shape.x0, shape.x1) for shape in figure.layout.shapes] == [(60.5, 101.5)]
    assert list(figure.data[-1].x) == list(range(1, 61))

    stored = prepared(history, sweep, STORED)
    assert_array_equal(stored.models[sweep[0].name].values, sweep[0].values[:, 41:, :1])
    assert "first 41 steps" in note(stored, "alignment")
    assert note(stored, "alignment").remedies[0].changes == {"align": "auto"}


T = np.arange(200)
COURSES = {
    "noise": (noise, "end", False),
    "walk": (lambda rng: noise(rng, memory=1), "end", False),
    "long outbreak": (lambda rng: outbreak(30, rng, steps=365)[..., 0], "start", False),
    "one outbreak": (lambda rng: outbreak(1, rng, steps=200)[..., 0], "start", False),
    "seasons": (lambda rng: noise(rng) + 2 * np.sin(T / 2), "start", False),
    "curve that history ends": (lambda rng: np.sin(T / 9)[None], "start", True),
    "mild transient": (lambda rng: noise(rng) + 3 * 0.8**T, "end", True),
    "transient that history plainly lacks": (lambda rng: noise(rng) + 1e5 * 0.7**T, "end", False),
    "trend that history plainly ends": (lambda rng: noise(rng) + T / 5, "end", False),
}


@pytest.mark.parametrize("course", COURSES)
def test_the_runs_tell_which_end_to_keep(rng, course):
    simulate, side, asked = COURSES[course]
    runs = simulate(rng)
    data = prepared(simulate(rng)[0, -60:], runs, noise={"*": "none"})
    assert_array_equal(
        data.models["m"].values[..., 0], runs[:, :60] if side == "start" else runs[:, -60:]
    )
    assert bool(data.plan.guesses()) == asked
    assert data.dropped == ["m"]
    assert not prepared(runs[0], runs).dropped


def test_history_settles_a_doubt_and_the_other_end_is_offered(rng):
    runs = noise(rng) + T / 5
    data = prepared(runs[0, :60], runs[1:])
    assert_array_equal(data.models["m"].values[..., 0], runs[1:, :60])
    assert data.plan.guesses()[0].alternative.changes == {"align": {"*": "end"}}


def test_a_hypercube_is_pooled(rng):
    runs = noise(rng, 100) + np.sin(T / 2)
    cube = [sv.Model(str(i), run[None, :, None], ("x",), {"k": i}) for i, run in enumerate(runs)]
    assert "last 140 steps" in note(prepared(noise(rng)[0, :60], cube), "alignment")


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize(("r0", "steps"), [(2.5, 60), (2.5, 250), (0.6, 60)])
def test_outbreaks_that_died_out_are_continued(rng, recorded, columns, r0, steps):
    runs = outbreak(60, rng, first=2, r0=r0, steps=steps)
    ended = until(runs, runs[..., 1] == 0, recorded)[..., :columns]
    model = sv.Model("m", ended, NAMES[:columns])
    data = prepared(cases(rng, steps=steps), [model])
    assert_array_equal(data.models["m"].values[..., 0], runs[model.lengths > 0, :, 0])
    assert "died out" in note(data, "ended")


def test_stocks_and_text_are_held_and_stored_studies_are_offered_that(rng):
    runs = outbreak(40, rng, first=1)
    runs = np.dstack([runs, runs[..., 0].cumsum(axis=1), runs[..., 1] > 0])
    names, labels = (*NAMES, "total", "state"), {"state": ("over", "spreading")}
    history = sv.History(runs[0], names, pd.RangeIndex(60), categories=labels)
    model = sv.Model("m", until(runs, runs[..., 1] == 0), names, categories=labels)
    assert_array_equal(prepared(history, [model]).models["m"].values, runs)
    stored = prepared(history, [model], STORED)
    assert len(stored.models["m"].ids) == (model.lengths == 60).sum() < 40
    assert stored.models["m"].failed == 0
    assert note(stored, "ended").remedies[0].changes == {"ended": "auto"}


def test_runs_that_meet_a_bound_or_come_to_rest_are_held(rng):
    voters = np.full((40, 300), 10)
    for t in range(1, 300):
        voters[:, t] = rng.binomial(20, voters[:, t - 1] / 20)
    settling = 50 + (noise(rng, 40, 300) * (np.arange(300) < rng.integers(20, 99, (40, 1)))).cumsum(
        1
    )
    for runs, done in (voters, voters % 20 == 0), (settling, np.diff(settling, prepend=0) == 0):
        data = prepared(runs[0], until(runs[..., None], done))
        assert_array_equal(data.models["m"].values[..., 0], runs)


def test_crashes_count_against_the_model(rng):
    runs = outbreak(30, rng).astype(float)
    runs[0, 20:], runs[1, 30, 0], runs[2, 50:, 0], runs[3, 2:] = np.nan, np.inf, 1e12, np.nan
    runs[4, 25:, 0] = np.nan
    history = pd.DataFrame(runs[9], columns=NAMES)
    data = prepared(history, [sv.Model("m", runs, NAMES)])
    assert (data.models["m"].failed, list(data.models["m"].left_out)) == (5, list("12345"))
    assert note(data, "failed").severity == "warning"
    held = prepared(history, [sv.Model("m", runs, NAMES)], ended="hold").models["m"]
    assert_array_equal(held.values[0, -1], runs[0, 19])


@pytest.mark.parametrize("mean", [0.3, 1, 4])
def test_a_lull_in_small_counts_is_no_end(rng, mean):
    runs = rng.poisson(mean, (30, 60)).astype(float)
    with pytest.raises(sv.InputError, match="at most 40 steps"):
        prepared(runs[0], runs[:, :40])
    runs[1:9, 33:] = np.nan
    assert prepared(runs[0], runs).models["m"].failed == 8


def test_a_model_stopped_while_some_outbreaks_rage_is_too_short(rng):
    runs = outbreak(30, rng, first=1, steps=30)
    with pytest.raises(sv.InputError, match="at most 30 steps"):
        prepared(cases(rng), [sv.Model("m", until(runs, runs[..., 1] == 0), NAMES)])


def test_calibration_takes_ended_runs(rng):
    runs = {r0: outbreak(60, rng, first=2, r0=r0) for r0 in (0.6, 2.5)}
    models = [sv.Model(str(r), until(x, x[..., 1] == 0), NAMES) for r, x in runs.items()]
    assert sv.calibrate(models, **QUICK).verdict(cases(rng, first=2)).best == "2.5"


def units(history, models, settings):
    return advise(history, models, settings, "units")


def test_a_tenfold_history_is_implausible_until_either_remedy_is_taken(rng):
    models = {str(r0): outbreak(60, rng, r0=r0)[..., 0] for r0 in (1.8, 2.5)}
    history, settings = cases(rng)["cases"].to_numpy(), sv.Settings(**QUICK)
    assert not units(history, models, settings)
    assert not sv.compare(10 * history, models, settings).verdict.plausible
    (warning,) = units(10 * history, models, settings)
    assert warning.remedies[0].changes == {"model_scale": {"value": 10}}
    assert len(warning.remedies) == 2
    for remedy in warning.remedies:
        mended = settings.replace(**remedy.changes)
        assert "2.5" in sv.compare(10 * history, models, mended).verdict.plausible
        assert not units(10 * history, models, mended)


def test_one_model_in_other_units_is_rescaled_alone(rng):
    runs = outbreak(40, rng)[..., 0]
    models = {"a": runs[1:20], "b": runs[20:] / 1000, "wrong": outbreak(20, rng, r0=0.5)[..., 0]}
    settings = sv.Settings(rename={"b": "B"})
    (warning,) = units(runs[0], models, settings)
    assert warning.remedies[0].changes == {"scale_by_model": {"b": {"value": 1000}}}
    for scale in (1000, {"Value": 1000}):
        data = prepared(runs[0], models, settings, scale_by_model={"b": scale})
        assert data.models["B"].values[..., 0] == pytest.approx(runs[20:])
        assert_array_equal(data.models["a"].values[..., 0], runs[1:20])
    for slip in ({"c": 2}, {"b": {"valeu": 2}}):
        with pytest.raises(sv.InputError, match="'scale_by_model' names"):
            prepared(runs[0], models, scale_by_model=slip)


def test_either_remedy_serves_a_deterministic_model(rng):
    curve, settings = 5 + 80 * np.exp(-(((T[:60] - 25) / 9) ** 2)), sv.Settings(**QUICK)
    rejected = []
    for history in 10 * curve * rng.lognormal(0, 0.2, (8, 60)):
        for remedy in units(history, {"m": curve}, settings)[0].remedies:
            verdict = sv.compare(history, {"m": curve}, settings, **remedy.changes).verdict
            rejected += [remedy.action] * (not verdict.plausible)
    # At the 5% level, three or more of eight have a chance of 0.6%.
    assert max(map(rejected.count, rejected), default=0) < 3
