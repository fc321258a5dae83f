import numpy as np
import pytest

import simval as sv
from simval.report import board
from simval_app.lessons.processes import arma


@pytest.fixture(scope="module")
def result():
    rng = np.random.default_rng(4)
    phis = {"<b>near</b>": 0.5, "twin": 0.52, "far": -0.3}
    models = {name: arma(rng, (40, 150), phi) for name, phi in phis.items()}
    return sv.compare(arma(rng, 150, 0.5), models, measures=["gsl_div", "opa", "moments", "causal"])


def test_shading_runs_from_the_farthest_to_the_closest_in_either_direction(result):
    found, table = board.scores(result), result.table
    assert list(found.cells) == ["gsl_div", "opa", "causal"]
    for key, best, worst in ("gsl_div", "idxmin", "idxmax"), ("opa", "idxmax", "idxmin"):
        assert found.closeness.loc[getattr(table[key], best)(), key] == 1
        assert found.closeness.loc[getattr(table[key], worst)(), key] == 0
    assert set(found.cells["causal"]) == {"n/a"} and found.closeness["causal"].isna().all()
    markup = board.as_html(found, result, "Leaderboard")
    assert "&lt;b&gt;near" in markup and "<b>" not in markup


def test_other_measures_are_gaps_in_units_of_noise(result):
    cells = board.gaps(result).cells["moments"]
    gaps = {
        model: 0 if c == "closest" else float(c.split()[0].rstrip("+"))
        for model, c in cells.items()
    }
    assert min(gaps.values()) == 0 and gaps["twin"] < 2 < gaps["far"]


def test_a_bar_of_the_ranking_reaches_zero_just_for_the_contenders(result):
    bars = [trace for trace in sv.plots.ranking(result).data if trace.y[0] is not None]
    reaching = [m for m, bar in zip(result.verdict.ranks, bars, strict=True) if bar.x[0] == 0]
    assert reaching == result.verdict.contenders and sorted(reaching) == ["<b>near</b>", "twin"]


def test_without_a_calibration_the_ranking_is_by_mean_rank(rng):
    history = arma(rng, 150, 0.9)
    few = {"alike": arma(rng, (1, 150), 0.9), "unlike": arma(rng, (1, 150), -0.9)}
    result = sv.compare(history, few, measures=["gsl_div", "ssm"])
    assert [tuple(bar.x) for bar in sv.plots.ranking(result).data] == [(1, 1, 1), (2, 2, 2)]
