"""Which GSL-div settings best recover the true model, and does the winner survive nearby ones?"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from simval_core.errors import InputError, NotApplicable
from simval_core.measures import leaderboard, registry
from simval_core.measures.gsl import score as gsl
from simval_core.measures.gsl.pairwise import excess_by_length
from simval_core.measures.stand_ins import labels
from simval_core.measures.states.coding import memory_of
from simval_core.measures.yardsticks import by_scoring
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import Runtime
from simval_core.series import Floats
from simval_core.settings import Settings
from simval_core.verdict import weights
from simval_core.verdict.experiment import COMBINED, Experiment
from simval_core.verdict.field import Field
from simval_core.verdict.judging import winner
from simval_core.verdict.scoring import Scores, weighed, yardsticks_of

_BINS, _LONGEST = (2, 3, 4, 5, 6, 8), 6
_WEIGHTS = ("progressive", "uniform", "geometric")


@dataclass(frozen=True, eq=False)
class Tuning:
    """`changes` gives the best settings. `recovery` is before and after, by measure.

    The best of many tries flatters itself, so GSL-div's figure after comes from choosing on half of
    the stand-ins and testing on the other half, both ways round. `grid` has every try.
    """

    changes: dict[str, Any]
    recovery: pd.DataFrame
    grid: pd.DataFrame


def tune(data: Aligned, settings: Settings, runtime: Runtime) -> Tuning:
    """History plays no part, so tuning cannot favour the answer that one hopes for."""
    field = Field.of(Scores(data, settings, runtime))
    pool = field.pool
    if pool is None or len(pool.models) < 2 or not field.many:
        raise NotApplicable("Tuning needs two or more different models with at least 20 runs each.")
    longest, model_of = (
        min(_LONGEST, gsl.longest_word(pool, settings.replace(partition="direction"))),
        labels(pool),
    )
    correction = "standard" if settings.correction == "conference" else settings.correction
    base = settings.replace(L=longest, weights="uniform", combine="mean", correction=correction)
    cuts = [*product(("quantile", "range", "pooled"), _BINS), ("direction", settings.b)]
    tasks = [(pool, base.replace(partition=partition, b=b)) for partition, b in cuts]
    tries: list[tuple[dict[str, Any], Floats]] = [
        ({}, by_scoring(registry.named("gsl_div"), pool, settings, runtime).distances)
    ]
    for (partition, b), terms in zip(
        cuts, runtime.map(excess_by_length, tasks, "Trying settings"), strict=True
    ):
        for length, shape in product(range(1, longest + 1), _WEIGHTS):
            changes = {
                "partition": partition,
                "b": b,
                "L": length,
                "weights": shape,
                "combine": "mean",
                "correction": correction,
            }
            tries.append(
                (
                    changes,
                    terms[..., :length] @ gsl.length_weights(base.replace(L=length, weights=shape)),
                )
            )
    halves = [np.arange(len(model_of)) % 2 == half for half in (0, 1)]
    scores = np.array(
        [[weights.recovery(d[rows], model_of[rows]) for rows in halves] for _, d in tries]
    )
    best = tries[int(scores.mean(axis=1).argmax())][0]
    best = {name: value for name, value in best.items() if getattr(settings, name) != value}
    honest = (
        np.mean([scores[scores[:, half].argmax(), 1 - half] for half in (0, 1)])
        if best
        else scores[0].mean()
    )
    if honest <= scores[0].mean():  # the gain was luck
        best, honest = {}, scores[0].mean()
    overall = [_recovery(pool, each, runtime) for each in (settings, settings.replace(**best))]
    grid = (
        pd.DataFrame([changes for changes, _ in tries[1:]])
        .iloc[:, :4]
        .assign(recovery=scores[1:].mean(axis=1))
    )
    return Tuning(
        best,
        pd.DataFrame(
            [[scores[0].mean(), honest], overall],
            pd.Index(["gsl_div", COMBINED], name="measure"),
            ["before", "after"],
        ),
        grid.sort_values("recovery", ascending=False, kind="stable"),
    )


def _recovery(pool: Aligned, settings: Settings, runtime: Runtime) -> float:
    found = yardsticks_of(pool, weighed(settings), settings, runtime)[0]
    if not found:
        return np.nan
    return Experiment.of(pool, found, settings, runtime).recovery[COMBINED]


def nearby(data: Aligned, settings: Settings, runtime: Runtime) -> pd.DataFrame:
    """The winner of the verdict, and of GSL-div alone, when one setting at a time is changed.

    In a large sweep, only the shortlist competes.
    """
    if (field := Field.of(Scores(data, settings, runtime))).shortlisted:
        data = data.only(field.twins)
    named = settings.weights if isinstance(settings.weights, str) else "progressive"
    tries: dict[str, dict[str, Any]] = {"As set": {}}
    in_use = {"b": settings.b, "L": settings.L, "memory": memory_of(data, settings)}
    for name, now in in_use.items():
        for value in (now - 1, now + 1):
            tries[f"{name} = {value}"] = {
                name: value,
                **({"weights": named} if name == "L" else {}),
            }
    for name, values in (
        ("partition", ("quantile", "range")),
        ("weights", ("progressive", "uniform")),
    ):
        tries |= {
            f"{v.capitalize()} {name}": {name: v} for v in values if v != getattr(settings, name)
        }
    rows = {}
    for label, changes in tries.items():
        try:
            changed = settings.replace(**changes)
            by_gsl = leaderboard.values_table(
                [leaderboard.score_all(gsl.MEASURE, data, changed, runtime)], data.models
            )
            rows[label] = (
                winner(data, changed, runtime),
                by_gsl["gsl_div"].fillna(np.inf).idxmin(),
            )
        except InputError:
            continue  # there is no such setting, as with b = 1
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="setting"), [COMBINED, "gsl_div"]
    )
