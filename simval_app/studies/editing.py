"""Changing a study's files, so that its settings never name what is no longer there."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from simval_app.analysis import Analysis
from simval_app.studies.changes import Change
from simval_app.studies.study import Study, StudyFile
from simval_core import InputError, limits
from simval_core.diagnosing.simulators import simulators_of
from simval_core.notes import Note
from simval_core.read_options import ReadOptions
from simval_core.reading.files.sources import stem_of
from simval_core.series import plain_name
from simval_core.settings import BY_VARIABLE
from simval_core.written import WrittenFact


def with_upload(
    study: Study, file: StudyFile, options: ReadOptions | None = None, join: bool = False
) -> Study:
    """Add a file, or read one afresh with `options`. Raises `InputError` if it cannot be read.

    A history takes the place of the old one unless it is to `join` it. Settings that name
    periods stay if the two have periods in common.
    """
    limits.UPLOAD.check(file.size, file.name, "Compress it with zip or gzip")
    replacing = file.role == "history" and not join and file not in study.files
    old = Analysis(study).whole_history if replacing else None
    if replacing:
        study = study.without(study.having("history"))
    study = study.with_files([file])
    if options is not None:
        study = study.with_settings(
            study.settings.replace(files={**study.settings.files, file.name: options})
        )
    if file.role == "model":
        Analysis(study).model_parts(file)
    elif old and (new := Analysis(study).whole_history):
        outdated: dict[str, Any] = {"omit": {}}  # the slips were the old file's
        if old.case_columns != new.case_columns:
            outdated |= {"fitted_cases": [], "by": None}
        if not _overlap(old.time, new.time):
            outdated |= {"start": None, "end": None, "frequency": None, "prediction": ""}
            outdated |= {"fitted_until": None, "fitted_parameters": {}}
            outdated["facts"] = _facts_that(study, lambda fact: fact.period is None)
        study = study.with_settings(study.settings.replace(**outdated))
    return study


def _facts_that(study: Study, hold: Callable[[WrittenFact], bool]) -> dict[str, Any]:
    facts = study.settings.facts
    return {name: fact for name, fact in facts.items() if hold(WrittenFact.parse(str(fact)))}


def _overlap(old: pd.Index, new: pd.Index) -> bool:
    return bool(old.dtype == new.dtype and old.isin(new).any())


def tidied(study: Study) -> Study:
    """Drop the settings for files, variables and models that the study no longer has."""
    analysis, settings = Analysis(study), study.settings
    history, names = analysis.whole_history, {file.name for file in study.files}
    variables = {"*"}
    for each in filter(None, [history, analysis.history]):  # a case names its variables plainly
        of_cases = [column.variable for column in each.labelled.values()]
        variables |= set(map(plain_name, [*each.variables, *each.cases.values(), *of_cases]))
    models = {plain_name(model.name) for model in analysis.whole_models}

    def keep(value: Any, known: set[str]) -> Any:
        if isinstance(value, Mapping):
            return {name: each for name, each in value.items() if plain_name(name) in known}
        if value is None or isinstance(value, str):
            return value
        return [name for name in value if plain_name(name) in known]

    changes = {name: keep(getattr(settings, name), variables) for name in BY_VARIABLE}
    changes |= {name: keep(getattr(settings, name), models) for name in ("rename", "exclude")}
    simulators = [each.name for each in simulators_of(analysis.whole_models)]
    changes["align"] = keep(settings.align, {"*", *models, *map(plain_name, simulators)})
    named = {"*", *models, *map(plain_name, [*simulators, *changes["rename"].values()])}
    changes["fitted_parameters"] = keep(settings.fitted_parameters, named)
    changes["facts"] = _facts_that(
        study, lambda fact: plain_name(fact.variable or "*") in variables
    )
    changes["scale_by_model"] = {
        model: left
        for model, scale in keep(settings.scale_by_model, models).items()
        if (left := keep(scale, variables) if isinstance(scale, Mapping) else scale) != {}
    }
    changes["variables"] = changes["variables"] or None
    changes["files"] = {
        n: o for n, o in settings.files.items() if n.split("/")[0] in names and o.changes()
    }
    return study.with_settings(settings.replace(**changes))


def distinctly_named(file: StudyFile, taken: Sequence[str]) -> StudyFile:
    """Reading options go by file name, so two files must not share one."""
    stem, dot, ending = file.name.partition(".")
    names = (file.name, *(f"{stem} ({n}){dot}{ending}" for n in range(2, len(taken) + 3)))
    return dataclasses.replace(file, name=next(name for name in names if name not in taken))


def with_uploads(
    study: Study, files: Sequence[StudyFile], join: bool
) -> tuple[Study, dict[StudyFile, Note]]:
    """The study with the files that can be read, and the reason for each of the others."""
    refused, added = {}, list[StudyFile]()
    for file in files:
        file = distinctly_named(
            file, [f.name for f in (*added, *study.files) if f in added or f.role != file.role]
        )
        try:
            trial = with_upload(study, file, join=join or bool(added))
            _ = Analysis(trial).whole_history
        except InputError as refusal:
            refused[file] = refusal.note
        else:
            study = trial
            added.append(file)
    return tidied(named(study)), refused


def named(study: Study) -> Study:
    """A study that has no name yet takes its history's."""
    history = study.having("history")
    if study.name != Study().name or not history:
        return study
    return dataclasses.replace(study, name=stem_of(history[0].name))


def with_both(change: Change) -> Study:
    """The study as if the files that `change` uploaded had joined those that they replaced.

    A new file whose name is taken gets a numbered one, and is read with the same options.
    """
    study = change.before
    for file in change.added:
        options = change.after.settings.files.get(file.name)
        renamed = distinctly_named(file, [each.name for each in study.files])
        study = with_upload(study, renamed, options)
    return tidied(study)
