"""Agents.jl: `step` or `time`, then `id` in a table of agents, and `ensemble` for repeats."""

import dataclasses

from simval_core.reading import vocabulary
from simval_core.reading.context import Context
from simval_core.reading.tables.table import Table


def read(table: Table, context: Context) -> Table | None:
    """Only `id` needs telling: here it is an agent, where other files use it for a run."""
    keys = [vocabulary.key(name) for name in table.frame.columns[:2]]
    if context.is_history or context.options.run or keys not in (["step", "id"], ["time", "id"]):
        return None
    context.note(
        "Laid out like a table of agents from Agents.jl.",
        context.remedy("run", "If 'id' tells runs apart", ["id"]),
    )
    return dataclasses.replace(table, agent=table.frame.columns[1])
