"""The plans, notes and tables of many cases as one, with what they have in common said once."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from simval_core.diagnosing.plan import Decision, Plan
from simval_core.errors import counted, in_words
from simval_core.notes import Note
from simval_core.preparing.splitting import Split

T = TypeVar("T", bound=Hashable)
_MOST_VARIANTS = 3  # of one kind of note or decision: the rest are with their own cases


def _commonest(variants: Mapping[T, list[str]]) -> list[tuple[T, list[str]]]:
    return sorted(variants.items(), key=lambda variant: -len(variant[1]))


def plan_of(plans: Mapping[str, Plan], decisions: Iterable[Decision]) -> Plan:
    """One plan from those of the cases, by name, and the `decisions` on the study as a whole."""
    asked: dict[tuple[str, str], dict[tuple[str, ...], list[str]]] = {}
    examples: dict[tuple[str, ...], Decision] = {}
    for case, plan in plans.items():
        for each in plan.decisions:
            answer = each.topic, each.model, each.answer, each.source, each.reason
            examples.setdefault(answer, each)
            asked.setdefault((each.topic, each.model), {}).setdefault(answer, []).append(case)
    merged = list(decisions)
    overruled = {each.topic for each in merged}
    for (topic, _), answers in asked.items():
        if topic in overruled:
            continue
        variants = [(examples[key], cases) for key, cases in _commonest(answers)]
        merged += _told(variants, len(plans))
    simulators = {
        name: models for plan in plans.values() for name, models in plan.simulators.items()
    }
    return Plan(simulators=simulators).adding(merged)


def _told(variants: Sequence[tuple[Decision, list[str]]], count: int) -> list[Decision]:
    """The answers to one question, each with its cases unless it is for all `count` of them.

    Of many answers, such as each case's dates, the commonest is told, and those that may mislead.
    """
    shown = list(variants)
    if len(variants) >= _MOST_VARIANTS:
        doubtful = [each for each in variants[1:] if each[0].remedy or each[0].alternative]
        shown = [variants[0], *doubtful[:_MOST_VARIANTS]]
    told = []
    for decision, cases in shown:
        if len(cases) < count:
            scope = f", in {in_words(cases, 3)}"
            if len(shown) < len(variants):
                scope += "; the other cases have their own"
            sentence = decision.sentence and f"{decision.sentence.removesuffix('.')}{scope}."
            decision = replace(decision, answer=decision.answer + scope, sentence=sentence)
        told.append(decision)
    return told


def notes_of(by_case: Mapping[str, Sequence[Note]], count: int) -> list[Note]:
    """Each note once, after the cases that it is for, unless it is for all `count` of them."""
    kinds: dict[tuple[str, str], dict[Note, list[str]]] = {}
    for case, notes in by_case.items():
        for note in dict.fromkeys(notes):
            kinds.setdefault((note.kind, note.severity), {}).setdefault(note, []).append(case)
    merged = []
    for variants in kinds.values():
        merged += [note for note, cases in variants.items() if len(cases) == count]
        others = _commonest({n: cases for n, cases in variants.items() if len(cases) < count})
        merged += [n.after(f"In {in_words(cases, 4)}: ") for n, cases in others[:_MOST_VARIANTS]]
        if rest := others[_MOST_VARIANTS:]:
            cases = list(dict.fromkeys(case for _, own in rest for case in own))
            said = (
                f"There are {counted(len(rest), 'more note')} like that, in {in_words(cases, 12)}."
            )
            merged.append(Note(said, rest[0][0].kind, rest[0][0].severity))
    return merged


def left_out(refusals: Mapping[str, Note]) -> list[Note]:
    """A warning that names each case that could not be used, with the reason."""
    reasons: dict[Note, list[str]] = {}
    for case, note in refusals.items():
        reasons.setdefault(note, []).append(case)
    return [
        why.after(f"Left out: {in_words(cases, 12)}. ").as_a("by case", "warning")
        for why, cases in reasons.items()
    ]


def stacked(tables: Mapping[str, pd.DataFrame], study: Split) -> pd.DataFrame:
    """The cases' tables one under the other, after the columns that make a case."""
    labels = {case.name: case.labels for case in study.cases}
    filled = {name: table for name, table in tables.items() if len(table)} or dict(tables)
    rows = [labels[name] for name, table in filled.items() for _ in range(len(table))]
    whole = pd.concat(filled.values(), ignore_index=True).drop(
        columns=study.columns, errors="ignore"
    )
    return pd.concat(
        [pd.DataFrame(rows, columns=study.columns, dtype="str"), whole], axis="columns"
    )
