"""The periods that history and all runs cover, and how finer steps make one of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from simval_core.diagnosing import clocks
from simval_core.diagnosing import thresholds as limit
from simval_core.diagnosing.alignment import Candidate
from simval_core.diagnosing.clocks import Periods, Rows
from simval_core.diagnosing.plan import Decision, Timing
from simval_core.errors import InputError, counted, in_words, quoted
from simval_core.notes import Note, Remedy, offer
from simval_core.reading.time.frequencies import FREQUENCIES, frequency_of, whole_periods
from simval_core.series import Floats, History, Ints, is_dated
from simval_core.settings import Settings

WAYS = {
    "sum": "by their sum",
    "mean": "by their mean",
    "last": "by the last of them",
    "sample": "by the one at its time",
}


def own_periods(history: History, settings: Settings, trim: bool) -> Periods:
    """History's steps in the window. With `trim`, less those without values at either end."""
    rows = clocks.window(history.time, settings.start, settings.end)
    present = rows.start + np.flatnonzero(~np.isnan(history.values[rows]).all(axis=1))
    if trim and len(present):
        rows = slice(present[0], present[-1] + 1)
    return Periods.of(history, rows)


def common_periods(
    own: Periods, timed: Mapping[Candidate, Timing], settings: Settings
) -> tuple[Periods, list[Candidate]]:
    """Those that all the runs which go by time cover, and the simulators that cover fewer."""
    periods, limiting = own, []
    dated = [runs for runs in timed if runs.clock and is_dated(runs.clock.times)]
    for runs in dated:
        assert runs.clock
        longer = own.coarsened(runs.clock)
        if longer is not own and longer.rows.per_period >= periods.rows.per_period:
            periods = longer
            limiting += [runs] if longer.rows.per_period > 1 else []
    covered = np.ones(len(periods.time), dtype=bool)
    for runs, timing in timed.items():
        reached = runs.covered(runs.rows(timing, periods, settings), periods)
        covered &= reached
        if not reached.all() and runs not in limiting:
            limiting.append(runs)
    found = np.flatnonzero(covered)
    if len(found) < 2:
        said = f"The runs of {quoted(c.name for c in limiting)} cover different parts of history."
        raise InputError(
            Note(said, "error", "warning", Remedy({"exclude": ...}, "To compare fewer"))
        )
    periods, stride = periods[found[0] : found[-1] + 1], int(np.gcd.reduce(np.diff(found)))
    return periods.every(stride) if stride > 1 else periods, limiting


def at_frequency(periods: Periods, frequency: str | int | None) -> Periods:
    """Put together as the setting `frequency` asks. A partial period at either end is dropped."""
    if frequency is None:
        return periods
    time, own, order = periods.time, frequency_of(periods.time), list(FREQUENCIES)
    starts: Ints
    ends: Ints
    if isinstance(frequency, int):
        starts = np.arange(0, len(time) - frequency + 1, frequency)
        compared, ends = time[starts], starts + frequency
    elif isinstance(time, pd.DatetimeIndex) or (own and order.index(own) >= order.index(frequency)):
        compared, starts, ends = whole_periods(time, frequency)
    else:
        raise _not_aggregated(
            f"History is {own or 'undated'}, so it cannot be made {frequency}. That takes a "
            "coarser frequency, or a number of steps."
        )
    if len(compared) < 2:
        raise _not_aggregated("Aggregating leaves fewer than two periods.")
    return replace(periods[starts[0] : ends[-1]], groups=starts - starts[0], compared=compared)


def _not_aggregated(problem: str) -> InputError:
    return InputError(offer(problem, "error", "Do not aggregate", frequency=None))


def window_decision(
    history: History,
    periods: Periods,
    limiting: Sequence[Candidate],
    rivals: int,
    settings: Settings,
) -> Decision:
    """Which periods are compared, and what of history that leaves out."""
    time = periods.labels
    first, last = time[[0, -1]].astype(str)
    answer = f"{first} to {last} ({counted(len(time), 'period')})"
    asked = any(each is not None for each in (settings.start, settings.end, settings.frequency))
    reasons, remedy = [], None
    if len(time) < len(history.time):
        first, last = history.time[[0, -1]].astype(str)
        reasons.append(f"History has {counted(len(history.time), 'step')}, {first} to {last}.")
    if limiting:
        reasons.append(f"The runs of {in_words([c.name for c in limiting])} cover no more of them.")
    elif reasons and not asked:
        reasons.append("Steps without values at its ends are dropped.")
    if 0 < len(limiting) < rivals:
        remedy = Remedy({"exclude": ...}, "To compare the other models on more")
    reason = " ".join(reasons) or "That is all of history."
    return Decision(
        "window", answer, "you" if asked else "file", reason, remedy=remedy, routine=not reasons
    )


def is_flow(observed: Floats, runs: Floats, finer: float) -> bool:
    """Whether history's level is about that of a sum, where it takes `finer` steps of the runs to
    make one of history's.
    """
    sizes = [x[np.isfinite(x)] for x in (observed, runs)]
    if any(x.size == 0 or x.min() < 0 or x.max() == 0 for x in sizes):
        return False
    with np.errstate(all="ignore"):
        ratio = sizes[0].mean() / sizes[1].mean()
        return bool(abs(np.log(ratio / finer)) < limit.FLOW * abs(np.log(finer)))


def flows(
    history: History, periods: Periods, runs: Candidate, rows: Rows, finer: float
) -> set[str]:
    """The variables that, by their levels, history or these runs must sum."""
    observed = history.values[max(periods.rows.first[0, 0], 0) : periods.rows.stop[0, -1]]
    faced = runs.values[: limit.MOST_RUNS, max(rows.first[:, 0].min(), 0) : rows.stop.max()]
    columns = enumerate(history.variables)
    return {name for k, name in columns if is_flow(observed[:, k], faced[..., k], finer)}


def aggregation(
    history: History, usual: str, summed: set[str], whose: str, settings: Settings, where: str = ""
) -> tuple[list[str], list[Decision]]:
    """For each variable, how finer steps make one period: as asked, summed, or the `usual` way."""
    asked = settings.aggregates(history.variables, history.cases)
    totals = settings.totals(history.variables, history.cases) or ()
    ways, groups = [], dict[tuple[str, bool], list[str]]()
    for name in history.variables:
        last = "sample" if usual == "sample" else "last"
        if name in history.categories or asked.get(name) == "last":
            ways.append(last)
        elif name in asked:
            ways.append(asked[name])
        elif name in totals:
            ways.append(last)
        else:
            ways.append("sum" if name in summed else usual)
        groups.setdefault((ways[-1], name in asked or name in totals), []).append(name)
    reasons = {
        "sum": "Its level is that of a flow.",
        "mean": "That suits a rate or a level.",
        "sample": "Its level is not that of a flow.",
        "last": "Text has no mean.",
    }
    decisions = []
    for (way, by_user), names in groups.items():
        answer = f"{WAYS[way]}, for {quoted(names, 3)}{'' if whose else where}"
        reason = "" if by_user else reasons[way]
        decisions.append(
            Decision("aggregate", answer, "you" if by_user else "inferred", reason, whose)
        )
    return ways, decisions


def joined_decisions(
    history: History, periods: Periods, faced: Mapping[Candidate, Rows], settings: Settings
) -> list[Decision]:
    """For the variables that came from a finer file than the rest of history."""
    asked, found = settings.aggregates(history.variables, history.cases), []
    earlier = (
        {"*": settings.aggregate} if isinstance(settings.aggregate, str) else settings.aggregate
    )
    for name in (name for name in history.variables if name in history.coarsened):
        answer = f"{WAYS[asked.get(name, 'mean')]}, for '{name}' in history"
        reason = "It was joined from a finer file."
        decision = Decision("aggregate", answer, "you" if name in asked else "inferred", reason)
        with np.errstate(all="ignore"):
            ways = history.coarsened[name]
            steps = np.nansum(np.abs(ways["sum"])) / np.nansum(np.abs(ways["mean"]))
        if name not in asked and any(
            name in flows(history, periods, *each, 1 / steps) for each in faced.items()
        ):
            summed = Remedy(
                {"aggregate": {**earlier, name: "sum"}}, f"If '{name}' is a flow", "Sum it"
            )
            kept = Remedy({"aggregate": {**earlier, name: "mean"}}, action="Keep the mean")
            reason += " Runs are at about the level of its sum."
            decision = replace(
                decision, reason=reason, remedy=summed, alternative=summed, confirmation=kept
            )
        found.append(decision)
    return found
