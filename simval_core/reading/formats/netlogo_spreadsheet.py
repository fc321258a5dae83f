"""NetLogo BehaviorSpace, spreadsheet output: a block of columns a run, under `[all run data]`."""

import numpy as np
import pandas as pd

from simval_core.reading.context import Context
from simval_core.reading.formats.netlogo_table import EVERY_STEP
from simval_core.reading.tables.list_columns import with_items
from simval_core.reading.tables.rows import cells_of
from simval_core.reading.tables.table import Table, line_starting, with_unique_names, without_blanks
from simval_core.series import plain_name


def read(grid: pd.DataFrame, context: Context) -> Table | None:
    corner = cells_of(grid.iloc[:30])
    labels = [k for row in corner for k, cell in enumerate(row) if cell.lower() == "[run number]"]
    if not labels and any(cell.startswith("BehaviorSpace results") for cell in corner[0]):
        raise context.error(
            "This BehaviorSpace file has no [run number]. Export the table or the spreadsheet "
            "output."
        )
    if labels and labels[0]:
        grid = grid.iloc[:, [labels[0], *np.delete(np.arange(grid.shape[1]), labels[0])]]
    top = line_starting(grid.iloc[:30], "[run number]")
    if top is None:
        return None
    ids, *above = cells_of(grid.loc[top:].iloc[:500])
    if not any(ids[1:]) or not all(cell.removesuffix(".0").isdecimal() for cell in ids[1:] if cell):
        return None
    start = line_starting(grid, "[all run data]")
    if start is None:
        raise context.error(
            f"Only final values were recorded, so this is not a time series. {EVERY_STEP}"
        )
    (header,) = cells_of(grid.loc[[start]])
    blocks: dict[str, list[int]] = {}
    for column, run in enumerate(ids[1:], start=1):
        if run:
            blocks.setdefault(run, []).append(column)
    names = [header[column] for column in next(iter(blocks.values()))]
    for block in blocks.values():  # in the first run's order
        block.sort(key=lambda c: names.index(header[c]) if header[c] in names else -1)
    if not all(names) or any([header[c] for c in block] != names for block in blocks.values()):
        raise context.error(
            "The runs do not have the same columns. Export the experiment again.", start
        )
    body = without_blanks(grid.loc[start:].iloc[1:])
    cells = body.to_numpy(dtype=object)[:, np.array(list(blocks.values()))].transpose(1, 0, 2)
    frame = pd.DataFrame(
        cells.reshape(-1, len(names)), np.tile(body.index, len(blocks)), names, dtype="str"
    )
    rows = next((i for i, row in enumerate(above) if row[0].startswith("[")), 0)
    parameters = {
        row[0]: [max(row[c] for c in block) for block in blocks.values()]
        for row in above[:rows]
        if row[0]
    }
    by_run = {
        "[run number]": list(blocks),
        **{k: v for k, v in parameters.items() if k not in names},
    }
    recorded = frame.apply(lambda column: column.str.strip().ne("")).any(axis=1)
    frame = with_unique_names(frame, context).assign(
        **{k: np.repeat(v, len(body)) for k, v in by_run.items()}
    )
    if not recorded.any():
        raise context.error("There are no rows under [all run data]. Export the experiment again.")
    context.note("A NetLogo BehaviorSpace spreadsheet.")
    return Table(
        with_items(frame[recorded.to_numpy()], [*by_run, "[step]"], context),
        time=tuple(name for name in names if plain_name(name) == "[step]"),
        run=("[run number]",),
        parameters=tuple(by_run)[1:],
        dialect=grid.attrs.get("delimiter"),
        every_step=EVERY_STEP,
    )
