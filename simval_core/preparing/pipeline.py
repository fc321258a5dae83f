"""From a history and models to `Aligned` data: in turn, decide a part of the plan and apply it."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from simval_core.diagnosing import measurement
from simval_core.diagnosing.alignment import Candidate
from simval_core.diagnosing.determinism import why_deterministic
from simval_core.diagnosing.plan import Decision, Measurement
from simval_core.diagnosing.resampling import on_history_times
from simval_core.diagnosing.simulators import Simulator, design_of, simulators_of
from simval_core.errors import InputError, counted, listing
from simval_core.notes import Note, warnings_among
from simval_core.preparing import cutting, lining_up, matching, noise, replicates, splitting
from simval_core.preparing.aligned import Aligned, Runs
from simval_core.preparing.arrays import as_history, as_models
from simval_core.preparing.holding_out import held_out
from simval_core.preparing.matching import Unusable
from simval_core.preparing.naming import alignments, fitted_parameters, renamed, study_names
from simval_core.preparing.tracking import with_tracking
from simval_core.preparing.transforming import transformed, with_baselines
from simval_core.runtime import BLOCK_VALUES, in_blocks
from simval_core.series import History, Model, reading_notes
from simval_core.settings import Settings

SIMULATED = "simulated"
LINE_UP_USES = (
    *("variables", "mapping", "model_scale", "scale_by_model", "rename", "exclude", "sweeps"),
    *("burn_in", "align", "ended", "start", "end", "frequency", "aggregate", "run_steps"),
    *(
        "omit",
        "cumulative",
        "transforms",
        "fitted_until",
        "fitted_parameters",
        "by",
        "fitted_cases",
    ),
)
TRANSFORM_USES = ("causal_transforms", "noise", "tracks", "seed")
_WHOLE = Settings(ended="drop")


def prepare(history: Any, models: Any, settings: Settings, *, lenient: bool = False) -> Aligned:
    """Line history and models up, add measurement error, and transform them.

    With `lenient`, a model that cannot be used is set aside in `unusable`, as long as another can.
    """
    plain = line_up(history, models, settings, lenient=lenient)
    return transform_all(measured(plain, settings), settings, lenient)


def line_up(
    history: Any, models: Any, settings: Settings, *, whole: bool = False, lenient: bool = False
) -> Aligned:
    """Match variables by name, and cut history and every run to the same periods.

    With `whole`, no run is left out for being short: the steps that it lacks are gaps.
    """
    _keep_freed_memory()
    history = as_history(history, settings)
    history, given, lacking = splitting.single(
        history, as_models(models, history, settings), settings
    )
    models = renamed(given, settings)
    if whole and (settings.ended != "drop" or settings.fitted_until is not None):
        settings = settings.replace(ended="drop", fitted_until=None)
    # A sweep may well hold combinations that die early; they must not sink the others.
    swept = {model.name for model in models if model.parameters}
    unusable: dict[str, Note] = {}
    while True:
        try:
            usable = [model for model in models if model.name not in unusable]
            data = _lined_up(history, usable, given, with_baselines(history, settings), whole)
            return dataclasses.replace(data, unusable=unusable, remarks=(*lacking, *data.remarks))
        except Unusable as refusal:
            unusable |= refusal.reasons
        for name, reason in unusable.items():
            if len(unusable) == len(models) or not (lenient or name in swept):
                raise InputError(reason)


@functools.cache
def _keep_freed_memory() -> None:
    """glibc keeps free memory up to twice the largest array that it has seen freed (mallopt(3)).

    With less than a block of runs needs, each block gets fresh pages, which cost more than its
    arithmetic. This array is never touched, so it takes no memory itself.
    """
    np.empty(8 * BLOCK_VALUES)


def _lined_up(
    history: History, models: list[Model], given: list[Model], settings: Settings, whole: bool
) -> Aligned:
    simulators = simulators_of(models)
    notes = warnings_among(reading_notes([history, *models]))
    match = matching.Match.of(history, simulators, settings)
    among = given[0].among
    one_of_several = among is not None and among.cases > 1
    history, omitted = matching.as_compared(history, match, settings, one_of_several)
    asked, candidates = alignments(given, settings), []
    places = {settings.rename.get(name, name): at for at, name in enumerate(study_names(given))}
    text = np.isin(history.variables, list(history.categories))
    least_length = len(history.time) if whole else 0
    resampled: list[Decision] = []
    for simulator in simulators:
        entry = asked[simulator.models[0].name]
        if entry[0] in ("auto", "time") and not settings.run_steps:
            simulator, decisions = on_history_times(simulator, history, settings.burn_in)
            resampled += decisions
        compared = functools.partial(match.values, simulator)
        if settings.sweeps == "whole" and simulator.is_sweep:
            every = counted(len(simulator.runs.values), "run")
            said = f"'{simulator.name}' is one model: all {every} of its sweep."
            notes.append(Note(f"{said} The wider a sweep, the worse it fits on average.", "pooled"))
            simulator = Simulator(simulator.name, [simulator.runs])
            places = {each.name: place for place, each in enumerate(simulators)}
        candidates.append(
            Candidate(simulator, compared, text, settings.ended, *entry, least_length)
        )

    plan = lining_up.planned(history, candidates, settings, whole)
    periods = plan.periods
    assert periods
    observed = cutting.history_values(history.values, plan)
    matching.check_history(observed, history)
    cuts = {runs: cutting.cut_runs(runs, observed, plan, settings, whole) for runs in candidates}
    found, unusable, dropped = dict[str, Runs](), dict[str, Note](), {}
    for runs, cut in cuts.items():
        dropped[runs.name] = lining_up.dropped_steps(runs, cut, periods)
        sketched = bool(dropped[runs.name]) and not whole
        own, refused = lining_up.models_of(runs, cut, history, plan, settings, sketched)
        repeats = replicates.numbered(match.columns[runs.name])
        found |= {
            n: dataclasses.replace(r, replicates=repeats, place=places[n]) for n, r in own.items()
        }
        unusable |= refused
    if unusable:
        raise Unusable(unusable)
    plan = lining_up.with_outcomes(plan, cuts, dropped, settings).adding(
        [*match.decisions, *omitted, *resampled]
    )
    if not whole:
        counts = fitted_parameters(given, settings)
        if among and among.held_out:
            counts = dict.fromkeys(found, 0)
        plan = dataclasses.replace(
            plan.adding(measurement.slips(history, periods, settings)),
            deterministic={c.name: c.deterministic for c in candidates},
            fitted_until=settings.fitted_until,
            fitted_parameters={name: counts.get(name, 0) for name in found} if counts else {},
            among=among,
        )
    return Aligned(
        observed,
        {name: found[name] for name in sorted(found, key=places.__getitem__)},
        history.variables,
        periods.labels,
        history.categories,
        (*notes, *lining_up.lost_runs(cuts, found, settings)),
        cases=history.cases,
        plan=plan,
    )


def evidence_of(data: Aligned, name: str, sets: Sequence[np.ndarray], design: Any) -> str:
    """That a simulator is deterministic: from its whole runs, or else from the compared steps."""
    numeric = [k for k, variable in enumerate(data.variables) if variable not in data.categories]
    if data.categories:
        sets = [runs[..., numeric] for runs in sets]
    return data.plan.deterministic.get(name) or why_deterministic(sets, design)


def measured(plain: Aligned, settings: Settings) -> Aligned:
    """With the error of measuring history decided, and added to the runs that need it."""
    plain = with_tracking(plain, settings)
    observation = noise.observation_of(plain, settings)
    if plain.plan.tracks and not any(observation.entries.values()):
        reason = "Runs that follow history's timing are scored as they are."
        none = Decision("noise", "no noise", "inferred", reason, routine=True)
        return dataclasses.replace(plain, plan=plain.plan.adding([none]))
    errors: dict[str, Measurement] = {}
    decisions = []
    for name, members in plain.plan.simulators.items():
        sets = {model: plain.models[model].values for model in members}
        design = design_of([plain.models[model].parameters for model in members])
        own, decision = observation.decided(
            name, sets, evidence_of(plain, name, list(sets.values()), design)
        )
        errors |= own
        decisions.append(decision)
    plan = observation.into(plain.plan.adding(decisions), errors)
    return noise.with_noise(dataclasses.replace(plain, plan=plan), settings.seed)


def transform_all(plain: Aligned, settings: Settings, lenient: bool = False) -> Aligned:
    """Under the transforms, and for causal structure under its own, less any fitted period."""
    data = replicates.from_different_runs(transformed(plain, settings))
    failed = [reason for name, reason in data.unusable.items() if name in plain.models]
    swept = all(plain.models[name].parameters for name in plain.models if name not in data.models)
    if failed and not ((lenient or swept) and data.models):
        raise InputError(failed[0])
    data = dataclasses.replace(
        data, remarks=data.remarks + _gaps(data), causal=_for_causes(plain, settings)
    )
    return held_out(data, learnt_apart=plain.learnt < len(plain.time))


def _for_causes(plain: Aligned, settings: Settings) -> Aligned | None:
    """What fails here makes causal structure not applicable, and spares the others."""
    if settings.causal_transforms in (None, settings.transforms):
        return None
    try:
        return replicates.from_different_runs(transformed(plain, settings, "causal_transforms"))
    except InputError as refusal:
        return dataclasses.replace(
            plain, models={}, unusable=dict.fromkeys(plain.models, refusal.note)
        )


def _gaps(data: Aligned) -> tuple[Note, ...]:
    lacking = np.isnan(data.observed)
    counts = {"history": np.count_nonzero(lacking)} | {
        f"'{name}'": np.count_nonzero(np.isnan(runs.values) & ~lacking)
        for name, runs in data.models.items()
    }
    found = [f"{n:,} in {name}" for name, n in counts.items() if n]
    if not found:
        return ()
    note = f"Missing values: {listing(found)}. They stay gaps, which no word, window or pair spans."
    if lacking.any():
        note += " What history lacks is blanked in the runs too."
    return (Note(note, "gaps"),)


def pair(observed: Any, simulated: Any, settings: Settings | None = None) -> Aligned:
    """The two arguments of a measure, aligned. The one model is called `SIMULATED`."""
    if isinstance(simulated, list) and len(simulated) == 1 and isinstance(simulated[0], Model):
        simulated = simulated[0]
    data = line_up(observed, {SIMULATED: simulated}, settings or _WHOLE, whole=True)
    if len(data.models) > 1:
        raise InputError("The simulated table holds several models. Pass one, or use compare().")
    if settings:
        return dataclasses.replace(data, causal=_for_causes(data, settings))
    runs = data.models[SIMULATED].values
    if any(in_blocks(lambda rows: np.isinf(runs[rows]).any(), len(runs), runs[0].size // 4)):
        raise InputError(
            f"Run {np.isinf(runs).any(axis=(1, 2)).argmax() + 1} reaches infinity. Remove it, or "
            "use compare(), which leaves such runs out."
        )
    return data
