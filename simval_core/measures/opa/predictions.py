"""Ordinal predictions typed by hand, complete or not."""

import re
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from simval_core.errors import InputError, counted, quoted
from simval_core.measures.opa.counting import (
    Rules,
    count_orders,
    count_pairs,
    order,
    pair_batches,
    widest_gap,
)
from simval_core.preparing.transforms import difference
from simval_core.series import Floats, Ints, plain_name

SHAPES = {
    "rises": "rises",
    "falls": "falls",
    "peak": "rises to a peak, then falls",
    "valley": "falls to a valley, then rises",
}
NOTHING = -1  # in place of the step to subtract, for a term that is not a difference
_FEW_STEPS = 20  # up to which it is quickest to look at each pair
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"


def orders_of(series: Floats, pairs: Ints, threshold: float = 0.0) -> Floats:
    """For (…, steps) series and (pairs, 2, 2) terms: +1 where the first term is the higher."""
    padded = np.concatenate([series, np.zeros((*series.shape[:-1], 1))], axis=-1)
    terms = difference(padded[..., pairs[..., 0]], padded[..., pairs[..., 1]])
    return order(terms[..., 0], terms[..., 1], threshold)


def as_terms(later: Ints, earlier: Ints) -> Ints:
    steps = np.column_stack([later, earlier])
    return np.stack([steps, np.full_like(steps, NOTHING)], axis=2)


@dataclass(frozen=True, eq=False)
class Prediction:
    """A `shape`, a number for each step in `levels`, or `pairs` of (higher, lower) terms.

    A term is a step and a step to subtract.
    """

    shape: str | None = None
    pairs: Ints | None = None
    levels: Floats | None = None

    @property
    def turns(self) -> bool:
        """Whether it hangs on a turn that is found in the data."""
        return self.shape in ("peak", "valley")

    def orders(self, series: Floats, pairs: Ints, rules: Rules) -> Floats:
        """What it says of these pairs of terms, as in `orders_of`. NaN where it says nothing."""
        if self.pairs is not None:
            own = {tuple(p.ravel()): 1.0 for p in self.pairs}
            own |= {tuple(p[::-1].ravel()): -1.0 for p in self.pairs}
            return np.array([own.get(tuple(p.ravel()), np.nan) for p in pairs])
        (one, other), said = pairs[..., 0].T, (pairs[..., 1] == NOTHING).all(axis=1)
        if isinstance(rules.pairs, str | int):
            said &= abs(one - other) <= widest_gap(rules.pairs, len(series))
        else:
            listed = set(map(frozenset, rules.pairs))
            said &= [frozenset(pair) in listed for pair in pairs[..., 0].tolist()]
        sign, clock = 1 if self.shape in ("rises", "peak") else -1, np.arange(len(series))
        levels = sign * clock * 1.0 if self.levels is None else self.levels
        if self.turns:
            turn = np.nan_to_num(sign * series, nan=-np.inf).argmax()
            levels = -sign * abs(clock - turn) * 1.0
            said &= (one - turn) * (other - turn) > 0
        return np.where(said, order(levels[one], levels[other]), np.nan)

    def count(self, histories: Floats, rules: Rules) -> Ints:
        """(histories, 4) counts for (histories, steps) observations."""
        if self.levels is not None:
            return np.vstack([count_pairs(each, self.levels[None], rules) for each in histories])
        if self.pairs is None:
            return np.array([self._count_shape(series, rules) for series in histories])
        seen = orders_of(histories, self.pairs, rules.threshold)
        return count_orders(seen, np.ones(len(self.pairs)), rules.strict)

    def hits_and_misses(self, histories: Floats, rules: Rules) -> Ints:
        """The first two of the counts, faster.

        Without a threshold they are the same when history and prediction change places, so all
        histories can be counted at once, as runs.
        """
        if not self.turns and self.pairs is None and histories.shape[1] <= _FEW_STEPS:
            earlier, later = np.hstack(list(pair_batches(rules.pairs, histories.shape[1])))
            seen = order(histories[:, later], histories[:, earlier], rules.threshold)
            said = self.orders(histories[0], as_terms(later, earlier), rules)
            return count_orders(seen, said, rules.strict)[:, :2]
        if self.pairs is not None or rules.threshold or not isinstance(rules.pairs, str | int):
            return self.count(histories, rules)[:, :2]
        if self.levels is not None:
            return count_pairs(self.levels, histories, rules)[:, :2]
        signed = histories if self.shape in ("rises", "peak") else -histories
        clock = np.arange(histories.shape[1], dtype=float)
        if self.shape in ("rises", "falls"):
            return count_pairs(clock, signed, rules)[:, :2]
        turn = np.nan_to_num(signed, nan=-np.inf).argmax(axis=1)[:, None]
        sides = [np.where(clock < turn, signed, np.nan), np.where(clock > turn, -signed, np.nan)]
        return np.asarray(sum(count_pairs(clock, side, rules)[:, :2] for side in sides))

    def _count_shape(self, series: Floats, rules: Rules) -> Ints:
        sign = 1 if self.shape in ("rises", "peak") else -1
        clock = sign * np.arange(len(series), dtype=float)
        stretches = [clock]
        if self.shape in ("peak", "valley"):
            # The turn is found in the data, so a pair that includes it would be true by definition.
            turn = int(np.nan_to_num(sign * series, nan=-np.inf).argmax())
            side = np.arange(len(series)) - turn
            stretches = [np.where(side < 0, clock, np.nan), np.where(side > 0, -clock, np.nan)]
        return np.asarray(count_pairs(series, np.array(stretches), rules).sum(axis=0))


def rivals(text: str) -> list[str]:
    """The predictions that `vs` separates, each once."""
    return list(dict.fromkeys(part.strip() for part in re.split(r"(?i)\svs\.?\s", text)))


def _levels(text: str, time: pd.Index) -> Floats | None:
    items = re.split(r"[,\s]+", re.sub(r"^(c?\(|\[)|[)\]]$", "", text.strip().lower()).strip())
    if not all(re.fullmatch(_NUMBER, item) for item in items):
        return None
    if len(items) != len(time):
        raise InputError(
            f"The prediction has {counted(len(items), 'number')}, but there are {len(time)} steps: "
            f"{quoted(time.astype(str))}. Give a number for each."
        )
    return np.array(items, dtype=float)


def parse(text: str, time: pd.Index) -> Prediction:
    """A shape, a number for each step, or statements such as `2001 > 2002, 2003`, one a line."""
    for shape, words in SHAPES.items():
        if re.sub(r"\W", "", text.lower()) in (shape, re.sub(r"\W", "", words)):
            return Prediction(shape=shape)
    if (levels := _levels(text, time)) is not None:
        return Prediction(levels=levels)
    steps = {plain_name(label.strip("()")): i for i, label in enumerate(time.astype(str))}
    known = f"Steps run from {time[0]} to {time[-1]}"
    if pd.api.types.is_string_dtype(time):
        known = f"The steps are {quoted(time, 12)}"

    def term(typed: str) -> tuple[int, int]:
        labels = [
            plain_name(part) for part in re.split(r"\s[-−]\s", typed.strip(" ()\t\r"), maxsplit=1)
        ]
        if unknown := [label for label in labels if label not in steps]:
            raise InputError(
                f"The prediction names '{unknown[0]}', which is not a step of the history. "
                f"{known}. Put spaces around the minus of a difference."
            )
        return steps[labels[0]], steps[labels[1]] if len(labels) > 1 else NOTHING

    pairs: dict[tuple[tuple[int, int], ...], None] = {}
    for statement in filter(str.strip, re.split(r"[;\n]", text)):
        parts = re.split(r"([<>])", statement)
        if len(parts) < 3:
            raise InputError(
                f"The prediction '{statement.strip()}' has no < or >. Write one like "
                f"'{time[1]} > {time[0]}', a number for each step, or one of: {', '.join(SHAPES)}."
            )
        sides = [[term(each) for each in side.split(",")] for side in parts[::2]]
        signs = parts[1::2]
        for i, sign in enumerate(signs):
            for j in range(i, len(signs)):  # a < b < c also says a < c
                if signs[j] != sign:
                    break
                pairs |= dict.fromkeys(
                    p[:: 1 if sign == ">" else -1] for p in product(sides[i], sides[j + 1])
                )
    if not pairs or any(pair[::-1] in pairs for pair in pairs):
        raise InputError("The prediction is empty or contradicts itself. Give each pair one order.")
    return Prediction(pairs=np.array(list(pairs)))
