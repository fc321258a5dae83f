"""A lesson's data, which the lesson scores and the dashboard can open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from simval_app import plain_files
from simval_app.server.services import CACHED
from simval_app.studies.study import Study, StudyFile
from simval_core import Settings
from simval_core.measures import registry
from simval_core.measures.leaderboard import Column, score_all
from simval_core.preparing.aligned import Aligned, Runs
from simval_core.runtime import Runtime
from simval_core.series import Floats


@dataclass(frozen=True, eq=False)
class Example:
    """`history` is (steps, variables), and each model (runs, steps, variables)."""

    name: str
    variables: Sequence[str]
    history: Floats
    models: Mapping[str, Floats]
    settings: Settings

    @cached_property
    def data(self) -> Aligned:
        models = {
            name: Runs(values, tuple(map(str, range(1, len(values) + 1))), place=place)
            for place, (name, values) in enumerate(self.models.items())
        }
        time = pd.RangeIndex(1, len(self.history) + 1, name="step")
        return Aligned(self.history, models, tuple(self.variables), time)

    def column(self, measure: str, runtime: Runtime = CACHED) -> Column:
        return score_all(registry.named(measure), self.data, self.settings, runtime)

    def study(self) -> Study:
        history = pd.DataFrame(self.history, self.data.time, list(self.variables))
        files = [StudyFile.of("history.csv", "history", plain_files.csv(history))]
        for name, runs in self.models.items():
            table = plain_files.runs_table(runs, self.variables)
            files.append(StudyFile.of(f"{name}.csv", "model", plain_files.csv(table)))
        return Study(self.name, tuple(files), self.settings)
