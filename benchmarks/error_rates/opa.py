"""OPA's p-value, where history has nothing to do with the models or the prediction."""

import dataclasses

import numpy as np

from benchmarks.error_rates.nulls import Kind, Row
from simval_core import Settings
from simval_core.measures.opa.significance import model_tests, opa_test
from simval_core.notes import warnings_among
from simval_core.preparing.pipeline import pair

_DRAWS = 19  # the fewest that make a test at 5%
_MODELS = 4


def models(name: str, trials: int = 100, columns: int = 1, **options: object) -> Row:
    def trial(kind: Kind, steps: int, rng: np.random.Generator) -> tuple[float, bool]:
        settings = Settings().replace(draws=_DRAWS, seed=int(rng.integers(2**31)), **options)
        history, *runs = kind(rng, (1 + _MODELS, columns, steps)).transpose(0, 2, 1)
        data = pair(history, runs[0][None])
        one = next(iter(data.models.values()))
        rivals = {str(i): dataclasses.replace(one, values=r[None]) for i, r in enumerate(runs)}
        data = dataclasses.replace(data, models=rivals)
        tests = list(model_tests(data, list(rivals), settings).values())
        return float(np.mean([test.p_value <= 0.05 for test in tests])), bool(
            warnings_among(tests[0].notes)
        )

    return Row(f"OPA, {name}", trial, trials)


def typed(prediction: str, trials: int = 350) -> Row:
    def trial(kind: Kind, steps: int, rng: np.random.Generator) -> tuple[float, bool]:
        test = opa_test(kind(rng, (steps,)), prediction, draws=_DRAWS, rng=rng)
        return test.p_value <= 0.05, bool(warnings_among(test.notes))

    return Row(f"OPA, typed '{prediction}'", trial, trials)


ROWS = [
    models("a model, auto"),
    *(models(f"a model, {null}", null=null) for null in ("shuffle", "shift", "blocks")),
    models("changes, auto", ordering="changes"),
    models("two cases, auto", columns=2, cases=True),
    typed("rises"),
    typed("peak"),
]
