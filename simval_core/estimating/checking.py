"""Trying the method on the user's own sweep: runs are held out, and their parameters estimated."""

import numpy as np
import pandas as pd

from simval_core.estimating.design import Design
from simval_core.estimating.posterior import Posterior, folds_of
from simval_core.series import Floats

_FOLDS, _ENOUGH = 10, 400


def held_out(features: Floats, design: Design, level: float, seed: int) -> pd.DataFrame:
    """A row for each run tried and parameter. All is learnt afresh without a tenth of the sets."""
    rng, rows = np.random.default_rng([seed, 1]), list[tuple[object, ...]]()
    folds = folds_of(design, _FOLDS, rng)
    for fold in range(_FOLDS):
        posterior = Posterior.of(features[folds != fold], design[folds != fold], seed)
        share = _ENOUGH // (_FOLDS if len(folds) < 5 * _ENOUGH else 2)
        tried = rng.permutation(np.flatnonzero(folds == fold))[:share]
        for run, summary in zip(tried, posterior.regression(features[tried]), strict=True):
            draws, true = posterior(summary), design.targets[run]
            low, high = draws.interval(level)
            for k, (p, mean) in enumerate(zip(design.numbers, draws.numbers.mean(0), strict=True)):
                shown = p.value(np.array([true[k], mean, low[k], high[k]]))
                covered = low[k] - 1e-9 <= true[k] <= high[k] + 1e-9
                rows.append(
                    (p.name, *shown, covered, (mean - true[k]) / design.targets[:, k].std())
                )
            for (p, columns), chances in zip(design.choices, draws.chances, strict=True):
                right, named = (p.values[x.argmax()] for x in (true[columns], chances))
                rows.append((p.name, right, named, np.nan, np.nan, right == named, np.nan))
        if len(rows) >= _ENOUGH * len(design.parameters):
            break
    names = ["parameter", "true", "estimate", "low", "high", "covered", "error"]
    return pd.DataFrame(rows, columns=names)


def scores(tried: pd.DataFrame) -> pd.DataFrame:
    """For each parameter: the runs tried, the error in swept standard deviations, and coverage."""
    groups = tried.assign(error=tried["error"] ** 2).groupby("parameter", sort=False)
    found = {"error": groups["error"].mean() ** 0.5, "coverage": groups["covered"].mean()}
    return pd.DataFrame({"runs": groups.size(), **found})
