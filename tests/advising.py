"""The advice that a study gets, without scoring it."""

from functools import partial

from simval_core.preparing.advice import on_data, on_measures
from simval_core.preparing.pipeline import prepare


def advise(history, models, settings, kind=None):
    again = partial(prepare, history, models)
    data = again(settings)
    notes = [*on_data(data, settings, again), *on_measures(data, settings)]
    return [note for note in notes if kind in (None, note.kind)]
