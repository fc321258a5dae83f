"""Stylised facts: which of history's regularities each model reproduces."""

import functools
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from simval_core.errors import in_words
from simval_core.measures.stand_ins import Sound
from simval_core.preparing.aligned import Aligned, Runs
from simval_core.runtime import Runtime
from simval_core.series import Floats
from simval_core.settings import Settings
from simval_core.verdict.facts_offered import Fact, View, offered
from simval_core.verdict.facts_statistics import Paths

_TAIL = 0.025
_OUTERMOST = 4  # runs, which show how long a tail is
_ROUNDING = 1e-9
_MOST_NAMED = 3


def facts_of(
    data: Aligned, settings: Settings, runtime: Runtime, models: Iterable[str] | None = None
) -> pd.DataFrame:
    """A row a model and fact: history's value, the 95% range of runs, and whether that holds it.

    A model with too few runs to calibrate has no rows. One whose runs lack a fact, as constant
    runs lack a cycle, has no range for it and misses it.
    """
    with np.errstate(all="ignore"):
        facts = offered(data, settings)
        history = _values(data.observed[None], facts)[0]
    facts = tuple(fact for fact, value in zip(facts, history, strict=True) if np.isfinite(value))
    history, ranges = history[np.isfinite(history)], {}
    for name in data.models if models is None else models:
        runtime.check()
        runs = data.models[name]
        if facts and not (sound := Sound.of(runs, data.observed)).why_not:
            work = functools.partial(_ranges, runs, sound, facts)
            ranges[name] = runtime.cached(runs, ("facts", facts, sound.runs.tobytes()), work)
    low, high = np.concatenate([np.empty((0, 2)), *ranges.values()]).T
    history = np.tile(history, len(ranges))
    slack = _ROUNDING * np.abs(history)
    return pd.DataFrame(
        {
            "model": np.repeat(np.array(list(ranges), object), len(facts)),
            "variable": [data.variables[fact.view.column] for fact in facts] * len(ranges),
            "fact": [fact.name for fact in facts] * len(ranges),
            "history": history,
            "low": low,
            "high": high,
            "reproduced": (low - slack <= history) & (history <= high + slack),
        }
    )


def _values(runs: Floats, facts: Sequence[Fact]) -> Floats:
    """(runs, facts) for (runs, steps, variables) values."""

    @functools.lru_cache(maxsize=4)
    def paths(view: View) -> Paths:
        return Paths.of(runs[:, :, view.column], view.form)

    found = np.empty((len(runs), len(facts)))
    for k, fact in enumerate(facts):
        given = [paths(each) if isinstance(each, View) else each for each in fact.given]
        found[:, k] = getattr(paths(fact.view), fact.statistic)(*given)
    return found


def _ranges(runs: Runs, sound: Sound, facts: Sequence[Fact]) -> Floats:
    with np.errstate(all="ignore"):
        values = _values(runs.values[sound.runs], facts).T
        return np.array([range_of(v, f.bounds) for v, f in zip(values, facts, strict=True)])


def range_of(values: Floats, bounds: tuple[float, float] = (-np.inf, np.inf)) -> Floats:
    """The range that holds a further value 95% of the time.

    A further value falls under the k-th least of n with probability k/(n + 1), which places each
    end. Under 39 values that place is beyond the last, and an exponential tail leads there.
    """
    values = np.sort(values[np.isfinite(values)])
    if len(values) <= _OUTERMOST:
        return np.full(2, np.nan)
    ends = np.array([_low_end(values), -_low_end(-values[::-1])])
    if (values == values.round()).all():
        ends = np.array([np.ceil(ends[0] - 0.5), np.floor(ends[1] + 0.5)])
    limited = ends.clip(min(bounds[0], values[0]), max(bounds[1], values[-1]))
    return np.where(np.isfinite(limited), limited, values[[0, -1]]) + 0.0


def _low_end(rising: Floats) -> float:
    place = _TAIL * (len(rising) + 1)
    if place >= 1:
        return float(np.interp(place - 1, np.arange(len(rising)), rising))
    return float(rising[0] + np.log(place) * (rising[_OUTERMOST] - rising[:_OUTERMOST]).mean())


def scorecard(table: pd.DataFrame, model: str) -> str:
    """One sentence on a model's facts. Misses go by how many ranges' widths they are off."""
    rows = table[table["model"].to_numpy() == model]
    if rows.empty:
        return ""
    history, low, high = (rows[name].to_numpy() for name in ("history", "low", "high"))
    with np.errstate(all="ignore"):
        off = np.nan_to_num(np.maximum(low - history, history - high) / (high - low), nan=np.inf)
    worst = np.argsort(-off, kind="stable")
    worst = worst[~rows["reproduced"].to_numpy()[worst]]
    count = (
        f"{model} reproduces {len(rows) - len(worst)} of {len(rows)} fact{'s' * (len(rows) > 1)}"
    )
    if not len(worst):
        return f"{count}."
    named = worst if len(worst) <= _MOST_NAMED else worst[: _MOST_NAMED - 1]
    variables, facts = rows["variable"].tolist(), rows["fact"].tolist()
    several = len(set(variables)) > 1
    misses = [_worded(variables[row] * several, facts[row]) for row in named]
    misses += [f"{len(worst) - len(named)} more"] * (len(named) < len(worst))
    return f"{count}; it misses {in_words(misses)}."


def _worded(variable: str, fact: str) -> str:
    """Without the unit."""
    owner = f"{variable}'{'s' * (not variable.endswith('s'))}" if variable else "the"
    return f"{owner} " + re.sub(r" \((kurtosis|[^()]*\bsteps?)\)$", "", fact)
