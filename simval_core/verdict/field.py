"""Which models take part in the calibration, and with which runs."""

from dataclasses import dataclass
from itertools import chain

import pandas as pd

from simval_core.errors import in_words
from simval_core.measures import leaderboard
from simval_core.measures.learnt.path import step_by_step
from simval_core.measures.stand_ins import Sound, pool_of
from simval_core.notes import Note
from simval_core.preparing.aligned import Aligned
from simval_core.verdict.scoring import Scores, weighed

SHORTLIST = 20


@dataclass(frozen=True, eq=False)
class Field:
    """`twins` maps each calibrated model to itself and its exact copies. `pool` has their runs."""

    twins: dict[str, list[str]]
    pool: Aligned | None
    unassessed: dict[str, str]
    shortlisted: bool
    notes: list[Note]

    @classmethod
    def of(cls, scores: Scores) -> "Field":
        data = scores.data
        sound = {name: Sound.of(runs, data.observed) for name, runs in data.models.items()}
        unassessed = {name: each.why_not for name, each in sound.items() if each.why_not}
        copies: dict[str, list[str]] = {}
        for name, runs in data.models.items():
            if name not in unassessed:
                copies.setdefault(runs.digest, []).append(name)
        twins = {names[0]: names for names in copies.values()}
        if shortlisted := len(twins) > SHORTLIST:
            best = _shortlist(scores, list(twins))
            twins = {name: same for name, same in twins.items() if name in best}

        notes = [
            f"{in_words(same)} have the very same runs." for same in twins.values() if same[1:]
        ]
        for reason in dict.fromkeys(unassessed.values()):
            models = [name for name, why in unassessed.items() if why == reason]
            who = in_words(models) if len(models) < 6 else f"{len(models):,} models"
            notes.append(f"Not calibrated: {who}, with {reason}.")
        if shortlisted:
            notes.append(
                f"Calibrated on a shortlist: the best {SHORTLIST} of {len(data.models)} models by "
                "quicker scores. Probabilities and the confidence set cover only those, "
                "and the rest follow by mean rank."
            )
        notes += [
            f"Calibrated without {sound[m].others}, of {m}." for m in twins if sound[m].others
        ]
        chosen = {name: sound[name].runs for name in twins}
        pool = pool_of(data, chosen, scores.settings.seed) if twins else None
        return cls(twins, pool, unassessed, shortlisted, [Note(n, "calibration") for n in notes])


def _shortlist(scores: Scores, models: list[str]) -> list[str]:
    """In turn, the best that is left by mean rank, by the moment score and step by step."""
    columns = list(scores.columns(slow=False))
    values = leaderboard.values_table(columns, models).filter(["moments"]).fillna(0)
    orders = [leaderboard.mean_ranks(columns, models)] * bool(columns) + [values[k] for k in values]
    learnt = any(not measure.compute for measure in weighed(scores.settings))
    if learnt and len(scores.data.categories) < len(scores.data.variables):
        orders.append(pd.Series({name: step_by_step(scores.data, name) for name in models}))
    orders = orders or [pd.Series(0, models)]
    turns = zip(*(order.sort_values(kind="stable").index for order in orders), strict=True)
    return list(dict.fromkeys(chain(*turns)))[:SHORTLIST]
