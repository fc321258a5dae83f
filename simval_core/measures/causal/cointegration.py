"""The reduced form as a VECM with an unrestricted constant, by Johansen's maximum likelihood.

statsmodels' `coint_johansen` is wrong at one lag, where it pairs each change with the level
after it, and takes no batches. So only its critical values are used.
"""

import dataclasses

import numpy as np

from simval_core.measures.causal.estimation import ReducedForm, by_lag, design, regress
from simval_core.series import Floats

MOST_VARIABLES = 12  # for which critical values are tabulated


def critical_values(variables: int, alpha: float) -> Floats:
    """For the trace test of each rank from 0, at whichever of 10%, 5% and 1% is nearest `alpha`."""
    from statsmodels.tsa.coint_tables import c_sjt

    level = int(np.abs(np.log([0.1, 0.05, 0.01]) - np.log(alpha)).argmin())
    return np.array([c_sjt(variables - rank, 0)[level] for rank in range(variables)])


def fit_vecm(
    series: Floats,
    lags: int,
    rank: int | None,
    alpha: float = 0.05,
    deterministic: str = "constant",
) -> ReducedForm:
    """`lags` counts lags in levels. With no `rank`, the first that the trace test accepts."""
    variables = series.shape[-1]
    columns = design(np.diff(series, axis=-2), lags - 1)
    both = np.concatenate([columns[..., -variables:], series[..., lags - 1 : -1, :]], axis=-1)
    short_run, rest = regress(columns[..., :-variables], both)
    changes, levels = rest[..., :variables], rest[..., variables:]

    whiten = np.linalg.inv(np.linalg.cholesky(levels.mT @ levels))
    cross = changes.mT @ levels
    roots, vectors = np.linalg.eigh(
        whiten @ cross.mT @ np.linalg.solve(changes.mT @ changes, cross) @ whiten.mT
    )
    trace = (-changes.shape[-2] * np.log1p(-np.clip(roots, 0, 1 - 1e-15))).cumsum(axis=-1)[
        ..., ::-1
    ]
    if rank is None:
        rank = int(np.append(trace <= critical_values(variables, alpha), True).argmax())
    relations = whiten.mT @ vectors[..., variables - rank :]
    long_run = cross @ relations @ relations.mT

    short_run = short_run[..., :variables] - short_run[..., variables:] @ long_run.mT
    first = -np.eye(variables) - long_run[..., None, :, :]
    chain = [first, by_lag(short_run[..., 1:, :], variables), np.zeros_like(first)]
    form = ReducedForm(
        short_run[..., 0, :],
        np.diff(np.concatenate(chain, axis=-3), axis=-3),
        changes - levels @ long_run.mT,
    )
    return dataclasses.replace(form, rank=rank, trace_statistics=trace)
