"""The peers' side of `benchmarks.speed`. It runs on simval's own NumPy and SciPy."""

import math
import warnings
from collections import Counter
from itertools import combinations, product
from typing import Any

import numpy as np

from benchmarks.contestant import compete


def gsl(history: Any, models: Any) -> Any:
    from black_it.loss_functions.gsl_div import GslDivLoss

    return [GslDivLoss(5, 6).compute_loss(runs[:, :, None], history[:, None]) for runs in models]


def states(history: Any, models: Any) -> Any:
    """NumPy makes the symbols, and one Counter a run serves both measures."""

    def count(series: Any) -> Counter[tuple[bool, ...]]:
        high = (series >= series.min() / 2 + series.max() / 2).tolist()
        return Counter(tuple(high[step : step + 3]) for step in range(len(high) - 2))

    def uncertainty(counts: Counter[tuple[bool, ...]]) -> float:
        r = sorted(counts.values(), reverse=True)
        return sum(r[i] / r[0] * math.log2((i + 1) / i) for i in range(1, len(r)))

    p = count(history)
    u = uncertainty(p)
    return [
        np.mean(
            [
                (sum(abs(p[s] - q[s]) for s in p | q), abs(u - uncertainty(q)))
                for q in map(count, runs)
            ],
            axis=0,
        )
        for runs in models
    ]


def opa(history: Any, models: Any) -> Any:
    from scipy.stats import kendalltau

    return [kendalltau(history, run)[0] for run in models[0]]


def ensemble(history: Any, models: Any) -> Any:
    from scipy.stats import ks_2samp

    return [
        [
            np.mean([ks_2samp(a, b)[1] > 0.05 for a, b in pairs])
            for pairs in (combinations(runs.T, 2), product(runs.T, runs))
        ]
        for runs in np.moveaxis(models[0], 2, 0)
    ]


def causal(history: Any, models: Any) -> Any:
    from lingam import VARLiNGAM

    return [VARLiNGAM(lags=8).fit(run).causal_order_ for run in models[0]]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    compete({work.__name__: work for work in (gsl, states, opa, ensemble, causal)})
