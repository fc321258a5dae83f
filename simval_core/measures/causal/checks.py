"""Refusing series from which no causal structure can be estimated, by the variables' names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from simval_core.errors import NotApplicable, counted, quoted
from simval_core.measures.causal.cointegration import MOST_VARIABLES
from simval_core.measures.causal.estimation import SINGULAR, design, steps_needed
from simval_core.notes import Note, Remedy
from simval_core.series import Bools, Floats

# Least eigenvalues of the shocks' correlations. A transform hides the rounding, and bends a sum.
_COLLINEAR, _SUSPECT, _SUSPECT_IF_TRANSFORMED, _RELATED = 1e-10, 1e-5, 3e-3, 0.05
_ROUNDING_ALONE = 3  # times its variance; an identity with a lag holds two errors of each variable

WINDOW = Remedy({"start": ..., "end": ...}, "For a time window without gaps")
_LEAVE_OUT = Remedy({"variables": ...}, "To leave variables out")
_ONE_LAG = Remedy({"lags": 1}, action="Use one lag")


class Unfit(NotApplicable):
    """Only its `note` has the remedies: its text is also quoted as the reason for a lost run."""

    def __init__(self, message: str, *remedies: Remedy) -> None:
        super().__init__(message)
        self.remedies = remedies

    @property
    def note(self) -> Note:
        return Note(self.args[0], "not_applicable", "info", *self.remedies)


def _named(names: Sequence[str], which: Any) -> str:
    return quoted(name for name, chosen in zip(names, which, strict=True) if chosen)


def check_variables(count: int) -> None:
    if count < 2:
        raise NotApplicable("Causal structure needs two or more numeric variables. Add one.")


def check_values(series: Floats, names: Sequence[str], lags: int) -> None:
    steps, variables = series.shape
    check_variables(variables)
    if (gaps := ~np.isfinite(series).all(axis=0)).any():
        raise Unfit(
            f"There are gaps in {_named(names, gaps)}, and a VAR needs unbroken series. Choose a "
            "time window without them, or leave those variables out.",
            WINDOW,
            _LEAVE_OUT,
        )
    if steps < (needed := steps_needed(variables, lags)):
        raise Unfit(
            f"{counted(steps, 'step')} are too few for {counted(lags, 'lag')} of {quoted(names)}, "
            f"which need {needed}. Use fewer lags or variables, or a longer series.",
            _ONE_LAG if steps >= steps_needed(variables, 1) else _LEAVE_OUT,
        )
    if (constant := series.min(axis=0) == series.max(axis=0)).any():
        raise Unfit(
            f"A constant variable has no causes or effects to estimate. Leave out "
            f"{_named(names, constant)}.",
            _LEAVE_OUT,
        )


def check_independent(innovations: Floats, names: Sequence[str]) -> None:
    """For the changes, or the residuals, of standardised series."""
    if (exact := innovations.std(axis=0) < SINGULAR).any():
        raise Unfit(
            f"The past predicts {_named(names, exact)} exactly, so there are no shocks to trace. "
            "Leave out deterministic variables.",
            _LEAVE_OUT,
        )
    if involved := _collinear(innovations, names, _COLLINEAR):
        raise Unfit(
            f"The variables {involved} are collinear, as in an accounting identity. Leave one of "
            "them out.",
            _LEAVE_OUT,
        )


def may_be_dependent(innovations: Floats, rounded: bool = False) -> Bools:
    """The runs that `check_independent`, or `check_rounded_identity` too, might refuse."""
    centred = innovations - innovations.mean(axis=1, keepdims=True)
    products = centred.mT @ centred / centred.shape[1]
    spread = np.maximum(np.sqrt(np.linalg.diagonal(products)), SINGULAR)
    least = np.linalg.eigvalsh(products / spread[:, None] / spread[..., None])[:, 0]
    limit = 1.01 * (_RELATED if rounded else _COLLINEAR)
    return np.asarray((spread.min(axis=1) < 2 * SINGULAR) | (least < limit))


def may_have_collinear_lags(runs: Floats, lags: int) -> Bools:
    """The runs that `check_regressors` might refuse."""
    columns = design(runs, lags)[..., : -runs.shape[2]]
    squares = np.linalg.eigvalsh(columns.mT @ columns)
    return np.asarray(squares[:, 0] < 100 * SINGULAR**2 * squares[:, -1])


def _collinear(innovations: Floats, names: Sequence[str], least: float) -> str:
    values, vectors = np.linalg.eigh(np.corrcoef(innovations.T))
    return _named(names, np.abs(vectors[:, values < least]).max(axis=1, initial=0) > 0.02)


def nearly_collinear(residuals: Floats, names: Sequence[str], transformed: bool) -> tuple[str, ...]:
    involved = _collinear(residuals, names, _SUSPECT_IF_TRANSFORMED if transformed else _SUSPECT)
    note = (
        f"The shocks of {involved} are all but collinear. If they form an accounting identity, "
        "leave one of them out: its effects are arithmetic, not causes."
    )
    return (note,) * bool(involved)


def shared_volatility(residuals: Floats) -> tuple[str, ...]:
    """PC's tests assume that uncorrelated shocks are not large at the same steps."""
    white = np.linalg.svd(residuals, full_matrices=False)
    sizes = pd.DataFrame(np.abs(white[0] @ white[2])).rank().to_numpy()
    together = np.corrcoef(sizes.T)[np.triu_indices(sizes.shape[1], 1)]
    note = (
        "History's shocks tend to be large at the same steps, so PC finds links that are not "
        "there more often than its level says."
    )
    return (note,) * bool(together.mean() * np.sqrt(len(sizes) * len(together)) > -ndtri(0.01))


def _rounding(series: Floats) -> Floats:
    """Each variable's standard error from being written to so many decimals, or so many digits."""
    sample = series[:: max(1, len(series) // 50)]
    steps = 10.0 ** np.arange(9, -13, -1)
    with np.errstate(all="ignore"):
        multiples = sample[..., None] / steps
        whole = np.abs(multiples - np.rint(multiples)) < 1e-3
        whole &= (np.abs(multiples) > 0.5) & (np.abs(multiples) < 1e11)
        own = np.where(whole.any(axis=-1), steps[whole.argmax(axis=-1)], 0)
        own, leading = np.where(sample, own, np.nan), 10 ** np.floor(np.log10(np.abs(sample)))
        step = np.fmax(np.fmin.reduce(own), leading * np.fmin.reduce(own / leading))
    return np.asarray(np.sqrt((np.nan_to_num(step) ** 2).mean(axis=0) / 12))


def check_rounded_identity(series: Floats, residuals: Floats, names: Sequence[str]) -> None:
    """Is there a combination of large shocks that varies no more than rounding makes it?"""
    z = residuals / np.abs(residuals).max(axis=0)
    values, vectors = np.linalg.eigh(np.corrcoef(z.T))
    if values[0] > _RELATED:
        return
    noise = (_rounding(series) / np.abs(residuals).max(axis=0) / z.std(axis=0)) ** 2
    exact = (values < _RELATED) & (values < _ROUNDING_ALONE * noise @ vectors**2)
    if exact.any():
        weights = np.abs(vectors[:, exact]).max(axis=1)
        chance = 4 * np.sqrt(values[exact].max() / len(z))
        raise Unfit(
            f"The variables {_named(names, weights > max(0.02, chance))} are collinear up to "
            "rounding, as in an accounting identity. Leave one of them out.",
            _LEAVE_OUT,
        )


def check_regressors(series: Floats, names: Sequence[str], lags: int) -> None:
    columns = design(series, lags)[:, : -len(names)]
    _, sizes, directions = np.linalg.svd(columns, full_matrices=False)
    if sizes[-1] < SINGULAR * sizes[0]:
        involved = (np.abs(directions[-1, 1:]).reshape(lags, -1) > 0.02).any(axis=0)
        remedies = [_LEAVE_OUT, _ONE_LAG] if lags > 1 else [_LEAVE_OUT]
        raise Unfit(
            f"The lags of {_named(names, involved)} are collinear. Leave one of them out, or "
            "use fewer lags.",
            *remedies,
        )


def check_rank(names: Sequence[str], rank: int | None) -> None:
    if rank is None and len(names) > MOST_VARIABLES:
        raise Unfit(
            f"Johansen's test for a VECM covers at most {MOST_VARIABLES} variables, and there are "
            f"{len(names)}: {quoted(names, 20)}. Leave some out, set the rank by hand, or use a "
            "VAR.",
            Remedy({"estimator": "var"}, action="Use a VAR"),
        )
    if rank is not None and rank > len(names):
        raise Unfit(
            f"The rank is {rank}, but there are {len(names)} variables. Lower it.",
            Remedy({"rank": None}, action="Let the trace test pick"),
        )
