"""The runs that stand in for history."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simval_core.errors import counted
from simval_core.preparing.aligned import Aligned, Runs
from simval_core.series import Floats, Ints

LEAST_RUNS = 20
_RUNS_A_CASE = 10  # with fewer, stand-ins share so many runs that they vary too little
_MOST_GAPS = 0.02  # of the steps
MOST_RUNS, MOST_IN_ALL = 250, 1200  # beyond these, more runs no longer change the verdict


def sound_runs(data: Aligned, model: str) -> tuple[Ints, str]:
    """The runs that can stand in for history, and in words those that cannot.

    A copy would find itself in its own model, and gaps would give a run's model away.
    """
    runs = data.models[model]
    own_gaps = (runs.gaps - np.isnan(data.observed).sum(axis=0)).max(axis=1)
    gappy = own_gaps > max(1, _MOST_GAPS * len(data.observed))
    unfit = {"repeating another": runs.copies & ~gappy, "with gaps that history lacks": gappy}
    words = [f"{counted(found.sum(), 'run')} {why}" for why, found in unfit.items() if found.any()]
    return np.flatnonzero(~(gappy | runs.copies)), " and ".join(words)


def why_not(data: Aligned, model: str) -> str | None:
    """Why a model cannot be calibrated, if it cannot."""
    runs, (sound, others) = data.models[model], sound_runs(data, model)
    cases = max(runs.cases, default=0) + 1
    needed = max(LEAST_RUNS, _RUNS_A_CASE * cases)
    distinct = len({run.tobytes() for run in runs.values[:MOST_RUNS]})
    if len(runs.values) >= needed and distinct < LEAST_RUNS / 2:
        return "identical runs" if distinct == 1 else f"only {distinct} different runs"
    if len(sound) >= needed:
        return None
    return (
        f"only {counted(len(sound), 'run')}"
        + f" besides {others}" * bool(others)
        + f", where {needed} are needed"
        + f" for {cases} cases" * (needed > LEAST_RUNS)
    )


def pool_of(data: Aligned, models: Sequence[str], seed: int) -> Aligned:
    """A seeded sample of these models' runs, without history.

    A run takes history's place in `observed`, so nothing made from the pool can depend on history.
    """
    most, causal = min(MOST_RUNS, max(MOST_IN_ALL // len(models), LEAST_RUNS)), data.for_causes
    chosen: dict[str, list[str]] = {}
    for name in models:
        picks = sound_runs(data, name)[0]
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
