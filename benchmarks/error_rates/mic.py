"""MIC's model confidence set. Three models are all true, so leaving one out is an error."""

import numpy as np

from benchmarks.error_rates.nulls import Kind, Row
from simval_core import mic
from simval_core.measures.mic.explain import scores_table
from simval_core.series import Floats

_RUNS = 30


def left_out(kind: Kind, steps: int, rng: np.random.Generator) -> tuple[Floats, bool]:
    history = kind(rng, (steps,))
    scores = {name: mic(history, kind(rng, (_RUNS, steps))[..., None]) for name in "abc"}
    outside = ~scores_table(scores, int(rng.integers(2**32)))["in_the_set"]
    return np.array([outside.mean(), outside.any()]), False


ROWS = [Row("MIC's confidence set", left_out, 200, parts=("a given model is out", "any is out"))]
