"""What was swept: each parameter's kind and scale, and the weight that evens the runs out."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from simval_core.diagnosing.plan import Decision
from simval_core.errors import InputError, counted, in_words, quoted
from simval_core.notes import Note
from simval_core.runtime import lazy
from simval_core.series import Floats, Ints

LEAST_VALUES, _MOST_CHOICES, _MOST_ON_A_GRID = 3, 20, 25
_PROBES, _NEAREST = 2**14, 6
SWITCH: dict[object, bool] = {"true": True, "false": False}


@dataclass(frozen=True, eq=False)
class Parameter:
    """`values` are those that were swept, in order. A `choice` takes only them. A number is
    worked with on a scale from 0 to 1 over its range, after taking the `log` if it was swept so.
    It is `gridded` if it has few values. A log scale that reaches or passes 0 is asinh(x / `knee`),
    which is linear within about `knee` of 0.
    """

    name: str
    values: Any
    choice: bool = False
    log: bool = False
    gridded: bool = False
    knee: float = 0.0

    @classmethod
    def of(cls, name: str, cells: pd.Series) -> "Parameter":
        numbers = pd.to_numeric(cells, errors="coerce").astype(float)
        if len(blank := np.flatnonzero(cells.isna() | cells.eq("") | np.isinf(numbers))):
            raise InputError(
                f"The parameter '{name}' has no finite value for run {blank[0] + 1}. Give every "
                "run its value, or leave the parameter out."
            )
        if numbers.isna().any() or numbers.nunique() < LEAST_VALUES:
            values = sorted(dict.fromkeys(cells.tolist()), key=lambda v: (isinstance(v, str), v))
            if len(values) > _MOST_CHOICES:
                raise InputError(
                    f"The parameter '{name}' has {len(values)} values, such as "
                    f"'{cells[numbers.isna()].iloc[0]}', that are not all numbers. Give it numbers "
                    f"or at most {_MOST_CHOICES} labels, or leave it out."
                )
            return cls(name, values, choice=True)
        x = np.unique(numbers)
        sizes = np.abs(numbers.to_numpy()[numbers != 0])
        distinct, knee = np.unique(sizes), 0.0
        log = len(distinct) >= LEAST_VALUES and distinct[-1] > 5 * distinct[0] and _in_ratios(sizes)
        if log and x[0] <= 0:  # 0 then lies one usual ratio below the least value
            knee = 2 * distinct[0] / np.median(distinct[1:] / distinct[:-1])
        return cls(name, x, log=bool(log), gridded=len(x) <= _MOST_ON_A_GRID, knee=float(knee))

    def _scaled(self, x: Any) -> Any:
        if self.knee:
            return np.arcsinh(x / self.knee)
        return np.log(x) if self.log else x

    def unit(self, x: Any) -> Floats:
        low, high = self._scaled(self.values[[0, -1]])
        return np.asarray((self._scaled(x) - low) / (high - low))

    def value(self, unit: Any) -> Floats:
        low, high = self._scaled(self.values[[0, -1]])
        scaled = low + unit * (high - low)
        if self.knee:
            return np.asarray(self.knee * np.sinh(scaled))
        return np.asarray(np.exp(scaled) if self.log else scaled)

    def coded(self, cells: pd.Series) -> Floats:
        """(runs, 1) on the unit scale or, for a choice, a column of 0 and 1 for each value."""
        if self.choice:
            return np.column_stack([cells.eq(value) for value in self.values]).astype(float)
        return self.unit(pd.to_numeric(cells).to_numpy(dtype=float))[:, None]


def _in_ratios(x: Floats) -> bool:
    """Whether values were swept on a log scale. Later rounds heap them up, so the longest stretch
    of runs from either end that is even on one of the scales decides.
    """
    for count in np.ceil(len(x) * 0.8 ** np.arange(12)).astype(int):
        for part in (np.unique(x[:count]), np.unique(x[-count:])):
            if part[-1] > 5 * part[0]:
                even = np.linspace(0, 1, len(part))
                plain, log = (
                    np.abs((v - v[0]) / np.ptp(v) - even).max() for v in (part, np.log(part))
                )
                if min(plain, log) < min(1 / np.sqrt(len(part)), max(plain, log) / 2):
                    return bool(log < plain)
    return _ragged(np.log(np.unique(x))) < 0.75 * _ragged(np.unique(x))


def _ragged(x: Floats) -> float:
    """Least for even steps. Runs added to one part of a range hardly change it."""
    return float(((np.diff(x) / np.ptp(x)) ** 2).sum())


@dataclass(frozen=True, eq=False)
class Design:
    """A row a run. `targets` has the numbers' columns first, and then those of the choices.

    Runs with the same values share a number in `sets`, noisy copies of one run in `origins`,
    and runs that had the same seed in `seeds`.
    """

    parameters: list[Parameter]
    table: pd.DataFrame
    targets: Floats
    sets: Ints
    origins: Ints
    weights: Floats
    seeds: Ints

    @classmethod
    def of(cls, table: pd.DataFrame, seeds: Ints | None = None) -> "Design":
        varying = [name for name in table if table[name].nunique(dropna=False) > 1]
        found = [Parameter.of(name, table[name]) for name in varying]
        found.sort(key=lambda parameter: parameter.choice)
        if not found:
            raise InputError(
                "No parameter differs between the runs. To estimate one, sweep it over at least "
                f"{LEAST_VALUES} values, and put its value in a column beside each run."
            )
        if all(p.choice and _is_number(p) for p in found):
            raise InputError(
                f"{quoted(p.name for p in found)} {'takes' if len(found) == 1 else 'each take'} "
                f"only 2 values. An estimate needs at least {LEAST_VALUES}, and is better with 10."
            )
        targets = np.hstack([p.coded(table[p.name]) for p in found])
        distinct, sets = np.unique(targets, axis=0, return_inverse=True)
        weights = (_room(found, distinct) / np.bincount(sets))[sets]
        table, origins = table[[p.name for p in found]], np.arange(len(table))
        seeds = origins if seeds is None else seeds
        return cls(found, table, targets, sets, origins, weights / weights.mean(), seeds)

    def __getitem__(self, rows: Any) -> "Design":
        table = self.table.iloc[rows].reset_index(drop=True)
        parts = self.targets, self.sets, self.origins, self.weights, self.seeds
        return Design(self.parameters, table, *(part[rows] for part in parts))

    @property
    def seeds_worth(self) -> float:
        """The number of equally used seeds that would vary as much as the runs' do."""
        return _effective_count(self.seeds)

    @property
    def shares_seeds(self) -> bool:
        """Whether a seed usually serves two runs or more. Fewer repeats do no harm that shows."""
        return 2 * self.seeds_worth <= _effective_count(self.origins)

    @property
    def numbers(self) -> list[Parameter]:
        return [parameter for parameter in self.parameters if not parameter.choice]

    @property
    def choices(self) -> list[tuple[Parameter, slice]]:
        """Each with its columns of `targets`."""
        found, start = [], len(self.numbers)
        for parameter in self.parameters[start:]:
            found.append((parameter, slice(start, start := start + len(parameter.values))))
        return found

    @lazy
    def on_ends(self) -> list[bool]:
        """For each number, whether it was swept on a grid, at least at first."""
        x = self.targets[np.unique(self.origins, return_index=True)[1]]
        most = np.maximum((x < 1e-9).sum(axis=0), (x > 1 - 1e-9).sum(axis=0))
        return [p.gridded or most[k] > max(2, 0.03 * len(x)) for k, p in enumerate(self.numbers)]

    def within_ranges(self, draws: Floats) -> Floats:
        """(draws, numbers) on the unit scale, with those beyond a swept range brought back.

        The ends of a grid are values that the truth may well have, so draws stop there. Other ends
        are walls, at which they are mirrored.
        """
        mirrored = 1 - np.abs(1 - np.abs(draws))
        return np.where(self.on_ends, draws, mirrored).clip(0, 1)

    def tied(self) -> list[tuple[str, str]]:
        """The pairs of numbers that rise or fall together throughout the sweep."""
        names = [parameter.name for parameter in self.numbers]
        ranks = pd.DataFrame(self.targets[:, : len(names)], columns=names).corr("spearman")
        return [(a, b) for a, b in combinations(names, 2) if abs(ranks.loc[a, b]) > 0.98]

    def decisions(self) -> list[Decision]:
        """The scale of each number. `notes` states them all in one sentence."""
        found = []
        for p in self.numbers:
            answer = f"{p.name} on a {'log' if p.log else 'linear'} scale"
            reason = f"Its values are evenly spaced in {'ratios' if p.log else 'steps'}, or nearly."
            if p.knee:
                reason += " Near 0 the scale is linear."
            found.append(Decision("prior", answer, "inferred", reason, routine=True))
        return found

    def notes(self) -> list[Note]:
        logs = [p.name for p in self.parameters if p.log]
        said = [
            "Before history is seen, every value in the swept ranges counts as equally likely"
            + f" ({in_words(logs)} on a log scale)" * bool(logs)
            + ", and none beyond them."
            + " The runs are not spread evenly, so they are weighted by the room around them."
            * bool(self.weights.std() > 0.2)
        ]
        if two := [p.name for p in self.parameters if p.choice and _is_number(p)]:
            said.append(
                f"With only 2 values, {in_words(two)} can get a probability for each, but no "
                f"interval. That needs {counted(LEAST_VALUES, 'value')}."
            )
        return [Note(sentence, "prior") for sentence in said]


def _effective_count(groups: Ints) -> float:
    """Kish's, for groups of unequal size."""
    sizes = np.bincount(groups)
    return float(sizes.sum() ** 2 / (sizes**2).sum())


def _is_number(choice: Parameter) -> bool:
    """Rather than a switch, or labels."""
    return set(choice.values) != {0, 1} and not any(isinstance(v, str) for v in choice.values)


def _room(parameters: list[Parameter], sets: Floats) -> Floats:
    """The share of the swept box that each parameter set stands for, up to a factor."""
    numbers = [p for p in parameters if not p.choice]
    points, kinds = sets[:, : len(numbers)], sets[:, len(numbers) :]
    kind = np.unique(np.column_stack([np.zeros(len(sets)), kinds]), axis=0, return_inverse=True)[1]
    counts = np.bincount(kind)
    if np.prod([float(len(p.values)) for p in parameters]) == len(sets) and all(
        p.gridded for p in numbers
    ):
        axes = [np.unique(x, return_inverse=True) for x in points.T]
        widths = [np.gradient(steps)[place] for steps, place in axes]
        return np.asarray(np.prod([np.ones(len(sets)), *widths], axis=0))
    uneven = [k for k, p in enumerate(numbers) if not _is_even(p, points[:, k])]
    if not uneven and np.all(np.abs(counts - counts.mean()) <= 4 * np.sqrt(counts.mean())):
        return np.ones(len(sets))
    room = np.ones(len(sets))
    for rows in (kind == k for k in range(len(counts))):
        room[rows] = _cells(points[rows][:, uneven]) if uneven else 1 / rows.sum()
    return room


def _is_even(parameter: Parameter, x: Floats) -> bool:
    """By Kolmogorov's distance, at about the 0.1% level."""
    steps, x = len(parameter.values), np.sort(x)
    slack = 1 / steps + 1.95 / np.sqrt(len(x))
    return bool(np.abs(x - np.linspace(0, 1, len(x))).max() < slack)


def _cells(points: Floats) -> Floats:
    """Each of many even probes of the box is shared among the points nearest to it."""
    from scipy.spatial import KDTree

    distinct, which = np.unique(points, axis=0, return_inverse=True)
    count = max(_PROBES, 8 * len(distinct))
    probes = np.random.default_rng(0).random((count, points.shape[1]))
    nearest = KDTree(distinct).query(probes, min(_NEAREST, 1 + len(distinct) // 20))[1]
    room = np.bincount(nearest.ravel(), minlength=len(distinct)) + 1.0
    # A point beside a part that was never swept must not stand for all of that part.
    room = np.minimum(room, 3 * np.median(room[nearest]))
    return np.asarray((room / room.sum() / np.bincount(which))[which])
