"""The verdict's tests. History comes from the same process as a model of 40 runs."""

import numpy as np

import simval_core as sv
from benchmarks.error_rates.nulls import Kind, Row
from simval_core.measures import registry
from simval_core.measures.leaderboard import score_all
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE
from simval_core.series import Floats
from simval_core.verdict import leads

_RUNS, _HISTORIES = 40, 25


def _verdicts(kind: Kind, steps: int, rng: np.random.Generator) -> tuple[Floats, bool]:
    """The rival is the same process, slightly smoothed, so that the race is close."""
    other, erred = kind(rng, (_RUNS, steps + 1)), []
    models = {"true": kind(rng, (_RUNS, steps)), "rival": other[:, 1:] + 0.1 * other[:, :-1]}
    for v in map(sv.calibrate(models).verdict, kind(rng, (_HISTORIES, steps))):
        kept = (v.plausible, v.confidence_set, v.contenders)
        erred.append([*("true" not in each for each in kept), bool(v.findings)])
    return np.mean(erred, axis=0), False


def _lead(kind: Kind, steps: int, rng: np.random.Generator) -> tuple[float, bool]:
    """Both models are the true one, so no lead is real."""
    settings, models = sv.Settings(), {name: kind(rng, (_RUNS, steps)) for name in "ab"}
    data = prepare(kind(rng, (steps,)), models, settings)
    column = score_all(registry.named("gsl_div"), data, settings, HERE)
    tied = column.scores["a"].value == column.scores["b"].value
    return not (tied or leads.close_behind(column, data, settings, HERE)), False


def _band(kind: Kind, steps: int, rng: np.random.Generator) -> tuple[float, bool]:
    top = np.quantile(kind(rng, (_RUNS, steps)), 0.95, axis=0)
    return float((kind(rng, (steps,)) > top).mean()), False


ROWS = [
    Row(
        "Verdict",
        _verdicts,
        16,
        parts=("plausibility", "confidence set", "contenders", "any finding"),
    ),
    Row("A measure's lead is clear", _lead, 200),
    Row("History is above the 90% band of runs", _band),
]
