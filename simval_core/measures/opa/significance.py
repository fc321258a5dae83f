"""How often would history, rearranged at random, give as many matches?"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from simval_core.errors import NotApplicable, counted
from simval_core.measures.opa import caveats, nulls
from simval_core.measures.opa.counting import MATCHES, MISMATCHES, Pairs, margin
from simval_core.measures.opa.memory import examine
from simval_core.measures.opa.score import inputs, rules_of, typed_prediction
from simval_core.measures.opa.votes import PairList
from simval_core.notes import Note, warnings_among
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.cases import numbered
from simval_core.preparing.transforms import changes
from simval_core.runtime import HERE, Runtime
from simval_core.series import Floats, Ints
from simval_core.settings import Settings, seed_from
from simval_core.shown import Shown

_DRAWS_AT_ONCE = 25
_PAIRS_AT_ONCE = 4000
# Cases get an exact p-value up to this many orders in all, and this wide a range of total matches.
_MOST_ORDERS, _WIDEST_RANGE = 50_000, 30_000

# From (histories, steps, columns) values and the numbers of those columns, to (histories, tests).
Fit = Callable[[Floats, Ints], Floats]
# How much better than history a rearrangement fits, and the share of them that do so by that much.
Gains = tuple[Floats, Floats]
# A p-value for each test, whether they are exact, the draws, and the gains if there is one test.
Outcome = tuple[Floats, bool, int, Gains | None]


@dataclass(frozen=True, eq=False)
class OpaTest(Shown):
    """`exact` says that all `draws` possible arrangements were counted, not a sample of them.

    `null` is the one that was used. `notes` has any warnings, then what the test assumed.
    """

    p_value: float
    null: str
    exact: bool
    draws: int
    notes: tuple[Note, ...] = ()
    _gains: Gains | None = None

    def _brief(self) -> str:
        how = "exact" if self.exact else f"from {self.draws:,} draws"
        warned = len(warnings_among(self.notes))
        return f"p = {self.p_value:.3g}, {how}, under the null '{self.null}'" + (
            f"; see the {counted(warned, 'warning')} in its notes" * bool(warned)
        )


def opa_test(
    observed: Any,
    simulated: Any,
    *,
    null: str = "auto",
    cases: bool = False,
    draws: int | None = None,
    pairs: Pairs = "all",
    ties: str = "ignore",
    threshold: float = 0,
    ordering: str = "values",
    rng: int | np.random.Generator = 0,
) -> OpaTest:
    """The share of rearranged histories with at least as many matches, over all runs and variables.

    `null` is "shuffle", as in the paper; "shift" or "blocks", which keep autocorrelation; or
    "auto", which shuffles unless history is autocorrelated or seasonal. With `cases`, each column
    is a separate case, such as a person, and is rearranged on its own.

    The p-value is exact where there are few arrangements and `draws` is not given; otherwise
    it is (k + 1)/(n + 1) over n draws. `simulated` may be a typed prediction, as in `opa`.
    """
    settings = Settings(
        null=null,
        cases=cases,
        draws=draws,
        pairs=pairs,
        ties=ties,
        threshold=threshold,
        ordering=ordering,
        seed=seed_from(rng),
    )
    data = inputs(observed, simulated)
    if isinstance(simulated, str):
        return prediction_test(data, settings.replace(prediction=simulated))
    return next(iter(model_tests(data, list(data.models), settings).values()))


def model_tests(
    data: Aligned, models: Sequence[str], settings: Settings, runtime: Runtime = HERE
) -> dict[str, OpaTest]:
    if settings.ordering not in ("values", "changes"):
        raise NotApplicable("P-values are given for the order of values or changes only.")
    columns = data.numeric("OPA")

    def series(values: Floats) -> Floats:
        return changes(values, axis=-2) if settings.ordering == "changes" else values

    observed = series(data.observed[:, columns])
    pairs = PairList.of(settings.pairs, len(observed), settings.seed)
    votes = np.empty((len(columns), 3, len(pairs.first), len(models)), dtype=np.float64)
    for i, model in enumerate(models):
        runtime.check()
        for j, k in enumerate(columns):
            votes[j, :, :, i] = pairs.votes(series(data.models[model].values[:, :, [k]])[:, :, 0])

    def matches(histories: Floats, columns: Ints) -> Floats:
        total = np.zeros((len(histories), len(models)))
        for by_step, j in zip(np.ascontiguousarray(histories.T), columns, strict=True):
            lowered = by_step - margin(settings.threshold)
            for start in range(0, len(pairs.first), _PAIRS_AT_ONCE):
                part = slice(start, start + _PAIRS_AT_ONCE)
                first, second = pairs.first[part], pairs.second[part]
                earlier, later = by_step.take(first, 0), by_step.take(second, 0)
                falls = later < (lowered.take(first, 0) if settings.threshold else earlier)
                rises = earlier < (lowered.take(second, 0) if settings.threshold else later)
                total += falls.T @ votes[j, 0, part] + rises.T @ votes[j, 2, part]
                if settings.ties == "strict":
                    level = ~(falls | rises | np.isnan(earlier) | np.isnan(later))
                    total += level.T @ votes[j, 1, part]
        return total

    tests = _tests(observed, _cases(data, settings), matches, settings, runtime)
    return dict(zip(models, tests, strict=True))


def prediction_test(data: Aligned, settings: Settings, runtime: Runtime = HERE) -> OpaTest:
    (prediction, observed), rules = typed_prediction(data, settings), rules_of(settings)
    turns = prediction.shape in ("peak", "valley")

    def fit(histories: Floats, _: Ints) -> Floats:
        series = histories.transpose(2, 0, 1)
        counts = np.sum([prediction.hits_and_misses(h, rules) for h in series], axis=0)
        hits, misses = counts[:, [MATCHES]], counts[:, [MISMATCHES]]
        if turns:
            # The number of pairs depends on where the turn falls, and the spread of the net
            # matches grows with the 3/4 power of that number.
            return np.asarray((hits - misses) / np.maximum(hits + misses, 1) ** 0.75)
        return np.asarray(hits)

    case_of = _cases(data, settings)
    return _tests(observed, case_of, fit, settings, runtime, typed=True, turns=turns)[0]


def _cases(data: Aligned, settings: Settings) -> Ints:
    """The case of each numeric column. Cases that history names keep their variables together."""
    found = numbered(data.cases.get(name, name) for name in data.variables)
    return np.array(found or np.arange(len(data.variables)) * settings.cases)[data.numeric("OPA")]


def _tests(
    observed: Floats,
    case_of: Ints,
    fit: Fit,
    settings: Settings,
    runtime: Runtime,
    *,
    typed: bool = False,
    turns: bool = False,
) -> list[OpaTest]:
    """Each case is rearranged on its own, with all its variables together."""
    memory = examine(observed, case_of, turns=turns, changes=settings.ordering == "changes")
    auto, rng = settings.null == "auto", np.random.default_rng(settings.seed)
    null, spare = (memory.null, memory.spare) if auto else (settings.null, 0)
    parts: list[Ints] = [np.flatnonzero(case_of == case) for case in np.unique(case_of)]

    def plans(whole: bool) -> list[nulls.Plan]:
        return [
            nulls.rearranged(
                observed[:, part], null, settings.draws, rng, may_enumerate=whole, spare=spare
            )
            for part in parts
        ]

    found = None
    # A shuffle that was chosen by name draws for the cases of a file, as stored studies did.
    if len(parts) > 1 and null == "shuffle" and not turns and (auto or settings.cases):
        found = _summed(observed, parts, plans(True), fit, runtime)
    p_values, exact, draws, gains = found or _counted(
        observed, parts, plans(len(parts) == 1), fit, runtime
    )
    warnings = caveats.warnings(memory, settings, typed)
    assumed = caveats.assumptions(memory, settings, len(case_of), len(parts))
    return [OpaTest(float(p), null, exact, draws, warnings + assumed, gains) for p in p_values]


def _counted(
    observed: Floats, parts: list[Ints], plans: list[nulls.Plan], fit: Fit, runtime: Runtime
) -> Outcome:
    (draws, exact, _), everything = plans[0], np.arange(observed.shape[1])
    actual = fit(observed[None], everything)[0]
    as_good, kept = np.zeros(len(actual)), []
    for done in range(0, draws, _DRAWS_AT_ONCE):
        runtime.check()
        runtime.progress("Rearranging history", done / draws)
        histories = np.empty((min(_DRAWS_AT_ONCE, draws - done), *observed.shape))
        for columns, plan in zip(parts, plans, strict=True):
            histories[:, :, columns] = list(islice(plan.histories, len(histories)))
        fits = fit(histories, everything)
        as_good += (fits >= actual).sum(axis=0)
        if len(actual) == 1:
            kept.append(fits[:, 0] - actual[0])
    gains = None
    if kept:
        values, counts = np.unique(np.concatenate(kept), return_counts=True)
        gains = values, counts / draws
    return as_good / draws if exact else (as_good + 1) / (draws + 1), exact, draws, gains


def _summed(
    observed: Floats, parts: list[Ints], plans: list[nulls.Plan], fit: Fit, runtime: Runtime
) -> Outcome | None:
    """Matches add up over cases, so their exact distribution is a convolution. None if dear."""
    if not all(plan.exact for plan in plans) or sum(plan.draws for plan in plans) > _MOST_ORDERS:
        return None
    gains = []  # for each case, (orders, tests) matches beyond history's own
    for columns, plan in zip(parts, plans, strict=True):
        runtime.check()
        found = fit(np.array([observed[:, columns], *plan.histories]), columns).astype(np.int64)
        gains.append(found[1:] - found[0])
    if np.max(sum(np.ptp(gain, axis=0) for gain in gains)) > _WIDEST_RANGE:
        return None
    p_values = []
    for test in range(gains[0].shape[1]):
        chances, lowest = np.ones(1), 0
        for gain in (each[:, test] for each in gains):
            chances = np.convolve(chances, np.bincount(gain - gain.min()) / len(gain))
            lowest += gain.min()
        p_values.append(chances[-lowest:].sum())
    own = (np.arange(len(chances), dtype=float) + lowest, chances) if len(p_values) == 1 else None
    return np.clip(p_values, np.finfo(float).tiny, 1), True, math.prod(p.draws for p in plans), own
