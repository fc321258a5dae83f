"""Fits and bootstraps for history and whole ensembles: shared out to workers, and remembered."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simval_core.errors import NotApplicable
from simval_core.measures.causal import bootstrap, checks, svar
from simval_core.measures.causal.omega import Effects
from simval_core.measures.causal.svar import Plan, Svar
from simval_core.notes import Remedy
from simval_core.preparing.aligned import Aligned, Runs
from simval_core.runtime import Runtime
from simval_core.series import Floats, Ints
from simval_core.settings import Settings

_RUNS_A_TASK = 15


@dataclass(frozen=True, eq=False)
class Fits:
    """History's fit, and those of the runs at the positions `kept`.

    After a bootstrap, `errors` holds the standard errors of `effects`. In both, row 0 is history.
    """

    history: Svar
    runs: tuple[Svar, ...]
    kept: Ints
    left_out: dict[str, str]
    effects: Effects
    errors: Floats | None = None

    def significant(self, alpha: float) -> Effects:
        """The effects, with zero for those that the bootstrap cannot tell from zero."""
        from scipy.special import ndtri

        assert self.errors is not None
        clear = np.abs(self.effects.values) > ndtri(1 - alpha / 2) * self.errors
        return Effects(self.effects.values * clear, self.effects.lags)


def numeric_names(data: Aligned) -> tuple[str, ...]:
    return tuple(data.variables[k] for k in data.numeric("Causal structure"))


def numeric_values(data: Aligned, values: Floats) -> Floats:
    return values[..., data.numeric("Causal structure")] if data.categories else values


def runs_of(data: Aligned, model: str) -> Runs:
    if model not in data.models:
        raise NotApplicable(data.unusable[model])
    return data.models[model]


def in_tasks(
    function: Callable[..., list[Any]],
    split: Sequence[Any],
    shared: Sequence[Any],
    label: str,
    runtime: Runtime,
) -> list[Any]:
    """Call `function` on a few runs at a time of each sequence in `split`, and join the results."""
    starts = range(0, len(split[0]), _RUNS_A_TASK)
    tasks = [(*(each[i : i + _RUNS_A_TASK] for each in split), *shared) for i in starts]
    return [result for part in runtime.map(function, tasks, label) for result in part]


def history_fit(data: Aligned, settings: Settings, runtime: Runtime) -> tuple[Svar, Plan]:
    series, names = numeric_values(data, data.observed), numeric_names(data)

    def fit() -> tuple[Svar, Plan]:
        svar.estimate(series, names, settings.replace(estimator="var"))  # refuse without a worker
        return runtime.map(svar.fit_history, [(series, names, settings)], "Fitting history")[0]

    return runtime.cached(Runs(series, ()), ("svar", names, settings.key(*svar.USES)), fit)


def run_fits(
    data: Aligned, model: str, plan: Plan, settings: Settings, runtime: Runtime
) -> list[Svar | str]:
    runs, names = runs_of(data, model), numeric_names(data)

    def fit() -> list[Svar | str]:
        values = numeric_values(data, runs.values)
        return in_tasks(
            svar.fit_runs,
            [values],
            (names, plan, settings),
            f"Fitting the runs of {model}",
            runtime,
        )

    return runtime.cached(runs, ("svars", names, plan, settings.key(*svar.USES)), fit)


def fits_of(
    data: Aligned, model: str, settings: Settings, runtime: Runtime, resample: bool = False
) -> Fits:
    runs = runs_of(data, model)
    history, plan = history_fit(data, settings, runtime)
    outcomes = run_fits(data, model, plan, settings, runtime)
    fits = {run: fit for run, fit in enumerate(outcomes) if isinstance(fit, Svar)}
    reasons = {runs.ids[run]: fit for run, fit in enumerate(outcomes) if isinstance(fit, str)}
    errors = []
    if resample:

        def compute() -> list[Any]:
            series = numeric_values(
                data, np.concatenate([data.observed[None], runs.values[list(fits)]])
            )
            return in_tasks(
                bootstrap.errors_of_runs,
                [series, [history, *fits.values()]],
                [settings],
                f"Bootstrapping {model}",
                runtime,
            )

        errors = runtime.cached(
            data, ("errors", model, settings.key("bootstrap", *svar.USES)), compute
        )
        if errors[0] is None:
            raise checks.Unfit(
                "History's fitted VAR explodes when resampled.",
                Remedy({"causal_transforms": ...}, "To take logs or differences"),
            )
        for run in [run for run, found in zip(fits, errors[1:], strict=True) if found is None]:
            reasons[runs.ids[run]] = "Its fitted VAR explodes when resampled."
            del fits[run]
    if not fits:
        raise NotApplicable(
            f"No run can be estimated. {Counter(reasons.values()).most_common(1)[0][0]}"
        )
    effects = Effects.of([history, *fits.values()])
    depth = effects.values.shape[1]
    padded = [np.pad(e, ((0, depth - len(e)), (0, 0), (0, 0))) for e in errors if e is not None]
    return Fits(
        history,
        tuple(fits.values()),
        np.array(list(fits)),
        {**runs.left_out, **reasons},
        effects,
        np.array(padded) if resample else None,
    )
