"""Ranks agree with the scores beside them, and a lead that is noise is called so."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simval_core as sv
from simval_app.lessons.processes import arma
from simval_core.measures import registry
from simval_core.measures.leaderboard import score_all
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE
from simval_core.verdict import closeness, leads


@pytest.mark.parametrize("measure", ["gsl_div", "ssm", "opa", "moments"])
def test_with_one_measure_the_rank_is_that_measures_own(rng, measure):
    for _ in range(2):
        models = {str(phi): arma(rng, (400, 40), phi) for phi in (0.3, 0.31, 0.32, 0.33)}
        result = sv.compare(arma(rng, 40, 0.3), models, measures=[measure])
        assert result.table["rank"].tolist() == result.ranks[measure].tolist()
        assert (np.diff(result.table["probability"].fillna(0)) <= 1e-12).all()
        assert result.verdict.best in result.verdict.confidence_set


def test_a_model_with_few_runs_is_not_put_behind_one_that_it_beats(rng):
    models = {"true": arma(rng, (30, 300), 0.8), "far": arma(rng, (30, 300), -0.8)}
    models["few"] = arma(rng, (3, 300), 0.3)
    result = sv.compare(arma(rng, 300, 0.8), models, measures=["gsl_div", "ssm"])
    assert result.verdict.ranks == {"true": 1, "few": 2, "far": 3}


def test_an_overruled_pair_changes_places_and_shares_its_probability():
    ranks = pd.Series([1, 2, 3, 4], list("abcd"))
    beats = pd.DataFrame(False, ranks.index, ranks.index)
    beats.loc["c", "b"] = True
    order = closeness.reordered(ranks, beats).to_dict()
    assert order == {"a": 1, "c": 2, "b": 3, "d": 4}
    chances = closeness.Closeness(dict.fromkeys("acbd"), True, True, beats).evened(
        {"a": 0.5, "b": 0.3, "c": 0.15, "d": 0.05}
    )
    assert chances == approx({"a": 0.5, "b": 0.225, "c": 0.225, "d": 0.05})


@pytest.mark.parametrize("runs", [8, 40])
def test_a_lead_that_is_noise_is_called_so(rng, runs):
    models = {n: arma(rng, (runs, 200), phi) for n, phi in [("a", 0.8), ("b", 0.8), ("far", 0)]}
    settings = sv.Settings()
    data = prepare(arma(rng, 200, 0.8), models, settings)
    column = score_all(registry.named("gsl_div"), data, settings, HERE)
    second = max("ab", key=lambda model: column.scores[model].value)
    assert leads.caveat(column, data, settings, HERE) == (
        f"By GSL-div, the lead over {second} is within noise."
    )
