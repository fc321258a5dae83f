"""From aligned data to a `Verdict`."""

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd
from scipy.special import softmax

from simval_core.errors import NotApplicable, in_words
from simval_core.measures import leaderboard, registry
from simval_core.measures.base import Measure
from simval_core.measures.moments import score as moments
from simval_core.measures.moments.statistics import Statistic
from simval_core.measures.stand_ins import pool_of, sound_runs, why_not
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import Runtime
from simval_core.series import Floats
from simval_core.settings import Settings
from simval_core.verdict import dominance
from simval_core.verdict import experiment as trials
from simval_core.verdict.experiment import Experiment
from simval_core.verdict.result import Verdict

SHORTLIST = 20
_OTHER_UNITS = (
    "This is by shapes and patterns alone: history's level or scale is far from every model's."
)
_STANDS_OUT = 3.5  # standard deviations


@dataclasses.dataclass(frozen=True)
class Field:
    """The models to calibrate. `twins` maps each to itself and its exact copies."""

    twins: dict[str, list[str]]
    unassessed: dict[str, str]
    shortlisted: bool


def _measures(settings: Settings) -> list[Measure]:
    hand = settings.measure_weights
    return [m for m in map(registry.named, settings.measures) if not hand or hand.get(m.key)]


def _columns(
    data: Aligned, settings: Settings, runtime: Runtime, slow: bool = True
) -> list[leaderboard.Column]:
    """Without `slow`, the slow measures are left out if there are others."""
    measures = [m for m in _measures(settings) if slow or not m.slow] or _measures(settings)
    return [leaderboard.score_all(measure, data, settings, runtime) for measure in measures]


def field_of(data: Aligned, settings: Settings, runtime: Runtime) -> Field:
    """A large sweep is cut to the models that do best by mean rank or by the moment score."""
    unassessed = {name: why for name in data.models if (why := why_not(data, name))}
    copies: dict[str, list[str]] = {}
    for name, runs in data.models.items():
        if name not in unassessed:
            copies.setdefault(runs.digest, []).append(name)
    twins = {names[0]: names for names in copies.values()}
    if len(twins) <= SHORTLIST:
        return Field(twins, unassessed, False)
    columns = _columns(data, settings, runtime, slow=False)
    by_moments = leaderboard.values_table(
        [c for c in columns if c.measure.yardstick], twins
    ).filter(["moments"])
    orders = [leaderboard.mean_ranks(columns, twins), by_moments.sum(axis="columns")][
        : 1 + by_moments.shape[1]
    ]
    best = list(
        dict.fromkeys(
            chain(*zip(*(o.sort_values(kind="stable").index for o in orders), strict=True))
        )
    )[:SHORTLIST]
    return Field({name: copies for name, copies in twins.items() if name in best}, unassessed, True)


def trial_of(
    pool: Aligned,
    settings: Settings,
    runtime: Runtime,
    without: Sequence[str] = (),
    tested: bool = True,
) -> Experiment | None:
    found = {
        k: r for k, r in trials.references(pool, settings, runtime)[0].items() if k not in without
    }
    uses = [name for key in found for name in registry.named(key).uses]
    key = (
        "trial",
        tested,
        tuple(found),
        pool.for_causes.digest,
        settings.key("seed", "measure_weights", *uses),
    )
    return (
        runtime.cached(pool, key, lambda: Experiment.of(pool, found, settings, runtime, tested))
        if found
        else None
    )


def judge(data: Aligned, settings: Settings, runtime: Runtime) -> Verdict:
    verdict = _judge(data, settings, runtime, tested=True)
    return dataclasses.replace(verdict, findings=_findings(data, verdict, settings, runtime))


def winner(data: Aligned, settings: Settings, runtime: Runtime) -> str:
    """The verdict's `best`, for a fraction of the work."""
    return _judge(data, settings, runtime, tested=False).best


def _judge(data: Aligned, settings: Settings, runtime: Runtime, tested: bool) -> Verdict:
    field, notes = field_of(data, settings, runtime), []
    verdict = Verdict(ranks={}, confidence_set=[])
    combined = pd.Series(dtype=float)
    if field.twins:
        pool = pool_of(data, list(field.twins), settings.seed)
        seen, absent = _observe(data, pool, settings, runtime)
        notes += [
            f"Calibrated without {others}, of {model}."
            for model in field.twins
            if (others := sound_runs(data, model)[1])
        ]
        for reason in dict.fromkeys(absent.values()):
            labels = [registry.named(key).label for key, why in absent.items() if why == reason]
            notes.append(f"The verdict does without {in_words(labels)}. {reason}")
        if trial := trial_of(pool, settings, runtime, list(absent), tested):
            verdict, combined = _weigh(trial, seen, field.twins)
        if absent.get("levels", "").endswith(moments.SHAPES_ONLY) and verdict.plausible:
            verdict = dataclasses.replace(verdict, proviso=_OTHER_UNITS)
    verdict = _complete(verdict, combined, field, data, settings, runtime)
    return dataclasses.replace(verdict, notes=[*verdict.notes, *notes])


def _observe(
    data: Aligned, pool: Aligned, settings: Settings, runtime: Runtime
) -> tuple[dict[str, tuple[Floats, Floats]], dict[str, str]]:
    """History's distances and checks by each measure, and why any measure has none."""
    found, absent = trials.references(pool, settings, runtime)
    seen = {}
    for key, reference in found.items():
        measure = registry.named(key)
        view, remembered = (
            measure.view(data),
            ("judged", key, pool.digest, settings.key("seed", *measure.uses)),
        )
        try:
            seen[key] = runtime.cached(
                view, remembered, partial(reference.judge, view.observed, runtime)
            )
            if not np.isfinite(seen[key][0]).all():
                raise NotApplicable("It is undefined or infinite for history and some model.")
        except NotApplicable as reason:
            absent[key] = str(reason)
    return seen, absent


def _weigh(
    trial: Experiment, seen: Mapping[str, tuple[Floats, Floats]], twins: Mapping[str, list[str]]
) -> tuple[Verdict, pd.Series]:
    combined = trial.fitted.combine(np.column_stack([seen[key][0] for key in trial.measures]))
    p_values = trial.plausibility(np.hstack([seen[key][1] for key in trial.measures]))
    inside = trials.gaps_to_best_other(combined) <= trial.tolerated_gaps
    place = {name: i for i, model in enumerate(trial.models) for name in twins[model]}
    order = sorted(place, key=lambda name: combined[place[name]])
    distances, several = (
        pd.Series({name: combined[place[name]] for name in order}),
        len(trial.models) > 1,
    )
    chances = softmax(-combined) / [len(twins[model]) for model in trial.models]
    untested = [name for name in order if np.isnan(p_values[place[name]])]
    notes = [f"{in_words(same)} have the very same runs." for same in twins.values() if same[1:]]
    if untested:
        notes.append(f"No plausibility for {in_words(untested)}: no score varies over the runs.")
    verdict = Verdict(
        ranks={},
        calibrated=True,
        confidence_set=[name for name in order if inside[place[name]]],
        probabilities={name: float(chances[place[name]]) for name in order},
        plausibility={name: float(p_values[place[name]]) for name in order if name not in untested},
        weights=dict(zip(trial.measures, trial.fitted.shares.tolist(), strict=True))
        if several
        else {},
        measure_ranks={
            key: leaderboard.tied_ranks(pd.Series(seen[key][0][list(place.values())], list(place)))
            .astype(int)
            .to_dict()
            for key in trial.measures
        },
        recovery=trial.recovery,
        confusion=trial.confusion,
        alike=trial.alike
        | {(names[0], name): 0.5 for names in twins.values() for name in names[1:]},
        notes=notes,
    )
    return verdict, distances


def _complete(
    verdict: Verdict,
    combined: pd.Series,
    field: Field,
    data: Aligned,
    settings: Settings,
    runtime: Runtime,
) -> Verdict:
    """Place the models that were not calibrated, and withhold what cannot be stood behind."""
    notes, rest = list(verdict.notes), [name for name in data.models if name not in combined]
    ranks, calibrated, inside = (
        leaderboard.tied_ranks(combined),
        verdict.calibrated,
        verdict.confidence_set,
    )
    proviso = verdict.proviso
    for reason in dict.fromkeys(field.unassessed.values()):
        models = [name for name, why in field.unassessed.items() if why == reason]
        notes.append(f"Not calibrated: {in_words(models)}, with {reason}.")
    if rest:
        columns = _columns(data, settings, runtime, slow=not field.shortlisted)
        mean_rank = leaderboard.mean_ranks(columns, data.models)
        if all(column.reasons for column in columns) and len(data.models) > 1:
            proviso = "No chosen measure applies to every model, so nothing sets them apart."
        calibrated &= not mean_rank.index[mean_rank == mean_rank.min()].isin(field.unassessed).any()
        ranks = (
            pd.concat([ranks, len(ranks) + leaderboard.tied_ranks(mean_rank[rest])])
            if calibrated
            else leaderboard.tied_ranks(mean_rank)
        )
        inside = [*inside, *field.unassessed] if calibrated else list(data.models)
        if not calibrated and len(data.models) > 1:
            notes.append(
                "So models are ordered by their mean rank over the measures, and none is ruled out."
            )
    if field.shortlisted:
        notes.append(
            f"Calibrated on a shortlist: the best {SHORTLIST} of {len(data.models)} models by "
            "mean rank or moment score. Probabilities and the confidence set cover only those, "
            "and the rest follow by mean rank."
        )
    chances = verdict.probabilities
    if calibrated:
        weighed = sorted(
            (m for m in _measures(settings) if m.key in verdict.measure_ranks),
            key=lambda measure: (measure.slow, -verdict.weights.get(measure.key, 0)),
        )
        weighed = [m for m in weighed if not (m.slow and field.shortlisted)] or weighed
        beats = dominance.overruling(
            ranks, (leaderboard.score_all(measure, data, settings, runtime) for measure in weighed)
        )
        if beats is not None:
            ranks = dominance.reordered(ranks, beats)
            inside = [*inside, *beats.index[beats[verdict.confidence_set].any(axis=1)]]
            chances = dominance.evened(chances, list(ranks.sort_values(kind="stable").index))
    order = ranks.sort_values(kind="stable").astype(int).to_dict()
    whole = calibrated and len(order) > 1 and (field.shortlisted or not field.unassessed)
    return dataclasses.replace(
        verdict,
        ranks=order,
        calibrated=calibrated,
        confidence_set=[name for name in order if name in inside],
        probabilities=chances if whole and verdict.plausible else {},
        unassessed=field.unassessed,
        proviso=proviso,
        notes=notes,
    )


def _findings(data: Aligned, verdict: Verdict, settings: Settings, runtime: Runtime) -> list[str]:
    found: list[tuple[float, Statistic]] = []
    for measure in (moments.MEASURE, moments.LEVELS):
        with contextlib.suppress(NotApplicable):
            score = measure.score(data, verdict.best, settings, runtime)
            assert isinstance(score, moments.Moments)
            found += zip(score.z_scores.tolist(), score.statistics, strict=True)
    sentences, mentions = [], Counter[str]()
    for z, about in sorted(found, key=lambda pair: -abs(pair[0])):
        mentions[about.subject] += 1
        if abs(z) > _STANDS_OUT and mentions[about.subject] <= max(1, 4 // len(data.variables)):
            size = f"{abs(z):.1f}" if abs(z) < 100 else "over 100"
            what = about.higher if z > 0 else about.lower
            sentences.append(
                f"In history, {about.subject} {what} ({size} standard deviations from the runs)."
            )
    return sentences[:4]


def by_mean_rank(columns: Sequence[leaderboard.Column], models: Iterable[str]) -> Verdict:
    """An order without calibration, which rules nothing out."""
    ranks = leaderboard.tied_ranks(leaderboard.mean_ranks(columns, models)).sort_values(
        kind="stable"
    )
    return Verdict(ranks=ranks.astype(int).to_dict(), confidence_set=list(ranks.index))
