"""Why a model got its OPA score: by pair, against a rival, by case and by stretch of time."""

import contextlib
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from simval_core.errors import NotApplicable
from simval_core.measures.base import mean_of_known
from simval_core.measures.opa import orderings, significance
from simval_core.measures.opa import score as opa
from simval_core.measures.opa.counting import Rules, count_orders
from simval_core.measures.opa.votes import PairList
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import Runtime
from simval_core.series import Floats, Ints
from simval_core.settings import Settings


def counts_table(counts: Mapping[object, Ints], rules: Rules, name: object) -> pd.DataFrame:
    """Raw counts, with the PM and IOF that they give."""
    values = np.array(list(counts.values()))
    table = pd.DataFrame(
        values, pd.Index(list(counts)), ["matches", "mismatches", "ties", "missing"]
    )
    return table.assign(pm=rules.pm(values), iof=2 * rules.pm(values) - 1).rename_axis(name)


def pair_map(
    data: Aligned, model: str, variable: int, settings: Settings, most: int = 100
) -> pd.DataFrame:
    """For each pair among up to `most` evenly spaced steps, the share of runs that match."""
    steps = np.unique(np.linspace(0, len(data.time) - 1, most).round().astype(int))
    pairs = PairList.of("all", len(steps), settings.seed)
    falls, _, rises = pairs.votes(data.models[model].values[:, steps, variable])
    seen = pairs.orders(data.observed[steps, variable], settings.threshold)
    tested = np.where((np.abs(seen) == 1) & (falls + rises > 0), falls + rises, np.nan)
    shares = np.full((len(steps), len(steps)), np.nan)
    shares[pairs.first, pairs.second] = np.where(seen > 0, rises, falls) / tested
    return pd.DataFrame(shares, data.time[steps], data.time[steps])


def congruence(data: Aligned, first: str, second: str, settings: Settings) -> pd.DataFrame:
    """How two models fare where they predict the same order, and where they predict opposites.

    A model predicts the order that most of its runs give a pair.
    """
    pairs = PairList.of(settings.pairs, len(data.time), settings.seed)
    counts = np.zeros((3, 4), dtype=np.int64)
    for k in data.numeric("OPA"):
        seen = pairs.orders(data.observed[:, k], settings.threshold)
        a, b = (pairs.majority(data.models[name].values[:, :, k]) for name in (first, second))
        counts += count_orders(seen, np.array([a * (a == b), a * (a == -b), b * (a == -b)]))
    rows = ["Congruent", f"Incongruent, as {first} predicts", f"Incongruent, as {second} predicts"]
    return counts_table(dict(zip(rows, counts, strict=True)), _lenient(settings), "predictions")


def _lenient(settings: Settings) -> Rules:
    """A split vote is no prediction, so here there are no predicted ties for strict to test."""
    return Rules(ties="mismatch" if settings.ties == "strict" else settings.ties)


def by_case(scores: Mapping[str, opa.Opa], settings: Settings) -> pd.DataFrame:
    """Each model's counts for each case, and pooled over cases by adding the raw counts."""
    counts: dict[object, Ints] = {}
    for model, score in scores.items():
        totals = score.counts.sum(axis=0)
        counts |= {(model, case): row for case, row in zip(score.by_variable, totals, strict=True)}
        counts[model, "All, pooled"] = totals.sum(axis=0)
    return counts_table(counts, opa.rules_of(settings), ["model", "case"])


def prototype(data: Aligned, settings: Settings) -> tuple[pd.Series, pd.DataFrame]:
    """The majority-rule order of the cases, and each case's fit to it.

    The order is drawn as each step's standing: the share of its pairs in which it is the higher,
    less the share in which it is the lower.
    """
    columns, steps = data.numeric("OPA"), len(data.time)
    pairs, cases = PairList.of(settings.pairs, steps, settings.seed), data.observed[:, columns].T
    majority = pairs.majority(cases, settings.threshold)
    wins = np.bincount(pairs.second, majority, steps) - np.bincount(pairs.first, majority, steps)
    played = np.bincount(np.append(pairs.first, pairs.second), minlength=steps)
    fits = count_orders(pairs.orders(cases, settings.threshold), majority)
    counts: dict[object, Ints] = {
        data.variables[k]: fit for k, fit in zip(columns, fits, strict=True)
    }
    counts["All, pooled"] = fits.sum(axis=0)
    return pd.Series(wins / np.maximum(played, 1), data.time), counts_table(
        counts, _lenient(settings), "case"
    )


def domains(
    data: Aligned, models: Sequence[str], settings: Settings, stretches: int = 4
) -> pd.DataFrame:
    """For each case and stretch of time, the model with the highest PM there (None for a tie)."""
    listed = not isinstance(settings.pairs, str | int)
    rules = opa.rules_of(settings.replace(pairs="all") if listed else settings)
    parts = np.array_split(np.arange(len(data.time)), max(1, min(stretches, len(data.time) // 3)))
    rows = []
    for k in data.numeric("OPA"):
        for part in parts:
            span = slice(part[0], part[-1] + 1)

            def fit(model: str, k: int = k, span: slice = span) -> Floats:
                runs = data.models[model].values[:, span, k]
                return mean_of_known(
                    rules.pm(
                        orderings.count(data.observed[span, k], runs, rules, settings.ordering)
                    )
                )

            pm = np.nan_to_num([fit(model) for model in models], nan=-1)
            clear = pm.max() >= 0 and np.isclose(pm, pm.max()).sum() == 1
            label = " to ".join(data.time[part[[0, -1]]].astype(str))
            rows.append(
                (
                    data.variables[k],
                    label,
                    models[int(pm.argmax())] if clear else None,
                    pm.max() if pm.max() >= 0 else np.nan,
                )
            )
    return pd.DataFrame(rows, columns=["case", "stretch", "winner", "pm"])


def tables(data: Aligned, settings: Settings, runtime: Runtime) -> dict[str, pd.DataFrame]:
    models, rules = list(data.models), opa.rules_of(settings)
    scores = {model: opa.score(data, model, settings, runtime) for model in models}
    totals = counts_table({m: s.counts.sum(axis=(0, 1)) for m, s in scores.items()}, rules, "model")
    with contextlib.suppress(NotApplicable):
        tests = significance.model_tests(data, models, settings, runtime).values()
        totals = totals.assign(
            p_value=[t.p_value for t in tests],
            null=[t.null for t in tests],
            exact=[t.exact for t in tests],
            caveat=[" ".join(t.notes) for t in tests],
        )
    found = {
        "counts": totals,
        "domains": domains(data, models, settings).set_index(["case", "stretch"]),
    }
    if settings.prediction:
        typed = opa.score_prediction(data, settings).counts.sum(axis=(0, 1))
        test = significance.prediction_test(data, settings, runtime)
        table = counts_table({settings.prediction: typed}, rules, "prediction")
        found["prediction"] = table.assign(
            p_value=test.p_value, null=test.null, exact=test.exact, caveat=" ".join(test.notes)
        )
    if len(data.numeric("OPA")) > 1:
        found |= {"cases": by_case(scores, settings), "prototype": prototype(data, settings)[1]}
    if len(models) > 1:
        best = sorted(models, key=lambda model: -scores[model].value)[:3]
        rivals = {
            f"{a} and {b}": congruence(data, a, b, settings) for a, b in combinations(best, 2)
        }
        found["congruence"] = pd.concat(rivals, names=["models"])
    return found
