"""The causal order of standardised residuals that are not normal (LiNGAM).

These are simval's own searches, which take many runs at once. The lingam package's, in `package`,
loop over pairs in Python. The tests hold `direct` to its orders.
"""

import functools
import math
import warnings
from itertools import pairwise

import numpy as np

from simval_core.series import Bools, Floats, Ints

# FastICA converges in tens of iterations or wanders chaotically. After many more than these, where
# it stops depends on the last bit of its input, and so on units and on the processor.
_ICA_ITERATIONS = 50
_MOST_MOVES = 60  # tried at a time: all of them for up to 8 variables
_AT_ONCE = 1 << 15  # values, which stay in the processor's cache


def _negentropy(u: Floats) -> Floats:
    """Hyvärinen's approximation, for series of unit variance along the last axis."""
    steps, work = u.shape[-1], np.abs(u)
    even = work.sum(axis=-1)
    np.exp(np.multiply(work, -2, out=work), out=work)
    work += 1  # at most 2, so a thousand can be multiplied, and share one logarithm
    even += np.log(np.multiply.reduceat(work, np.arange(0, steps, 1000), axis=-1)).sum(axis=-1)
    np.exp(np.multiply(np.square(u, out=work), -0.5, out=work), out=work)
    odd = np.vecdot(u, work) / steps
    return np.asarray(79.047 * (even / steps - math.log(2) - 0.37457) ** 2 + 7.4129 * odd**2)


def _parts(rows: int, row_size: int) -> list[slice]:
    step = max(1, _AT_ONCE // row_size)
    return [slice(start, start + step) for start in range(0, rows, step)]


def direct(series: Floats) -> Ints:
    """DirectLiNGAM: take the most exogenous by Hyvärinen and Smith's ratios, and regress it out.

    `series` is (runs, variables, steps), and each run gets an order.
    """
    count, size, steps = series.shape
    runs, left, order = np.arange(count), np.tile(np.arange(size), (count, 1)), []
    against: Floats = np.zeros((count, size, size))
    for k in range(size, 1, -1):
        slopes = series @ series.mT / steps
        first, against = _most_exogenous(series, slopes, against)
        rest = np.arange(k - 1) + (np.arange(k - 1) >= first[:, None])
        order.append(left[runs, first])
        at = runs[:, None], rest
        series = _without(series[at], series[runs, first, None], slopes[runs, first][at])
        left, against = left[at], against[runs[:, None, None], rest[..., None], rest[:, None]]
    return np.column_stack([*order, left])


def _most_exogenous(series: Floats, slopes: Floats, guess: Floats) -> tuple[Ints, Floats]:
    """The variable with the least evidence against it, and [i, j]: what j holds against i.

    Evidence only adds up, so a variable is out once a few pairs put it behind one that has been
    set against all. The `guess` says which pairs to try first: it saves time, and decides nothing.
    """
    count, size, steps = series.shape
    own = np.concatenate([_negentropy(series[part]) for part in _parts(count, size * steps)])
    runs, against = np.arange(count), np.zeros_like(slopes)
    known, turn = np.tile(np.eye(size, dtype=bool), (count, 1, 1)), (-guess).argsort().argsort()
    wanted, tried = np.zeros_like(known), 1
    wanted[runs, guess.sum(axis=2).argmin(axis=1)] = True
    while wanted.any():
        pairs = np.nonzero(np.triu(wanted | wanted.mT) & ~known)
        for part in _parts(len(pairs[0]), steps):
            run, i, j = (each[part] for each in pairs)
            x, y, slope = series[run, i], series[run, j], slopes[run, i, j]
            lead = own[run, i] + _negentropy(_without(y, x, slope))
            lead -= own[run, j] + _negentropy(_without(x, y, slope))
            against[run, i, j], against[run, j, i] = np.minimum([lead, -lead], 0) ** 2
        known |= wanted | wanted.mT
        total, whole = against.sum(axis=2), known.all(axis=2)
        running = ~whole & (total <= np.where(whole, total, np.inf).min(axis=1, keepdims=True))
        wanted, tried = running[..., None] & (turn < tried), tried * 2
    return total.argmin(axis=1), np.where(known, against, guess)


def _without(series: Floats, cause: Floats, slopes: Floats) -> Floats:
    rest = series - slopes[..., None] * cause
    rest *= 1 / np.sqrt(1 - slopes**2)[..., None]
    return rest


@functools.cache
def _moves(size: int) -> tuple[Ints, Ints, Bools, Ints]:
    """The orders one move away, as places, after the order itself; and the shocks that they have.

    A shock depends only on its variable and on which others come before it, so the orders share
    most. Each is given as its own place and all the places in it, and each order's by number.
    """
    moves = [places := list(range(size))]
    for far in places[1:]:
        for i in places[:-far]:
            before, span, after = places[:i], places[i : i + far + 1], places[i + far + 1 :]
            moves.append([*before, *span[1:], span[0], *after])
            moves += [[*before, span[-1], *span[:-1], *after]] * (far > 1)
    moves = moves[: max(_MOST_MOVES, size)]
    shocks: dict[tuple[int, frozenset[int]], int] = {}
    numbers = [
        [
            shocks.setdefault((own, frozenset(move[: i + 1])), len(shocks))
            for i, own in enumerate(move)
        ]
        for move in moves
    ]
    inside = [[place in members for place in places] for _, members in shocks]
    return (
        np.array(moves),
        np.array([own for own, _ in shocks]),
        np.array(inside),
        np.array(numbers),
    )


def refined(series: Floats, orders: Ints) -> Ints:
    """Move one variable at a time for as long as that raises the likelihood.

    Every order fits the covariance equally well, so the likeliest is the one whose shocks are
    furthest from normal. A greedy choice by pairs cannot undo an early slip; this can.
    """
    count, size, steps = series.shape
    moves, own, inside, numbers = _moves(size)
    correlations, orders, moving = series @ series.mT / steps, orders.copy(), np.arange(count)
    values, new = np.zeros((count, len(own))), np.ones((count, len(own)), dtype=bool)
    while len(moving):
        row, shock = np.nonzero(new)
        run = moving[row]
        members = np.take_along_axis(inside[shock], orders.argsort()[run], axis=1)
        values[new] = _of_shocks(series, correlations, run, orders[run, own[shock]], members)
        fit = values[:, numbers].sum(axis=2)
        better = fit.max(axis=1) > fit[:, 0] + 1e-9
        moving, best = moving[better], fit.argmax(axis=1)[better]
        orders[moving] = np.take_along_axis(orders[moving], moves[best], axis=1)
        was = _carried(size)[best]
        values, new = np.take_along_axis(values[better], was, axis=1), was < 0
    return orders


@functools.cache
def _carried(size: int) -> Ints:
    """[move, shock]: the number that a shock had before the move, or −1 if it had none."""
    moves, own, inside, _ = _moves(size)

    def shocks(move: Ints) -> list[tuple[int, bytes]]:
        return list(
            zip(move[own].tolist(), map(bytes, inside[:, move.argsort()].copy()), strict=True)
        )

    numbers = {shock: number for number, shock in enumerate(shocks(moves[0]))}
    return np.array([[numbers.get(shock, -1) for shock in shocks(move)] for move in moves])


def _of_shocks(
    series: Floats, correlations: Floats, run: Ints, own: Ints, members: Bools
) -> Floats:
    """The negentropy of what the other `members` leave of variable `own`. `run` is sorted."""
    _, size, steps = series.shape
    found, unit = np.empty(len(run)), np.eye(size)
    for part in _parts(len(run), max(steps, size**2 // 4)):
        runs, both = run[part], members[part, :, None] & members[part, None]
        among = np.where(both, correlations[runs], unit)
        weights = np.linalg.solve(among, unit[own[part], :, None])[..., 0]
        if not (precision := weights[np.arange(len(runs)), own[part], None]).min() > 0:
            raise np.linalg.LinAlgError("the residuals are collinear")
        weights /= np.sqrt(precision)
        shocks, starts = np.empty((len(runs), steps)), np.flatnonzero(np.diff(runs, prepend=-1))
        for start, end in pairwise([*starts.tolist(), len(runs)]):
            np.matmul(weights[start:end], series[runs[start]], out=shocks[start:end])
        found[part] = _negentropy(shocks)
    return found


def by_ica(z: Floats, seed: int) -> Ints | None:
    """ICA-LiNGAM, or None if ICA does not converge.

    The paper tells zeros from effects by their size in the unmixing matrix, which goes by units,
    and which standardising gets wrong where effects are strong. We read the same triangle off the
    mixing matrix: next comes the variable that, given those before, is most nearly a single shock.
    """
    from sklearn.decomposition import FastICA

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FastICA did not converge")
        ica = FastICA(max_iter=_ICA_ITERATIONS, random_state=seed).fit(z)
    if ica.n_iter_ >= _ICA_ITERATIONS:
        return None
    mixing, left, order = ica.mixing_, list(range(z.shape[1])), []
    while left:
        mixing = mixing / np.linalg.norm(mixing, axis=1, keepdims=True)
        first = int(np.abs(mixing).max(axis=1).argmax())
        mixing = np.delete(mixing - np.outer(mixing @ mixing[first], mixing[first]), first, axis=0)
        order.append(left.pop(first))
    return np.array(order)
