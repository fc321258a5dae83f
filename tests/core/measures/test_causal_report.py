"""The tables that an econometrician reports, against statsmodels and known structures."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import adfuller
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import simval_core as sv
from simval_core.measures.causal import explain, fitting, structure, unit_roots
from simval_core.preparing.pipeline import SIMULATED, pair
from simval_core.runtime import HERE

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def cointegrated(rng, steps=200):
    walks = (0.3 + rng.normal(size=(steps, 2))).cumsum(axis=0) + 50
    return np.column_stack([walks, walks[:, 0] + rng.normal(size=steps)])


def chain(rng, effect, steps=600):
    """The first variable moves the second within a step, and itself a step later."""
    x = rng.uniform(-1, 1, (steps, 2))
    for t in range(1, steps):
        x[t, 0] += 0.6 * x[t - 1, 0]
    x[:, 1] += effect * x[:, 0]
    return x


@pytest.mark.parametrize(("trend", "terms"), [("constant", "c"), ("trend", "ct"), ("none", "n")])
def test_adf_tables_equal_statsmodels(rng, trend, terms):
    history, *runs = (cointegrated(rng, 80) for _ in range(4))
    settings = sv.Settings(adf_trend=trend)
    data = pair(history, np.array(runs), settings)
    table = unit_roots.of_history(data, settings)
    of_runs = unit_roots.of_runs(data, SIMULATED, settings, HERE)
    for order, series in enumerate(["as compared", "differenced"]):
        row = data.variables[1], series
        own, *others = (
            adfuller(np.diff(x[:, 1], order), regression=terms) for x in (history, *runs)
        )
        expected = [*(own[i] for i in range(4)), own[4]["1%"], own[4]["5%"], own[4]["10%"]]
        assert list(table.loc[row].iloc[:7]) == approx(expected)
        assert table.loc[row, "unit_root_rejected"] == (own[1] <= 0.05)
        medians = np.median([[test[i] for i in range(3)] for test in others], axis=0)
        rejecting = np.mean([test[1] <= 0.05 for test in others])
        assert list(of_runs.loc[row]) == approx([*medians, rejecting, 3])


def test_stored_settings_keep_the_constant():
    assert sv.Settings.from_dict({}).adf_trend == sv.Settings().adf_trend == "constant"


@pytest.mark.parametrize("estimator", ["var", "vecm"])
@pytest.mark.parametrize(("case", "order"), [("constant", 0), ("none", -1)])
def test_johansens_table_equals_statsmodels(rng, estimator, case, order):
    x = cointegrated(rng)
    settings = sv.Settings(estimator=estimator, deterministic=case, lags=3, method="lingam")
    data = pair(x, x[None], settings)
    table = unit_roots.johansen(data, fitting.history_fit(data, settings, HERE)[0], settings)
    theirs = coint_johansen(x, order, 2)
    assert table["eigenvalue"].to_numpy() == approx(theirs.eig.real, abs=1e-7)
    assert table["trace_statistic"].to_numpy() == approx(theirs.lr1, abs=1e-5)
    assert table[["critical_10", "critical_5", "critical_1"]].to_numpy() == approx(theirs.cvt)
    rejected = list(theirs.lr1 > theirs.cvt[:, 1])
    assert list(table["rejected"]) == rejected
    assert set(table["chosen_rank"]) == {[*rejected, False].index(False)}


def test_response_bands_are_quantiles_of_statsmodels_responses(rng):
    series = [pd.DataFrame(chain(rng, 2), columns=["x", "y"]) for _ in range(6)]
    history, *runs = (sv.fit_svar(x, lags=1, method="lingam") for x in series)
    fits = [VAR(x.to_numpy()).fit(1) for x in series]
    own, *others = (f.orth_ma_rep(20, np.linalg.cholesky(f.sigma_u_mle))[:, 1, 0] for f in fits)
    bands = structure.response_bands(history, runs)
    table = bands.xs(("x", "y"))
    low, median, high = np.quantile(others, [0.05, 0.5, 0.95], axis=0)
    assert approx(np.array([own, low, median, high])) == table.iloc[:, :4].to_numpy().T
    assert list(table["in_band"]) == list((low <= own) & (own <= high))
    assert bands.loc[("y", "x", 0), "in_band"]  # zero for all


def test_edge_lists_hold_the_true_effects(rng):
    settings = sv.Settings(lags=1, method="lingam", alpha=0.001, bootstrap=50)
    data = pair(chain(rng, 2), np.array([chain(rng, -1) for _ in range(3)]), settings)
    history, model = explain.edge_lists(data, SIMULATED, settings, HERE)
    x, y = data.variables
    assert list(history.index) == list(model.index) == [(0, x, y), (1, x, x)]
    assert list(history["coefficient"]) == approx([2, 0.6], abs=0.15)
    assert history["standard_error"].iloc[0] == approx(600**-0.5, rel=0.35)
    assert list(model["mean_of_runs"]) == approx([-1, 0.6], abs=0.15)
    assert list(model["share_significant"]) == [1, 1]
    assert list(model["against_history"]) == ["opposite", "shared"]
