"""The facts' ranges. History comes from the same process as a model of 20 to 60 runs."""

import numpy as np

import simval_core as sv
from benchmarks.error_rates.nulls import Kind, Row
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE
from simval_core.verdict.facts import facts_of


def _missed(kind: Kind, steps: int, rng: np.random.Generator) -> tuple[float, bool]:
    """With two variables, so that the facts that link them are tried too."""
    series, settings = (
        kind(rng, (1 + int(rng.integers(20, 61)), 2, steps)).swapaxes(1, 2),
        sv.Settings(),
    )
    data = prepare(series[0], {"true": series[1:]}, settings)
    return 1 - float(facts_of(data, settings, HERE)["reproduced"].mean()), False


ROWS = [Row("Facts: share of the true model's missed", _missed, 100)]
