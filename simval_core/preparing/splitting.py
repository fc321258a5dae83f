"""A study whose runs were made case by case, as one history and one set of models for each case."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simval_core.diagnosing.plan import Decision
from simval_core.errors import InputError, counted, in_words, quoted
from simval_core.notes import Note, Remedy, Severity
from simval_core.reading import vocabulary
from simval_core.reading.case_labels import label_key
from simval_core.reading.context import Context
from simval_core.reading.series.models import regrouped
from simval_core.reading.series.sweeps import stride_of
from simval_core.reading.tables import case_columns
from simval_core.reading.time.periods import read_times
from simval_core.runtime import lazy
from simval_core.series import (
    Among,
    Floats,
    History,
    Ints,
    Model,
    fingerprint,
    match_names,
    plain_name,
    run_lengths,
)
from simval_core.settings import Settings

_FORECASTS = "are forecasts, each made in a round of its own"
LACKING = "lacking"  # the kind of note that names the cases which a model has no runs for
Key = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Case:
    """One case, with its `labels` by column.

    `runs` has each of the study's models that was run for it, with the rows of those runs.
    """

    labels: Mapping[str, str]
    history: History
    runs: Sequence[tuple[Model, Ints]]
    among: Among

    @property
    def name(self) -> str:
        """Its labels in one text, such as "06/2025-01-11"."""
        return "/".join(self.labels.values())

    @lazy
    def models(self) -> list[Model]:
        """The models, each with the runs of this case alone."""
        return [_with_runs(model, rows, self.among) for model, rows in self.runs]

    @lazy
    def digest(self) -> str:
        """Changes with anything that a result for this case could depend on, bar the settings."""
        history, parts = self.history, list[object]()
        for model in self.models:
            clock = model.clock
            times = clock and (clock.name, list(clock.times), fingerprint(clock.places))
            parts += [model.values, model.name, model.variables, model.run_ids, times]
            parts += [model.parameters, model.categories, model.named, model.source, model.notes]
        about = history.variables, history.categories, history.cases, history.source, history.notes
        finer = [values for ways in history.coarsened.values() for values in ways.values()]
        times_seen = history.time_name, list(history.time)
        return fingerprint(self.name, self.among, history.values, times_seen, about, *finer, *parts)


@dataclass(frozen=True, eq=False)
class Split:
    """The `cases` of a study, and its `models` with the runs of them all.

    The `decision` says what makes a case, and the `notes` what history or a model lacks.
    """

    history: History
    models: Sequence[Model]
    cases: Sequence[Case]
    decision: Decision
    notes: Sequence[Note]

    @property
    def columns(self) -> list[str]:
        """The columns whose labels make a case."""
        return list(self.cases[0].labels)

    @property
    def noun(self) -> str:
        """What the cases are, in the plural: "regions" if that is their column, or "cases"."""
        name = plain_name(self.columns[0])
        countable = vocabulary.is_place(name) or name in ("state", "round")
        if self.columns[1:] or not countable or name.endswith(("id", "code", "name", "s", "o")):
            return "cases"
        return f"{name[:-1]}ies" if name.endswith("y") else f"{name}s"

    def named(self, name: str) -> list[Case]:
        """The case of this name, or else all that have it as one of their labels."""
        wanted = label_key(name.strip())
        whole = [case for case in self.cases if label_key(case.name) == wanted]
        return whole or [c for c in self.cases if wanted in map(label_key, c.labels.values())]

    def one(self, name: str) -> Case:
        """The one case that this name or label means."""
        found = self.named(name)
        if len(found) != 1:
            known = quoted((case.name for case in found or self.cases), 12)
            problem = "More than one case has" if found else "There is no case"
            raise InputError(f"{problem} '{name}'. Choose from {known}.")
        return found[0]


def split(history: History, models: Sequence[Model], settings: Settings) -> Split | None:
    """The study case by case, or None if its runs were not made for cases."""
    if any(model.among for model in models):
        return None
    models = regrouped(models, history, settings.by)
    kept = [model for model in models if model.name not in settings.exclude] or models
    in_history = _history_labels(history)
    columns = _columns(in_history, kept, settings)
    if not columns:
        return None

    in_runs = {model: _run_labels(model, columns) for model in kept}
    in_history = in_history[list(match_names(columns, in_history.columns).values())]
    in_history = in_history.rename(
        columns={b: a for a, b in match_names(columns, in_history).items()}
    )
    _check_spelling(in_history, history)
    table, notes = _case_table(in_history, list(in_runs.values()), history)
    columns = _telling([name for name in columns if name in table], table)
    forecasts = any(vocabulary.is_round(name) for labels in in_runs.values() for name in labels)
    among = Among(len(table), tuple(m.name for m in models), _FORECASTS if forecasts else None)

    rows = {model: _filled(model, _rows_by_key(labels)) for model, labels in in_runs.items()}
    of_history = _rows_by_key(in_history)
    histories: dict[Key, History] = {}
    cases = []
    for labels in table.to_dict("records"):
        key = _key(labels, in_history.columns)
        if key not in histories:
            histories[key] = _with_columns(
                history, list(in_history.index[of_history[key]]), in_history
            )
        own = {model: _key(labels, in_runs[model].columns) for model in kept}
        runs = [(model, rows[model][own[model]]) for model in kept if own[model] in rows[model]]
        if runs:
            cases.append(
                Case({name: labels[name] for name in columns}, histories[key], runs, among)
            )
    notes += _lacking(cases, in_runs, settings)
    return Split(history, models, cases, _decision(columns, len(cases), settings), notes)


def single(
    history: History, models: Sequence[Model], settings: Settings
) -> tuple[History, list[Model], list[Note]]:
    """For work on one history: the study's only case, if it has cases, and what that leaves out."""
    found = split(history, models, settings)
    if found is None:
        return history, list(models), _unused_cases(history, models, settings)
    if len(found.cases) > 1:
        problem = (
            f"The runs are for {counted(len(found.cases), 'case')}, by {quoted(found.columns)}, "
            "and this takes one. Use compare() or estimate(), which take them all."
        )
        raise InputError(Note(problem, "error", "warning", Remedy({"where": ...}, "To keep one")))
    (case,) = found.cases
    return case.history, case.models, list(found.notes)


def _unused_cases(history: History, models: Sequence[Model], settings: Settings) -> list[Note]:
    """A warning where the runs seem to be for history's cases, and yet are not taken so."""
    if settings.by != ():
        return _named_like_cases(history, models)
    parameters = dict.fromkeys(name for model in models for name in model.parameters)
    shared = case_columns.among(parameters, Context("", history=history))
    if not shared:
        return []
    said = f"Each value of {quoted(shared)} is taken for a model, and set against all of history."
    remedy = Remedy({"by": None}, "If each is a case of its own", "Compare case by case")
    return [Note(said, "by case", "warning", remedy)]


def _named_like_cases(history: History, models: Sequence[Model]) -> list[Note]:
    if not history.labelled:
        return []
    names = [name for model in models for name in (model.name, *model.run_ids)]
    column, labels = case_columns.in_names(names, Context("", history=history))
    if not labels:
        return []
    said = (
        f"Models or runs are named for {in_words(labels)}, yet each is set against every "
        f"'{column}' of history. If each is for one alone, give the runs a column '{column}', or "
        "give read_models the history."
    )
    return [Note(said, "by case", "warning")]


def _history_labels(history: History) -> pd.DataFrame:
    """A row for each column of history that has labels, and any value."""
    empty = set(np.compress(np.isnan(history.values).all(axis=0), history.variables))
    names = [name for name in history.labelled if name not in empty]
    return pd.DataFrame([history.labelled[name].labels for name in names], names, dtype=object)


def _check_spelling(in_history: pd.DataFrame, history: History) -> None:
    """Labels are matched whatever their capitals and leading zeros, so those cannot part cases."""
    for column in in_history:
        labels = in_history[column].dropna().drop_duplicates()
        alike = labels[labels.map(label_key).duplicated(keep=False)]
        if len(alike):
            raise InputError(
                f"{history.source} has {quoted(alike)} in '{column}'. Spell them alike if they are "
                "one case, and otherwise give them labels that differ in more than that."
            )


def _columns(in_history: pd.DataFrame, models: Sequence[Model], settings: Settings) -> list[str]:
    """Those that the user names, and then the others that the runs were made for."""
    of_runs = {plain_name(name): name for model in models for name in model.case_columns}
    known = of_runs | {plain_name(name): name for name in in_history}
    if unknown := [name for name in settings.by or () if plain_name(name) not in known]:
        problem = f"Neither history nor the runs are told apart by {quoted(unknown)}."
        if known:
            problem += f" They are by {quoted(known.values())}."
        else:
            problem += " Give the same setting when the files are read, or check the spelling."
        remedy = Remedy({"by": None}, "To go by the files", "Find the cases")
        raise InputError(Note(problem, "error", "warning", remedy))
    wanted = dict.fromkeys([*map(plain_name, settings.by or ()), *of_runs])
    return [known[name] for name in wanted]


def _run_labels(model: Model, columns: Sequence[str]) -> pd.DataFrame:
    """A row a run, with those of the `columns` that the model has."""
    spelt = {plain_name(name): name for name in columns}
    labels = pd.DataFrame(index=range(len(model.values))) if model.cases is None else model.cases
    labels = labels.rename(columns=lambda name: spelt[plain_name(name)])
    return labels[[name for name in columns if name in labels]]


def _key(labels: Mapping[str, str], columns: Sequence[str]) -> Key:
    return tuple(label_key(labels[name]) for name in columns)


def _keys(labels: pd.DataFrame) -> list[Key]:
    return [tuple(map(label_key, map(str, row))) for row in labels.to_numpy().tolist()]


def _rows_by_key(labels: pd.DataFrame) -> dict[Key, Ints]:
    rows: dict[Key, list[int]] = {}
    for row, key in enumerate(_keys(labels)):
        rows.setdefault(key, []).append(row)
    return {key: np.array(own) for key, own in rows.items()} or {(): np.arange(0)}


def _filled(model: Model, rows: Mapping[Key, Ints]) -> dict[Key, Ints]:
    """Without the cases for which the model has no value, as a cube leaves those that it lacks."""
    lengths = model.lengths
    return {key: own for key, own in rows.items() if lengths[own].any() or len(rows) == 1}


def _distinct(labels: pd.DataFrame) -> pd.DataFrame:
    labels = labels.dropna().drop_duplicates()
    return labels[~pd.Series(_keys(labels), labels.index).duplicated()]


def _case_table(
    in_history: pd.DataFrame, in_runs: Sequence[pd.DataFrame], history: History
) -> tuple[pd.DataFrame, list[Note]]:
    """A row for each case that history and some model have, as history spells it. The notes name
    those that only one side has.
    """
    fullest = max((list(labels.columns) for labels in in_runs), key=len)
    if odd := {name for labels in in_runs for name in labels} - set(fullest):
        raise InputError(
            f"Some models' runs are by {quoted(fullest)}, and others' by {quoted(sorted(odd))}. "
            "Give their files the same columns."
        )
    complete = [labels for labels in in_runs if list(labels.columns) == fullest]
    simulated = _distinct(pd.concat(complete, ignore_index=True)) if fullest else pd.DataFrame([{}])
    observed = _distinct(in_history) if len(in_history.columns) else pd.DataFrame([{}])
    shared = [name for name in fullest if name in observed]
    ours, theirs = _keys(observed[shared]), _keys(simulated[shared])
    table = simulated.drop(columns=shared).assign(**{" key": theirs})
    table = table.merge(observed.assign(**{" key": ours}), on=" key").drop(columns=" key")

    def only(labels: pd.DataFrame, others: Sequence[Key]) -> list[str]:
        absent = labels.loc[[key not in set(others) for key in _keys(labels[shared])], shared]
        return list(dict.fromkeys(map("/".join, absent.to_numpy().tolist())))

    unobserved, unsimulated = only(simulated, ours), only(observed, theirs)
    if table.empty:
        raise InputError(
            f"History and the runs have no {quoted(shared)} in common: {history.source} has "
            f"{quoted(unsimulated)}, and the runs {quoted(unobserved)}. Give them the same labels."
        )
    notes = []
    if unobserved:
        said = f"Not compared, as history lacks them: the runs for {in_words(unobserved, 12)}."
        notes.append(Note(said, "by case", "warning"))
    if unsimulated:
        said = f"Not compared, as no model has runs for them: {in_words(unsimulated, 12)}."
        notes.append(Note(said, "by case"))
    order = [*in_history.columns, *(name for name in fullest if name not in shared)]
    rows = sorted(
        table[order].to_numpy().tolist(), key=lambda row: [*map(vocabulary.natural_order, row)]
    )
    return pd.DataFrame(rows, columns=order, dtype=object), notes


def _telling(columns: Sequence[str], table: pd.DataFrame) -> list[str]:
    """The columns that it takes to name the cases. A location's name adds nothing to its code."""
    kept = sorted(columns, key=vocabulary.is_round)
    for name in kept[:0:-1]:
        rest = [other for other in kept if other != name]
        if not (table.duplicated(rest).any() or vocabulary.is_round(name)):
            kept = rest
    return kept


def _with_columns(history: History, own: Sequence[str], in_history: pd.DataFrame) -> History:
    """History with one case's `own` columns, under their variables' names, and on its own times.

    A column without labels, such as a national series from another file, serves every case.
    """
    if in_history.columns.empty:
        return replace(history, labelled={})
    kept = [
        name
        for name, values in zip(history.variables, history.values.T, strict=True)
        if (name in own or name not in history.labelled) and not np.isnan(values).all()
    ] or list(own)
    names = _names_within_a_case(history, kept, list(in_history.columns))
    values = history.values[:, [history.variables.index(name) for name in kept]]
    known = np.flatnonzero(~np.isnan(values).all(axis=1))
    time, places = _own_times(history, known)

    def placed(series: Floats) -> Floats:
        found = np.full((len(time), *series.shape[1:]), np.nan)
        found[places] = series[known]
        return found

    variables = {name: history.labelled[name].variable for name in kept if name in own}
    return replace(
        history,
        values=placed(values),
        variables=tuple(names.values()),
        time=time,
        categories={names[n]: labels for n, labels in history.categories.items() if n in names},
        cases={names[n]: variable for n, variable in variables.items() if names[n] != variable},
        coarsened={
            names[name]: {how: placed(series) for how, series in ways.items()}
            for name, ways in history.coarsened.items()
            if name in names
        },
        labelled={},
    )


def _names_within_a_case(
    history: History, kept: Sequence[str], by: Sequence[str]
) -> dict[str, str]:
    """A column's variable, with whatever else tells it from the case's others, such as a person."""
    labelled = {name: history.labelled[name] for name in kept if name in history.labelled}
    labels = pd.DataFrame([column.labels for column in labelled.values()])
    rest = [n for n in labels if labels[n].nunique() > 1 or vocabulary.key(n) in vocabulary.NAMES]
    names = {name: name for name in kept}
    for name, column in labelled.items():
        further = "/".join(column.labels[n] for n in rest if n in column.labels and n not in by)
        if not further:
            names[name] = column.variable
        elif vocabulary.key(column.variable) in vocabulary.VALUES:
            names[name] = further
        else:
            names[name] = f"{column.variable} ({further})"
    counts = Counter(names.values())
    return {name: new if counts[new] == 1 else name for name, new in names.items()}


def _own_times(history: History, known: Ints) -> tuple[pd.Index, Ints]:
    """The times of one case, and the places among them of the rows in which it is `known`.

    Rows between those may be gaps, or only the times at which other cases were observed.
    """
    if len(known) < 2 or np.ptp(known) == len(known) - 1:
        return history.time[known], np.arange(len(known))
    times = read_times(pd.Series(history.time[known], name=history.time_name), Context(""))
    return times.index.rename(history.time.name), times.places


def _with_runs(model: Model, rows: Ints, among: Among) -> Model:
    if model.cases is None:
        return replace(model, among=among)
    values = model.values[rows]
    steps = slice(0, max(run_lengths(values).max(), 1), stride_of(values))
    clock = model.clock and model.clock.of_runs(rows.tolist(), steps)
    return replace(
        model,
        values=values[:, steps],
        run_ids=tuple(model.run_ids[row] for row in rows) if model.run_ids else (),
        clock=clock,
        dates=clock.dates if clock else None,
        cases=None,
        among=among,
    )


def _lacking(
    cases: Sequence[Case], in_runs: Mapping[Model, pd.DataFrame], settings: Settings
) -> list[Note]:
    """Notes that name the cases, and the columns, that a model has no runs for."""
    present = [{model for model, _ in case.runs} for case in cases]
    lacking: dict[tuple[str, ...], list[str]] = {}
    general: dict[tuple[str, ...], list[str]] = {}
    varying = [n for n in cases[0].labels if len({case.labels[n] for case in cases}) > 1]
    for model, labels in in_runs.items():
        shown = settings.rename.get(model.name, model.name)
        absent = (case.name for case, own in zip(cases, present, strict=True) if model not in own)
        lacking.setdefault(tuple(absent), []).append(shown)
        general.setdefault(tuple(n for n in varying if n not in labels), []).append(shown)
    shared = "Rivals are compared on the cases that both have."
    if len(cases) == 1:
        shared = "They are not compared."
    notes = [
        Note(
            f"There are no runs of {in_words(who)} for {in_words(which, 12)}. {shared}",
            LACKING,
            "warning",
        )
        for which, who in lacking.items()
        if which
    ]
    severity: Severity = "info"
    if any(not any(name in labels for labels in in_runs.values()) for name in varying):
        severity = "warning"  # `by` names it, and the files may have been read without that
    return notes + [
        Note(
            f"The runs of {in_words(who)} have no {quoted(which)}, so they serve for each. If "
            "their files have it, name it when those are read.",
            "by case",
            severity,
        )
        for which, who in general.items()
        if which
    ]


def _decision(columns: Sequence[str], count: int, settings: Settings) -> Decision:
    answer = f"{counted(count, 'case')}, by {quoted(columns)}"
    if settings.by:
        return Decision("cases", answer, "you", "Each has its own history and runs.")
    return Decision("cases", answer, "file", "Each has its own history and runs.")
