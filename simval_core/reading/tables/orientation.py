"""Which axis of a block of numbers is time."""

import numpy as np

from simval_core.errors import InputError
from simval_core.reading.context import Context
from simval_core.series import Floats


def steps_last(values: Floats, context: Context) -> Floats:
    """(series, steps). Time is the axis that the user names, or the one that fits history."""
    axis = {"rows": 0, "columns": 1}.get(context.options.time_in or context.time_in or "")
    if axis is None and 1 in values.shape:
        axis = int(values.shape[0] == 1)
    if axis is None and context.history is not None:
        steps = len(context.history.time)
        for fits in (np.equal(values.shape, steps), np.greater_equal(values.shape, steps)):
            if axis is None and fits.sum() == 1:
                axis = int(fits.argmax())
                _note(axis, steps, context)
    if axis is None:
        raise which_axis(values.shape, context)
    return values if axis else values.T


def steps_are_columns(shape: tuple[int, ...], context: Context) -> bool:
    """For a table whose columns are merely numbered. Rows are steps, unless columns fit better."""
    if context.options.time_in or context.history is None:
        return context.options.time_in == "columns"
    (rows, columns), steps = shape, len(context.history.time)
    if rows > steps == columns:
        raise which_axis(shape, context)
    if turned := rows < steps <= columns:
        _note(1, steps, context)
    return turned


def which_axis(shape: tuple[int, ...], context: Context) -> InputError:
    return context.ask(
        f"The file has {shape[0]} rows and {shape[1]} columns of numbers with no names, so it is "
        "ambiguous which is time.",
        "time_in",
    )


def _note(axis: int, steps: int, context: Context) -> None:
    along = ("rows", "columns")[axis]
    context.note(f"Time is taken to run along the {along}, to fit history's {steps} steps.")
