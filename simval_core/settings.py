"""One value that describes an analysis, for Python, the command line and the dashboard alike."""

import datetime
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from simval_core.errors import InputError, quoted
from simval_core.options import (
    SWITCH,
    TEXT,
    Check,
    Options,
    by_name,
    either,
    list_of,
    number,
    one_of,
    option,
    optional,
    whole,
)
from simval_core.read_options import ReadOptions
from simval_core.series import by_variable
from simval_core.shown import shortened
from simval_core.written import STATISTICS, WrittenFact, period_of

_IN_BOTH_PRESETS = {
    "b": 5,
    "weights": "progressive",
    "cuts": {},
    "words": "overlapping",
    "correction": "standard",
    "state_b": 2,
}
PRESETS: Mapping[str, Mapping[str, Any]] = {
    "recommended": {
        **_IN_BOTH_PRESETS,
        "L": 3,
        "partition": "quantile",
        "memory": None,
        "lingam": "auto",
        "contemporaneous": True,
    },
    "published": {
        **_IN_BOTH_PRESETS,
        "L": 6,
        "partition": "range",
        "memory": 1,
        "lingam": "ica",
        "contemporaneous": False,
    },
}
OVERLAPPING = (
    "As published, words overlap, as in Lamperti's 2018 journal version. His conference paper cuts "
    "blocks: for that, set Words to blocks."
)
PRESET_HELP = (
    "Recommended has quantile bins, L = 3, a memory chosen from the data and same-step causal "
    "effects, which find the true model more often. As published has the papers' equal-width bins, "
    f"L = 6, memory 1, ICA and lagged effects alone. {OVERLAPPING}"
)
_FIRST_MEASURES = ("gsl_div", "ssm", "ghm", "opa", "causal", "moments", "levels")
# What stored settings mean by a field that they lack, where that is not today's default.
_WHEN_ABSENT: Mapping[str, Any] = {
    "measures": _FIRST_MEASURES,
    "align": "end",
    "ended": "drop",
    "noise": {"*": "none"},
    "cumulative": (),
    "tracks": False,
    "by": (),
    "memory": 1,
    "null": "shuffle",
    "deterministic": "constant",
    "lingam": "ica",
    "contemporaneous": False,
}

# The settings that name variables of history.
BY_VARIABLE = (
    "variables",
    "mapping",
    "model_scale",
    "noise",
    "aggregate",
    "cumulative",
    "omit",
    "transforms",
    "causal_transforms",
    "cuts",
    "variable_weights",
    "mic_bounds",
)
TRANSFORMS = ("log", "difference", "growth", "detrend", "hp", "standardise", "anomaly")


def as_mapping(choice: str | Mapping[str, str]) -> Mapping[str, str]:
    """A setting that is one choice or a mapping, as a mapping in which "*" stands for all."""
    return {"*": choice} if isinstance(choice, str) else choice


def pairs_in_words(pairs: str | int | Sequence[Sequence[int]]) -> str:
    """The setting `pairs` as a phrase, such as "adjacent pairs"."""
    if isinstance(pairs, int):
        return f"pairs up to {pairs} steps apart"
    return f"{pairs} pairs" if isinstance(pairs, str) else "listed pairs"


def baseline_of(step: str) -> tuple[str, str] | None:
    """The first and last period of `anomaly:FROM-TO`."""
    name, _, period = step.partition(":")
    return period_of(period) if name == "anomaly" else None


def _is_transform(step: str) -> bool:
    name, _, number = step.partition(":")
    if name == "anomaly":
        return step == name or baseline_of(step) is not None
    if not number:
        return step in TRANSFORMS
    return math.isfinite(float(number)) and (
        name == "scale" or (name == "hp" and float(number) > 0)
    )


_STEPS = by_name(
    list_of(
        TEXT,
        f"a list from {', '.join(TRANSFORMS)}, hp:1600, scale:100 and anomaly:1850-1900",
        lambda steps: all(map(_is_transform, steps)),
    )
)


def _one_noise(value: Any) -> str:
    entry: str = TEXT.convert(value)
    kind, _, level = entry.partition(":")
    most = {"normal": 1e100, "lognormal": 5}.get(kind, 0)
    plain = entry in ("auto", "none", "poisson", "normal", "lognormal")
    if not (plain or 0 < float(level) <= most):
        raise ValueError
    return entry


_NOISE = Check(
    "poisson, normal:2.5, lognormal:0.2, normal, lognormal, auto or none, with a level above 0 "
    "(and for lognormal up to 5)",
    _one_noise,
)


def _noise(value: Any) -> dict[str, str]:
    return dict(by_name(_NOISE).convert({"*": value} if isinstance(value, str) else value))


def _read_options(value: Any) -> ReadOptions:
    if not isinstance(value, ReadOptions | Mapping):
        raise ValueError
    return value if isinstance(value, ReadOptions) else ReadOptions.from_dict(value)


def _label(value: Any) -> Any:
    """A date as its text, so that it can be stored."""
    return str(value) if isinstance(value, datetime.date | np.datetime64 | pd.Period) else value


def _texts(value: Any) -> tuple[str, ...]:
    """One name or several. A code may come as a number, and a round as a date."""
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    names = [_label(name) for name in (value if several else [value])]
    checked = [str(either(TEXT, whole(0)).convert(name)) for name in names]
    return tuple(name.removesuffix(" 00:00:00") for name in checked if name.strip())


def _counts(value: Any) -> dict[str, float]:
    entries = value if isinstance(value, Mapping) else {"*": value}
    return dict(by_name(either(whole(0, 10**9), number(0, 1e9))).convert(entries))


def _facts(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError
    for name, fact in value.items():
        if not TEXT.convert(name).strip():
            raise ValueError
        if not callable(fact):
            WrittenFact.parse(TEXT.convert(fact))
    return dict(value)


_STEP = either(TEXT, whole(0), number())
_TIME = optional(Check(_STEP.expects, lambda value: _STEP.convert(_label(value))))
ALIGNMENTS, AGGREGATES = ("auto", "time", "end", "start"), ("auto", "mean", "sum", "last")
_ALIGN, _AGGREGATE = one_of(*ALIGNMENTS), one_of(*AGGREGATES)
_BINS = whole(2, 1000)
_CUTS = list_of(
    number(),
    "a list of cut points in rising order",
    lambda cuts: len(cuts) > 0 and all(low < high for low, high in pairwise(cuts)),
)
_WEIGHTS = list_of(number(0), "a list of weights, none negative and not all zero", any)
_BOUNDS = list_of(
    number(), "a low and a higher bound", lambda ends: len(ends) == 2 and ends[0] / 2 < ends[1] / 2
)
_PAIRS = list_of(
    list_of(whole(0), rule=lambda pair: len(pair) == 2 and pair[0] != pair[1]),
    "a list of pairs of two different steps",
    bool,
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Settings(Options):
    """Every choice behind a result. The defaults are the Recommended preset."""

    # What to compare
    variables: Sequence[str] | None = option(
        None,
        optional(
            list_of(
                TEXT, "a list of one or more different names", lambda n: len(set(n)) == len(n) > 0
            )
        ),
        "Variables",
        "The variables to compare. By default, all that history and every model share.",
    )
    mapping: Mapping[str, Sequence[str]] = option(
        {},
        by_name(list_of(TEXT, "a list of names")),
        "Matching",
        "For a variable of history, the names that it has in the models.",
    )
    measures: Sequence[str] = option(
        (*_FIRST_MEASURES, "path", "forest", "forecast"),
        list_of(
            TEXT, "a list of one or more different measures", lambda n: len(set(n)) == len(n) > 0
        ),
        "Measures",
        "The measures to compute and rank by.",
    )
    measure_weights: Mapping[str, float] = option(
        {},
        by_name(number(0)),
        "Weights of measures",
        "Shares of the verdict, set by hand. A measure not named is left out. By default they are "
        "fitted.",
    )
    facts: Mapping[str, str | Callable[[Any], float]] = option(
        {},
        Check("a mapping from a name to text such as trend:1975-2014, or to a function", _facts),
        "Your own facts",
        "For a name of your choice, a statistic to check beside the built-in facts, with any lag, "
        "period and variable: trend:1975-2014, peak_time of cases or volatility_memory:50. The "
        f"statistics are {', '.join(STATISTICS)}.",
    )
    seed: int = option(
        0, whole(0), "Seed", "Seeds every random step, so that a result can be repeated."
    )

    rename: Mapping[str, str] = option(
        {}, by_name(TEXT), "Model names", "For a model, the name to show in place of its own."
    )
    exclude: Sequence[str] = option(
        (),
        list_of(TEXT, "a list of names"),
        "Excluded models",
        "Models to leave out, by their own names.",
    )
    files: Mapping[str, ReadOptions] = option(
        {},
        by_name(Check("reading options", _read_options)),
        "Reading options",
        "For a file, archive or folder: how to read it.",
    )

    # Several histories
    by: Sequence[str] | None = option(
        None,
        optional(Check("the name of a column, or a list of names", _texts)),
        "Cases by",
        "Columns, such as region, each of whose values has its own runs. Those that history and "
        "the runs share are found without being named, as is a forecast's round. An empty list "
        "says that there are none.",
    )
    fitted_cases: Sequence[str] = option(
        (),
        Check("the name of a case, or a list of names", _texts),
        "Cases fitted to",
        "The cases that the models were fitted to, such as some regions. The verdict then rests on "
        "the others. A region stands for all its rounds, and a round for all its regions.",
    )

    # Preparation
    burn_in: int = option(
        0, whole(0), "Burn-in", "Steps to drop from the start of every run, whatever its length."
    )
    align: str | Mapping[str, str] = option(
        "auto",
        either(_ALIGN, by_name(_ALIGN)),
        "Line runs up by",
        "For all models, or by model. Time: each step faces history's at the same time value. "
        "Start or end: step by step, so that a longer run loses its last steps, or its first. Auto "
        "goes by time where the files share a clock, and otherwise keeps the start of runs that "
        "have a trajectory, such as an outbreak.",
    )
    sweeps: str = option(
        "apart",
        one_of("apart", "whole"),
        "Sweeps",
        "Apart makes a model of each parameter set. Whole makes one of each sweep, so that two "
        "simulators can be compared.",
    )
    ended: str = option(
        "auto",
        one_of("auto", "drop", "hold", "zero"),
        "Runs that end early",
        "Auto continues runs that died out or came to rest, and counts the others as failed. Hold "
        "continues them all at their last values, zero at zero, and drop leaves them out.",
    )
    tracks: bool | None = option(
        None,
        optional(SWITCH),
        "Runs follow history's timing",
        "Whether runs are meant to match history step by step, as those driven by real rain, "
        "emissions or policy are. They are then judged by their errors, and one run a model is "
        "enough. By default it is inferred.",
    )
    fitted_until: str | float | None = option(
        None,
        _TIME,
        "Fitted up to",
        "The last period, or step, that the models were fitted to, such as 1995-09-30. The verdict "
        "then rests on what comes after.",
    )
    fitted_parameters: Mapping[str, float] = option(
        {},
        Check("a number of 0 or more, for all models or by name", _counts),
        "Fitted parameters",
        "For each model or sweep, how many of its numbers were fitted to the compared history. The "
        "verdict charges for each. A model not named has none, and 0 says that none was fitted.",
    )
    noise: Mapping[str, str] = option(
        {},
        Check(f"{_NOISE.expects}, for all variables or by name", _noise),
        "Observation noise",
        "How history was observed, by variable or for all: poisson, normal:2.5, lognormal:0.2 or "
        "none. Without a number the level is fitted, and with auto the kind too. By default "
        "deterministic models get auto, and others none.",
    )
    cumulative: Sequence[str] | None = option(
        None,
        optional(list_of(TEXT, "a list of names")),
        "Running totals",
        "The variables that add up what came before, such as cumulative cases, so that their "
        "errors add up too. By default, those that never fall in history.",
    )
    omit: Mapping[str, Sequence[str | float]] = option(
        {},
        by_name(list_of(_STEP, "a list of times")),
        "Treat as missing",
        "For a variable, the times at which history's value is a slip, such as 1980Q1.",
    )
    start: str | float | None = option(
        None, _TIME, "From", "The first period of history to compare, such as 1980Q1."
    )
    end: str | float | None = option(None, _TIME, "To", "The last period of history to compare.")
    frequency: str | int | None = option(
        None,
        optional(either(one_of("monthly", "quarterly", "annual"), whole(2))),
        "Aggregate to",
        "A coarser frequency for history and runs, or a number of steps to put together.",
    )
    aggregate: str | Mapping[str, str] = option(
        "auto",
        either(_AGGREGATE, by_name(_AGGREGATE)),
        "Aggregate by",
        "How finer steps make one period, for all variables or by name. The mean suits rates, the "
        "sum flows, and the last value stocks. Auto sums what is plainly a flow; otherwise it "
        "takes the value at history's time, or the mean over a longer period.",
    )
    run_steps: int | None = option(
        None,
        optional(whole(1)),
        "Run steps in a period",
        "For runs at another frequency than history: how many of their steps make one compared "
        "period, such as 3 months a quarter.",
    )
    model_scale: Mapping[str, float] = option(
        {},
        by_name(number()),
        "Multiply runs by",
        "Brings a variable of the models to history's units, such as 100 for per cent.",
    )
    scale_by_model: Mapping[str, float | Mapping[str, float]] = option(
        {},
        by_name(either(number(), by_name(number()))),
        "Multiply this model by",
        "For a model in other units than the rest, by its own name: one factor, or one for each "
        "variable. It applies on top of the factor for all models.",
    )
    transforms: Mapping[str, Sequence[str]] = option(
        {},
        _STEPS,
        "Transforms",
        "For a variable, or * for all: steps applied in order to history and runs alike, from log, "
        "difference, growth, detrend, hp, standardise, scale:100 and anomaly:1850-1900, which "
        "subtracts each series' own mean over those periods.",
    )
    causal_transforms: Mapping[str, Sequence[str]] | None = option(
        None,
        optional(_STEPS),
        "Transforms for causal structure",
        "In place of the transforms, for causal structure alone.",
    )

    # Symbols
    partition: str | Sequence[float] = option(
        "quantile",
        either(one_of("quantile", "range", "pooled", "history", "direction", "nominal"), _CUTS),
        "Partition",
        "How values become symbols. Quantile and range look at each series alone, so they ignore "
        "level and scale. Pooled, history and cut points see both.",
    )
    cuts: Mapping[str, Sequence[float]] = option(
        {}, by_name(_CUTS), "Cut points", "Cut points for a variable, in place of the partition."
    )
    tolerance: float = option(
        0.0,
        number(0),
        "Flat up to",
        "With the direction partition, a change up to this size counts as flat.",
    )

    # GSL-div
    b: int = option(5, _BINS, "b: symbols", "The number of bins that GSL-div sorts values into.")
    L: int = option(
        3, whole(1), "L: longest word", "GSL-div compares patterns of 1 to L consecutive steps."
    )
    weights: str | Sequence[float] = option(
        "progressive",
        either(one_of("progressive", "uniform", "geometric"), _WEIGHTS),
        "Weights",
        "How much each word length counts in GSL-div. Progressive and geometric favour long words.",
    )
    words: str = option(
        "overlapping",
        one_of("overlapping", "blocks"),
        "Words",
        "Start a word at every step, or cut the series into blocks as the conference paper does.",
    )
    correction: str = option(
        "standard",
        one_of("standard", "none", "conference"),
        "Bias correction",
        "The small-sample term of GSL-div. Conference is for replication only.",
    )
    combine: str = option(
        "mean",
        one_of("mean", "rms", "worst"),
        "Combine variables by",
        "Root mean square and worst keep one well-matched variable from hiding bad ones.",
    )
    variable_weights: Mapping[str, float] = option(
        {},
        by_name(number(0)),
        "Variable weights",
        "How much each variable counts in GSL-div. A variable not named has weight 1.",
    )

    # SSM and GHM
    state_b: int = option(
        2, _BINS, "Bins for states", "The number of bins a variable has in SSM and GHM."
    )
    memory: int | None = option(
        None,
        optional(whole(1)),
        "Memory",
        "The number of consecutive steps in one state of SSM and GHM. By default it is chosen "
        "from the number of variables and steps.",
    )

    # OPA
    pairs: str | int | Sequence[Sequence[int]] = option(
        "all",
        either(one_of("all", "adjacent"), whole(1), _PAIRS),
        "Pairs",
        "The pairs of steps that OPA compares: all, adjacent, those up to a number of steps "
        "apart, or a list.",
    )
    ties: str = option(
        "ignore",
        one_of("ignore", "match", "mismatch", "half", "strict"),
        "Ties",
        "What OPA makes of a pair that history ties. With strict, a run's ties are predictions "
        "too, and a tie matches only a tie.",
    )
    threshold: float = option(
        0.0, number(0), "Tie threshold", "In OPA, observed differences up to this size are ties."
    )

    ordering: str = option(
        "values",
        one_of("values", "changes", "swings", "extremes"),
        "Put in order",
        "What OPA orders: values, step-to-step changes, the sizes of a run's rises and of its "
        "falls, or the heights of peaks and of valleys whenever they come.",
    )
    prediction: str = option(
        "",
        TEXT,
        "Prediction",
        "An ordinal prediction for OPA to test: rises, falls, peak, valley or peak at a step; a "
        "number for each step; or statements with <, <= or =, such as pre < post or (5 - 3) > "
        "(2 - 1). Put vs between rivals.",
    )
    null: str = option(
        "auto",
        one_of("auto", "shuffle", "shift", "blocks"),
        "Null hypothesis",
        "How OPA's test rearranges history. Circular shifts and blocks keep autocorrelation. Auto "
        "shuffles, as the paper does, unless history is autocorrelated or seasonal.",
    )
    cases: bool = option(
        False,
        SWITCH,
        "Columns are cases",
        "For OPA's test: each column of history is a separate case, such as a person, and is "
        "rearranged on its own.",
    )
    draws: int | None = option(
        None,
        optional(whole(19, 1_000_000)),
        "Random draws",
        "For OPA's test and SSM's randomness test. By default OPA is exact or takes 999, and SSM "
        "takes up to 9,999.",
    )

    # Causal structure
    estimator: str = option(
        "var",
        one_of("var", "vecm"),
        "Estimator",
        "A VAR by least squares, or a VECM by Johansen's method, for cointegrated series.",
    )
    rank: int | None = option(
        None,
        optional(whole(0)),
        "Cointegration rank",
        "A fixed rank for the VECM. By default the trace test picks.",
    )
    deterministic: str = option(
        "auto",
        one_of("auto", "none", "restricted_constant", "constant", "restricted_trend"),
        "Deterministic terms",
        "For the VECM. A restricted constant suits series that do not drift, a constant those "
        "that do, and a restricted trend relations that drift too. Auto takes whichever constant "
        "gives a series the lower rank, and tests for drift if they agree.",
    )
    lags: int | None = option(
        None, optional(whole(1)), "Lags", "A fixed number of lags. By default a criterion picks."
    )
    max_lags: int = option(
        8, whole(1), "Most lags", "The most lags the criterion may pick. A short sample lowers it."
    )
    criterion: str = option(
        "bic",
        one_of("bic", "aic", "hqc"),
        "Lag criterion",
        "BIC picks the fewest lags, AIC the most.",
    )
    method: str = option(
        "auto",
        one_of("auto", "lingam", "pc"),
        "Causal search",
        "Auto takes LiNGAM when at most one of history's residuals passes for normal, else PC. "
        "Naming a search of the lingam package also takes LiNGAM.",
    )
    lingam: str = option(
        "auto",
        one_of("auto", "ica", "direct", "DirectLiNGAM", "ICALiNGAM"),
        "Kind of LiNGAM",
        "Auto, ICA and direct are simval's own searches, which fit many runs at once. ICA is the "
        "paper's, direct has no random start, and auto improves on direct until the shocks are as "
        "independent as they get. DirectLiNGAM and ICALiNGAM run the lingam package, more slowly.",
    )
    pc_test: str = option(
        "fisherz",
        one_of("fisherz", "wald"),
        "PC's test",
        "How PC tests for a vanishing partial correlation.",
    )
    stationarise: str = option(
        "auto",
        one_of("auto", "levels", "differences"),
        "Test equilibrium on",
        "Auto takes differences of the variables in which history has a unit root.",
    )
    adf_trend: str = option(
        "constant",
        one_of("constant", "trend", "none"),
        "ADF terms",
        "What the ADF regressions hold: a constant, a constant and a linear trend, or neither.",
    )
    significant: bool = option(
        False,
        SWITCH,
        "Significant effects only",
        "In Ω, set to zero the effects that a bootstrap cannot tell from zero.",
    )
    bootstrap: int = option(
        200,
        whole(20, 10_000),
        "Bootstrap draws",
        "Resamples for the standard errors of each fit. History's edge "
        "probabilities take at most 100.",
    )
    alpha: float = option(
        0.05,
        number(0.001, 0.5),
        "Test level",
        "The level of the tests in the causal analysis.",
    )
    contemporaneous: bool = option(
        True,
        SWITCH,
        "Count same-step effects",
        "Include the effects within a step in Ω. The paper's equation leaves them out.",
    )

    # Markov Information Criterion
    mic_bounds: Mapping[str, Sequence[float]] = option(
        {},
        by_name(_BOUNDS),
        "Bounds",
        "For MIC: the low and high end of a variable's levels. Values beyond them "
        "are clipped. By default, a little more than history's range.",
    )
    mic_bits: int | None = option(
        None,
        optional(whole(1, 12)),
        "Bits a value",
        "MIC rounds each number to one of 2 to this power levels. By default a level is at most "
        "half of history's typical move, if history is long enough.",
    )
    mic_lags: int | None = option(
        None,
        optional(whole(1, 50)),
        "Steps remembered",
        "The lags from which MIC predicts a step. By default BIC picks up to 4 from history.",
    )
    mic_depth: int | None = option(
        None,
        optional(whole(1, 40)),
        "Context depth",
        "The most bits of the past that MIC predicts from. By default it grows with the runs.",
    )

    def __repr__(self) -> str:
        """Only what differs from the defaults."""
        changed = (f"{name}={shortened(repr(v), 120)}" for name, v in self.changes().items())
        return f"Settings({shortened(', '.join(changed))})"

    def _stored(self, name: str) -> Any:
        """A fact that is a function stays with the program that gave it."""
        if name == "facts":
            return {key: fact for key, fact in self.facts.items() if isinstance(fact, str)}
        return getattr(self, name)

    def __getstate__(self) -> dict[str, Any]:
        return {name: self._stored(name) for name in self.__dataclass_fields__}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`. An absent field means what it did in the first release, so
        that stored settings keep their numbers.
        """
        if "cumulative" not in values and values.get("aggregate", "mean") == "mean":
            # Before that field, "mean" was the default. Auto differs from it under `run_steps`,
            # and where series could not then be matched at all.
            values = {**values, "aggregate": "mean" if values.get("run_steps") else "auto"}
        return super().from_dict({**_WHEN_ABSENT, **values})

    def aggregates(self, variables: Sequence[str], cases: Mapping[str, str]) -> dict[str, str]:
        """By variable, "mean", "sum" or "last", wherever `aggregate` does not leave it to auto."""
        entries = as_mapping(self.aggregate)
        own = by_variable(entries, variables, cases)
        chosen = {name: own.get(name, entries.get("*", "auto")) for name in variables}
        return {name: how for name, how in chosen.items() if how != "auto"}

    def totals(self, variables: Sequence[str], cases: Mapping[str, str]) -> list[str] | None:
        """The variables that `cumulative` names, or None if it leaves them to be inferred."""
        if self.cumulative is None:
            return None
        return list(by_variable(dict.fromkeys(self.cumulative), variables, cases))

    def with_preset(self, preset: str) -> Self:
        """These settings with the choices of "recommended" or "published"."""
        if preset not in PRESETS:
            raise InputError(f"There is no preset '{preset}'. Choose from {quoted(PRESETS)}.")
        return self.replace(**PRESETS[preset])

    @property
    def preset(self) -> str:
        """The preset that these settings match, or "custom"."""
        for name, values in PRESETS.items():
            if all(getattr(self, field) == value for field, value in values.items()):
                return name
        return "custom"


def seed_from(rng: int | np.random.Generator) -> int:
    """The `seed` setting for an `rng` argument."""
    return int(rng.integers(2**32)) if isinstance(rng, np.random.Generator) else rng


def resolve(
    settings: Settings | None, preset: str | None, rng: Any, changes: dict[str, Any]
) -> Settings:
    """Start from `settings`, apply the preset, then the single changes."""
    settings = settings or Settings()
    settings = settings.with_preset(preset) if preset else settings
    return settings.replace(**changes, **({} if rng is None else {"seed": seed_from(rng)}))
