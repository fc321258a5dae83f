"""Estimates in plain words."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import pandas as pd

from simval_core.errors import in_words

PINNED, _TRADING, _MOST_TRADES, _LIKELY = 0.25, 0.6, 3, 0.75
_MOST_IN_BRIEF = 3


def figures(*values: float) -> list[str]:
    """To the places at which the difference between them has two digits."""
    spread, size = max(values) - min(values), max(map(abs, values))
    if not size or not 1e-4 <= size < 1e9:
        return [f"{value:.3g}" for value in values]
    least = min((abs(value) for value in values if value), default=size)
    scale = max(min(spread or size, 10 * least), size / 1e9 if spread else size)
    return [f"{value:z,.{max(0, 1 - math.floor(math.log10(scale)))}f}" for value in values]


def estimates(
    table: pd.DataFrame,
    chances: Mapping[str, pd.Series],
    level: float,
    peaks: Mapping[str, list[float]],
) -> list[str]:
    said, loose = [], []
    for name, row in table.iterrows():
        if name in chances:
            value = f"{best:g}" if isinstance(best := row["estimate"], float) else best
            share = "over 99%" if (p := chances[name].max()) > 0.995 else f"{p:.0%}"
            said.append(
                f"{name} is probably {value} ({share})."
                if p >= _LIKELY
                else f"History does not settle {name}: {value} leads, at {share}."
            )
        elif name in peaks:
            low, high = figures(*peaks[name])
            said.append(
                f"{name} fits in two places, near {low} and near {high}, and poorly between them, "
                "so one estimate would mislead."
            )
        elif row["narrowed"] >= PINNED:
            estimate, low, high = figures(row["estimate"], row["low"], row["high"])
            said.append(f"{name} is about {estimate} ({100 * level:g}% interval {low} to {high}).")
        else:
            loose.append(str(name))
    if loose:
        whose = "their intervals cover" if loose[1:] else "its interval covers"
        said.append(f"History cannot pin down {in_words(loose)}: {whose} most of the swept range.")
    return said


def in_brief(
    table: pd.DataFrame, level: float, peaks: Mapping[str, list[float]]
) -> tuple[str, str]:
    """A sentence with the estimates of the three best-determined numbers, and one on the rest."""
    pinned = table[(table["narrowed"] >= PINNED) & ~table.index.isin(list(peaks))]
    shown = pinned[pinned.index.isin(pinned["narrowed"].nlargest(_MOST_IN_BRIEF).index)]
    choices = table.index[table["scale"] == "choice"]
    loose = [str(name) for name in table.index if name not in pinned.index and name not in choices]
    values, spans = [], []
    for name, row in shown.iterrows():
        estimate, low, high = figures(row["estimate"], row["low"], row["high"])
        values.append(f"{name} at about {estimate}")
        spans.append(f"{low} to {high}")
    if not values and len(choices):
        return f"The likeliest {choices[0]} is {table['estimate'][choices[0]]}.", ""
    if not values:
        return f"History cannot pin down {in_words(loose)}.", ""
    intervals = f"The {100 * level:g}% {'intervals are' if spans[1:] else 'interval is'}"
    unpinned = f"; history cannot pin down {in_words(loose)}" if loose else ""
    return f"History puts {in_words(values)}.", f"{intervals} {in_words(spans)}{unpinned}."


def edges(table: pd.DataFrame) -> list[str]:
    said = []
    for name, row in table[table["edge"] != ""].iterrows():
        if row["edge"] == "lower" and row["swept_low"] == 0:
            said.append(f"{name} may be 0, the lower edge of the sweep.")
        else:
            edge = f"{name} sits at the {row['edge']} edge of the sweep"
            said.append(f"{edge}, so the best value may lie beyond it.")
    return said


def trades(correlations: pd.DataFrame, tied: Sequence[tuple[str, str]]) -> list[str]:
    pairs = [(correlations.loc[a, b], a, b) for a, b in combinations(correlations, 2)]
    strong = sorted((pair for pair in pairs if abs(pair[0]) >= _TRADING), key=lambda p: -abs(p[0]))
    return [
        f"{a} and {b} were swept in step, so their effects cannot be told apart."
        if (a, b) in tied
        else f"{a} and {b} trade off: a higher {a} fits if {b} is "
        f"{'higher too' if r > 0 else 'lower'}."
        for r, a, b in strong[:_MOST_TRADES]
    ]
