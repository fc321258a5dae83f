"""The settings that name models: by their own name, a new one, or their sweep's."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Sequence

from simval_core.diagnosing.simulators import simulators_of
from simval_core.errors import InputError, quoted
from simval_core.notes import Note, Remedy, offer
from simval_core.series import Model
from simval_core.settings import Settings, as_mapping


def study_names(models: Sequence[Model]) -> list[str]:
    """The own names of the study's models, including those that this case has no runs of."""
    among = models[0].among if models else None
    return list(dict.fromkeys([*(among.models if among else ()), *(m.name for m in models)]))


def _of_other_cases(models: Sequence[Model], settings: Settings) -> list[str]:
    """The names, own and new, by which a setting may know models that this case lacks."""
    absent = set(study_names(models)) - {model.name for model in models}
    return [name for own in sorted(absent) for name in (own, settings.rename.get(own, own))]


def check_all(models: Sequence[Model], settings: Settings) -> None:
    """Refuse any setting that names no model."""
    renamed(list(models), settings)
    alignments(models, settings)
    fitted_parameters(models, settings)


def renamed(models: list[Model], settings: Settings) -> list[Model]:
    """The models that are not excluded, under their new names."""
    for setting in ("rename", "exclude", "scale_by_model"):
        _check_models(setting, getattr(settings, setting), study_names(models))
    kept = [
        dataclasses.replace(model, name=settings.rename.get(model.name, model.name))
        for model in models
        if model.name not in settings.exclude
    ]
    if twice := [name for name, n in Counter(model.name for model in kept).items() if n > 1]:
        remedy = Remedy({"rename": ...}, "To rename one")
        raise InputError(
            Note(f"More than one model is called {quoted(twice)}.", "error", "warning", remedy)
        )
    if not kept:
        raise InputError(offer("Every model is excluded.", "error", "Bring them back", exclude=[]))
    return kept


def _check_models(setting: str, named: Iterable[str], known: Sequence[str]) -> None:
    if unknown := set(named) - set(known):
        fault = f"names {quoted(sorted(unknown))}, but the models are {quoted(known)}."
        raise InputError(Note.about(setting, fault))


def alignments(given: Sequence[Model], settings: Settings) -> dict[str, tuple[str, str]]:
    """For each model, by the name that is shown: its entry in `align`, and its key there."""
    entries = as_mapping(settings.align)
    simulators = simulators_of(given)
    found: dict[str, tuple[str, str]] = {}
    known = _of_other_cases(given, settings)
    for simulator in simulators:
        shown = [settings.rename.get(model.name, model.name) for model in simulator.models]
        names = [simulator.name, *(model.name for model in simulator.models), *shown]
        asked = next((entries[name] for name in names if name in entries), entries.get("*", "auto"))
        found |= dict.fromkeys(shown, (asked, simulator.name if simulators[1:] else "*"))
        known += names
    _check_models("align", entries.keys() - {"*"}, list(dict.fromkeys(known)))
    return found


def fitted_parameters(given: Sequence[Model], settings: Settings) -> dict[str, float]:
    """For each model and sweep, by the name that is shown: its number of fitted parameters.

    One that is not named has none. The result is empty if the setting says nothing.
    """
    entries = settings.fitted_parameters
    if not entries:
        return {}
    found: dict[str, float] = {}
    known = _of_other_cases(given, settings)
    for simulator in simulators_of(given):
        for_all = entries.get(simulator.name, entries.get("*", 0))
        counts = {}
        for model in simulator.models:
            shown = settings.rename.get(model.name, model.name)
            counts[shown] = entries.get(shown, entries.get(model.name, for_all))
        if simulator.is_sweep:
            found[simulator.name] = max(counts.values())
        found |= counts
        known += [simulator.name, *(model.name for model in simulator.models), *counts]
    _check_models("fitted_parameters", entries.keys() - {"*"}, list(dict.fromkeys(known)))
    return found
