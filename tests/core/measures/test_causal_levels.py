"""The causal page's tests err as seldom as they say, and find what they look for."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

import simval_core as sv
from simval_core.measures.causal import bootstrap, diagnostics, unit_roots
from simval_core.measures.causal.cointegration import fit_vecm
from simval_core.measures.causal.ensemble_tests import readings


def ar(rng, phi, runs, steps):
    return lfilter([1], [1, -phi], rng.normal(size=(runs, 200 + steps)))[:, 200:]


def clustered(rng, steps, variables):
    """Uncorrelated, but calm and wild together."""
    return rng.normal(size=(steps, variables)) * np.exp(0.35 * ar(rng, 0.9, 1, steps).T)


def cointegrated(rng, variables, rank, drift, steps=300):
    walks = (drift + rng.normal(size=(steps, variables - rank))).cumsum(axis=0)
    return np.hstack([walks, 5 + walks[:, :1] + ar(rng, 0.5, rank, steps).T])


@pytest.mark.parametrize("drift", [0, 0.1, 0.5])
@pytest.mark.parametrize(("variables", "rank"), [(2, 0), (2, 1), (3, 0), (3, 1), (3, 2)])
def test_auto_finds_the_rank_with_and_without_drift(rng, variables, rank, drift):
    systems = (cointegrated(rng, variables, rank, drift) for _ in range(400))
    assert np.mean([fit_vecm(x, 1, None, 0.05, "auto").rank == rank for x in systems]) >= 0.9


@pytest.mark.parametrize("rank", [None, 1])
@pytest.mark.parametrize(("drift", "case"), [(0, "restricted_constant"), (0.5, "constant")])
def test_auto_names_the_case(rng, rank, drift, case):
    fits = [fit_vecm(cointegrated(rng, 2, 1, drift), 1, rank, 0.05, "auto") for _ in range(100)]
    assert np.mean([fit.deterministic == case for fit in fits]) >= 0.85


def test_tests_of_unit_roots_warn_of_short_series_and_clustering(rng):
    for changes, words in [
        (rng.normal(size=(40, 2)), "few steps"),
        (clustered(rng, 400, 2), "volatility"),
        (rng.normal(size=(400, 2)), ""),
    ]:
        walks = changes.cumsum(axis=0)
        table = unit_roots.trace_test(sv.fit_svar(walks, estimator="vecm"), 0.05)
        for caution in (table["caution"].iloc[0], unit_roots.adf_caution(walks.T)):
            assert words in caution
            assert bool(caution) == bool(words)


def test_the_bootstrap_holds_its_level_when_volatility_clusters(rng):
    same_step, lagged = [], []
    for seed in range(120):
        series = clustered(rng, 200, 3)
        fit = sv.fit_svar(series, lags=1, method="lingam", lingam="direct")
        errors = bootstrap.standard_errors(series, fit, sv.Settings(seed=seed, bootstrap=100))
        clear = np.abs(fit.identified) > 1.96 * errors
        same_step.append(clear[0][fit.edges])
        lagged.append(clear[1])
    assert 0.01 < np.mean(same_step) < 0.08
    assert 0.01 < np.mean(lagged) < 0.08


@pytest.mark.parametrize("case", ["none", "restricted_constant", "constant", "restricted_trend"])
def test_a_vecms_errors_match_the_spread_over_fresh_samples(rng, case):
    def system():
        walk = rng.laplace(size=400).cumsum()
        return np.column_stack([walk, walk + rng.laplace(size=400)]) + 30

    options = {"estimator": "vecm", "lags": 1, "rank": 1, "deterministic": case, "lingam": "direct"}
    systems = [system() for _ in range(80)]
    fits = [(x, fit) for x in systems if (fit := sv.fit_svar(x, **options)).order == (0, 1)]
    errors = np.mean([bootstrap.standard_errors(*each, sv.Settings()) for each in fits[:5]], axis=0)
    assert errors == approx(np.std([fit.identified for _, fit in fits], axis=0), rel=0.3)


def shares(make, trials, reading):
    found = [readings(make(), 0.05, seed)[1::2] for seed in range(trials)]
    return (np.array(found) == reading).mean(axis=0)


@pytest.mark.parametrize(("phi", "steps"), [(0.8, 40), (0.8, 200), (-0.8, 40), (0.95, 40)])
def test_the_readings_hold_their_level_under_autocorrelation(rng, phi, steps):
    assert shares(lambda: ar(rng, phi, 20, steps), 300, "rejected").max() <= 0.08


def test_the_readings_find_walks_seasons_and_runs_of_their_own(rng):
    def noise():
        return rng.normal(size=(20, 200))

    assert shares(lambda: noise().cumsum(axis=1), 40, "rejected")[0] >= 0.9
    assert shares(lambda: noise().cumsum(axis=1), 40, "not rejected").max() <= 0.1
    assert shares(lambda: noise() + np.sin(np.arange(200)) / 2, 10, "rejected")[0] == 1
    assert shares(lambda: noise() + rng.normal(size=(20, 1)) / 2, 10, "rejected")[1] == 1
    assert shares(lambda: noise() * rng.choice([1, 3], (20, 1)), 10, "rejected")[1] == 1


def test_the_readings_say_when_they_cannot_tell(rng):
    assert readings(rng.normal(size=(5, 200)), 0.05, 0)[1::2] == ("too few runs",) * 2
    assert readings(rng.normal(size=(20, 8)), 0.05, 0)[1::2] == ("runs too short",) * 2
    assert readings(np.ones((20, 50)), 0.05, 0)[1::2] == ("not rejected",) * 2


def test_hsic_tells_shared_volatility_from_each_shocks_own(rng):
    assert diagnostics.dependent_shocks(clustered(rng, 400, 2), 0.05) == [(0, 1)]
    apart = (np.hstack([clustered(rng, 200, 1), clustered(rng, 200, 1)]) for _ in range(300))
    assert np.mean([bool(diagnostics.dependent_shocks(x, 0.05)) for x in apart]) <= 0.08
