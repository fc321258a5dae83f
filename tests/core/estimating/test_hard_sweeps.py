"""Sweeps that are coarse, uneven, deterministic, ambiguous or broken."""

import itertools

import numpy as np
import pandas as pd
import pytest

import simval_core as sv
from simval_core.estimating.wording import figures

pytestmark = pytest.mark.filterwarnings("error")


def noisy(rng, mean, spread=1.0, steps=60):
    mean, spread = np.broadcast_arrays(np.atleast_1d(mean), spread)
    return mean[:, None] + spread[:, None] * rng.normal(size=(len(mean), steps))


def growth(rate, limit):
    rate, limit = (np.atleast_1d(x)[:, None] for x in (rate, limit))
    return limit / (1 + (limit / 5 - 1) * np.exp(-rate * np.arange(40)))


def holds(fit, name, truth):
    return fit.table.loc[name, "low"] <= truth <= fit.table.loc[name, "high"]


def saved(path, table, runs):
    rows = table.rename_axis("run").reset_index().loc[np.repeat(table.index, runs.shape[1])]
    rows.assign(step=np.tile(range(runs.shape[1]), len(runs)), x=runs.ravel()).to_csv(
        path, index=False
    )
    return path


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("course", [np.ones(60), np.sin(np.arange(60.0) ** 2)])
def test_identical_runs_are_refused(rng, course):
    with pytest.raises(sv.InputError, match="say nothing about the parameters"):
        sv.estimate(noisy(rng, 0)[0], np.tile(course, (80, 1)), parameters={"a": rng.random(80)})


@pytest.mark.parametrize(
    ("column", "said"), [([[1]] * 80, "holds lists"), (["u"] + ["v"] * 79, "unevenly.*z = u")]
)
def test_unusable_parameters_are_refused(rng, column, said):
    a = rng.random(80)
    with pytest.raises(sv.InputError, match=said):
        sv.estimate(noisy(rng, 0)[0], noisy(rng, a), parameters={"a": a, "z": column})


def test_identical_repeats_count_once_without_noise():
    rate = np.repeat(np.linspace(0.2, 0.5, 10), 8)
    with pytest.raises(sv.InputError, match="10 parameter sets"):
        sv.estimate(growth(0.3, 200)[0], growth(rate, 200), parameters={"r": rate}, noise="none")


def test_a_history_without_noise_is_plausible_under_a_deterministic_sweep(rng):
    table = pd.DataFrame({"r": rng.uniform(0.15, 0.5, 80), "K": rng.uniform(100, 400, 80)})
    runs, history = growth(table["r"], table["K"]), growth(0.31, 240)[0]
    fit = sv.estimate(history, runs, parameters=table)
    assert fit.plausible and holds(fit, "r", 0.31) and holds(fit, "K", 240)
    assert not sv.estimate(history[::-1], runs, parameters=table).plausible


def test_between_the_courses_of_a_coarse_grid_is_plausible(rng):
    rate, limit = np.transpose(
        list(itertools.product(np.linspace(0.15, 0.5, 4), np.linspace(100, 400, 4)))
    )
    runs, table = growth(rate, limit), {"r": rate, "K": limit}
    histories = rng.poisson(growth([0.21, 0.21, 0.32, 0.44], [250, 350, 150, 250]))
    fits = [sv.estimate(history, runs, parameters=table) for history in histories]
    assert sum(fit.plausible for fit in fits) >= 3
    # The gap to the nearest course is not taken for more noise than there is.
    assert sum("get Poisson noise (fitted" in " ".join(fit.notes) for fit in fits) >= 3


def test_intervals_hold_between_three_far_apart_values(rng):
    mean = np.repeat([-10.0, 0, 10], 30)
    runs, truths = noisy(rng, mean), np.linspace(-9.5, 9.5, 20)
    fits = [sv.estimate(h, runs, parameters={"m": mean}) for h in noisy(rng, truths)]
    assert sum(holds(fit, "m", truth) for fit, truth in zip(fits, truths, strict=True)) >= 16


def test_two_peaks_are_named(rng):
    q = rng.uniform(-1, 1, 300)
    runs, histories = noisy(rng, 3 * q**2), noisy(rng, [3 * 0.7**2] * 5)
    fits = [sv.estimate(history, runs, parameters={"q": q}) for history in histories]
    assert sum("q fits in two places" in fit.summary for fit in fits) >= 4
    for fit in fits:
        assert fit.draws["q"].abs().median() == pytest.approx(0.7, abs=0.1)


def test_an_idle_parameter_keeps_its_prior(rng):
    table = pd.DataFrame({"m": rng.random(200), "z": rng.permutation(np.linspace(0, 1, 200))})
    fit = sv.estimate(noisy(rng, 2)[0], noisy(rng, 4 * table["m"]), parameters=table)
    assert list(fit.table.loc["z", ["low", "high"]]) == pytest.approx([0.05, 0.95], abs=0.01)


def test_parameters_swept_in_step_do_not_trade_off(rng):
    a = rng.random(100)
    fit = sv.estimate(noisy(rng, 0.5)[0], noisy(rng, a), parameters={"a": a, "b": 2 * a})
    assert "swept in step" in fit.summary and "trade off" not in fit.summary


def test_failed_runs_are_explained_for_estimates(rng):
    runs = noisy(rng, a := rng.random(100))
    runs[a > 0.8, 30:] = np.inf
    fit = sv.estimate(noisy(rng, 0.5)[0], runs, parameters={"a": a})
    assert any("runs fail count as less likely" in note for note in fit.notes)


def test_next_runs_pass_an_edge_that_the_interval_only_reaches(rng):
    a = rng.uniform(2, 3, 300)
    history = noisy(rng, 0)[0]
    fit = sv.estimate(history - history.mean() + 2.8, noisy(rng, a), parameters={"a": a})
    assert not fit.table.loc["a", "edge"]
    assert fit.next_runs()["a"].max() > 3.1


def test_a_second_round_may_hold_a_parameter_fixed(rng, tmp_path):
    first = pd.DataFrame(list(itertools.product(range(5), [False, True])) * 8, columns=["m", "on"])
    second = pd.DataFrame({"m": np.repeat([1.5, 2.0, 2.5], 10), "on": True})
    files = [
        saved(tmp_path / f"{name}.csv", table, noisy(rng, table["m"], 1 + table["on"]))
        for name, table in {"first": first, "second": second}.items()
    ]
    fit = sv.estimate(noisy(rng, 2, 2)[0], sv.read_models(files))
    assert fit.to_dict()["runs"] == 110
    assert fit.next_runs()["on"].dtype == bool


def test_figures_tell_close_values_apart():
    assert figures(1e6 + 0.1, 1e6 + 0.5) == ["1,000,000.10", "1,000,000.50"]
