"""Observation noise: seeing the runs as history was seen."""

import dataclasses

import numpy as np

from simval_core.errors import InputError, counted, in_words, quoted
from simval_core.notes import Note, Remedy, offer
from simval_core.preparing import noise_laws
from simval_core.preparing.aligned import Aligned, Runs
from simval_core.preparing.determinism import deterministic, not_random, one_course
from simval_core.preparing.noise_laws import Law
from simval_core.series import Floats
from simval_core.settings import Settings

_COPIES, _LEAST_COPIES, _COPIES_IN_ALL, _COPIES_A_CASE = 100, 25, 5000, 20
_SPARE = 4  # draws for each one that is kept
_LEAST_STEPS, _LEAST_RUNS = 10, 20

_Laws = dict[str, dict[int, Law]]  # by model, then by column


def chosen(data: Aligned, settings: Settings) -> dict[int, str]:
    """Each numeric column's entry, else that for "*", else "" for the default."""
    own = data.entries(settings.noise)
    return {
        k: own.get(k, settings.noise.get("*", ""))
        for k, name in enumerate(data.variables)
        if name not in data.categories
    }


def with_noise(data: Aligned, settings: Settings) -> Aligned:
    """The runs with noise, and a note. A model with one course gets many noisy copies of it."""
    _refuse_text(data, settings)
    plan = {k: entry for k, entry in chosen(data, settings).items() if entry != "none"}
    if not plan:
        return data
    asked = any(plan.values())
    fixed = [m for m, r in data.models.items() if one_course(r)] if asked else deterministic(data)
    # Noise belongs to how history was observed, so a model's rivals must not go without it.
    random = [name for name in data.models if name not in set(fixed)] if asked or fixed else []
    random = [name for name in random if asked or len(data.models[name].ids) >= _LEAST_RUNS]
    laws: _Laws = {name: {} for name in (*fixed, *random)}
    for k, entry in plan.items():
        for name, law in _laws(data, k, entry, fixed, random).items():
            if law:
                laws[name][k] = law
    copies = int(np.clip(_COPIES_IN_ALL // max(len(fixed), 1), _LEAST_COPIES, _COPIES))
    noisy = {
        name: _observed(data.models[name], own, data, copies * (name in fixed), settings.seed)
        for name, own in laws.items()
        if own
    }
    notes = [_note(data, plan, laws, fixed)] if laws else []
    notes += _not_counts(data, plan)
    return dataclasses.replace(data, models={**data.models, **noisy}, notes=(*data.notes, *notes))


def on_courses(data: Aligned, courses: Floats, settings: Settings) -> Aligned:
    """For one model whose runs are copies of these deterministic courses: each with noise."""
    _refuse_text(data, settings)
    ((name, runs),) = data.models.items()
    plan = {k: entry for k, entry in chosen(data, settings).items() if entry != "none"}
    found = {}
    for k, entry in plan.items():
        history, own = data.observed[:, k], courses[:, :, k]
        if not not_random(history[:, None]):
            own = noise_laws.with_blend(history, own)
        found[k] = _around(history, own, entry)
    laws = {k: law for k, law in found.items() if law}
    notes = (*data.notes, _note(data, plan, {name: laws}, [name]), *_not_counts(data, plan))
    models = {name: _observed(runs, laws, data, 0, settings.seed)}
    return dataclasses.replace(data, models=models, notes=notes)


def _around(history: Floats, courses: Floats, entry: str) -> Law | None:
    kind, _, level = entry.partition(":")
    if level or kind == "poisson":
        return Law(kind, float(level or 0))
    unit = noise_laws.unit_of(history)
    law = noise_laws.around_courses(history / unit, courses / unit, kind or "auto")
    return law and dataclasses.replace(law, unit=unit)


def _refuse_text(data: Aligned, settings: Settings) -> None:
    named = [data.variables[k] for k, e in data.entries(settings.noise).items() if e != "none"]
    if text := [name for name in named if name in data.categories]:
        raise InputError(
            f"The setting 'noise' names {quoted(text)}, which holds text. Only numbers take noise."
        )


def _not_counts(data: Aligned, plan: dict[int, str]) -> list[Note]:
    wrong = [
        data.variables[k]
        for k, entry in plan.items()
        if entry == "poisson"
        and (not noise_laws.is_whole(data.observed[:, k]) or (data.observed[:, k] < 0).any())
    ]
    message = f"Poisson noise gives counts, but history has other values in {quoted(wrong)}."
    remedy = Remedy({"noise": ...}, "For normal or lognormal noise there")
    return [Note(message, "not_counts", "warning", remedy)] if wrong else []


def _laws(
    data: Aligned, k: int, entry: str, fixed: list[str], random: list[str]
) -> dict[str, Law | None]:
    kind, _, level = entry.partition(":")
    if level or kind == "poisson":
        return dict.fromkeys([*fixed, *random], Law(kind, float(level or 0)))
    history, found = data.observed[:, k], dict[str, Law | None]()
    if fixed:
        courses = np.array([data.models[name].values[0, :, k] for name in fixed])
        found |= dict.fromkeys(fixed, _around(history, courses, entry))
    if random and (kind or any(found.values())):
        runs = [data.models[name].values[:, :, k] for name in random]
        found |= zip(random, noise_laws.beyond_runs(history, runs, kind or "auto"), strict=True)
    return found


def _observed(runs: Runs, laws: dict[int, Law], data: Aligned, copies: int, seed: int) -> Runs:
    """Copies spread evenly over each step's distribution, so that their mean is nearly exact."""
    copies = copies and max(copies, _COPIES_A_CASE * runs.case_count)
    values = np.repeat(runs.values[:1], copies, axis=0) if copies else runs.values.copy()
    for k, law in laws.items():
        rng = np.random.default_rng([seed, k, int(runs.digest[:16], 16)])
        given = np.repeat(values[:, :, k], _SPARE if copies else 1, axis=0)
        seen = law.draw(given, data.observed[:, k], rng)
        if copies and len(np.unique(seen[:copies], axis=0)) < _LEAST_RUNS:
            # Noise that grows with the level leaves a course at zero as it is, and untestable.
            seen += (rng.random(seen.shape) < 0.05) * np.nanmin(
                np.abs(data.observed[:, k]), initial=1, where=data.observed[:, k] != 0
            )
        if copies:
            kept = _SPARE * np.arange(copies)[:, None] + rng.integers(_SPARE, size=values.shape[:2])
            seen = rng.permuted(np.take_along_axis(np.sort(seen, axis=0), kept, axis=0), axis=0)
        values[:, :, k] = seen
    if not copies:
        return dataclasses.replace(runs, values=values)
    ids = tuple(f"copy {number + 1}" for number in range(copies))
    return dataclasses.replace(
        runs, values=values, ids=ids, failed=round(runs.failed * copies / len(runs.ids))
    )


def _note(data: Aligned, plan: dict[int, str], laws: _Laws, fixed: list[str]) -> Note:
    def described(models: list[str]) -> str:
        variables: dict[str, list[str]] = {}
        for k, entry in plan.items():
            each = {laws[name].get(k) for name in models}
            if given := [law for law in each if law]:
                words = max(given, key=lambda law: law.level).words(up_to=len(each) > 1)
                words += " (fitted to history)" * (entry != "poisson" and ":" not in entry)
                variables.setdefault(words, []).append(data.variables[k])
        if len(variables) > 3:
            return f"noise of its own in each of {sum(map(len, variables.values()))} variables"
        several = len(data.variables) > 1
        return "; ".join(w + f" in {quoted(v, 3)}" * several for w, v in variables.items())

    said = []
    if fixed:
        who = in_words(fixed) if len(fixed) < 3 else counted(len(fixed), "model")
        how = described(fixed)
        said.append(
            f"{who} {'are' if fixed[1:] else 'is'} taken as deterministic, "
            + (f"and observed with {how}." if how else "but history leaves no noise to fit.")
        )
    if random := [name for name in laws if name not in fixed]:
        how, runs = described(random), "The other models' runs" if fixed else "The runs"
        said.append(
            f"{runs} are observed with {how}." if how else f"{runs} are as rough as history."
        )
    return Note(" ".join(said), "noise")


def noise_advice(data: Aligned, settings: Settings) -> Note | None:
    """An offer of noise, for models that go unassessed without it or are smoother than history."""
    plan = chosen(data, settings)
    if not plan:
        return None
    if set(plan.values()) == {"none"}:
        if not (found := deterministic(data)):
            return None
        return offer(
            f"Without observation noise, the verdict cannot assess what is deterministic: "
            f"{in_words(found)}.",
            "no_noise",
            "Fit observation noise",
            noise={},
        )
    unset = [k for k, entry in plan.items() if not entry]
    single = [name for name, runs in data.models.items() if len(runs.ids) == 1]
    if unset and single and not set(single) <= set(deterministic(data)):
        who = in_words(single) if len(single) < 6 else f"each of {len(single):,} models"
        return offer(
            f"The verdict cannot assess one run of {who}. A random model needs "
            f"{_LEAST_RUNS}; a deterministic one needs only observation noise.",
            "no_noise",
            "Treat as deterministic",
            noise={**settings.noise, "*": "auto"},
        )
    noted = any(note.kind == "noise" for note in data.notes)
    rough = [data.variables[k] for k in unset if not noted and _rougher(data, k, len(unset))]
    if not rough:
        return None
    return offer(
        f"History is rougher than every model's runs in {quoted(rough)}, as if observed with "
        "error. That alone can make the right model implausible.",
        "no_noise",
        "Add observation noise",
        noise={**settings.noise, **dict.fromkeys(rough, "auto")},
    )


def _rougher(data: Aligned, k: int, tests: int) -> bool:
    history = data.observed[:, k]
    models = [runs for runs in data.models.values() if len(runs.ids) >= _LEAST_RUNS]
    if not models or np.isfinite(history).sum() < _LEAST_STEPS:
        return False
    kind = noise_laws.usual_kind(history)
    (own,) = noise_laws.roughness(history[None], kind)
    return all(
        own > np.quantile(noise_laws.roughness(runs.values[:250, :, k], kind), 1 - 0.03 / tests)
        for runs in models
    )
