"""Periods and facts, written as short text. The text is parsed, and never evaluated."""

from collections.abc import Mapping
from typing import NamedTuple

from simval_core.errors import InputError, quoted

# What each statistic is, for a definition such as "the mean of temp".
STATISTICS: Mapping[str, str] = {
    "mean": "mean",
    "median": "median",
    "sum": "sum",
    "sd": "standard deviation",
    "min": "least value",
    "max": "greatest value",
    "last": "last value",
    "trend": "least-squares slope per step",
    "peak_time": "time of the peak",
    "skewness": "skewness",
    "kurtosis": "kurtosis",
    "autocorrelation": "autocorrelation",
    "volatility_memory": "autocorrelation of the distance from the mean",
}
WITH_A_LAG = ("autocorrelation", "volatility_memory")
_ALSO_CALLED = {
    "total": "sum",
    "std": "sd",
    "volatility": "sd",
    "peak": "max",
    "acf": "autocorrelation",
}
_EXAMPLES = "'mean', 'trend:1975-2014', 'peak_time of cases' or 'volatility_memory:50'"


def period_of(text: str) -> tuple[str, str] | None:
    """The ends of "FROM to TO" or "FROM-TO". In the second they may have hyphens, equally many."""
    if " to " in text:
        first, _, last = text.partition(" to ")
    else:
        parts = text.replace("–", "-").split("-")
        if len(parts) % 2 or not all(part.strip() for part in parts):
            return None
        first, last = "-".join(parts[: len(parts) // 2]), "-".join(parts[len(parts) // 2 :])
    if not first.strip() or not last.strip():
        return None
    return first.strip(), last.strip()


class WrittenFact(NamedTuple):
    """One of the `STATISTICS`, at any `lag`, over a `period` and of a `variable` if those are said.

    As text it is `statistic[:lag][:from-to][ of variable]`.
    """

    statistic: str
    lag: int | None = None
    period: tuple[str, str] | None = None
    variable: str | None = None

    @classmethod
    def parse(cls, text: str) -> "WrittenFact":
        """Raises `InputError` on text that is no fact."""
        formula, _, variable = text.partition(" of ")
        name, _, rest = formula.partition(":")
        statistic = "_".join(name.lower().replace("-", " ").split())
        statistic = _ALSO_CALLED.get(statistic, statistic)
        if statistic not in STATISTICS:
            known = quoted(STATISTICS, len(STATISTICS))
            raise _unread(text, f"It must begin with one of {known}")
        lag = None
        if statistic in WITH_A_LAG:
            typed, _, rest = rest.partition(":")
            typed = typed.strip() or "1"
            if not (typed.isdecimal() and len(typed) < 10 and int(typed) > 0):
                raise _unread(text, f"A lag of 1 or more comes first, as in '{statistic}:12'")
            lag = int(typed)
        period = period_of(rest)
        if rest.strip() and not period:
            raise _unread(text, "Its period needs two ends, as in 1975-2014 or 1975Q1 to 2014Q4")
        return cls(statistic, lag, period, variable.strip() or None)

    def __str__(self) -> str:
        text = self.statistic
        if self.lag:
            text += f":{self.lag}"
        if self.period:
            text += ":" + " to ".join(self.period)
        if self.variable:
            text += f" of {self.variable}"
        return text


def _unread(text: str, why: str) -> InputError:
    return InputError(f"The fact {text!r:.80} cannot be read. {why}. Facts are like {_EXAMPLES}.")
