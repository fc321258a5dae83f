"""The tests on fitted models. The true model has 40 runs of the process that made history."""

from functools import partial

import numpy as np

import simval_core as sv
from benchmarks.error_rates.nulls import Kind, Row
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE
from simval_core.series import Floats
from simval_core.verdict.judging import judge
from simval_core.verdict.replay import replay_notes

_RUNS, _HISTORIES, _EXTRA = 40, 25, 4


def _overfitted(runs: Floats, history: Floats) -> Floats:
    """With a mean path of `_EXTRA` slow waves, fitted to history by least squares."""
    steps = len(history)
    waves = np.cos(np.pi * np.outer(np.arange(steps) + 0.5, np.arange(_EXTRA)) / steps)
    return np.asarray(runs + waves @ np.linalg.lstsq(waves, history - runs.mean(axis=0))[0])


def _charged(kind: Kind, steps: int, rng: np.random.Generator) -> tuple[float, bool]:
    history = kind(rng, (steps,))
    rival = _overfitted(kind(rng, (_RUNS, steps)), history)
    models = {"true": kind(rng, (_RUNS, steps)), "rival": rival}
    settings = sv.Settings(fitted_parameters={"rival": _EXTRA})
    verdict = judge(prepare(history, models, settings), settings, HERE)
    return "true" not in verdict.confidence_set, False


def _held_out(kind: Kind, steps: int, rng: np.random.Generator) -> tuple[Floats, bool]:
    """As many steps again come first, and are taken as fitted. The rival is slightly smoothed."""
    other, erred = kind(rng, (_RUNS, 2 * steps + 1)), []
    models = {"true": kind(rng, (_RUNS, 2 * steps)), "rival": other[:, 1:] + 0.1 * other[:, :-1]}
    calibration = sv.calibrate(models, fitted_until=steps - 1)
    for v in map(calibration.verdict, kind(rng, (_HISTORIES, 2 * steps))):
        erred.append(["true" not in v.plausible, "true" not in v.confidence_set])
    return np.mean(erred, axis=0), False


def _replay(runs: int, kind: Kind, steps: int, rng: np.random.Generator) -> tuple[float, bool]:
    data = prepare(kind(rng, (steps,)), {"true": kind(rng, (runs, steps))}, sv.Settings())
    return bool(replay_notes(data, ["true"])), False


ROWS = [
    Row("Fitted: charged confidence set", _charged, 100),
    Row("Fitted: held out", _held_out, 20, parts=("plausibility", "confidence set")),
    Row("Fitted: replay, 40 runs", partial(_replay, _RUNS)),
    Row("Fitted: replay, 5 runs", partial(_replay, 5)),
]
