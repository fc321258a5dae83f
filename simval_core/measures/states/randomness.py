"""Marks's Monte Carlo test: is an SSM smaller than that between sets of random series?"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from simval_core.errors import InputError
from simval_core.measures.states.coding import window_states
from simval_core.measures.words import Codes
from simval_core.runtime import in_blocks
from simval_core.series import Floats, Ints
from simval_core.settings import Settings, seed_from
from simval_core.shown import Shown


@dataclass(frozen=True, eq=False)
class Randomness(Shown):
    """`counts[i]` of the random draws were `values[i]` apart."""

    values: Ints | Floats
    counts: Ints

    def _brief(self) -> str:
        return (
            f"Over {self.counts.sum():,} random draws, SSM averages "
            f"{np.average(self.values, weights=self.counts):.4g}. One below "
            f"{self.critical_value(0.05):g} rejects randomness at 5%."
        )

    @property
    def cumulative(self) -> Floats:
        return self.counts.cumsum() / self.counts.sum()

    def critical_value(self, level: float) -> float:
        """An SSM below this rejects randomness at `level`."""
        return cast(float, self.values[np.searchsorted(self.cumulative, level)].item())

    def p_value(self, ssm: float) -> float:
        """(k + 1)/(n + 1), where k of the n random draws are at least as close."""
        close = self.values <= ssm + 1e-6  # means over runs tie only up to rounding
        return float((self.counts[close].sum() + 1) / (self.counts.sum() + 1))


def ssm_randomness(
    *,
    variables: int,
    steps: int,
    b: int = 2,
    memory: int = 1,
    draws: int = 100_000,
    rng: int | np.random.Generator = 0,
) -> Randomness:
    """The distribution of the SSM between two sets of series whose symbols are drawn at random.

    The random series are windowed like data, so neighbouring states overlap. This is Marks's null,
    for one pair of sets whose symbols are equally likely. For other data, and for a mean over
    runs, use `p_random` in `compare(...).explain("ssm")`.
    """
    settings = Settings(b=b, memory=memory, draws=draws, seed=seed_from(rng))
    if variables < 1 or steps < memory:
        raise InputError("Give at least one variable, and at least as many steps as the memory.")
    sizes = [1]  # a draw among b₁·b₂ symbols is a draw for two variables
    for bins in [settings.b] * variables:
        sizes[-1:] = [sizes[-1] * bins] if sizes[-1] * bins < 2**31 else [sizes[-1], bins]

    def block(pairs: slice) -> Ints:
        draw, count = np.random.default_rng([settings.seed, pairs.start]), pairs.stop - pairs.start
        symbols = [
            Codes(draw.integers(size, size=(2 * count, steps), dtype=np.int32), size)
            for size in sizes
        ]
        states = window_states(symbols, memory)
        side = Codes((np.arange(2 * count, dtype=np.int8) % 2)[:, None], 2)
        # Sorted, a state's entries are neighbours; +1 for one set and −1 for the other give p − q.
        marked = np.sort(states.then(side).sortable.reshape(count, -1), axis=1)
        last = np.ones(marked.shape, dtype=bool)
        last[:, :-1] = (marked[:, 1:] ^ marked[:, :-1]) > 1
        balance = np.cumsum(2 * (marked & 1) - 1, dtype=np.int32)[last.ravel()]
        ends = np.count_nonzero(last, axis=1).cumsum()
        return np.add.reduceat(np.abs(np.diff(balance, prepend=0)), np.append(0, ends[:-1]))

    return Randomness(
        *np.unique(np.concatenate(in_blocks(block, draws, 2 * steps)), return_counts=True)
    )
