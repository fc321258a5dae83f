"""Cutting history and runs to the plan's periods. Arithmetic only: nothing is decided here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simval_core.diagnosing.alignment import Candidate
from simval_core.diagnosing.clocks import Periods, Rows
from simval_core.diagnosing.endings import exploded
from simval_core.diagnosing.plan import Plan
from simval_core.diagnosing.simulators import padded
from simval_core.diagnosing.traits import spaced
from simval_core.preparing.aligned import Uncut
from simval_core.series import Bools, Floats, Ints
from simval_core.settings import Settings

_SKETCHED_RUNS, _SKETCHED_STEPS = 100, 400


@dataclass(frozen=True, eq=False)
class Cut:
    """All of one simulator's runs, as the `rows` that face the periods make them.

    `lost` gives each run that cannot be used its cause, and the others "". `over` marks the runs
    that ended within the periods, and can be continued.
    """

    values: Floats
    rows: Rows
    lost: np.ndarray
    over: Bools


def history_values(values: Floats, plan: Plan) -> Floats:
    """History's (steps, variables) values in the compared periods."""
    assert plan.periods
    matched = aggregated(values[None], plan.periods.rows, plan.aggregate)
    return _grouped(matched, plan.periods, plan.grouping)[0]


def cut_runs(runs: Candidate, observed: Floats, plan: Plan, settings: Settings, whole: bool) -> Cut:
    """With `whole`, a run is not lost for being short: the steps that it lacks are gaps."""
    assert plan.periods
    timing, values, lengths = plan.timing[runs.name], runs.values, runs.lengths
    rows, dropping = runs.rows(timing, plan.periods, settings), settings.ended == "drop"
    needed = rows.stop.max(axis=1)
    short = needed > (values.shape[1] if whole else lengths)
    short, over = np.broadcast_to(short, lengths.shape), np.zeros(len(values), dtype=bool)
    if short.any():
        reached = (
            runs.ending.is_final(lengths) | (needed <= lengths.max()) | (timing.align == "time")
        )
        values, over = padded(values, needed.max()), short & runs.ending.over & reached
    if over.any() and not dropping:
        beyond = over[:, None] & (np.arange(values.shape[1]) >= lengths[:, None])
        np.copyto(values, runs.ending.after[:, None], where=beyond[..., None])
    cut = aggregated(values, rows, timing.aggregate)
    lost = np.full(len(values), "", dtype=object)
    if dropping:
        lost[short] = "ended early"
    else:
        lost[_break_off(cut)] = "turned to NaN"
        lost[short & ~over] = "stopped midway"
        lost[exploded(cut, observed)] = "blew up"
    if settings.run_steps is None or timing.align == "time":  # or else they are in those periods
        cut = _grouped(cut, plan.periods, plan.grouping)
    return Cut(cut, rows, lost, over)


def _grouped(values: Floats, periods: Periods, ways: Sequence[str]) -> Floats:
    if periods.groups is None:
        return values
    stop = np.append(periods.groups[1:], len(periods.time))
    return aggregated(values, Rows(periods.groups[None], stop[None]), ways)


def aggregated(values: Floats, rows: Rows, ways: Sequence[str]) -> Floats:
    """(runs, periods, variables): each variable's "sum", "mean", "last" or "sample" of the rows.

    A mean or last value skips gaps, and a sum with one is a gap. A sample is the last row as it is.
    """
    first, stop = rows.first, rows.stop
    if all(way == "sample" for way in ways):
        if len(stop) == 1 and stop[0, 0] and (np.diff(stop[0]) == 1).all():
            return values[:, stop[0, 0] - 1 : stop[0, -1]]
        sampled = values[np.arange(len(values))[:, None], stop - 1]
        return np.where(stop[..., None] > 0, sampled, np.nan)
    if len(stop) > 1:
        each = (Rows(first[[run]], stop[[run]]) for run in range(len(values)))
        return np.vstack(
            [aggregated(run[None], own, ways) for run, own in zip(values, each, strict=True)]
        )
    found = np.array(aggregated(values, rows, ()))
    edges = np.column_stack([first[0].clip(min=0), stop[0]]).ravel()
    for k, way in enumerate(ways):
        if way == "sample":
            continue
        x = np.pad(values[..., k], ((0, 0), (0, 1)))  # so that the last stop is a row too
        known = ~np.isnan(x)
        count = np.add.reduceat(known, edges, axis=1, dtype=np.int32)[:, ::2]
        with np.errstate(all="ignore"):
            if way == "last":
                places = np.where(known, np.arange(x.shape[1], dtype=np.int32), 0)
                result = np.take_along_axis(
                    x, np.maximum.reduceat(places, edges, axis=1)[:, ::2], 1
                )
            elif way == "sum":
                result = np.add.reduceat(x, edges, axis=1)[:, ::2]
            else:
                result = np.add.reduceat(np.where(known, x, 0), edges, axis=1)[:, ::2] / count
        found[..., k] = np.where((count > 0) & (first >= 0) & (stop > 0), result, np.nan)
    return found


def _break_off(runs: Floats) -> Bools:
    """The runs with a variable that is whole up to a step and missing after, unlike in others."""
    lacking = np.asarray(np.isnan(runs[:, -2:]).all(axis=1))
    lacking &= ~lacking.all(axis=0)
    for run in np.flatnonzero(lacking.any(axis=1)):
        gaps = np.isnan(runs[run])
        lacking[run] &= ~gaps[0] & (gaps[1:] >= gaps[:-1]).all(axis=0)
    return np.asarray(lacking.any(axis=1))


def per_step(history: Floats, plan: Plan, simulator: str, rows: Rows) -> Floats:
    """History in each period that the rows face, with a sum spread over the runs' own steps."""
    assert plan.periods
    faced = aggregated(history[None], plan.periods.rows, plan.aggregate)[0]
    if len(faced) != rows.stop.shape[1]:
        faced = history_values(history, plan)
    summed = [way == "sum" for way in plan.timing[simulator].aggregate] or False
    return np.where(summed, faced / rows.per_period, faced)


def sketch(runs: Candidate, kept: Ints, rows: Rows, history: Floats) -> Uncut:
    """Of some whole runs, placed so that their compared steps coincide. `history` has the value of
    one of their steps for each period.
    """
    kept = kept[spaced(len(kept), _SKETCHED_RUNS)]
    own = kept if len(rows.stop) > 1 else np.zeros_like(kept)
    firsts = np.where(rows.first[own, 0] < 0, rows.stop[own, 0] - 1, rows.first[own, 0])
    latest, first = own[firsts.argmax()], int(firsts.max())
    steps = np.array(spaced(int((runs.lengths[kept] - firsts).max()) + first, _SKETCHED_STEPS))
    places = steps + (firsts - first)[:, None]
    inside = (places >= 0) & (places < runs.values.shape[1])
    sample = runs.values[kept[:, None], np.where(inside, places, 0)]
    sample = np.sort(np.where(inside[..., None] & np.isfinite(sample), sample, np.nan), axis=0)
    known = np.maximum(np.count_nonzero(~np.isnan(sample), axis=0) - 1, 0)
    ranks = np.rint(np.multiply.outer([0.05, 0.5, 0.95], known)).astype(int)
    band, faced = np.take_along_axis(sample, ranks, axis=0), rows.stop[latest]
    return Uncut(steps + 1, band, first + 1, int(faced.max()), history[faced > 0], faced[faced > 0])
