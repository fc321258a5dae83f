"""Which column of each model stands for which variable of the history."""

from collections.abc import Sequence

from simval_core.errors import InputError, counted, quoted
from simval_core.notes import Note, Remedy
from simval_core.series import History, Model, by_variable, match_names
from simval_core.settings import BY_VARIABLE, Settings


class Unusable(InputError):
    """One model cannot be lined up with history."""

    def __init__(self, model: Model, problem: str, *remedies: Remedy) -> None:
        super().__init__(Note(problem, "unusable", "warning", *remedies))
        self.model = model.name


def describe(model: Model) -> str:
    """A model as messages name it."""
    return f"model '{model.name}'" + (f" ({model.source})" if model.source else "")


def columns_of(model: Model, history: History, settings: Settings) -> dict[str, int]:
    """For each of history's variables that the model has, its column."""
    known = [*history.variables, *dict.fromkeys(history.cases.values())]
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
    one_for_all = (
        len(model.variables) == 1 == len({history.cases.get(v, v) for v in history.variables})
    )
    return dict.fromkeys(history.variables, 0) if one_for_all else {}


def check_names(variables: Sequence[str], settings: Settings, source: str) -> None:
    """Refuse a setting that names no variable of history, as a slip of the pen would."""
    for setting in BY_VARIABLE:
        for_all = setting in ("noise", "transforms", "causal_transforms")
        names = [n for n in getattr(settings, setting) or () if n != "*" or not for_all]
        if unknown := [name for name in names if name not in match_names(names, variables)]:
            raise InputError(
                f"The setting '{setting}' names {quoted(unknown)}, which {source} does not have. "
                f"Choose from {quoted(variables, 12)}."
            )


def _chosen(history: History, settings: Settings) -> list[str]:
    """The name of a variable that has cases stands for all its cases."""
    if settings.variables is None:
        return list(history.variables)
    known = [*history.variables, *dict.fromkeys(history.cases.values())]
    chosen = [
        variable
        for name in match_names(settings.variables, known).values()
        for variable in history.variables
        if name in (variable, history.cases.get(variable))
    ]
    return list(dict.fromkeys(chosen))


def shared_variables(
    history: History, models: Sequence[Model], settings: Settings
) -> tuple[list[str], list[Note]]:
    """The variables to compare, and notes on those that are passed over."""
    check_names(
        [*history.variables, *dict.fromkeys(history.cases.values())], settings, history.source
    )
    chosen, notes = _chosen(history, settings), []
    for model in models:
        columns = columns_of(model, history, settings)
        absent = [name for name in chosen if name not in columns]
        if absent and (settings.variables or len(absent) == len(chosen)):
            matching = Remedy({"mapping": ...}, "To match other names")
            problem = _no_match(history, model, absent, bool(columns))
            raise Unusable(model, problem, *[matching] * (model.named and history.named))
        if absent:
            chosen = [name for name in chosen if name in columns]
            lacks = f"Not compared, because {describe(model)} lacks them: {quoted(absent)}."
            notes.append(Note(lacks, "variables"))
    return chosen, notes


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


def common_labels(
    variable: str, history: History, models: Sequence[Model], columns: Sequence[int]
) -> tuple[str, ...]:
    """One coding for a text variable over history and all models; empty for numbers."""
    labels = set(history.categories.get(variable, ()))
    for model, column in zip(models, columns, strict=True):
        own = model.categories.get(model.variables[column], ())
        if bool(own) != (variable in history.categories):
            text, numbers = (describe(model), history.source)[:: 1 if own else -1]
            raise Unusable(
                model,
                f"'{variable}' holds text in {text} ({quoted(own or sorted(labels), 3)}) but "
                f"numbers in {numbers}. Write it the same way in both, or leave it out.",
            )
        labels.update(own)
    return tuple(sorted(labels))
