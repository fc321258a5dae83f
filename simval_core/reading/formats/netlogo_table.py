"""NetLogo BehaviorSpace, table output: a row a step, parameters left of `[step]`, outputs right."""

import dataclasses

import pandas as pd

from simval_core.reading.context import Context
from simval_core.reading.tables.table import Table, cells_of, line_starting, table_under
from simval_core.series import plain_name

EVERY_STEP = "In the BehaviorSpace experiment, tick 'Run metrics every step' and run it again."


def read(grid: pd.DataFrame, context: Context) -> Table | None:
    line = line_starting(grid.iloc[:30], "[run number]")
    if line is None and grid.iloc[0, 0].startswith("BehaviorSpace results"):
        raise context.error(
            "No line of this BehaviorSpace file starts with [run number]. Export the table or the "
            "spreadsheet output, and keep its columns in order."
        )
    if line is None or "[step]" not in map(plain_name, cells_of(grid.loc[[line]])[0]):
        return None
    table = table_under(grid, line, context)
    names = list(table.frame.columns)
    step = [plain_name(name) for name in names].index("[step]")
    context.note("A NetLogo BehaviorSpace table.")
    return dataclasses.replace(
        table,
        run=(names[0],),
        time=(names[step],),
        parameters=tuple(names[1:step]),
        every_step=EVERY_STEP,
    )
