"""The level of SSM's randomness test, the automatic memory, and quantile bins on clusters."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.signal import lfilter

import simval_core as sv
from simval.report import methods, tables
from simval_core.measures.states import ssm
from simval_core.measures.states.rearranging import rearranged
from simval_core.preparing.advice import on_measures
from simval_core.preparing.pipeline import SIMULATED, pair, prepare
from simval_core.runtime import HERE
from simval_core.verdict.nearby import nearby
from tests import naive


def ar(rng, phi, *shape):
    """(runs, steps, variables)."""
    runs, steps, variables = shape
    return lfilter([1], [1, -phi], rng.normal(size=(runs, steps + 50, variables)), axis=1)[:, 50:]


def p_random(history, runs, **changes):
    data, settings = pair(history, runs), sv.Settings(**{"draws": 99, **changes})
    null = rearranged(data, [SIMULATED], settings).nulls[SIMULATED]
    return null.p_value(ssm.score(data, SIMULATED, settings).value)


def prices(rng, steps, levels=(0.8, 1), shares=(0.2, 0.8)):
    """Two copies of one series of levels, each with its own 1% jitter."""
    return rng.choice(levels, steps, p=shares) * (1 + 0.01 * rng.normal(size=(2, steps)))


@pytest.mark.parametrize("partition", ["quantile", "range"])
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_rare_counts_are_not_closer_than_random(rng, partition, gaps):
    sets = rng.poisson(0.2, (150, 6, 50, 3)).astype(float)
    sets[rng.random(sets.shape) < gaps] = np.nan
    p = np.array([p_random(s[0], s[1:], memory=3, partition=partition) for s in sets])
    assert np.mean(p <= 0.05) <= 0.08
    assert 0.4 < p.mean() < 0.62


def test_the_null_of_a_mean_over_runs_against_enumeration():
    history, runs = [0, 0, 0, 1, 1, 0], [[0, 0, 1, 1, 0, 0], [1, 1, 1, 0, 0, 0]]

    def score(series):
        p, *others = (naive.count_words(list(each), 2) for each in (series, *runs))
        return np.mean([naive.ssm(p, q) for q in others])

    exact = np.mean([score(order) <= score(history) for order in permutations(history)])
    models = {"m": np.array(runs)[:, :, None]}
    found = sv.compare(history, models, measures=["ssm"], memory=2).explain("ssm")
    assert found["scores"].loc["m", "p_random"] == approx(exact, abs=0.015)
    assert list(found["critical_values"]) == ["ssm"]


def test_memory_one_tests_links_and_is_not_fooled_by_autocorrelation(rng):
    link = np.array([[1, 1], [0, 1]])
    runs = ar(rng, 0.9, 5, 150, 2) @ link
    unlinked = [p_random(h, runs, memory=1) for h in ar(rng, 0.9, 200, 150, 2)]
    linked = [p_random(h, runs, memory=1) for h in ar(rng, 0.5, 20, 150, 2) @ link]
    assert np.mean(np.array(unlinked) <= 0.05) <= 0.08
    assert np.mean(np.array(linked) <= 0.05) >= 0.8


def test_shared_autocorrelation_is_found_and_named(rng):
    history, *runs = ar(rng, 0.8, 6, 100, 1)
    found = sv.compare(history, {"m": np.array(runs)}, measures=["ssm"]).explain("ssm")
    assert found["scores"].loc["m", "p_random"] < 0.01
    assert "autocorrelated" in found["notes"]["note"].iloc[-1]


@pytest.mark.parametrize(
    ("steps", "variables", "b", "memory"),
    [(222, 1, 2, 3), (222, 3, 2, 2), (222, 6, 2, 1), (300, 3, 2, 3), (222, 2, 4, 2), (9, 1, 5, 2)],
)
def test_the_memory_follows_the_shape_alone(rng, steps, variables, b, memory):
    shape, options = (2, steps, variables), {"b": b, "partition": "quantile"}
    for history, run in (rng.normal(size=shape), rng.poisson(0.2, shape)):
        for measure in (sv.ssm, sv.ghm):
            found = measure(history, run, memory=None, **options)
            assert found.memory == memory
            assert found.value == measure(history, run, memory=memory, **options).value
            assert measure(history, run, **options).memory == 1


def test_recommended_ssm_recovers_a_single_variable_and_shows_its_memory(rng):
    models = {f"AR {phi}": ar(rng, phi, 40, 222, 1) for phi in (0, 0.4, 0.8)}
    history = ar(rng, 0.4, 1, 222, 1)[0]
    result = sv.compare(history, models, measures=["ssm", "ghm"])
    data = prepare(history, models, result.settings)
    assert result.verdict.recovery["ssm"] >= 0.7
    assert "SSM and GHM: Memory 3 was chosen for 1 variable and 222 steps." in result.notes
    assert "memory 3 (automatic)" in tables.settings_line(result.settings, data)
    assert "memory 3, chosen from" in methods(result)
    assert {"memory = 2", "memory = 4"} <= set(nearby(data, result.settings, HERE).index)


def test_an_automatic_memory_that_gaps_defeat_stops_no_other_measure(rng):
    history, models = rng.normal(size=90), {m: rng.normal(size=(25, 90, 1)) for m in "ab"}
    history[2::3] = np.nan
    result = sv.compare(history, models, measures=["ssm", "opa"])
    assert "Lower the memory" in result.not_applicable["ssm"]["a"]
    assert result.scores["opa"]


@pytest.mark.parametrize(
    "kind", [{}, {"levels": (1, 2)}, {"levels": (1e6, 2e6, 5e6), "shares": (0.2, 0.5, 0.3)}]
)
@pytest.mark.parametrize("steps", [100, 2000])
def test_a_cut_through_a_cluster_is_noticed_and_mended(rng, kind, steps):
    history, run = (pd.DataFrame({"price": each}) for each in prices(rng, steps, **kind))
    before = sv.compare(history, {"m": run}, measures=["ssm", "gsl_div"])
    offered = on_measures(prepare(history, {"m": run}, before.settings), before.settings)
    (advice,) = [note for note in offered if note.kind != "no_noise"]
    assert before.table.loc["m", "ssm"] > 0
    assert sum("tight cluster" in note for note in before.notes) == 1
    after = sv.compare(history, {"m": run}, before.settings.replace(**advice.remedies[0].changes))
    assert after.table.loc["m", "ssm"] == 0
    assert after.scores["gsl_div"]["m"].excess == approx(0, abs=1e-12)
    assert not any("tight cluster" in note for note in after.notes)


@pytest.mark.parametrize("measure", [sv.ssm, sv.ghm, sv.gsl_div])
def test_single_measures_warn_of_a_split_cluster(rng, measure):
    history, run = prices(rng, 100)
    assert "tight cluster" in " ".join(measure(history, run, partition="quantile").notes)
    assert "tight cluster" not in " ".join(measure(history, run).notes)


@pytest.mark.parametrize("steps", [30, 300])
def test_ordinary_data_are_not_called_clusters(rng, steps):
    shape = (20, steps)
    halves = np.repeat([1, 2], steps // 2) + 0.01 * rng.normal(size=shape)  # cut between them
    kinds = [
        *(rng.normal(size=shape), rng.lognormal(0, 1.5, shape), rng.standard_t(2, shape)),
        *(rng.poisson(0.2, shape), rng.negative_binomial(0.3, 0.05, shape), np.ones(shape)),
        *(rng.choice([1, 9], shape, p=[0.2, 0.8]), halves),
    ]
    for series in np.vstack(kinds):
        assert sv.ssm(series, series, memory=2, partition="quantile").notes == ()
