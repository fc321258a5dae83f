"""How far cases share their chance, as the regions of one country share a bad winter.

Cases that share a shock agree with each other even when all are misled, so their disagreement
alone understates the uncertainty. The shock shows in history's departures from a model.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simval_core.preparing.aligned import Aligned
from simval_core.series import Floats
from simval_core.summaries.gaps import mean_of_known

_LEAST_RUNS = 5  # with fewer, the spread of the runs at a step is itself a guess
_FARTHEST = 3  # standard deviations, so that one wild step does not stand for the whole case
_STEADYING = 0.1  # of the usual spread, added where the runs all agree, as after an extinction
_LARGEST = 1e100  # keeps squares finite


def departures(data: Aligned, runs: Floats) -> pd.DataFrame:
    """History's departures from the mean of (runs, steps, variables) values, by variable and time.

    The columns are the `signed` departure, and its `size` less the usual one: a shock may move all
    cases one way, or unsettle them all. They are not centred, since it may last throughout.
    """
    parts = {}
    for k, name in enumerate(data.variables):
        if name in data.categories:
            continue
        values = np.clip(np.vstack([data.observed[:, k], runs[:, :, k]]), -_LARGEST, _LARGEST)
        apart = values - mean_of_known(values[1:], axis=0)
        spread = np.sqrt(mean_of_known(apart[1:] ** 2, axis=0))
        usual, like = np.nan_to_num(spread).mean(), slice(1, None)
        if len(runs) >= _LEAST_RUNS and usual > 0:
            spread = spread + _STEADYING * usual
        else:  # history's own departures are all there is to go by
            spread = np.full_like(spread, np.sqrt(np.nan_to_num(apart[0] ** 2).mean()) or 1.0)
            like = slice(0, 1)
        scores = np.clip(apart / spread, -_FARTHEST, _FARTHEST)
        sizes = np.abs(scores[0]) - mean_of_known(np.abs(scores[like]).ravel(), axis=0)
        parts[name] = pd.DataFrame({"signed": scores[0], "size": sizes}, data.time.astype(str))
    if not parts:
        return pd.DataFrame(columns=["signed", "size"], dtype=float)
    return pd.concat(parts).fillna(0)


def correlation(by_case: Sequence[pd.DataFrame]) -> float:
    """The mean correlation between two cases' `departures`, in sign or in size, whichever is more.

    Two cases that have no time in common count as uncorrelated.
    """
    found, count = [0.0], len(by_case)
    for column in ("signed", "size"):
        directions = [
            each[column] / np.linalg.norm(each[column]) for each in by_case if each[column].any()
        ]
        if len(directions) > 1:
            total = pd.concat(directions).groupby(level=[0, 1], sort=False).sum()
            found.append(((total**2).sum() - len(directions)) / (count * (count - 1)))
    return float(max(found))


def covariance_among_runs(by_case: Sequence[pd.Series]) -> float:
    """The mean covariance between two cases of a statistic of each run, by the runs' names.

    It is about 0 where the cases were simulated apart, and their runs are only numbered alike.
    """
    several = [each[~each.index.duplicated()] for each in by_case if len(each) > 2]
    if len(several) < 2:
        return 0.0
    centred = pd.concat([each - each.mean() for each in several], axis="columns").fillna(0)
    products = (centred.sum(axis="columns") ** 2).sum() - (centred**2).to_numpy().sum()
    runs, pairs = np.median([len(each) for each in several]), len(by_case) * (len(by_case) - 1)
    return float(max(products / (runs - 1) / pairs, 0))
