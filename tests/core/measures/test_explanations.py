import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import simval_core as sv
from simval_app.lessons.processes import arma
from simval_core.measures.moments.density import Density


def test_the_randomness_test_gives_marks_critical_values():
    null = sv.ssm_randomness(variables=3, steps=50, memory=3)
    assert (null.critical_value(0.01), null.critical_value(0.05)) == (76, 80)
    assert null.counts.sum() == 100_000
    assert null.p_value(68) < 0.01 < 0.05 < null.p_value(80)


def test_the_randomness_test_against_enumeration():
    # Two steps of one coin a side: the counts of heads differ by 0, 1, 2 in 6, 8, 2 of 16 cases.
    null = sv.ssm_randomness(variables=1, steps=2)
    assert null.values.tolist() == [0, 2, 4]
    assert null.counts / 100_000 == approx([6 / 16, 8 / 16, 2 / 16], abs=0.006)


def test_state_labels_and_profiles():
    history = pd.DataFrame({"a": [9, 9, 9, 1, 1], "b": [1, 1, 1, 1, 9]})
    run = pd.DataFrame({"a": [1, 1, 1, 1, 9], "b": [9, 9, 9, 9, 1]})
    tables = sv.compare(history, {"m": run}, partition="range", measures=["ssm"]).explain("ssm")
    assert tables["frequencies"]["History"].to_dict() == approx(
        {"high low": 3, "low low": 1, "low high": 1}
    )
    assert tables["frequencies"].loc["low high", "m"] == approx(4)
    assert tables["profiles"]["History"].tolist() == approx([1, 1 / 3, 1 / 3])


@pytest.mark.parametrize("measure", [sv.ssm, sv.ghm])
def test_the_distance_matrix_is_the_mean_over_pairs_of_runs(rng, measure):
    history, a, b = arma(rng, 40), arma(rng, (3, 40)), arma(rng, (4, 40), 0.8)
    result = sv.compare(history, {"a": a, "b": b}, memory=2, partition="range", draws=100)
    matrix = result.explain("ssm")[f"{measure.__name__}_distances"]
    assert matrix.loc["History", "b"] == approx(measure(history, b, memory=2).value)
    assert matrix.loc["a", "b"] == approx(np.mean([measure(run, b, memory=2).value for run in a]))
    own = [measure(a[i], np.delete(a, i, axis=0), memory=2).value for i in range(3)]
    assert matrix.loc["a", "a"] == approx(np.mean(own))
    assert matrix.to_numpy() == approx(matrix.to_numpy().T)


def test_the_words_that_differ_most():
    tables = sv.compare(
        [0, 1] * 10 + [0], {"m": [0] * 20 + [1]}, b=2, L=2, partition="range"
    ).explain("gsl_div")
    top = tables["words"].reset_index().iloc[0]
    assert (top["word"], top["history"], top["simulated"]) == ("low, low", 0, approx(0.95))


def test_the_map_of_winners_agrees_with_single_scores(rng):
    history, models = (
        arma(rng, 60, 0.4),
        {str(phi): arma(rng, (3, 60), phi) for phi in (0.2, 0.4, 0.6)},
    )
    winners = sv.compare(history, models, preset="published").explain("gsl_div")["winners"][
        "winner"
    ]
    assert winners.nunique() > 1
    for (b, longest), winner in winners.dropna().items():
        assert winner == min(
            models, key=lambda m: sv.gsl_div(history, models[m], b=b, L=longest).value
        )


def test_an_infinite_loss_is_explained_and_stays_strict_json():
    result = sv.compare([0, 1, 0, 1], {"m": [0, 0, 1, 1]}, measures=["kl"], memory=2)
    assert result.to_dict()["models"][0]["scores"]["kl"] == "Infinity"
    assert sum("never visits a state" in note for note in result.notes) == 1


@pytest.mark.parametrize("shape", [(60, 4), (12, 30)])
def test_the_moment_density_is_normal_near_its_centre(rng, shape):
    sample = rng.uniform(size=shape) + rng.uniform(size=(shape[0], 1))
    density = Density.of(sample, 0)
    z, shrinkage = density.z_scores(sample), density.correlation.shrinkage
    correlation = (1 - shrinkage) * z.T @ z / len(z) + shrinkage * np.eye(shape[1])
    normal = stats.multivariate_normal(
        sample.mean(axis=0), correlation * np.outer(density.scale, density.scale)
    )
    point = sample.mean(axis=0) + rng.uniform(-0.1, 0.1, shape[1])
    assert 0 < shrinkage < 1
    assert density.surprise(point) == approx(-normal.logpdf(point))


def test_one_variable_at_memory_one_says_nothing(rng):
    history, run = rng.normal(size=(2, 60))
    alone = sv.compare(history, {"m": run}, measures=["ssm"], memory=1, draws=99)
    assert alone.explain("ssm")["scores"].loc["m", "p_random"] == 1
    assert any("the score sees nothing" in note for note in alone.notes)
