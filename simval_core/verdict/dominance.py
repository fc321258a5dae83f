"""Keeping the ranks true to the scores that stand beside them.

The verdict weighs a sample of the runs, and reads the moment score in its own way. So in a close
race it could put a model behind one that it beats on every score shown. It never does.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from simval_core.measures.leaderboard import Column, ranks_table


def overruling(ranks: pd.Series, columns: Iterable[Column]) -> pd.DataFrame | None:
    """[a, b]: no score of a is worse than b's, and one is better. None if the ranks respect that.

    `columns` is read only for as long as they might not.
    """
    models, place = list(ranks.index), ranks.to_numpy()
    no_worse, not_ahead = ~np.eye(len(models), dtype=bool), place[:, None] >= place
    better = np.zeros_like(no_worse)
    for column in columns if len(models) > 1 else ():
        found = ranks_table([column], models).to_numpy()
        no_worse &= (found <= found.T) | np.isnan(found).any()
        better |= found < found.T
        if not (no_worse & not_ahead).any():
            return None
    beats = no_worse & better
    return pd.DataFrame(beats, models, models) if (beats & not_ahead).any() else None


def reordered(ranks: pd.Series, beats: pd.DataFrame) -> pd.Series:
    """Each model moves to just ahead of the first that it `beats`."""
    place, wins = ranks.to_numpy(), beats.to_numpy()
    lifted = np.minimum(place, np.where(wins, place, np.inf).min(axis=1))
    within = (wins & (lifted[:, None] == lifted)).sum(axis=0)
    return pd.Series(lifted + within / len(place), ranks.index).rank(method="min")


def evened(chances: dict[str, float], order: Sequence[str]) -> dict[str, float]:
    """Where the order was overruled, the models concerned share their probability equally."""
    from scipy.optimize import isotonic_regression

    models = [model for model in order if model in chances]
    falling = isotonic_regression([chances[model] for model in models], increasing=False).x
    return dict(zip(models, falling.tolist(), strict=True))
