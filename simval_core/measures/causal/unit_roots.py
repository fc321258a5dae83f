"""Augmented Dickey-Fuller tests, and Johansen's table, as they are reported."""

import contextlib
import warnings

import numpy as np
import pandas as pd

from simval_core.errors import NotApplicable
from simval_core.measures.causal import checks, fitting, svar
from simval_core.measures.causal.cointegration import MOST_VARIABLES, critical_values
from simval_core.measures.causal.estimation import ReducedForm, fit_var
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import Runtime
from simval_core.series import Floats
from simval_core.settings import Settings

_REGRESSIONS = {"constant": "c", "trend": "ct", "none": "n"}
_LEVELS = (1, 5, 10)  # per cent
_FIGURES = ("statistic", "p_value", "lags", "observations", *(f"critical_{n}" for n in _LEVELS))
STATISTIC, P_VALUE, LAGS = range(3)


def _clustered(residuals: Floats) -> bool:
    """Does the size of any column's residual follow that of the five before it? At 1% in all."""
    from scipy.special import ndtri

    sizes = np.abs(residuals) - np.abs(residuals).mean(axis=0)
    before = np.sum([sizes[lag : lag - 5] for lag in range(5)], axis=0)
    spread = np.sqrt((before**2).sum(axis=0) * (sizes**2).mean(axis=0))
    return bool(((before * sizes[5:]).sum(axis=0) > -ndtri(0.01 / len(spread)) * spread).any())


def _caution(test: str, residuals: Floats | None) -> str:
    """No residuals stand for a series that is too short."""
    if residuals is None:
        return f"{test} rejects too often on so few steps."
    return f"{test} rejects too often when volatility clusters, as here." * _clustered(residuals)


def adf_caution(series: Floats) -> str:
    """Why the ADF tests of one variable's (series, steps) may not hold their level, if so."""
    if series.shape[1] < 100:
        return _caution("ADF", None)
    residuals = []
    for one in series[np.ptp(series, axis=1) > 0]:
        with contextlib.suppress(np.linalg.LinAlgError):  # a deterministic series
            residuals.append(fit_var(svar.standardised(one[:, None])[0], 4).residuals)
    return _caution("ADF", np.hstack(residuals)) if residuals else ""


def adf(series: Floats, trend: str = "constant") -> Floats:
    """The `_FIGURES` of one test, with lags by AIC. NaN for a constant or very short series."""
    from statsmodels.tsa.stattools import adfuller

    if np.ptp(series) == 0 or len(series) < 10:
        return np.full(len(_FIGURES), np.nan)
    z, scale = svar.standardised(series)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a deterministic series makes the regression singular
        found = adfuller(
            series / scale if trend == "none" else z,  # centring would add a constant
            regression=_REGRESSIONS[trend],
            autolag="AIC",
        )
    return np.array([*(found[i] for i in range(4)), *(found[4][f"{n}%"] for n in _LEVELS)])


def adf_of_each(runs: Floats, trend: str) -> list[Floats]:
    """For each run, (2, variables, figures): as it is, then differenced."""
    return [
        np.array([[adf(x, trend) for x in part.T] for part in (run, np.diff(run, axis=0))])
        for run in runs
    ]


def unbroken(data: Aligned, model: str) -> Floats:
    """History, and then the runs that have no gaps."""
    runs = fitting.numeric_values(data, fitting.runs_of(data, model).values)
    runs = runs[np.isfinite(runs).all(axis=(1, 2))]
    observed = fitting.numeric_values(data, data.observed)
    if not len(runs) or np.isnan(observed).any():
        raise checks.Unfit("These tests need unbroken series.", checks.WINDOW)
    return np.concatenate([observed[None], runs])


def adf_of_all(data: Aligned, model: str, settings: Settings, runtime: Runtime) -> Floats:
    """(series, 2, variables, figures) for the `unbroken` series."""

    def compute() -> Floats:
        series, label = unbroken(data, model), "Testing for unit roots"
        return np.array(
            fitting.in_tasks(adf_of_each, [series], [settings.adf_trend], label, runtime)
        )

    return runtime.cached(data, ("adf", model, settings.adf_trend), compute)


def _rows(data: Aligned) -> pd.MultiIndex:
    return pd.MultiIndex.from_product(
        [fitting.numeric_names(data), ["as compared", "differenced"]], names=["variable", "series"]
    )


def of_history(data: Aligned, settings: Settings) -> pd.DataFrame:
    """The paper's Table 2a in full, for a history that has been fitted and so has no gaps."""
    observed = fitting.numeric_values(data, data.observed)
    (found,) = adf_of_each(observed[None], settings.adf_trend)
    table = pd.DataFrame(found.swapaxes(0, 1).reshape(-1, len(_FIGURES)), _rows(data), _FIGURES)
    if table["lags"].notna().all():
        table = table.astype({"lags": int, "observations": int})
    return table.assign(
        unit_root_rejected=[None if np.isnan(p) else p <= settings.alpha for p in table["p_value"]],
        adf_trend=settings.adf_trend,
        caution=np.repeat([adf_caution(x[None]) for x in observed.T], 2),
    )


def of_runs(data: Aligned, model: str, settings: Settings, runtime: Runtime) -> pd.DataFrame:
    """The paper's Table 2b, over all the runs that can be tested rather than a typical one."""
    found = adf_of_all(data, model, settings, runtime)[1:].swapaxes(1, 2)
    statistic, p, lags = (
        pd.DataFrame(found[..., figure].reshape(len(found), -1), columns=_rows(data))
        for figure in (STATISTIC, P_VALUE, LAGS)
    )
    columns = {
        "median_statistic": statistic.median(),
        "median_p": p.median(),
        "median_lags": lags.median(),
        "share_rejecting": (p <= settings.alpha).sum() / p.count(),
        "runs": p.count(),
    }
    return pd.DataFrame(columns)


def trace_test(fit: svar.Svar | ReducedForm, alpha: float) -> pd.DataFrame:
    """Johansen's test of each rank against full rank, and why it may not hold its level."""
    (steps, variables), case = fit.residuals.shape, fit.deterministic or "constant"
    lags = fit.lags if isinstance(fit, svar.Svar) else len(fit.coefficients)
    residuals = svar.standardised(fit.residuals)[0] if steps >= 25 * variables * lags else None
    trace, critical = np.asarray(fit.trace_statistics), critical_values(variables, alpha, case)
    table = {
        "eigenvalue": -np.expm1(np.diff(trace, append=0) / steps),
        "trace_statistic": trace,
        **{f"critical_{n}": critical_values(variables, n / 100, case) for n in _LEVELS},
        "critical_value": critical,
        "rejected": np.where(np.isnan(critical), None, trace > critical).tolist(),  # type: ignore[call-overload]
        "chosen_rank": fit.rank,
        "lags": lags,
        "deterministic": case,
        "caution": _caution("The trace test", residuals),
    }
    return pd.DataFrame(table, pd.RangeIndex(variables, name="rank_at_most"))


def johansen(data: Aligned, history: svar.Svar, settings: Settings) -> pd.DataFrame:
    """History's table. Beside a VAR it comes from a VECM with the same lags."""
    if history.rank is not None:
        return trace_test(history, settings.alpha)
    names = fitting.numeric_names(data)
    if len(names) > MOST_VARIABLES:
        raise NotApplicable(
            f"Johansen's test covers at most {MOST_VARIABLES} variables, and there are "
            f"{len(names)}. Leave some out to see it."
        )
    as_vecm = settings.replace(estimator="vecm", rank=None, lags=history.lags)
    form, _ = svar.estimate(fitting.numeric_values(data, data.observed), names, as_vecm)
    return trace_test(form, settings.alpha)
