"""Ordinal predictions typed by hand, complete or not."""

import re
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from simval_core.errors import InputError
from simval_core.measures.opa.counting import Rules, count_orders, count_pairs, order
from simval_core.preparing.transforms import difference
from simval_core.series import Floats, Ints, plain_name

SHAPES = {
    "rises": "rises",
    "falls": "falls",
    "peak": "rises to a peak, then falls",
    "valley": "falls to a valley, then rises",
}
_NOTHING = -1  # in place of the step to subtract, for a term that is not a difference


@dataclass(frozen=True, eq=False)
class Prediction:
    """A `shape`, or `pairs` of (higher, lower) terms. A term is a step and a step to subtract."""

    shape: str | None = None
    pairs: Ints | None = None

    def count(self, histories: Floats, rules: Rules) -> Ints:
        """(histories, 4) counts for (histories, steps) observations."""
        if self.pairs is None:
            return np.array([self._count_shape(series, rules) for series in histories])
        padded = np.pad(histories, ((0, 0), (0, 1)))
        terms = difference(padded[:, self.pairs[..., 0]], padded[:, self.pairs[..., 1]])
        seen = order(terms[..., 0], terms[..., 1], rules.threshold)
        return count_orders(seen, np.ones(len(self.pairs)), rules.strict)

    def hits_and_misses(self, histories: Floats, rules: Rules) -> Ints:
        """The first two of the counts, faster.

        Without a threshold they are the same when history and prediction change places, so all
        histories can be counted at once, as runs.
        """
        if self.shape is None or rules.threshold or not isinstance(rules.pairs, str | int):
            return self.count(histories, rules)[:, :2]
        signed = histories if self.shape in ("rises", "peak") else -histories
        clock = np.arange(histories.shape[1], dtype=float)
        if self.shape in ("rises", "falls"):
            return count_pairs(clock, signed, rules)[:, :2]
        turn = np.nan_to_num(signed, nan=-np.inf).argmax(axis=1)[:, None]
        sides = [np.where(clock < turn, signed, np.nan), np.where(clock > turn, -signed, np.nan)]
        return np.asarray(sum(count_pairs(clock, side, rules)[:, :2] for side in sides))

    def _count_shape(self, series: Floats, rules: Rules) -> Ints:
        sign = 1 if self.shape in ("rises", "peak") else -1
        stretches = [(series, sign)]
        if self.shape in ("peak", "valley"):
            # The turn is found in the data, so a pair that includes it would be true by definition.
            turn = int(np.nan_to_num(sign * series, nan=-np.inf).argmax())
            stretches = [(series[:turn], sign), (series[turn + 1 :], -sign)]
        counts = np.zeros(4, dtype=np.int64)
        for stretch, direction in stretches:
            if len(stretch) > 1:
                counts += count_pairs(
                    stretch, direction * np.arange(len(stretch))[None] * 1.0, rules
                )[0]
        return counts


def parse(text: str, time: pd.Index) -> Prediction:
    """A shape, or statements such as `2001 > 2002, 2003` and `(5 - 3) > (2 - 1)`, one a line."""
    for shape, words in SHAPES.items():
        if re.sub(r"\W", "", text.lower()) in (shape, re.sub(r"\W", "", words)):
            return Prediction(shape=shape)
    steps = {plain_name(label): i for i, label in enumerate(time.astype(str))}

    def term(typed: str) -> tuple[int, int]:
        labels = [
            plain_name(part) for part in re.split(r"\s[-−]\s", typed.strip(" ()\t\r"), maxsplit=1)
        ]
        if unknown := [label for label in labels if label not in steps]:
            raise InputError(
                f"The prediction names '{unknown[0]}', which is not a step of the history. Steps "
                f"run from {time[0]} to {time[-1]}. Put spaces around the minus of a difference."
            )
        return steps[labels[0]], steps[labels[1]] if len(labels) > 1 else _NOTHING

    pairs: dict[tuple[tuple[int, int], ...], None] = {}
    for statement in filter(str.strip, re.split(r"[;\n]", text)):
        parts = re.split(r"([<>])", statement)
        if len(parts) < 3:
            raise InputError(
                f"The prediction '{statement.strip()}' has no < or >. Write one like "
                f"'{time[1]} > {time[0]}', or one of: {', '.join(SHAPES)}."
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
