"""Repast Simphony's batch output, whose parameters are in a companion `batch_param_map` file."""

import dataclasses

from simval_core.reading.context import Context
from simval_core.reading.tables.roles import columns_like
from simval_core.reading.tables.table import Table


def read(table: Table, context: Context) -> Table | None:
    run, tick = (columns_like(table.frame, (key,)) for key in ("run", "tick"))
    if (
        run
        and not tick
        and ("batch_param_map" in context.name or columns_like(table.frame, ("randomseed",)))
    ):
        if table.frame[run[0]].is_unique:
            own = [name for name in table.frame if name.lower().startswith("repast.")]
            return dataclasses.replace(table, frame=table.frame.drop(columns=own), describes=run[0])
    elif run and tick and str(table.frame[tick[0]].iloc[0]).endswith(".0"):
        context.note(
            "Output of Repast, read as one model. Add its batch_param_map file to split the runs "
            "by parameters.",
            kind="companion",
        )
        return dataclasses.replace(table, parameters=())
    return None
