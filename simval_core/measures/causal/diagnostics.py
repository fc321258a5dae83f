"""Checks on the assumptions behind Ω: unit roots, equilibrium, ergodicity, order and shocks."""

import warnings
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from simval_core.errors import NotApplicable
from simval_core.measures.causal import fitting, svar
from simval_core.measures.causal.cointegration import critical_values
from simval_core.measures.causal.ensemble_tests import equilibrium_and_ergodicity
from simval_core.measures.causal.svar import Plan, Svar
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import Runtime
from simval_core.series import Floats
from simval_core.settings import Settings

RESAMPLES = 50
_MOST_STEPS = 2000  # for the pairwise tests, whose cost grows with the square


def _adf(series: Floats) -> float:
    from statsmodels.tsa.stattools import adfuller

    if np.ptp(series) == 0 or len(series) < 10:
        return np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a deterministic series makes the regression singular
        return float(adfuller(svar.standardised(series)[0], regression="c", autolag="AIC")[1])


def unit_root_tests(runs: Floats) -> list[Floats]:
    """For each run, (2, variables) ADF p-values: levels, then differences."""
    return [
        np.array([[_adf(x) for x in part.T] for part in (run, np.diff(run, axis=0))])
        for run in runs
    ]


def properties(data: Aligned, model: str, settings: Settings, runtime: Runtime) -> pd.DataFrame:
    """Step 2, a row a variable: the paper's Tables 1 and 2. Runs with gaps are passed over.

    A variable is stationarised by differencing if history has a unit root in it. Letting the runs
    decide would hide just the drift that the tests look for.
    """
    runs = fitting.numeric_values(data, fitting.runs_of(data, model).values)
    runs, observed = (
        runs[np.isfinite(runs).all(axis=(1, 2))],
        fitting.numeric_values(data, data.observed),
    )
    if not len(runs) or np.isnan(observed).any():
        raise NotApplicable("These tests need unbroken series. Choose a time window without gaps.")
    series = np.concatenate([observed[None], runs])
    history, *simulated = fitting.in_tasks(
        unit_root_tests, [series], [], "Testing for unit roots", runtime
    )
    differenced = {"auto": history[0] > settings.alpha}.get(
        settings.stationarise, np.full(runs.shape[2], settings.stationarise == "differences")
    )
    shares = np.full((runs.shape[2], 2), np.nan)
    if len(runs) > 1:
        tasks = [
            ((np.diff(x) if d else x)[:, -_MOST_STEPS:], settings.alpha)
            for x, d in zip(runs.transpose(2, 0, 1), differenced, strict=True)
        ]
        shares = np.array(
            runtime.map(equilibrium_and_ergodicity, tasks, "Testing equilibrium and ergodicity")
        )
    stationary = (np.array(simulated) <= settings.alpha).mean(axis=0)
    return pd.DataFrame(
        {
            "tested_on": np.where(differenced, "differences", "levels"),
            "equilibrium": shares[:, 0],
            "ergodicity": shares[:, 1],
            "history_adf_levels": history[0],
            "history_adf_differences": history[1],
            "runs_stationary_levels": stationary[0],
            "runs_stationary_differences": stationary[1],
        },
        pd.Index(fitting.numeric_names(data), name="variable"),
    )


@dataclass(frozen=True, eq=False)
class Identification:
    """How far history's identification can be trusted.

    `resampled` is the share of resamples of the residuals that give the very same graph, and
    `arrows` the mean share of its arrows that keep their direction. `dependent` lists the pairs of
    shocks that an HSIC test finds dependent, after Bonferroni's correction.
    """

    resampled: float
    arrows: float
    dependent: list[tuple[int, int]]


def _examine(fit: Svar, plan: Plan, settings: Settings) -> Identification:
    from lingam.hsic import hsic_test_gamma

    residuals, rng = svar.standardised(fit.residuals)[0], np.random.default_rng(settings.seed)
    same, kept = [], []
    for _ in range(RESAMPLES):
        try:
            edges = svar.search_graph(rng.choice(residuals, len(residuals)), plan, settings).edges
        except ValueError:  # a resample of a very short series can be singular
            edges = np.zeros_like(fit.edges)
        same.append(np.array_equal(edges, fit.edges))
        kept.append(edges[fit.edges].mean() if fit.edges.any() else 1.0)
    shocks = svar.standardised(fit.shocks)[0][-1000:]
    pairs = list(combinations(range(shocks.shape[1]), 2))
    p_values = [hsic_test_gamma(shocks[:, [i]], shocks[:, [j]])[1] for i, j in pairs]
    dependent = [
        pair for pair, p in zip(pairs, p_values, strict=True) if p < settings.alpha / len(pairs)
    ]
    return Identification(float(np.mean(same)), float(np.mean(kept)), dependent)


def identification(data: Aligned, settings: Settings, runtime: Runtime) -> Identification:
    fit, plan = fitting.history_fit(data, settings, runtime)
    return runtime.map(
        _examine, [(fit, plan, settings)], "Checking the causal order and the shocks"
    )[0]


def trace_test(fit: svar.Svar, alpha: float) -> pd.DataFrame:
    """Johansen's test of each rank against full rank."""
    variables = len(fit.edges)
    table = {
        "trace_statistic": fit.trace_statistics,
        "critical_value": critical_values(variables, alpha),
    }
    return pd.DataFrame(table, pd.RangeIndex(variables, name="rank_at_most"))


def residuals_of_first_run(data: Aligned, model: str, settings: Settings) -> Floats:
    """Standardised residuals of the first run that can be estimated."""
    for run in fitting.numeric_values(data, fitting.runs_of(data, model).values):
        try:
            return svar.standardised(
                svar.estimate(run, fitting.numeric_names(data), settings)[0].residuals
            )[0]
        except NotApplicable:
            continue
    raise NotApplicable("No run can be estimated.")
