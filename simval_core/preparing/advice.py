"""What is likely to mislead in the prepared data, each with the settings that mend it."""

from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import Any

import numpy as np

from simval_core.errors import listing, quoted
from simval_core.notes import Note, offer
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.clusters import cuts_between
from simval_core.preparing.noise import noise_advice
from simval_core.preparing.transforming import steps_by_variable
from simval_core.preparing.transforms import mean_over_steps, standardise
from simval_core.preparing.units import units_advice
from simval_core.reading.vocabulary import key
from simval_core.series import History, Model, plain_name
from simval_core.settings import Settings

_TREND = 0.85
_ON_STATES = {"ssm", "ghm", "kl", "l_div", "jensen_shannon"}


def advise(data: Aligned, settings: Settings) -> list[Note]:
    numeric = [k for k, name in enumerate(data.variables) if name not in data.categories]
    checks = (_trends, units_advice, _ragged_ends, _clusters, _no_memory, _no_arrows)
    found = (check(data, numeric, settings) for check in checks) if numeric else ()
    return [advice for advice in (*found, noise_advice(data, settings)) if advice]


def _adding(data: Aligned, settings: Settings, steps: dict[int, str]) -> dict[str, Sequence[str]]:
    plan = steps_by_variable(data, settings.transforms)
    return {
        **settings.transforms,
        **{data.variables[k]: [*plan[k], step] for k, step in steps.items()},
    }


def _trends(data: Aligned, numeric: list[int], settings: Settings) -> Note | None:
    values = data.observed.T[numeric]
    clock = standardise(np.where(np.isnan(values), np.nan, np.arange(values.shape[1])))[0]
    strength = np.abs(mean_over_steps(standardise(values)[0] * clock))
    trending = [k for k, r in zip(numeric, strength, strict=True) if r > _TREND]
    if any(note.kind == "noise" for note in data.notes):  # the course is the prediction
        return None
    if not trending or len(data.time) < 20 or settings.partition == "direction":
        return None
    plan = steps_by_variable(data, settings.transforms)
    growing = [k for k in trending if data.bounds[0, k] > 0 and not plan[k]]
    changes: dict[str, Any] = {
        "transforms": _adding(
            data, settings, {k: "growth" if k in growing else "difference" for k in trending}
        )
    }
    if settings.causal_transforms is None:
        changes["causal_transforms"] = _adding(data, settings, dict.fromkeys(growing, "log"))
    return offer(
        f"History trends in {quoted(data.variables[k] for k in trending)}, and trending series "
        "all look alike to the pattern measures. Growth rates or differences tell models apart "
        "better.",
        "trend",
        "Use growth rates" if growing else "Use differences",
        **changes,
    )


def _ragged_ends(data: Aligned, numeric: list[int], settings: Settings) -> Note | None:
    complete = np.flatnonzero(~np.isnan(data.observed).any(axis=1))
    if len(complete) < 10 or complete[-1] - complete[0] + 1 == len(data.time):
        return None
    start, end = data.time[complete[[0, -1]]].astype(str)
    return offer(
        f"Not every variable covers the whole history; all are present from {start} to {end}.",
        "window",
        "Use that window",
        start=start,
        end=end,
    )


def _no_memory(data: Aligned, numeric: list[int], settings: Settings) -> Note | None:
    blind = len(data.variables) == 1 and settings.partition == "quantile" and not settings.cuts
    if not (blind and settings.memory == 1 and _ON_STATES.intersection(settings.measures)):
        return None
    return offer(
        "With memory 1, SSM and GHM cannot tell any two series of one variable apart.",
        "defaults",
        "Choose the memory from the data",
        memory=None,
    )


def _no_arrows(data: Aligned, numeric: list[int], settings: Settings) -> Note | None:
    applies = len(numeric) > 1 and "causal" in settings.measures
    if not applies or settings.contemporaneous or settings.preset == "published":
        return None
    return offer(
        "Causal similarity leaves out same-step effects, so it hardly notices a reversed arrow.",
        "defaults",
        "Count them",
        contemporaneous=True,
    )


def _clusters(data: Aligned, numeric: list[int], settings: Settings) -> Note | None:
    bins = [settings.b] * ("gsl_div" in settings.measures)
    bins += [settings.state_b] * bool(_ON_STATES.intersection(settings.measures))
    return split_clusters(data, settings, bins)


def split_clusters(data: Aligned, settings: Settings, bins: list[int]) -> Note | None:
    """Where these numbers of quantile bins cut through a tight cluster of history."""
    if settings.partition != "quantile":
        return None
    typed = data.entries(settings.cuts)
    cuts = {
        name: found
        for k, name in enumerate(data.variables)
        if k not in typed and name not in data.categories
        if (found := cuts_between(data.observed[:, k], bins))
    }
    if not cuts:
        return None
    places = [f"'{name}' at {', '.join(map(str, found))}" for name, found in cuts.items()]
    return offer(
        f"Quantile bins cut through a tight cluster of history's values in {quoted(cuts)}, so "
        "small noise decides the symbols. Cut points between the clusters avoid that, if the runs "
        f"are in history's units: cut {listing(places)}.",
        "clusters",
        "Cut between clusters",
        cuts={**settings.cuts, **cuts},
    )


def cluster_notes(data: Aligned, settings: Settings, b: int) -> tuple[Note, ...]:
    """The same warning for a single measure's function, which gives no other advice."""
    advice = split_clusters(data, settings, [b])
    return (advice,) if advice else ()


def suggested_matches(history: History, models: Sequence[Model]) -> dict[str, list[str]]:
    """For each of history's variables, its likeliest name in each model that lacks it."""

    def likeness(ours: str, theirs: str) -> float:
        a, b = key(ours), key(theirs)
        contained = min(len(a), len(b)) > 2 and (a in b or b in a)
        return SequenceMatcher(None, a, b).ratio() + 0.5 * contained

    found: dict[str, list[str]] = {}
    wanted = list(dict.fromkeys(history.cases.get(name, name) for name in history.variables))
    for names in dict.fromkeys(model.variables for model in models if model.named):
        pairs = sorted(
            ((likeness(a, b), a, b) for a in wanted[:300] for b in names[:100]), reverse=True
        )
        used_ours, used_theirs = set(), set()
        for score, ours, theirs in pairs:
            if (
                (score >= 0.7 or len(pairs) == 1)
                and ours not in used_ours
                and theirs not in used_theirs
            ):
                used_ours.add(ours)
                used_theirs.add(theirs)
                if plain_name(ours) != plain_name(theirs) and theirs not in found.get(ours, ()):
                    found.setdefault(ours, []).append(theirs)
    return found
