"""Which end of a run that is longer than history to keep: one decision for the whole study."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simval_core.preparing import cutting
from simval_core.preparing.endings import stacked
from simval_core.preparing.transforms import standardise
from simval_core.series import Floats, run_lengths
from simval_core.settings import Settings

_FEW_RUNS, _MOST_GROUPS, _MOST_VARIABLES, _MOST_VALUES = 5, 30, 8, 1_000_000
_MOVES, _TURNS, _PLAINLY = 4, 7, 0.7


@dataclass(frozen=True)
class Choice:
    """`why` completes "lined up at their start, as …". What is not `sure` is asked about."""

    side: str
    why: str = ""
    sure: bool = True


def choose(models: Sequence[Floats], frame: cutting.Frame, settings: Settings) -> Choice:
    """By the runs if they leave no doubt, and else by history."""
    if all(values.shape[1] <= settings.burn_in + frame.length for values in models):
        return Choice("end")
    with np.errstate(all="ignore"):
        columns = spaced(frame.observed.shape[1], _MOST_VARIABLES)
        groups = _groups(models, frame, settings, columns)
        votes = Counter(_course(runs) for runs in groups)
        if votes["timed"] > votes["unclear"]:
            return Choice("start", "they follow a course in time")
        if votes["steady"] == len(groups):
            return Choice("end", "they follow no course in time" * bool(groups))
        start, end = (
            min(_misfit(runs, first, frame, settings, columns) for runs in groups)
            for first in (True, False)
        )
    if start < min(_PLAINLY * end, 1) or (votes["timed"] and start <= end):
        return Choice("start", "history fits that better", sure=False)
    if votes["timed"] or votes["unclear"]:
        return Choice("end", "their early course may be burn-in", sure=False)
    return Choice("end")


def spaced(count: int, most: int) -> list[int]:
    return list(np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int)))


def _groups(
    models: Sequence[Floats], frame: cutting.Frame, settings: Settings, columns: list[int]
) -> list[Floats]:
    """A sample of the longer runs, after burn-in: by model, with those of few runs pooled."""
    needed = settings.burn_in + frame.length
    longer = [values for values in models if values.shape[1] > needed]
    many = [values for values in longer if len(values) >= _FEW_RUNS]
    few = [values for values in longer if len(values) < _FEW_RUNS]
    few = [few[i][:, :, columns] for i in spaced(len(few), 200)]
    groups = []
    for i in spaced(len(many), _MOST_GROUPS):
        room = _MOST_VALUES // (min(len(many), _MOST_GROUPS) * many[i].shape[1] * len(columns))
        groups.append(many[i][spaced(len(many[i]), min(max(room, 10), 200))][:, :, columns])
    smooth = [_is_smooth(values) for values in few]
    alone = [values for values, own in zip(few, smooth, strict=True) if own]
    groups += [alone[i] for i in spaced(len(alone), _MOST_GROUPS)]
    if rough := [values for values, own in zip(few, smooth, strict=True) if not own]:
        groups.append(stacked(rough))
    found = []
    for runs in groups:
        lengths = run_lengths(runs)
        sound = (lengths > needed) & ~cutting.exploded(runs, frame.observed[:, columns]).any(axis=1)
        if sound.any():
            steps = int(np.median(lengths[sound]))
            found.append(runs[sound & (lengths >= steps), settings.burn_in : steps])
    return found


def _is_smooth(runs: Floats) -> bool:
    """Whether each run is a curve without noise, as from differential equations."""
    first, third = (np.nansum(np.abs(np.diff(runs, n, axis=1)), axis=1) for n in (1, 3))
    return bool(runs.shape[1] > 7 and (third <= 0.4 * first).all())


def _course(runs: Floats) -> str:
    """Timed, steady, unclear, or unknown for want of runs."""
    columns = [_filled(runs[..., k]) for k in range(runs.shape[2])]
    columns = [x for x in columns if x.size and np.ptp(x, axis=1).any()]
    if runs.shape[1] < 8 or not columns:
        return "unknown"
    if all(map(_is_dead, columns)):
        return "timed"
    if len(runs) < _FEW_RUNS and not _is_smooth(runs):
        return "unknown"
    found = {_movement(x[:1] if len(x) < _FEW_RUNS else x) for x in columns}
    return next(kind for kind in ("timed", "unclear", "steady") if kind in found)


def _filled(x: Floats) -> Floats:
    """Without the steps that no run has, and with the other runs' mean in a gap."""
    x = x[:, ~np.isnan(x).all(axis=0)]
    if x.shape[1] < 8:
        return x[:, :0]
    x = x / max(np.nanmax(np.abs(x)), np.finfo(float).tiny)
    return np.where(np.isnan(x), np.nanmean(x, axis=0), x)


def _is_dead(x: Floats) -> bool:
    """The last quarter has next to none of the movement, and no noise."""
    change = np.diff(x)
    parts = np.array_split(change, 4, axis=1)
    sizes = [np.abs(part).mean() for part in parts]
    jitter = (change[:, 1:] * change[:, :-1] < 0)[:, -parts[-1].shape[1] :].mean()
    return bool(sizes[-1] <= 0.1 * max(sizes) and jitter < 0.15)


def _movement(x: Floats) -> str:
    """What the mean path does, against its standard error."""
    mean, spread, half = x.mean(axis=0), x.std(axis=0), x.shape[1] // 2
    late_spread = np.sqrt((spread[half:] ** 2).mean())
    error = np.maximum(spread, late_spread) / np.sqrt(max(len(x) - 1, 1)) + 1e-9
    far = np.abs(mean - np.median(mean[half:])) / error
    if (far > _MOVES).mean() < 0.05 and far.max() < 2 * _MOVES:
        return "steady"
    noise, size = _TURNS * np.median(error[half:]), np.ptp(mean)
    turns = _turn(mean[half:]) > max(noise, 0.1 * size) or _turn(mean) > max(noise, 0.5 * size)
    return "timed" if turns and (far[half:] > _MOVES).mean() > 0.1 else "unclear"


def _turn(path: Floats) -> float:
    """The lesser of its greatest rise and its greatest fall."""
    rise, fall = path - np.minimum.accumulate(path), np.maximum.accumulate(path) - path
    return float(min(rise.max(), fall.max()))


def _misfit(
    runs: Floats, start: bool, frame: cutting.Frame, settings: Settings, columns: list[int]
) -> float:
    """How far the nearer runs are from history, in its standard deviations."""
    first = frame.before if start else runs.shape[1] - frame.after - frame.span
    runs, observed = runs[:, first : first + frame.span], frame.observed[:, columns]
    if frame.starts is not None:
        runs = cutting.aggregated(runs, frame.starts, settings.aggregate, frame.text[columns])
    squares = ((runs - observed) / standardise(observed.T)[2]) ** 2
    known = np.isfinite(squares)
    errors = np.sqrt(np.where(known, squares, 0).sum(axis=(1, 2)) / known.sum(axis=(1, 2)))
    return float(np.nan_to_num(np.quantile(errors, 0.25), nan=np.inf))
