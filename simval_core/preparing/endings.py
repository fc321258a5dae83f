"""Which runs ended because nothing more would happen, and the values that they would have kept."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from simval_core.series import Bools, Floats, Ints, Model

_CHANCE, _FADED, _STILL, _AT_REST = 1e-3, 0.01, 0.02, 1e-3


@dataclass(frozen=True, eq=False)
class Ending:
    """For each run, whether it is `over`, and the value of each of its variables from then on."""

    over: Bools
    after: Floats


def endings(models: Sequence[Model], needed: int, how: str = "auto") -> dict[str, Ending]:
    """For the models with a run that ends before their longest does, or before `needed` steps.

    The parameter sets of a sweep stop by one rule, so they are read together.
    """
    families: dict[object, list[Model]] = {}
    for model in models:
        kin = model.variables, tuple(model.parameters), tuple(model.categories.items())
        families.setdefault(kin if model.parameters else model.name, []).append(model)
    found = {}
    for family in families.values():
        lengths = np.concatenate([model.lengths for model in family])
        if lengths.min() >= max(needed, lengths.max()):
            continue
        text = np.isin(family[0].variables, list(family[0].categories))
        with np.errstate(all="ignore"):
            ending = _ending(stacked([model.values for model in family]), lengths, text, how)
        bounds = np.cumsum([0, *(len(model.values) for model in family)])
        for model, low, high in zip(family, bounds, bounds[1:], strict=False):
            found[model.name] = Ending(ending.over[low:high], ending.after[low:high])
    return found


def stacked(arrays: Sequence[Floats]) -> Floats:
    """The runs of them all, padded to the longest."""
    steps = max(values.shape[1] for values in arrays)
    return arrays[0] if len(arrays) == 1 else np.concatenate([padded(v, steps) for v in arrays])


def padded(values: Floats, steps: int) -> Floats:
    more = max(steps - values.shape[1], 0)
    return np.pad(values, ((0, 0), (0, more), (0, 0)), constant_values=np.nan)


def continued(model: Model, ending: Ending, needed: int) -> Floats:
    """Runs that are over go on to the model's last step, or to `needed` if the longest are over."""
    lengths = model.lengths
    finished = ending.over[lengths == lengths.max()].all()
    steps = max(int(lengths.max()), needed * bool(finished))
    values = padded(model.values, steps)
    clock = np.arange(values.shape[1])
    beyond = ending.over[:, None] & (clock >= lengths[:, None]) & (clock < steps)
    np.copyto(values, ending.after[:, None], where=beyond[..., None])
    return values


def _ending(values: Floats, lengths: Ints, text: Bools, how: str) -> Ending:
    last = values[np.arange(len(values)), np.maximum(lengths - 1, 0)]
    sound = (lengths > 0) & ~np.isinf(last).any(axis=1)
    if how in ("hold", "zero"):
        return Ending(sound, np.where(text | (how == "hold"), last, 0))
    # Runs that share the greatest length were stopped by the clock.
    longest = lengths == lengths.max()
    stopped = sound & ~(longest & (longest.sum() > 1 or len(values) == 1))
    values = np.where(np.isinf(values), np.nan, values)
    tracks = [_Track(values[..., k], lengths, stopped, text[k]) for k in range(len(text))]
    if not (live := [track for track in tracks if track.varies]):
        return Ending(np.zeros(len(values), bool), last)

    quiet = np.all([track.low | track.still | track.text for track in live], axis=0)
    absorbed = np.any([t.absorbed & (quiet | t.fresh) for t in live], axis=0)
    died = absorbed
    # Where a count that cannot recover explains most ends, a lull in another explains none.
    if 2 * absorbed[stopped].sum() <= stopped.sum() or not stopped.any():
        all_low = np.all([t.low | (not (t.counts and t.rises and t.falls)) for t in live], axis=0)
        died = absorbed | np.any([t.faded(all_low) & (quiet | t.fresh) for t in live], axis=0)
    bounded = np.any([track.bounded for track in live], axis=0)
    over = sound & (died | bounded | _at_rest(live, lengths, stopped))

    flows = [
        (t.low | (t.last <= 10 * t.unit) & (2 * t.low[over].sum() > over.sum()))
        & (t.rises and t.falls and t.counts)
        for t in tracks
    ]
    # A stock that only falls is held, unless it is the thing that died out.
    alone = died & ~np.any(flows, axis=0)
    spent = [flow | alone & t.low & t.falls for flow, t in zip(flows, tracks, strict=True)]
    return Ending(over, np.where(np.transpose(spent) & (died | bounded)[:, None], 0, last))


class _Track:
    """One variable's (runs, steps) values, and what they say about the end of each run."""

    def __init__(self, x: Floats, lengths: Ints, stopped: Bools, text: bool) -> None:
        self.x, self.stopped, self.text, self.lengths = x, stopped, text, lengths
        final = np.take_along_axis(x, np.maximum(lengths[:, None] - [3, 2, 1], 0), axis=1)
        self.last, change = final[:, -1], np.diff(x)
        self.moves = np.abs(change)
        self.rises, self.falls = bool((change > 0).any()), bool((change < 0).any())
        known = change[~np.isnan(change)]
        clock = not text and known.size > 0 and np.allclose(known, known[0], atol=0)
        self.varies = (self.rises or self.falls) and not clock
        self.peak, least = np.fmax.reduce(x, axis=1), np.fmin.reduce(x, axis=1)
        self.range = self.peak - least
        # One individual, whether the variable counts them or gives their share.
        self.unit = self.moves[self.moves > 0].min() * (1 + 1e-6) if self.varies else 0
        self.counts = self.varies and not text and not (least < 0).any()
        self.floor = np.maximum(2 * self.unit, _FADED * self.peak)
        self.low = (self.last <= self.floor) & self.counts
        self.still = np.ptp(final, axis=1) <= np.maximum(4 * self.unit, _STILL * self.range)
        self.fresh = stopped & (final.max(axis=1) > 0)

    @property
    def absorbed(self) -> Bools:
        """It fell to zero, from which no run ever came back."""
        final = self.counts and self.falls and not _returns(self.x > 0, self.x == 0)[1].any()
        seeded = not (self.x[:, 0] == 0)[self.peak > 0].any()
        return np.asarray((self.last == 0) & ((self.peak > 0) | seeded) & final)

    def faded(self, all_low: Bools) -> Bools:
        """It is next to nothing, where runs seldom recover or where they tend to stop."""
        if not (self.counts and self.falls):
            return np.zeros(len(self.x), bool)
        low, quarter = self.x <= self.floor[:, None], self.peak[:, None] / 4
        fell = _returns(self.x > np.maximum(10 * self.unit, quarter), low)[0]
        recovered = _returns(self.x > np.maximum(4 * self.unit, quarter), low)[1]
        seldom = 2 * (fell & recovered).sum() < fell.sum()
        # Outbreaks that never take off are always low, but each stops at a time of its own.
        lengths = self.lengths[self.lengths > 0]
        scattered = self.stopped.sum() == len(lengths) >= 5
        fizzles = scattered and lengths.max() > 2 * np.median(lengths)
        fizzles = fizzles and self.low.sum() > 0.9 * len(lengths)
        found = (fell | all_low) & seldom | all_low & fizzles
        return np.asarray(self.low & found | self._stop_near(self.x, self.last))

    @property
    def bounded(self) -> Bools:
        """It met a ceiling or floor at which several runs stop, or a label that ends a run."""
        found = np.zeros(len(self.x), bool)
        ends = self.last[self.stopped & ~np.isnan(self.last)]
        if self.text:
            passed = self.x[:, :-1][~np.isnan(self.moves)]
            return np.asarray(self.stopped & np.isin(self.last, np.setdiff1d(ends, passed)))
        for bound, nears in (np.nanmax(self.x), self.rises), (np.nanmin(self.x), self.falls):
            there = self.stopped & (self.last == bound)
            if nears and len(set(self.lengths[there])) > 2 and not (self.counts and bound == 0):
                away = np.abs(self.x - bound)
                if not _returns(away > 0, away == 0)[1].any():
                    met = ((away == 0).sum(axis=1) <= 3) | np.all(self.still[there])
                    found |= there & met
                found |= self._stop_near(away, np.abs(self.last - bound)) & self.stopped
        return found

    def _stop_near(self, away: Floats, last: Floats) -> Bools:
        for units in range(3):
            there = last <= units * self.unit
            usual = (away <= units * self.unit).sum() / np.count_nonzero(~np.isnan(away))
            if _stops_at(there, self.stopped, usual):
                return np.asarray(last <= 2 * self.unit)
        return np.zeros(len(last), bool)


def _stops_at(there: Bools, stopped: Bools, usual: float) -> bool:
    """Whether most runs stop in a state, and more than would by chance."""
    hits, runs = there[stopped].sum(), stopped.sum()
    return bool(2 * hits > runs > 2 and bdtrc(hits - 1, runs, usual) < _CHANCE)


def _returns(high: Bools, low: Bools) -> tuple[Bools, Bools]:
    """The runs that went from high to low, and those that then were high again."""
    fallen = np.logical_or.accumulate(low & np.logical_or.accumulate(high, axis=1), axis=1)
    return np.asarray(fallen.any(axis=1)), np.asarray((fallen & high).any(axis=1))


def _at_rest(tracks: Sequence[_Track], lengths: Ints, stopped: Bools) -> Bools:
    """Nothing has moved for far longer than in any earlier pause, or runs stop at a pause."""
    moving = np.any([t.moves > _AT_REST * t.range[:, None] for t in tracks], axis=0)
    clock = np.arange(1, moving.shape[1] + 1)
    latest = np.maximum.accumulate(moving * clock, axis=1)
    resumed = moving[:, 1:] & (latest[:, :-1] > 0)
    pause = ((clock - latest)[:, :-1] * resumed).max(initial=0, axis=1)
    rest = np.where(moving.any(axis=1), lengths - 1 - latest[:, -1], 0)
    usual = 1 - moving.sum() / max(np.maximum(lengths - 1, 0).sum(), 1)
    by_rule = stopped & (rest > 0) & _stops_at(rest > 0, stopped, usual)
    return np.asarray(by_rule | (rest >= 3 + 2 * np.maximum(pause, np.quantile(pause, 0.9))))
