"""Trying each guess of the plan the other way, and asking where that changes the answer."""

from dataclasses import replace

from simval_core.errors import InputError
from simval_core.notes import asking
from simval_core.preparing.advice import Prepare
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import Runtime
from simval_core.settings import Settings
from simval_core.verdict.judging import judge, winner
from simval_core.verdict.result import Verdict


def questioned(
    verdict: Verdict, data: Aligned, settings: Settings, again: Prepare, runtime: Runtime
) -> Verdict:
    """The verdict, ending in a question if another answer to a guess would change it.

    `again` prepares the same study under other settings. The first guess that matters is asked
    about; once it is answered, the others are tried again.
    """
    for guess in data.plan.guesses():
        assert guess.alternative
        other_settings = settings.replace(**guess.alternative.changes)
        try:
            outcome = _change(verdict, again(other_settings), other_settings, runtime)
        except InputError:  # then it was no alternative
            continue
        if outcome:
            question, note = asking(guess.alternative, guess.confirmation, outcome)
            notes = verdict.notes if guess.remedy else [note, *verdict.notes]  # or it has a warning
            return replace(verdict, _question=question, notes=notes)
    return verdict


def _change(verdict: Verdict, data: Aligned, settings: Settings, runtime: Runtime) -> str:
    """Another winner, or a plausible model where there was none."""
    if verdict.best not in data.models:
        return ""
    if verdict.plausibility and not verdict.plausible:
        other = judge(data, settings, runtime)
        if other.plausible:
            return f"{other.plausible[0]} could have produced this history"
        best = other.best
    else:
        best = winner(data, settings, runtime) if len(data.models) > 1 else verdict.best
    return "" if verdict.ranks.get(best) == 1 else f"{best} is closest"
