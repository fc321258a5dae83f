"""The steps to compare: burn-in, time window and aggregation, for history and runs alike."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from simval_core.errors import InputError, counted, listing
from simval_core.notes import Note, Remedy, offer
from simval_core.preparing.aligned import Runs, Uncut
from simval_core.preparing.matching import Unusable, describe
from simval_core.reading.time.frequencies import FREQUENCIES, frequency_of, whole_periods
from simval_core.series import Bools, Floats, Ints, Model, plain_name, run_lengths
from simval_core.settings import Settings

USES = ("burn_in", "align", "ended", "start", "end", "frequency", "aggregate", "run_steps")
_BLOWN_UP, _SKETCHED_RUNS, _SKETCHED_STEPS = 1e6, 100, 400


@dataclass(frozen=True, eq=False)
class Frame:
    """The compared part of history: `span` steps, with `before` and `after` more around it.

    All three count in the steps of a run, and `steps` holds history's own labels over the span.
    `starts` marks where each compared period begins within it, if runs are to be aggregated.
    """

    observed: Floats
    time: pd.Index
    steps: pd.Index
    before: int
    span: int
    after: int
    starts: Ints | None
    text: Bools

    @property
    def length(self) -> int:
        return self.before + self.span + self.after


@dataclass(frozen=True, eq=False)
class Cut:
    """One model's compared runs, and how they came from the `given` ones.

    `head` and `tail` are the fewest and most steps that a run lost there. `over` counts the runs
    that ended within the compared steps and can be continued. `undated` gives unused dates.
    """

    runs: Runs
    given: int
    over: int
    causes: list[str]
    head: tuple[int, int]
    tail: tuple[int, int]
    longer: bool
    by_date: bool
    undated: str


def frame_of(
    observed: Floats, time: pd.Index, text: Bools, settings: Settings, notes: list[Note], trim: bool
) -> Frame:
    first, last = _window(time, settings)
    if (present := np.flatnonzero(~np.isnan(observed[first:last]).all(axis=1))).size and trim:
        if dropped := last - first - (present[-1] - present[0] + 1):
            notes.append(
                Note(
                    f"Dropped from the ends of history: {counted(dropped, 'step')} without values.",
                    "window",
                )
            )
        first, last = first + int(present[0]), first + int(present[-1]) + 1
    periods, compared, starts = time[first:last], observed[first:last], None
    if settings.frequency is not None:
        periods, starts, ends = _periods(periods, settings.frequency)
        first, last, starts = first + int(starts[0]), first + int(ends[-1]), starts - starts[0]
        compared = aggregated(observed[None, first:last], starts, settings.aggregate, text)[0]
        notes.append(
            Note(
                f"Aggregated by the {settings.aggregate} to "
                f"{counted(len(periods), 'whole period')}.",
                "transform",
            )
        )
    span = last - first
    if settings.run_steps is not None:
        span = len(periods) * settings.run_steps
        starts = np.arange(0, span, settings.run_steps) if settings.run_steps > 1 else None
    before, after = (round(n * span / (last - first)) for n in (first, len(time) - last))
    return Frame(compared, periods, time[first:last], before, span, after, starts, text)


def _window(time: pd.Index, settings: Settings) -> tuple[int, int]:
    inside = np.ones(len(time), dtype=bool)
    for name, label in (("start", settings.start), ("end", settings.end)):
        if label is None:
            continue
        try:
            if isinstance(time, pd.PeriodIndex | pd.DatetimeIndex):
                period = pd.Period(plain_name(label).upper())
                stamps = time.to_timestamp() if isinstance(time, pd.PeriodIndex) else time
                inside &= (
                    stamps >= period.start_time if name == "start" else stamps <= period.end_time
                )
            else:
                inside &= time >= float(label) if name == "start" else time <= float(label)
        except (ValueError, AttributeError, TypeError):
            raise InputError(
                offer(
                    f"The {name}, '{label}', is not a time like {time[0]}.",
                    "error",
                    f"Use history's {name}",
                    **{name: None},
                )
            ) from None
    if inside.sum() < 2:
        raise InputError(
            offer(
                "The window leaves fewer than two steps. "
                f"History runs from {time[0]} to {time[-1]}.",
                "error",
                "Use all of history",
                start=None,
                end=None,
            )
        )
    return int(inside.argmax()), int(inside.argmax() + inside.sum())


def _periods(time: pd.Index, frequency: str | int) -> tuple[pd.Index, Ints, Ints]:
    found: tuple[pd.Index, Ints, Ints]
    if isinstance(frequency, int):
        starts = np.arange(0, len(time) - frequency + 1, frequency)
        found = time[starts], starts, starts + frequency
    else:
        own, order = frequency_of(time), list(FREQUENCIES)
        if not isinstance(time, pd.DatetimeIndex) and (
            own is None or order.index(own) < order.index(frequency)
        ):
            raise InputError(
                offer(
                    f"History is {own or 'undated'}, so it cannot be made {frequency}. That takes "
                    "a coarser frequency, or a number of steps.",
                    "error",
                    "Do not aggregate",
                    frequency=None,
                )
            )
        found = whole_periods(time, frequency)
    if len(found[0]) < 2:
        raise InputError(
            offer(
                "Aggregating leaves fewer than two periods.",
                "error",
                "Do not aggregate",
                frequency=None,
            )
        )
    return found


def aggregated(values: Floats, starts: Ints, how: str, text: Bools) -> Floats:
    """A mean or last value skips gaps, and a sum with one is a gap. Text takes the last."""
    known = ~np.isnan(values)
    count = np.add.reduceat(known, starts, axis=1, dtype=np.int32)
    latest = np.maximum.reduceat(
        known * np.arange(values.shape[1], dtype=np.int32)[:, None], starts, axis=1
    )
    result = last = np.take_along_axis(values, latest, axis=1)
    with np.errstate(over="ignore", invalid="ignore"):
        if how == "sum":
            result = np.add.reduceat(values, starts, axis=1)
        elif how == "mean":
            result = np.add.reduceat(np.where(known, values, 0), starts, axis=1) / np.maximum(
                count, 1
            )
    return np.where(count > 0, np.where(text, last, result), np.nan)


def cut_runs(
    model: Model,
    values: Floats,
    over: Bools,
    frame: Frame,
    settings: Settings,
    notes: list[Note],
    whole: bool,
) -> Cut:
    """The steps of each run that face the frame. Runs that end before it does are left out.

    `values` has the runs that are `over` continued already, unless they are to be dropped.
    """
    ids = np.array(model.run_ids or _numbered(len(values)), dtype=object)
    lengths, span = run_lengths(values), frame.span
    if whole and values.shape[1] >= span:
        lengths = np.maximum(lengths, span)
    dated = first_by_date(model, values.shape[1], frame, settings)
    firsts = (
        _first_by_length(lengths, values.shape[1], frame, settings)
        if dated is None
        else np.full(len(lengths), dated)
    )
    dropping = settings.ended == "drop"
    if (short := firsts + span > lengths).all():
        after = f" after a burn-in of {settings.burn_in}" * bool(settings.burn_in)
        go_on = Remedy({"ended": "auto"}, "As they died out", "Continue them")
        raise Unusable(
            model,
            f"The runs of {describe(model)} have at most "
            f"{counted(max(lengths.max() - settings.burn_in, 0), 'step')}{after}, shorter than "
            f"the {firsts.min() - settings.burn_in + span} that history needs. Run the model for "
            f"longer{', or lower the burn-in' * bool(after)}.",
            _shorter_window(int(np.median(lengths)) - settings.burn_in, frame, settings),
            *[go_on] * bool(dropping and over.all()),
        )
    if short.any() and dropping:
        notes.append(
            Note(
                f"Left out of '{model.name}': {counted(int(short.sum()), 'run')} that ended early "
                f"({listing(ids[short])}).",
                "runs",
                "caution",
            )
        )
    kept = np.flatnonzero(~short)
    if not short.any() and np.ptp(firsts) == 0:
        cut = values[:, firsts[0] : firsts[0] + span]
    else:
        cut = values[kept[:, None], firsts[kept, None] + np.arange(span)]
    lost = dict.fromkeys(np.flatnonzero(short), "ended early" if dropping else "stopped midway")
    if not dropping:
        lost |= {run: "blew up" for run in lost if np.isinf(values[run]).any()}
        lost |= dict.fromkeys(kept[_break_off(cut)], "turned to NaN")
        lost |= dict.fromkeys(kept[exploded(cut, frame.observed).any(axis=1)], "blew up")
        if not (sound := ~np.isin(kept, list(lost))).any():
            raise Unusable(
                model,
                f"Every run of {describe(model)} reaches infinity, blows up or stops midway. Mend "
                "the model, or leave it out.",
            )
        cut, kept = (cut, kept) if sound.all() else (cut[sound], kept[sound])
    if frame.starts is not None:
        cut = aggregated(cut, frame.starts, settings.aggregate, frame.text)
    longer = bool(lengths[kept].max() - settings.burn_in > frame.length)
    heads = np.maximum(firsts - frame.before, 0)[kept]
    tails = np.maximum(lengths - firsts - span - frame.after, 0)[kept]
    sketched = (longer or settings.burn_in) and not whole
    runs = Runs(
        cut,
        tuple(ids[kept].tolist()),
        model.parameters,
        {ids[run]: f"It {why}." for run, why in sorted(lost.items())},
        failed=0 if dropping else len(lost),
        uncut=_uncut(values, kept, firsts, lengths, frame) if sketched else None,
    )
    return Cut(
        runs,
        len(values),
        int((over & (model.lengths < firsts + span)).sum()),
        [] if dropping else list(dict.fromkeys(lost.values())),
        (int(heads.min()), int(heads.max())),
        (int(tails.min()), int(tails.max())),
        longer,
        dated is not None,
        _undated(model, frame) * (dated is None),
    )


@lru_cache(4)
def _numbered(runs: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, runs + 1)))


def exploded(runs: Floats, observed: Floats) -> Bools:
    """(runs, variables): infinite, or a million times both history and the model's usual runs."""
    peaks = np.fmax(np.fmax.reduce(runs, axis=1), -np.fmin.reduce(runs, axis=1))
    usual = np.sort(peaks, axis=0)[(len(peaks) - 1) // 4]
    limit = np.fmax(usual, np.fmax.reduce(np.abs(observed), axis=0))
    return np.asarray(np.isinf(peaks) | (usual > 0) & (peaks / _BLOWN_UP > limit))


def _break_off(runs: Floats) -> Bools:
    """The runs with a variable that is whole up to a step and missing after, unlike in others."""
    lacking = np.asarray(np.isnan(runs[:, -2:]).all(axis=1))
    lacking &= ~lacking.all(axis=0)
    for run in np.flatnonzero(lacking.any(axis=1)):
        gaps = np.isnan(runs[run])
        lacking[run] &= ~gaps[0] & (gaps[1:] >= gaps[:-1]).all(axis=0)
    return np.asarray(lacking.any(axis=1))


def _uncut(values: Floats, kept: Ints, firsts: Ints, lengths: Ints, frame: Frame) -> Uncut:
    """Runs of different lengths are placed so that their compared steps coincide."""
    first, kept = int(firsts[kept].max()), kept[:: -(-len(kept) // _SKETCHED_RUNS)]
    total = int((lengths - firsts)[kept].max()) + first
    steps = np.unique(np.linspace(0, total - 1, min(total, _SKETCHED_STEPS)).round().astype(int))
    own = steps + (firsts[kept] - first)[:, None]
    sample = values[kept[:, None], np.maximum(own, 0)]
    sample = np.sort(np.where((own >= 0)[..., None] & np.isfinite(sample), sample, np.nan), axis=0)
    known = np.maximum(np.count_nonzero(~np.isnan(sample), axis=0) - 1, 0)
    ranks = np.rint(np.multiply.outer([0.05, 0.5, 0.95], known)).astype(int)
    edges = np.r_[np.arange(frame.span) if frame.starts is None else frame.starts, frame.span]
    faced = first + (edges[:-1] + edges[1:] + 1) / 2
    band = np.take_along_axis(sample, ranks, axis=0)
    return Uncut(steps + 1, band, first + 1, first + frame.span, frame.observed, faced)


def _shorter_window(steps: int, frame: Frame, settings: Settings) -> Remedy:
    if settings.run_steps or not 2 <= steps < len(frame.steps):
        return Remedy({"start": ..., "end": ...}, "For a shorter time window")
    start = str(frame.steps.astype(str)[-steps])
    return Remedy({"start": start}, f"To compare history's last {steps} steps", "Use that window")


def first_by_date(model: Model, steps: int, frame: Frame, settings: Settings) -> int | None:
    """The step of dated runs that faces the frame's first, if they hold all its dates.

    Runs that were continued have more `steps` than dates.
    """
    dates, wanted = model.dates, frame.steps
    if dates is None or not isinstance(wanted, pd.PeriodIndex | pd.DatetimeIndex):
        return None
    if settings.run_steps is None and type(dates) is type(wanted):
        first = int(dates.get_indexer(wanted[:1])[0])
        shared = dates[first : first + len(wanted)]
        covered = settings.burn_in <= first <= steps - len(wanted)
        if covered and shared.equals(wanted[: len(shared)]):
            return first
    return None


def _undated(model: Model, frame: Frame) -> str:
    dates, wanted = model.dates, frame.steps
    if dates is None or not isinstance(wanted, pd.PeriodIndex | pd.DatetimeIndex):
        return ""
    return f"{dates[0]} to {dates[-1]}"


def _first_by_length(lengths: Ints, longest: int, frame: Frame, settings: Settings) -> Ints:
    """A run's last step faces history's last, or its first faces history's first.

    A run that ended before history's length is taken to have started with history. If the whole
    model is shorter than history, it is moved just as far as it takes to cover the frame.
    """
    history = settings.burn_in + frame.length
    spare = np.maximum(lengths, min(longest, history)) - settings.burn_in - frame.span
    offsets = np.minimum(spare, frame.before) if settings.align == "start" else spare - frame.after
    return np.asarray(settings.burn_in + np.maximum(offsets, 0))
