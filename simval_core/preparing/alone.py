"""A history with no model beside it, for a typed prediction."""

import numpy as np

from simval_core.errors import InputError, quoted
from simval_core.notes import Note
from simval_core.preparing import cutting
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.transforming import transformed
from simval_core.reading.series import people
from simval_core.series import History, by_variable, match_names
from simval_core.settings import Settings


def how_read(history: History) -> tuple[Note, ...]:
    """The reading notes on which a result hangs."""
    kinds = (people.READ, people.OFFERED, "doubt")
    return tuple(note for note in map(Note.of, history.notes) if note.kind in kinds)


def alone(history: History, settings: Settings) -> Aligned:
    """With the chosen variables, periods and transforms."""
    names = list(history.variables)
    if wanted := settings.variables:
        if unknown := set(wanted) - match_names(wanted, {*names, *history.cases.values()}).keys():
            raise InputError(
                f"{history.source} has no {quoted(sorted(unknown))}. Choose from {quoted(names)}."
            )
        chosen = by_variable(dict.fromkeys(wanted), names, history.cases)
        names = [name for name in names if name in chosen]
    observed = history.values[:, np.isin(history.variables, names)]
    categories = {name: each for name, each in history.categories.items() if name in names}
    notes, text = list(how_read(history)), np.isin(names, list(categories))
    frame = cutting.frame_of(observed, history.time, text, settings, notes, trim=False)
    plain = Aligned(
        frame.observed, {}, tuple(names), frame.time, categories, tuple(notes), cases=history.cases
    )
    return transformed(plain, settings.transforms)
