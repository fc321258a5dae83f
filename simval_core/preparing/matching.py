"""Which column of each model stands for which variable of the history, and in what units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

import numpy as np

from simval_core.diagnosing import clocks
from simval_core.diagnosing.plan import Decision
from simval_core.diagnosing.simulators import Simulator
from simval_core.errors import InputError, counted, in_words, quoted
from simval_core.notes import Note, Remedy
from simval_core.reading.series.joining import coarsened_by
from simval_core.reading.vocabulary import key
from simval_core.series import (
    Bools,
    Categories,
    Floats,
    History,
    Model,
    by_variable,
    match_names,
    recoded,
)
from simval_core.settings import BY_VARIABLE, Settings

_ALIKE = 0.7  # of two names' letters, as in `infected` and `infectious`


class Unusable(InputError):
    """Some models cannot be lined up with history. `reasons` goes by model."""

    def __init__(self, reasons: Mapping[str, Note]) -> None:
        super().__init__(next(iter(reasons.values())))
        self.reasons = reasons

    @classmethod
    def of(cls, simulator: Simulator, problem: str, *remedies: Remedy) -> "Unusable":
        note = Note(problem, "unusable", "warning", *remedies)
        return cls({model.name: note for model in simulator.models})


def describe(model: Model) -> str:
    """A model as messages name it."""
    return f"model '{model.name}'" + (f" ({model.source})" if model.source else "")


def _known(history: History) -> list[str]:
    return [*history.variables, *dict.fromkeys(history.cases.values())]


@dataclass(frozen=True, eq=False)
class Match:
    """The `variables` to compare, one coding of those that are text, and by simulator their
    `columns` and the (runs, 1, variables) `factors` that bring them to history's units.
    """

    variables: tuple[str, ...]
    categories: Categories
    columns: Mapping[str, list[int]]
    factors: Mapping[str, Floats]
    decisions: Sequence[Decision]

    @classmethod
    def of(cls, history: History, simulators: Sequence[Simulator], settings: Settings) -> "Match":
        check_names(_known(history), settings, history.source)
        found = {each: columns_of(each.runs, history, settings) for each in simulators}
        variables, decision = _shared_variables(history, found, settings)
        labels = {name: _common_labels(name, history, found) for name in variables}
        decisions, factors = [decision], {}
        for each in simulators:
            factors[each.name] = _factors(each, history, variables, settings)
            used = [
                f"{f:g} in '{v}'"
                for v, x in zip(variables, factors[each.name].T, strict=True)
                for f in np.unique(x)
                if f != 1
            ]
            if used:
                decisions.append(
                    Decision("scale", f"multiplied by {in_words(used)}", "you", "", each.name)
                )
        columns = {each.name: [own[name] for name in variables] for each, own in found.items()}
        return cls(
            tuple(variables),
            {n: own for n, own in labels.items() if own},
            columns,
            factors,
            decisions,
        )

    def values(self, simulator: Simulator, values: Floats) -> Floats:
        """A simulator's (runs, steps, its variables) values, as those that are compared."""
        values = self.selected(simulator.runs, self.columns[simulator.name], values)
        factors = self.factors[simulator.name]
        return values * factors if (factors != 1).any() else values

    def selected(self, series: History | Model, columns: list[int], values: Floats) -> Floats:
        if columns == list(range(len(series.variables))) and not self.categories:
            return values
        values = values[..., columns]
        for k, name in enumerate(self.variables):
            if name in self.categories:
                own = series.categories[series.variables[columns[k]]]
                values[..., k] = recoded(values[..., k], own, self.categories[name])
        return values


def rows_to_omit(history: History, time: str | int | float, required: bool = True) -> Bools:
    """The rows of history at a time that `omit` names. Unless `required`, there may be none."""
    try:
        rows = clocks.between(history.time, time, time)
        if required and not rows.any():
            raise ValueError(f"history has no time '{time}'")
    except ValueError as problem:
        remedy = Remedy({"omit": {}}, action="Omit nothing")
        raise InputError(Note.about("omit", f"is wrong: {problem}.", remedy)) from None
    return rows


def as_compared(
    history: History, match: Match, settings: Settings, one_of_several: bool = False
) -> tuple[History, list[Decision]]:
    """History with the compared variables alone, and without the values that are to be omitted.

    A case that is `one_of_several` need not have every time that is named.
    """
    history = coarsened_by(history, settings.aggregates(history.variables, history.cases))
    columns = [history.variables.index(name) for name in match.variables]
    values, decisions = match.selected(history, columns, history.values), []
    for name, times in by_variable(settings.omit, match.variables, history.cases).items():
        values, omitted = values.copy(), []
        for time in times:
            rows = rows_to_omit(history, time, required=not one_of_several)
            if rows.any() and name in match.variables:
                values[rows, match.variables.index(name)] = np.nan
                omitted.append(str(time))
        if omitted:
            answer = f"'{name}' is treated as missing at {in_words(omitted)}"
            decisions.append(Decision("slip", answer, "you"))
    return replace(
        history, values=values, variables=match.variables, categories=match.categories
    ), decisions


def check_history(observed: Floats, history: History) -> None:
    """Refuse a compared variable that is infinite, or all but absent."""
    for name, column in zip(history.variables, observed.T, strict=True):
        if np.isinf(column).any():
            raise InputError(
                f"'{name}' in {history.source} is infinite at step {np.isinf(column).argmax() + 1}"
                ". Correct the value, or mark it as missing."
            )
        if np.isfinite(column).sum() < 2:
            raise InputError(
                f"'{name}' in {history.source} has fewer than two values. Give a longer series, or "
                "leave the variable out."
            )


def _factors(
    simulator: Simulator, history: History, variables: Sequence[str], settings: Settings
) -> Floats:
    common = by_variable(settings.model_scale, variables, history.cases)
    factors = np.array([[common.get(name, 1.0) for name in variables]])
    scales = {
        settings.rename.get(name, name): each for name, each in settings.scale_by_model.items()
    }
    if scales:
        rows = []
        for model in simulator.models:
            scale = scales.get(model.name, {})
            scale = scale if isinstance(scale, Mapping) else dict.fromkeys(variables, scale)
            _check_setting("scale_by_model", list(scale), _known(history), history.source)
            own = by_variable(scale, variables, history.cases)
            rows += [[own.get(name, 1) for name in variables]] * len(model.values)
        factors = factors * rows
    return np.where(np.isin(variables, list(history.categories)), 1, factors)[:, None]


def columns_of(model: Model, history: History, settings: Settings) -> dict[str, int]:
    """For each of history's variables that the model has, its column."""
    known = _known(history)
    aliases = by_variable(settings.mapping, known)
    same = match_names(known, model.variables)
    other = match_names((name for names in aliases.values() for name in names), model.variables)
    column, found = {name: k for k, name in enumerate(model.variables)}, {}
    for variable in history.variables:
        for name in (history.cases.get(variable, variable), variable):  # the last match stands
            for match in [same.get(name), *map(other.get, aliases.get(name, ())[::-1])]:
                if match is not None:
                    found[variable] = column[match]
    if (model.named and history.named) or (found and (aliases or history.cases)):
        return found
    for wanted in (history.variables, _chosen(history, settings)):
        if len(wanted) == len(model.variables):
            return found if len(found) == len(wanted) else {v: k for k, v in enumerate(wanted)}
    if len(model.variables) == 1 and not model.named and "value" in history.variables:
        return {"value": 0}  # as a hub's observations call what its teams forecast
    one_for_all = (
        len(model.variables) == 1 == len({history.cases.get(v, v) for v in history.variables})
    )
    return dict.fromkeys(history.variables, 0) if one_for_all else {}


def check_names(variables: Sequence[str], settings: Settings, source: str) -> None:
    """Refuse a setting that names no variable of history, as a slip of the pen would."""
    for setting in BY_VARIABLE:
        value = getattr(settings, setting)
        names = [] if value is None or isinstance(value, str) else list(value)
        if setting in ("noise", "aggregate", "transforms", "causal_transforms"):
            names = [name for name in names if name != "*"]
        _check_setting(setting, names, variables, source)


def _check_setting(setting: str, names: list[str], variables: Sequence[str], source: str) -> None:
    if unknown := [name for name in names if name not in match_names(names, variables)]:
        fault = f"names {quoted(unknown)}, which {source} does not have."
        raise InputError(Note.about(setting, f"{fault} Choose from {quoted(variables, 12)}."))


def _chosen(history: History, settings: Settings) -> list[str]:
    """The name of a variable that has cases stands for all its cases."""
    if settings.variables is None:
        return list(history.variables)
    chosen = [
        variable
        for name in match_names(settings.variables, _known(history)).values()
        for variable in history.variables
        if name in (variable, history.cases.get(variable))
    ]
    return list(dict.fromkeys(chosen))


def _shared_variables(
    history: History, columns: Mapping[Simulator, Mapping[str, int]], settings: Settings
) -> tuple[list[str], Decision]:
    """The variables that every model has. Dropping one that could be compared is a warning."""
    wanted = chosen = _chosen(history, settings)
    reasons, lacking = [], []
    for simulator, own in columns.items():
        model, absent = simulator.runs, [name for name in wanted if name not in own]
        if absent and (settings.variables or not own.keys() & chosen):
            problem = _no_match(history, model, absent, bool(own))
            remedies = []
            if model.named and history.named:
                remedies = [_matching(history, [model], settings)]
            elif len(model.variables) == 1:
                remedies = [Remedy({"variables": ...}, "To choose", choices=tuple(absent))]
            raise Unusable.of(simulator, problem, *remedies)
        if absent:
            chosen = [name for name in chosen if name in own]
            reasons.append(f"Model '{model.name}' lacks {quoted(absent)}.")
            lacking.append(model)
    answer, remedy = quoted(chosen, 12), None
    if settings.variables:
        return chosen, Decision("variables", answer, "you", routine=True)
    if lacking:
        remedy = _matching(history, lacking, settings)
        if not remedy.action and not any(
            own.keys() & set(wanted) - set(chosen) for own in columns.values()
        ):
            remedy = None  # history merely holds more than any model is about
    reason = " ".join(reasons[:3]) or "History and every model have them."
    return chosen, Decision("variables", answer, "file", reason, remedy=remedy, routine=not lacking)


def _matching(history: History, models: Sequence[Model], settings: Settings) -> Remedy:
    if not (found := suggested_matches(history, models, settings)):
        return Remedy({"mapping": ...}, "To match other names")
    pairs = in_words([f"'{' or '.join(theirs)}' to '{ours}'" for ours, theirs in found.items()])
    mapping = {name: [*settings.mapping.get(name, ()), *theirs] for name, theirs in found.items()}
    return Remedy({"mapping": {**settings.mapping, **mapping}}, f"To match {pairs}", "Match them")


def suggested_matches(
    history: History, models: Sequence[Model], settings: Settings
) -> dict[str, list[str]]:
    """For each of history's variables, its likeliest name in each model that lacks it.

    That is a spare variable of a like name, the only one with its initial, or the only one at all.
    """

    def likeness(ours: str, theirs: str, spare: Sequence[str]) -> float:
        a, b = key(ours), key(theirs)
        contained = min(len(a), len(b)) > 2 and (a in b or b in a)
        by_initial = [name for name in spare if key(name)[:1] == a[:1]] == [theirs] and len(b) <= 2
        return SequenceMatcher(None, a, b).ratio() + (_ALIKE if contained or by_initial else 0)

    found: dict[str, list[str]] = {}
    for model in {model.variables: model for model in models if model.named}.values():
        own = columns_of(model, history, settings)
        absent = [name for name in _chosen(history, settings) if name not in own]
        absent = list(dict.fromkeys(history.cases.get(name, name) for name in absent))[:300]
        spare = [name for k, name in enumerate(model.variables) if k not in own.values()][:100]
        pairs = [
            (likeness(a, b, spare), a, b)
            for a in absent
            for b in spare
            if (a in history.categories) == (b in model.categories)
        ]
        for score, ours, theirs in sorted(pairs, reverse=True):
            if (score >= _ALIKE or len(pairs) == 1) and ours in absent and theirs in spare:
                absent.remove(ours)
                spare.remove(theirs)
                found[ours] = list(dict.fromkeys([*found.get(ours, ()), theirs]))
    return found


def _no_match(history: History, model: Model, absent: list[str], some: bool) -> str:
    if not (model.named and history.named):
        return (
            f"History has {counted(len(absent), 'variable')} and {describe(model)} has "
            f"{len(model.variables)}, with no names to match them by. Choose as many variables "
            "as the model has, and give arrays as (runs, steps, variables)."
        )
    if some:
        return (
            f"There is no variable {quoted(absent)} in {describe(model)}, which has "
            f"{quoted(model.variables)}. Compare variables that every model has, or remove it."
        )
    return (
        f"There is no variable in common between {history.source} ({quoted(history.variables)}) "
        f"and {describe(model)}, which has {quoted(model.variables)}. Give the columns the same "
        "names."
    )


def _common_labels(
    variable: str, history: History, columns: Mapping[Simulator, Mapping[str, int]]
) -> tuple[str, ...]:
    """One coding for a text variable over history and all models; empty for numbers."""
    labels = set(history.categories.get(variable, ()))
    for simulator, found in columns.items():
        model = simulator.runs
        own = model.categories.get(model.variables[found[variable]], ())
        if bool(own) != (variable in history.categories):
            text, numbers = (describe(model), history.source)[:: 1 if own else -1]
            raise Unusable.of(
                simulator,
                f"'{variable}' holds text in {text} ({quoted(own or sorted(labels), 3)}) but "
                f"numbers in {numbers}. Write it the same way in both, or leave it out.",
            )
        labels.update(own)
    return tuple(sorted(labels))
