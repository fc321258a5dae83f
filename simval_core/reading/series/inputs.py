"""What a simulator was given, as its file records it. Further runs are made from this."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from simval_core.reading import vocabulary

_SEED = re.compile(r"(-?\d{1,40})(\.0)?")
_NO_SEED = ("", "none", "nan", "<na>", "na", "null")

Seeds = Mapping[str, tuple[int | None, ...]]


class Parameters(dict[str, float | str]):
    """A model's parameter values, with what is needed to run it again.

    The values are tidied so that equal ones match, which makes 7.0 of `007`. `written` has each
    one's text in the file. `seeds` has, for each column of seeds, every run's own, or None where
    it is blank.
    """

    def __init__(
        self, values: Mapping[str, float | str], written: Mapping[str, str], seeds: Seeds
    ) -> None:
        super().__init__(values)
        self.written, self.seeds = written, seeds

    @classmethod
    def of(cls, values: Mapping[str, float | str]) -> "Parameters":
        """Those of any model. One that was not read from a table has only its values."""
        return values if isinstance(values, Parameters) else cls(values, {}, {})

    def of_runs(self, runs: Sequence[int]) -> "Parameters":
        """With the seeds of these runs alone."""
        seeds = {name: tuple(own[run] for run in runs) for name, own in self.seeds.items()}
        return Parameters(self, self.written, seeds)

    def as_table(self, runs: int) -> pd.DataFrame:
        """The text and the seeds, in a row a run, as a `Batch` holds them."""
        seeds = {name: list(map(str, own)) for name, own in self.seeds.items()}
        return pd.DataFrame({**self.written, **seeds}, range(runs), dtype=object)


def is_seed(name: object) -> bool:
    """Whether a column has a name that simulators give to the seed of their random numbers."""
    return vocabulary.key(name) in vocabulary.SEEDS


def as_text(cells: pd.DataFrame) -> pd.DataFrame:
    """Each cell's text. A missing value, such as Python's None, has none."""
    text = cells.astype(object).where(cells.notna(), "").map(str)
    return text.astype(object).reset_index(drop=True)


def seeds_in(table: pd.DataFrame) -> dict[str, tuple[int | None, ...]]:
    """From a row a run: the columns that are named for seeds and hold whole numbers or blanks."""
    seeds = {}
    for name in filter(is_seed, table):
        cells = [str(cell).strip() for cell in table[name]]
        numbers = [_SEED.fullmatch(cell) for cell in cells]
        pairs = zip(numbers, cells, strict=True)
        if all(number or cell.lower() in _NO_SEED for number, cell in pairs):
            seeds[name] = tuple(int(number[1]) if number else None for number in numbers)
    return seeds
