"""Several observed cases, such as people or regions, against a model of a single one."""

import dataclasses
from collections import Counter
from collections.abc import Hashable, Iterable

import numpy as np

from simval_core.notes import Note
from simval_core.preparing.aligned import Aligned


def numbered(sources: Iterable[Hashable]) -> tuple[int, ...]:
    """Each column's case, from the variable that it stands for. Empty if none is repeated."""
    seen, cases = Counter[Hashable](), []
    for source in sources:
        cases.append(seen[source])
        seen[source] += 1
    return tuple(cases) if any(cases) else ()


def from_different_runs(data: Aligned) -> Aligned:
    """Give each further case the next run. One run for all would move in perfect step, as no
    history does. Every column keeps the same runs, so a mean over runs and columns is unchanged.
    """
    shared = {name: runs for name, runs in data.models.items() if runs.cases and len(runs.ids) > 1}
    if not shared:
        return data
    models = dict(data.models)
    for name, runs in shared.items():
        columns = [np.roll(runs.values[:, :, k], -case, 0) for k, case in enumerate(runs.cases)]
        models[name] = dataclasses.replace(runs, values=np.stack(columns, axis=2))
    note = Note(
        "Cases are taken to be independent: history's are set against as many consecutive runs, "
        "starting from each run in turn.",
        "cases",
    )
    return dataclasses.replace(data, models=models, remarks=(*data.remarks, note))
