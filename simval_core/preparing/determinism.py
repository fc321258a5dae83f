"""Which models are deterministic: those with identical runs, or one that is plainly not random."""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from simval_core.preparing.aligned import Aligned, Runs
from simval_core.series import Floats

_LEAST_STEPS, _MOST_STEPS, _VOTERS = 12, 1000, 24
_ROUNDING = 12**-0.5  # the standard deviation of rounding to whole numbers


def deterministic(data: Aligned) -> list[str]:
    """A sweep's single runs come from one program, so a sample of them decides for all.

    Runs that never move may just have died out, so they count only beside others that do.
    """
    numeric = [k for k, name in enumerate(data.variables) if name not in data.categories]
    fixed = {name: runs for name, runs in data.models.items() if numeric and one_course(runs)}
    moving = {name: runs for name, runs in fixed.items() if _moving(runs.values[0][:, numeric])}
    found = {name for name, runs in moving.items() if len(runs.ids) > 1}
    groups: dict[object, list[str]] = {}
    for name, runs in moving.items():
        if name not in found:
            together = runs.parameters or len(moving) > _VOTERS
            groups.setdefault(frozenset(runs.parameters) if together else name, []).append(name)
    for names in groups.values():
        voters = sorted((moving[name] for name in names), key=lambda runs: runs.digest)[:_VOTERS]
        if 2 * sum(not_random(runs.values[0][:, numeric]) for runs in voters) >= len(voters):
            found.update(names)
    return [name for name in fixed if name in found or (found and name not in moving)]


def one_course(runs: Runs) -> bool:
    """Whether there is a single run, or all are the same."""
    return all(np.array_equal(run, runs.values[0], equal_nan=True) for run in runs.values[1:])


def _moving(run: Floats) -> list[Floats]:
    return [x for x in run.T if np.fmax.reduce(x) > np.fmin.reduce(x)]


def not_random(run: Floats) -> bool:
    """For (steps, variables) values: whether every variable that moves follows a rule."""
    run = run[:_MOST_STEPS]
    columns = _moving(run)
    if not columns or len(run) < _LEAST_STEPS or (np.abs(run) > 1e100).any():
        return False
    return all(_smooth(x) or _periodic(x) or _mapped(x, columns) for x in columns)


def _unit(x: Floats) -> float:
    """What all values are multiples of, if they have few decimals, or else 0."""
    x = x[~np.isnan(x)]
    for places in range(7):
        if np.abs(x).max() < 1e12 and np.allclose(x, x.round(places), 1e-13, 0):
            return float(np.gcd.reduce((x * 10**places).round().astype(int)) / 10**places)
    return 0.0


def _jitter(x: Floats, order: int) -> float:
    """The white noise that would give such differences, where the series moves. A few kinks or
    jumps do not count.
    """
    sizes = np.abs(np.diff(x, order))
    moves = np.convolve(np.diff(x) != 0, np.ones(order), "valid") > order / 2
    sizes = sizes[moves & ~np.isnan(sizes)]
    if len(sizes) < 4:
        return np.nan
    return float(np.quantile(sizes, 0.6) / 0.84 / comb(2 * order, order) ** 0.5)


def _smooth(x: Floats) -> bool:
    """Ever higher differences die away in a smooth curve, down to its rounding. Chance stops
    them, and in counts no lower than the square root of the number of events in a step.
    """
    unit = _unit(x)
    for stride in (1, 2, 4) if unit else (1,):
        if len(y := x[::stride]) < _LEAST_STEPS:
            break
        jitter = np.fmin.reduce([_jitter(y, order) for order in (4, 6)])
        if unit and jitter < 1.7 * _ROUNDING * unit and _jitter(y, 1) > 8 * unit:
            return True
    forms = [x, np.sqrt(x)] if np.nanmin(x) >= 0 else [x]
    forms += [np.log(x)] if np.nanmin(x) > 0 else []
    # In a running total the steps are the events. Elsewhere some events cancel, so there are more.
    total = not ((np.diff(x) > 0).any() and (np.diff(x) < 0).any())
    counts = unit >= 1 or (unit and total)
    chance = (0.06 if total else 0.4) * (unit / (_jitter(x, 1) + 1e-300)) ** 0.5 if counts else 1
    for y in forms:
        first, second = _jitter(y, 1), _jitter(y, 2)
        last = np.fmin.reduce([_jitter(y, order) for order in (4, 5, 6)])
        if last < 1e-5 * first or (last < 0.15 * second and last < min(0.03, chance) * first):
            return True
    return False


def _periodic(x: Floats) -> bool:
    """The second half repeats itself exactly, and moves too often to do so by chance."""
    x = x[-max(len(x) // 2, 20) :]
    close = 1e-9 * np.fmax.reduce(np.abs(x))
    return any(
        (np.abs(x[period:] - x[:-period]) <= close).all()
        and np.count_nonzero(np.abs(np.diff(x[period:])) > close) >= 10
        for period in range(2, len(x) // 2 + 1)
    )


def _mapped(x: Floats, columns: list[Floats]) -> bool:
    """Each value is a simple function of those before it, as in a chaotic map."""
    for target, inputs in _rules(x, columns):
        table = np.column_stack([np.ones_like(target), *inputs, target])
        table = np.unique(table[np.isfinite(table).all(axis=1)], axis=0)
        if len(table) >= table.shape[1] + 6 and (spread := table[:, -1].std()) > 0:
            known = table[:, :-1] / (np.abs(table[:, :-1]).max(axis=0) + 1e-300)
            left = table[:, -1] - known @ np.linalg.lstsq(known, table[:, -1])[0]
            if left.std() < (0.05 if len(table) > 25 else 1e-3) * min(spread, _jitter(target, 4)):
                return True
    return False


def _rules(x: Floats, columns: list[Floats]) -> Iterator[tuple[Floats, list[Floats]]]:
    yield x[4:], [x[4 - lag : -lag] for lag in (1, 2, 3, 4)]
    for state in ([x[1:-1]], [x[1:-1], x[:-2]], [other[1:-1] for other in columns[:4]]):
        terms = [*state, *(a * b for a, b in combinations_with_replacement(state, 2))]
        yield x[2:], terms
        if np.nanmin(x) > 0:
            yield np.log(x[2:]), [np.log(x[1:-1]), *state]
