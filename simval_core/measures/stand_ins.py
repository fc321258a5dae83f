"""The pool: the runs that stand in for history, in turn, to show what a score is worth."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pandas as pd

from simval_core.errors import counted
from simval_core.measures.pairwise import groups_of
from simval_core.preparing.aligned import Aligned, Runs
from simval_core.series import Floats, Ints

MANY_RUNS = 20  # from which history's rank among them can be significant at 5%
_MOST_GAPS = 0.02  # of the steps
MOST_RUNS, MOST_IN_ALL = 250, 1200  # beyond these, more runs no longer change the verdict


def labels(pool: Aligned) -> Ints:
    """The model of each run, with all runs one under the other."""
    return groups_of([len(runs.values) for runs in pool.models.values()])


def stacked(pool: Aligned) -> Floats:
    return np.concatenate([runs.values for runs in pool.models.values()])


@dataclasses.dataclass(frozen=True, eq=False)
class Sound:
    """The `runs` of a model that can stand in for history, and in words the `others`.

    A copy would find itself in its own model, and gaps would give a run's model away. There are
    `many` if they are enough, and varied enough, to calibrate every measure.
    """

    runs: Ints
    others: str
    many: bool

    @classmethod
    def of(cls, runs: Runs, observed: Floats) -> "Sound":
        own_gaps = (runs.gaps - np.isnan(observed).sum(axis=0)).max(axis=1)
        gappy = own_gaps > max(1, _MOST_GAPS * len(observed))
        copies = runs.copies
        distinct = len(set(runs.prints[:MOST_RUNS]))
        if distinct == 1:
            copies = np.arange(len(copies)) > 0
        unfit = {"repeating another": copies & ~gappy, "with gaps that history lacks": gappy}
        words = [f"{counted(each.sum(), 'run')} {why}" for why, each in unfit.items() if each.any()]
        sound, cases = np.flatnonzero(~(gappy | copies)), runs.replicate_count
        # A stand-in for several cases is made of as many consecutive runs, and must share none.
        sound = sound[: max(len(sound) - len(sound) % cases, 1) : cases]
        many = len(sound) >= MANY_RUNS and distinct >= MANY_RUNS / 2
        return cls(sound, " and ".join(words), many)


def pool_of(data: Aligned, models: Mapping[str, Ints], seed: int) -> Aligned:
    """A seeded sample of these runs of each model, without history.

    A run takes history's place in `observed`, so nothing made from the pool can depend on history.
    """
    most, causal = min(MOST_RUNS, max(MOST_IN_ALL // len(models), MANY_RUNS)), data.for_causes
    chosen: dict[str, list[str]] = {}
    for name, picks in models.items():
        if len(picks) > most:
            picks = np.sort(np.random.default_rng(seed).permutation(picks)[:most])
        chosen[name] = [data.models[name].ids[run] for run in picks]
    pool = _sample(data, chosen)
    if causal is data:
        return pool
    if refused := {name: causal.unusable[name] for name in models if name not in causal.models}:
        return dataclasses.replace(pool, causal=dataclasses.replace(pool, unusable=refused))
    return dataclasses.replace(pool, causal=_sample(causal, chosen))


def _sample(data: Aligned, chosen: dict[str, list[str]]) -> Aligned:
    models = {}
    for name, ids in chosen.items():
        runs = data.models[name]
        if tuple(ids) != runs.ids:
            place = {run: i for i, run in enumerate(runs.ids)}
            values: Floats = runs.values[[place.get(run, 0) for run in ids]]
            values[[run not in place for run in ids]] = np.nan  # lost to this view's transforms
            runs = Runs(values, tuple(ids))
        models[name] = runs
    stand_in = next(iter(models.values())).values[0]
    return Aligned(
        stand_in,
        models,
        data.variables,
        pd.RangeIndex(len(stand_in)),
        data.categories,
        cases=data.cases,
    )
