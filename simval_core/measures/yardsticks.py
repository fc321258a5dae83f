"""A measure's distances with each run standing in for history: the raw material of the verdict."""

import contextlib
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from simval_core.errors import InputError
from simval_core.measures.pairwise import groups_of
from simval_core.preparing.aligned import Aligned, Runs
from simval_core.runtime import HERE, Runtime
from simval_core.series import Floats, Ints
from simval_core.settings import Settings

if TYPE_CHECKING:  # a measure holds references, so it cannot be imported here
    from simval_core.measures.base import Measure

Judge = Callable[[Floats, Runtime], tuple[Floats, Floats]]
_STAND_INS_A_TASK = 20


@dataclass(frozen=True, eq=False)
class Yardstick:
    """`distances` is (runs, models): each run against each model, left out of its own.

    `checks` is (runs, checks): how far each run is from its own model, in one or more ways.
    `judge` gives the same for a history: (models,) distances and (models, checks).
    """

    distances: Floats
    checks: Floats
    judge: Judge

    @classmethod
    def of(
        cls, distances: Floats, pool: Aligned, judge: Callable[[Floats, Runtime], Floats]
    ) -> "Yardstick":
        """With the distance from the run's own model as the only check."""

        def both(observed: Floats, runtime: Runtime) -> tuple[Floats, Floats]:
            found = judge(observed, runtime)
            return found, found[:, None]

        return cls(distances, distances[np.arange(len(distances)), labels(pool), None], both)


def labels(pool: Aligned) -> Ints:
    """The model of each run, with all runs one under the other."""
    return groups_of([len(runs.values) for runs in pool.models.values()])


def stacked(pool: Aligned) -> Floats:
    return np.concatenate([runs.values for runs in pool.models.values()])


def by_scoring(
    measure: "Measure", pool: Aligned, settings: Settings, runtime: Runtime
) -> Yardstick:
    """The yardstick of any measure: by its `cross` where that applies, else run by run."""
    label = f"Trying {measure.label} on the runs"
    (distances,) = (
        runtime.map(measure.pairwise, [(pool, settings)], label) if measure.pairwise else (None,)
    )
    if distances is None:
        rows = np.arange(len(labels(pool)))
        parts = np.array_split(rows, -(-len(rows) // _STAND_INS_A_TASK))
        tasks = [(measure.compute, pool, settings, part) for part in parts]
        distances = np.vstack(runtime.map(run_by_run, tasks, label))

    def judge(observed: Floats, _: Runtime) -> Floats:
        data = dataclasses.replace(pool, observed=observed)
        return np.array(
            [measure.compute(data, model, settings, HERE).distance for model in pool.models]
        )

    return Yardstick.of(distances, pool, judge)


def run_by_run(
    compute: Callable[..., Any], pool: Aligned, settings: Settings, rows: Ints
) -> Floats:
    names, model_of = list(pool.models), labels(pool)
    distances = np.full((len(rows), len(names)), np.nan)
    for i, row in enumerate(rows):
        own, run = names[model_of[row]], row - np.searchsorted(model_of, model_of[row])
        runs = pool.models[own]
        others = Runs(np.delete(runs.values, run, axis=0), runs.ids[:run] + runs.ids[run + 1 :])
        data = dataclasses.replace(
            pool, observed=runs.values[run], models={**pool.models, own: others}
        )
        with contextlib.suppress(InputError):  # this run cannot stand in for history
            distances[i] = [compute(data, name, settings, HERE).distance for name in names]
    return distances
