"""Arrays and DataFrames from Python callers, as a `History` and `Model`s."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simval_core.errors import InputError
from simval_core.reading.series.history import history_from_frame
from simval_core.reading.series.models import models_from_frame
from simval_core.series import Floats, History, Model


def as_history(observed: Any) -> History:
    """From a `History`, DataFrame, Series or a (steps,) or (steps, variables) array."""
    if isinstance(observed, History):
        return observed
    if isinstance(observed, pd.Series | pd.DataFrame):
        return history_from_frame(pd.DataFrame(observed))
    array = _array(observed, "The history")
    if array.ndim not in (1, 2):
        raise InputError(
            f"The history has shape {array.shape}. Give it as (steps,) or (steps, variables)."
        )
    array = array.reshape(len(array), -1)
    names = _unnamed(array.shape[1])
    values, categories = _coded(array, names, "The history")
    return History(values, names, pd.RangeIndex(len(array)), categories=categories, named=False)


def as_models(models: Any, history: History | None) -> list[Model]:
    """From `Model`s, or a mapping from name to a `Model`, DataFrame or array."""
    if isinstance(models, Mapping):
        found = [m for name, runs in models.items() for m in _named(str(name), runs, history)]
    elif isinstance(models, Model):
        found = [models]
    elif isinstance(models, list | tuple) and all(isinstance(m, Model) for m in models):
        found = list(models)
    else:
        raise InputError(
            "The models must be what read_models returns, or a mapping such as "
            '{"A": runs_a, "B": runs_b}.'
        )
    if not found:
        raise InputError("There is no model to compare. Add at least one.")
    return found


def _named(name: str, runs: Any, history: History | None) -> list[Model]:
    if isinstance(runs, Model):
        return [dataclasses.replace(runs, name=name)]
    if isinstance(runs, pd.DataFrame):
        return models_from_frame(runs, name, history)
    if isinstance(runs, list | tuple) and runs and all(isinstance(r, pd.DataFrame) for r in runs):
        stacked = pd.concat([frame.assign(run=i + 1) for i, frame in enumerate(runs)])
        return models_from_frame(stacked, name, history)
    what = f"Model '{name}'"
    if isinstance(runs, list | tuple) and all(
        isinstance(run, np.ndarray) and run.ndim for run in runs
    ):
        runs = _padded(runs)
    array = _with_three_axes(_array(runs, what), history, what)
    names = _unnamed(array.shape[2])
    values, categories = _coded(array, names, what)
    return [Model(name, values, names, categories=categories, named=False)]


def _padded(runs: Sequence[Any]) -> Any:
    """Arrays of different lengths are runs that ended at different times."""
    if len(set(map(len, runs))) < 2 or any(run.dtype.kind not in "biuf" for run in runs):
        return runs
    steps, flat = max(map(len, runs)), [run.reshape(len(run), -1).astype(float) for run in runs]
    return [np.pad(run, ((0, steps - len(run)), (0, 0)), constant_values=np.nan) for run in flat]


def _with_three_axes(array: Any, history: History | None, what: str) -> Any:
    if array.ndim == 1:
        return array[None, :, None]
    if array.ndim == 2:
        one_run = array.shape[1] == 1 or (history is not None and len(history.variables) > 1)
        return array[None] if one_run else array[:, :, None]
    if array.ndim != 3:
        raise InputError(f"{what} has shape {array.shape}. Give it as (runs, steps, variables).")
    return array


def _unnamed(count: int) -> tuple[str, ...]:
    return ("value",) if count == 1 else tuple(f"var{k + 1}" for k in range(count))


def _array(values: Any, what: str) -> Any:
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind in "US":  # a list that mixes numbers and text must keep both
            array = np.asarray(values, dtype=object)
    except ValueError:
        raise InputError(
            f"{what} has rows of different lengths. Pad the short ones with NaN."
        ) from None
    if array.size == 0:
        raise InputError(f"{what} is empty. Give it at least two steps.")
    if array.dtype.kind not in "biufO":
        raise InputError(f"{what} holds {array.dtype} values. Give real numbers or text.")
    return array


def _coded(array: Any, names: tuple[str, ...], what: str) -> tuple[Floats, dict[str, Any]]:
    """Floats, with each text variable replaced by positions in its sorted labels."""
    if array.dtype.kind != "O":
        return array.astype(float, copy=False), {}
    values, categories = np.empty(array.shape), {}
    for k, name in enumerate(names):
        cells = pd.Series(array[..., k].ravel(), dtype=object)
        numbers = pd.to_numeric(cells, errors="coerce")
        text = cells[numbers.isna() & cells.notna()]
        if len(text) and not all(isinstance(cell, str) for cell in cells.dropna()):
            raise InputError(
                f"{what} has {text.iloc[0]!r:.40} among its numbers. Replace it with a number, "
                "or with NaN if it is missing."
            )
        if len(text):
            codes, labels = pd.factorize(cells, sort=True)
            numbers, categories[name] = np.where(codes < 0, np.nan, codes), tuple(labels)
        values[..., k] = np.asarray(numbers, dtype=float).reshape(array.shape[:-1])
    return values, categories
