"""Deciding the timing of a study, cutting the runs by it, and saying what that did to them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simval_core.diagnosing import fitting, timing
from simval_core.diagnosing.alignment import Candidate, Meeting
from simval_core.diagnosing.clocks import Periods, Timing
from simval_core.diagnosing.plan import Decision, Plan
from simval_core.errors import counted, listing
from simval_core.notes import Note, Remedy
from simval_core.preparing import cutting
from simval_core.preparing.aligned import Runs
from simval_core.preparing.cutting import Cut
from simval_core.preparing.matching import Unusable, describe
from simval_core.series import History, Model, is_dated
from simval_core.settings import Settings

_CONTINUED = {
    "auto": "died out or came to rest early, and continue with flows at zero and stocks held",
    "hold": "ended early, and continue at their last values",
    "zero": "ended early, and continue at zero",
    "drop": "died out early, so only survivors are compared",
}


def planned(
    history: History, candidates: Sequence[Candidate], settings: Settings, whole: bool
) -> Plan:
    """Which periods are compared, and how each simulator's runs face them."""
    own = timing.own_periods(history, settings, trim=not whole)
    timings, decisions = dict[Candidate, Timing](), list[Decision]()
    seen = fitting.as_seen(history, own.span, settings.fitted_until)
    for runs in candidates:
        meeting = Meeting(runs, seen.values, own, settings, diagnose=not whole)
        if runs.asked == "time" and not meeting.shares_times:
            problem = f"The runs of '{runs.name}' and history have no two time values in common."
            remedy = replace(meeting.remedy("auto"), purpose="To go by their steps")
            raise Unusable.of(runs.simulator, problem, remedy)
        timings[runs], said = meeting.decided()
        decisions += said
    timed = {runs: each for runs, each in timings.items() if each.align == "time"}
    periods, limiting = timing.common_periods(own, timed, settings) if timed else (own, [])
    history = fitting.as_seen(history, periods.span, settings.fitted_until)

    both_sides = bool(settings.run_steps and settings.frequency)  # each is put together by itself
    rows = {runs: runs.rows(each, periods, settings) for runs, each in timings.items()}
    summed = {
        runs: timing.flows(history, periods, runs, each, each.per_period / periods.rows.per_period)
        for runs, each in rows.items()
        if not np.isclose(each.per_period, periods.rows.per_period) and not both_sides
    }
    coarser = [summed[runs] for runs in summed if rows[runs].per_period < periods.rows.per_period]
    history_sums, usual = set[str]().union(*coarser), "mean" if periods.calendar else "sample"
    aggregate: Sequence[str] = ()
    if periods.rows.per_period > 1:
        aggregate, said = timing.aggregation(
            history, usual, history_sums, "", settings, " in history"
        )
        decisions += said
    partial = periods.rows.first[0, 0] < 0 and set(aggregate) - {"sample"}
    for runs, each in rows.items():
        if each.per_period > 1 or (settings.run_steps or 1) > 1:
            way = "mean" if settings.run_steps else usual
            flows = summed.get(runs, history_sums)
            ways, said = timing.aggregation(
                history, way, flows, runs.name, settings, one_side=not both_sides
            )
            timings[runs] = replace(timings[runs], aggregate=ways)
            decisions += said
            partial = partial or ((each.first[:, 0] < 0).any() and set(ways) - {"sample"})
    decisions += timing.disagreements(history, timings.values(), settings)
    periods = timing.at_frequency(periods[1:] if partial else periods, settings.frequency)
    grouping: Sequence[str] = ()
    if settings.frequency:
        grouping, said = timing.aggregation(history, "mean", set(), "", settings, one_side=False)
        decisions += said
    decisions.append(timing.window_decision(history, periods, limiting, len(candidates), settings))
    decisions += timing.joined_decisions(history, periods, rows, settings)
    simulators = {runs.name: [model.name for model in runs.simulator.models] for runs in candidates}
    by_name = {runs.name: each for runs, each in timings.items()}
    return Plan((), simulators, periods, aggregate, grouping, by_name).adding(decisions)


def models_of(
    runs: Candidate, cut: Cut, history: History, plan: Plan, settings: Settings, sketched: bool
) -> tuple[dict[str, Runs], dict[str, Note]]:
    """Each model's usable runs, and why any model has none."""
    assert plan.periods
    found, unusable = {}, {}
    faced = cutting.per_step(history.values, plan, runs.name, cut.rows) if sketched else None
    for model, own in zip(
        runs.simulator.models, runs.simulator.split(np.arange(len(cut.lost))), strict=True
    ):
        ids = np.array(model.run_ids or [str(run + 1) for run in range(len(own))], dtype=object)
        lost = cut.lost[own] != ""
        if lost.all():
            unusable[model.name] = _why_unusable(model, runs, cut, own, plan, settings)
            continue
        found[model.name] = Runs(
            cut.values[own[~lost]] if lost.any() else cut.values[own[0] : own[-1] + 1],
            tuple(ids[~lost]),
            model.parameters,
            {run: f"It {why}." for run, why in zip(ids[lost], cut.lost[own][lost], strict=True)},
            failed=0 if settings.ended == "drop" else int(lost.sum()),
            uncut=None if faced is None else cutting.sketch(runs, own[~lost], cut.rows, faced),
        )
    return found, unusable


def _why_unusable(
    model: Model, runs: Candidate, cut: Cut, own: np.ndarray, plan: Plan, settings: Settings
) -> Note:
    if {"ended early", "stopped midway"}.isdisjoint(cut.lost[own]) or "blew up" in cut.lost[own]:
        problem = (
            f"Every run of {describe(model)} reaches infinity, blows up or stops midway. Mend the "
            "model, or leave it out."
        )
        return Note(problem, "unusable", "warning")
    periods, steps = plan.periods, np.maximum(runs.lengths[own] - settings.burn_in, 0)
    assert periods
    if (
        runs.clock
        and is_dated(runs.clock.times)
        and is_dated(periods.time)
        and plan.timing[runs.name].align != "time"
    ):
        first, last = runs.clock.times[[0, -1]].astype(str)
        problem = (
            f"The runs of {describe(model)} are dated {first} to {last}, and history has no two "
            "of those dates. Give a history that covers them."
        )
        return Note(problem, "unusable", "warning")
    after = f" after a burn-in of {settings.burn_in}" if settings.burn_in else ""
    problem = (
        f"The runs of {describe(model)} have at most {counted(steps.max(), 'step')}{after}, "
        f"shorter than the {cut.rows.stop.max(axis=1).min() - settings.burn_in} that history "
        f"needs. Run the model for longer{', or lower the burn-in' if after else ''}."
    )
    remedies, usual = (
        [Remedy({"start": ..., "end": ...}, "For a shorter time window")],
        int(np.median(steps)),
    )
    if (
        plan.timing[runs.name].align != "time"
        and cut.rows.per_period == 1
        and 2 <= usual < len(periods.time)
    ):
        start = str(periods.time.astype(str)[-usual])
        remedies = [
            Remedy({"start": start}, f"To compare history's last {usual} steps", "Use that window")
        ]
    if settings.ended == "drop" and runs.ending.over[own].all():
        remedies.append(Remedy({"ended": "auto"}, "As they died out", "Continue them"))
    return Note(problem, "unusable", "warning", *remedies)


def dropped_steps(runs: Candidate, cut: Cut, periods: Periods) -> str:
    """Such as "their first 41 steps are dropped", less those that face the rest of history."""
    kept = cut.lost == ""
    if not kept.any():
        return ""
    first, stop = cut.rows.first[:, 0].clip(min=0), cut.rows.stop.max(axis=1)
    before, after = periods.span.start, periods.steps - periods.span.stop
    pace = (stop - first).max() / (periods.steps - before - after)
    heads = np.broadcast_to(first - round(before * pace), kept.shape)
    parts = []
    for end, counts in (
        ("first", heads[kept]),
        ("last", (runs.lengths - stop - round(after * pace))[kept]),
    ):
        least, most = max(counts.min(), 0), counts.max()
        if most == 1 == least:
            parts.append(f"{end} step")
        elif most > 0:
            parts.append(f"{end} {counted(most, 'step')}{' or fewer' if least < most else ''}")
    if not parts:
        return ""
    verb = "is" if parts in (["first step"], ["last step"]) else "are"
    return f"their {' and '.join(parts)} {verb} dropped"


def with_outcomes(
    plan: Plan, cuts: Mapping[Candidate, Cut], dropped: Mapping[str, str], settings: Settings
) -> Plan:
    """The plan, saying which steps its alignment drops and which runs are continued."""
    decisions = []
    for each in plan.decisions:
        if each.topic == "alignment" and dropped.get(each.model):
            each = replace(each, answer=f"{each.answer}: {dropped[each.model]}")
        elif each.topic == "alignment":
            own, answer = plan.timing[each.model], each.answer
            if own.align != "time" and each.source == "inferred":
                answer = "from start to end" if own.instants or own.pace != 1 else "step by step"
            each = replace(each, answer=answer, routine=not (each.remedy or each.alternative))
        decisions.append(each)
    for runs, cut in cuts.items():
        if cut.over.any():
            answer = f"{cut.over.sum():,} of {len(cut.over):,} {_CONTINUED[settings.ended]}"
            decision = Decision("ended", answer, "you", "", runs.name)
            if settings.ended == "auto":
                reason = "Leaving them out would compare history with survivors."
                decision = replace(decision, source="inferred", reason=reason)
            elif settings.ended == "drop":
                decision = replace(
                    decision, remedy=Remedy({"ended": "auto"}, action="Continue them")
                )
            decisions.append(decision)
    return replace(plan, decisions=()).adding(decisions)


def lost_runs(
    cuts: Mapping[Candidate, Cut], models: Mapping[str, Runs], settings: Settings
) -> list[Note]:
    """Notes on the runs that could not be used."""
    having = {name: runs for name, runs in models.items() if runs.left_out}
    if settings.ended == "drop":
        return [
            Note(
                f"Left out of '{name}': {counted(len(runs.left_out), 'run')} that ended early "
                f"({listing(runs.left_out)}).",
                "runs",
                "caution",
            )
            for name, runs in having.items()
        ]
    if not having:
        return []
    failed = sum(runs.failed for runs in having.values())
    given = failed + sum(len(runs.ids) for runs in having.values())
    causes = " or ".join(dict.fromkeys(why for cut in cuts.values() for why in cut.lost if why))
    whose = listing((f"'{name}'" for name in having), 2)
    said = (
        f"{failed:,} of {counted(given, 'run')} of {whose} {causes}: left out, and counted against "
        "the model."
    )
    return [Note(said, "failed", "warning")]
