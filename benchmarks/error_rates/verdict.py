"""The verdict's tests. History comes from the same process as a model of 40 runs."""

import functools

import numpy as np

import simval_core as sv
from benchmarks.error_rates.nulls import Kind, Row
from simval_core.measures import registry
from simval_core.measures.leaderboard import score_all
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE
from simval_core.verdict import leads

_RUNS, _HISTORIES = 40, 10


def _verdicts(fault: str, kind: Kind, steps: int, rng: np.random.Generator) -> tuple[float, bool]:
    """The rival is the same process with a little smoothing, so that the race is close."""
    other = kind(rng, (_RUNS, steps + 1))
    models = {"true": kind(rng, (_RUNS, steps)), "rival": other[:, 1:] + 0.1 * other[:, :-1]}
    calibration = sv.calibrate(models if fault == "set" else {"true": models["true"]})
    verdicts = [calibration.verdict(history) for history in kind(rng, (_HISTORIES, steps))]
    erred = {
        "plausibility": ["true" not in verdict.plausible for verdict in verdicts],
        "set": ["true" not in verdict.confidence_set for verdict in verdicts],
        "findings": [bool(verdict.findings) for verdict in verdicts],
    }
    return float(np.mean(erred[fault])), False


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
    Row("Verdict: plausibility", functools.partial(_verdicts, "plausibility"), 60),
    Row("Verdict: confidence set", functools.partial(_verdicts, "set"), 60),
    Row("Verdict: any finding", functools.partial(_verdicts, "findings"), 60),
    Row("A measure's lead is clear", _lead, 200),
    Row("History is above the 90% band of runs", _band),
]
