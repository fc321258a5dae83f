"""Our batched code against statsmodels, SciPy and lingam on the same input."""

from itertools import combinations, product

import lingam
import numpy as np
import pytest
from lingam.hsic import get_gram_matrix, hsic_teststat
from pytest import approx
from scipy.stats import ks_2samp
from simulate import LAGGED, svar
from statsmodels.tsa.api import VAR, VECM
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import simval_core as sv
from simval_core.measures.causal import bootstrap, diagnostics, search, structure
from simval_core.measures.causal.cointegration import critical_values, fit_vecm
from simval_core.measures.causal.ensemble_tests import equilibrium_and_ergodicity
from simval_core.measures.causal.estimation import fit_var, select_lags


@pytest.fixture
def trending(rng):
    return svar(rng, 2, 150) + 3 * rng.normal(size=(2, 150, 1)).cumsum(axis=1)


def test_var(trending):
    ours = fit_var(trending, 2)
    for i, series in enumerate(trending):
        theirs = VAR(series).fit(2)
        assert ours.coefficients[i] == approx(theirs.coefs)
        assert ours.residuals[i] == approx(theirs.resid)


@pytest.mark.parametrize(("criterion", "theirs"), [("bic", "bic"), ("aic", "aic"), ("hqc", "hqic")])
def test_lag_selection(rng, criterion, theirs):
    runs = svar(rng, 25, 120, lagged=(LAGGED, -0.27 * np.eye(3), 0.1 * np.eye(3)))
    chosen = select_lags(runs, 5, criterion).tolist()
    assert chosen == [VAR(series).select_order(5).selected_orders[theirs] for series in runs]
    assert len(set(chosen)) > 1


CASES = {"none": "n", "restricted_constant": "ci", "constant": "co", "restricted_trend": "coli"}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("lags", "rank"), [(1, 1), (1, 2), (3, 1), (2, 3)])
def test_vecm(trending, lags, rank, case):
    ours = fit_vecm(trending, lags, rank, deterministic=case)
    for i, series in enumerate(trending):
        theirs = VECM(series, k_ar_diff=lags - 1, coint_rank=rank, deterministic=CASES[case]).fit()
        assert ours.coefficients[i] == approx(theirs.var_rep, abs=1e-8)
        assert ours.residuals[i] == approx(theirs.resid, abs=1e-7)


def test_trace_statistics(trending):
    series, theirs = trending[0], coint_johansen(trending[0], 0, 2)
    ours = sv.fit_svar(series, estimator="vecm", lags=3, deterministic="constant")
    assert ours.trace_statistics == approx(theirs.lr1)
    assert critical_values(3, 0.05) == approx(theirs.cvt[:, 1])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("lags", [1, 2])
def test_trace_statistics_are_likelihood_ratios(trending, lags, case):
    series = trending[0] + 20
    likelihoods = [
        VECM(series, k_ar_diff=lags - 1, coint_rank=r, deterministic=CASES[case]).fit().llf
        for r in (1, 2, 3)
    ]
    ours = sv.fit_svar(series, estimator="vecm", lags=lags, deterministic=case)
    assert ours.deterministic == case
    assert ours.trace_statistics[1:] == approx(2 * (likelihoods[2] - np.array(likelihoods[:2])))


@pytest.mark.parametrize(
    ("case", "published"),
    [
        ("none", [4.130, 12.321, 24.276, 40.175, 83.937, 311.129]),
        ("restricted_constant", [9.165, 20.262, 35.193, 54.079, 103.847, 348.978]),
        ("constant", [3.841, 15.495, 29.797, 47.856, 95.754, 334.984]),
        ("restricted_trend", [12.518, 25.872, 42.915, 63.876, 117.708, 374.908]),
    ],
)
def test_critical_values_are_those_of_mackinnon_haug_and_michelis(case, published):
    trends = np.array([1, 2, 3, 4, 6, 12])
    assert critical_values(12, 0.05, case)[12 - trends] == approx(published, rel=0.006)


def test_hsic_of_each_shift_is_lingams_statistic(rng):
    x, y = rng.laplace(size=(2, 31, 1))
    ((_, ours),) = diagnostics.hsic_of_shifts(np.hstack([x, y]))
    for shift in (0, 1, 7):
        grams = [get_gram_matrix(v, 1)[1] for v in (np.roll(x, -shift), y)]
        assert ours[shift] == approx(hsic_teststat(*grams, 31), rel=1e-4)


@pytest.mark.filterwarnings("ignore:ks_2samp")
@pytest.mark.parametrize("decimals", [0, 6])
def test_pairwise_ks_tests(rng, decimals):
    runs = (rng.normal(size=(14, 25)) + np.arange(25) / 15 + rng.normal(size=(14, 1)) / 2).round(
        decimals
    )
    equilibrium = np.mean([ks_2samp(a, b).pvalue > 0.05 for a, b in combinations(runs.T, 2)])
    ergodicity = np.mean([ks_2samp(a, b).pvalue > 0.05 for a, b in product(runs.T, runs)])
    assert equilibrium_and_ergodicity(runs, 0.05) == approx((equilibrium, ergodicity))
    assert 0.3 < ergodicity < 0.95


def test_the_direct_order_is_lingams_own(rng):
    for freedom in (3, 3, 3, 3, 4, 4, 4, 6, 10, 30, 30, 100):
        residuals = rng.standard_t(freedom, (200, 5)) @ rng.normal(size=(5, 5))
        (z,), (columns,) = search.canonical(residuals[None])
        theirs = columns[lingam.DirectLiNGAM().fit(z.T).causal_order_]
        assert list(search.search_lingam(residuals[None], "direct", 5)[0].order) == list(theirs)


def test_units_change_nothing_even_where_ica_does_not_converge(rng):
    history, *runs = rng.normal(size=(21, 120, 5))
    plain, scaled = (
        sv.causal_similarity(history * units, np.array(runs) * units, method="lingam", lingam="ica")
        for units in (1, np.array([3, 1000, 0.1, 7, 1e-4]))
    )
    assert [fit.order for fit in plain.runs] == [fit.order for fit in scaled.runs]
    assert "ICA did not converge" in " ".join(plain.notes)


def test_responses_equal_statsmodels_orthogonalised_ones(rng):
    series = svar(rng, 1, 500)[0]
    fit, theirs = sv.fit_svar(series, lags=2), VAR(series).fit(2)
    assert fit.order == (0, 1, 2)
    expected = theirs.orth_ma_rep(6, np.linalg.cholesky(theirs.sigma_u_mle))
    assert structure.responses(fit, 6) == approx(expected)


def test_bootstrap_errors_match_the_spread_over_fresh_samples(rng):
    runs = svar(rng, 150, 500) * [1, 100, 0.1]
    fits = sv.causal_similarity(runs[0], runs, lags=1).runs
    spread = np.std([[f.contemporaneous, *f.lagged] for f in fits if f.order == (0, 1, 2)], axis=0)
    assert bootstrap.standard_errors(runs[0], fits[0], sv.Settings(bootstrap=400)) == approx(
        spread, rel=0.3
    )
