"""EMA Workbench's results: an archive with `experiments.csv`, and a file for each outcome."""

import io

import numpy as np
import pandas as pd

from simval_core import limits
from simval_core.errors import quoted
from simval_core.reading.context import Context
from simval_core.reading.files.archives import EXPERIMENTS
from simval_core.reading.files.sources import Source
from simval_core.reading.formats import run_rows
from simval_core.reading.tables.table import Table

_TIME = "TIME"  # the outcome in which the connectors to Vensim and NetLogo record the time


def read(source: Source, context: Context) -> Table | None:
    """An experiment is a run. Outcomes that have one value a run are left out."""
    if not source.members:
        return None
    files = {member.name.rpartition("/")[2]: member for member in source.members}
    runs = _cells(files.pop(EXPERIMENTS), context, header=0, dtype="str", keep_default_na=False)
    outcomes, others = {}, []
    for name, file in files.items():
        if "metadata" in name:
            continue
        values = _outcome(file, len(runs), context) if name.endswith(".csv") else None
        if values is None or values.shape[1] < 2:
            others.append(file.stem)
        else:
            outcomes[file.stem] = values
    times = outcomes.pop(_TIME, None)
    if not outcomes:
        raise context.error(
            "Each run has one row, as when only final values are recorded, so this is not a time "
            "series. Declare the outcomes as TimeSeriesOutcome, and run the experiments again."
        )
    context.note("Results of EMA Workbench.")
    if others:
        context.note(f"Not series over time, so not read: {quoted(others)}.")
    # The number of a scenario only names its values, and `model` is Workbench's word for ours.
    runs = runs.drop(columns=["scenario", "scenario_id", "Unnamed: 0"], errors="ignore")
    return run_rows.as_long(Table(runs.set_axis(runs.index + 2)), outcomes, context, times)


def _outcome(file: Source, runs: int, context: Context) -> np.ndarray:
    """(runs, steps). Newer releases write a header of step numbers, and older ones none."""
    values = _cells(file, context, header=None, engine="pyarrow").to_numpy()
    if len(values) not in (runs, runs + 1):
        raise context.error(
            f"'{file.stem}' has {len(values)} rows for {runs} experiments. Save the results again."
        )
    return np.asarray(values[len(values) - runs :])


def _cells(file: Source, context: Context, **options: object) -> pd.DataFrame:
    limits.VALUES.check(file.data.count(b",") + file.data.count(b"\n"), context.name)
    with context.decoding():
        return pd.read_csv(io.BytesIO(file.data), **options)
