"""From series to reduced forms, many at a time, with a refusal for each that has none."""

from collections.abc import Callable, Sequence

import numpy as np

from simval_core.errors import NotApplicable
from simval_core.measures.causal import checks
from simval_core.measures.causal.cointegration import fit_vecm
from simval_core.measures.causal.estimation import ReducedForm, fit_var, select_lags, steps_needed
from simval_core.series import Bools, Floats, Ints
from simval_core.settings import Settings

Estimated = tuple[ReducedForm, Floats]  # of the standardised series, and each variable's scale


def standardised(series: Floats) -> tuple[Floats, Floats]:
    """Series with mean 0 and variance 1, and each variable's scale. Safe near 1e308.

    Steps run along the first axis.
    """
    largest = np.abs(series).max(axis=0)
    shrunk = series / largest
    spread = shrunk.std(axis=0)
    return (shrunk - shrunk.mean(axis=0)) / spread, spread * largest


def estimate(series: Floats, names: Sequence[str], settings: Settings) -> Estimated:
    (found,) = estimate_each(series[None], names, settings)
    if isinstance(found, NotApplicable):
        raise found
    return found


def estimate_each(
    runs: Floats, names: Sequence[str], settings: Settings
) -> list[Estimated | NotApplicable]:
    """A quick screen of all runs picks those that each check must look at."""
    count, steps, variables = runs.shape
    runs = np.ascontiguousarray(runs.mT).mT  # sums over steps are several times faster so
    found: dict[int, Estimated | NotApplicable] = {}

    def passing(rows: Ints, suspect: Bools, check: Callable[[int], None]) -> Ints:
        for row in rows[suspect].tolist():
            try:
                check(row)
            except NotApplicable as refusal:
                found[row] = refusal
        return rows[[row not in found for row in rows.tolist()]]

    def check_shocks(row: int) -> None:
        checks.check_independent(forms[row].residuals, names)
        checks.check_rounded_identity(runs[row], forms[row].residuals * scale[row], names)

    least = settings.lags or 1
    suspect = np.full(count, variables < 2 or steps < steps_needed(variables, least))
    if not suspect.all():
        suspect = ~(np.isfinite(runs).all(axis=1) & (runs != runs[:, :1]).any(axis=1)).all(axis=1)
    rows = passing(np.arange(count), suspect, lambda r: checks.check_values(runs[r], names, least))
    if not len(rows):
        return [found[row] for row in range(count)]
    z, scale = np.zeros_like(runs), np.ones((count, variables))
    by_step, scale[rows] = standardised(runs[rows].swapaxes(0, 1))
    z[rows] = by_step.swapaxes(0, 1)
    changes = np.diff(z, axis=1)
    rows = passing(
        rows,
        checks.may_be_dependent(changes)[rows],
        lambda row: checks.check_independent(changes[row], names),
    )
    lags = np.full(count, least)
    if not settings.lags:
        lags[rows] = select_lags(z[rows], settings.max_lags, settings.criterion)
    forms: dict[int, ReducedForm] = {}
    for order in np.unique(lags[rows]).tolist():
        same = rows[lags[rows] == order]
        same = passing(
            same,
            checks.may_have_collinear_lags(z[same], order),
            lambda row: checks.check_regressors(z[row], names, lags[row]),
        )
        both = fit_var(z[same], order)
        forms.update(
            zip(same.tolist(), map(ReducedForm, both.coefficients, both.residuals), strict=True)
        )
        same = passing(same, checks.may_be_dependent(both.residuals, rounded=True), check_shocks)
        if settings.estimator == "vecm":
            same = passing(same, same >= 0, lambda _: checks.check_rank(names, settings.rank))
            uncentred = settings.deterministic == "none"  # centring would add a constant
            for row in same.tolist():
                levels = runs[row] / scale[row] if uncentred else z[row]
                forms[row] = fit_vecm(
                    levels, order, settings.rank, settings.alpha, settings.deterministic
                )
        found.update((row, (forms[row], scale[row])) for row in same.tolist())
    return [found[row] for row in range(count)]
