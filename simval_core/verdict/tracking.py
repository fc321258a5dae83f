"""The verdict on models that track history. Each step is a paired trial, scored by the fair CRPS.

Uncertainty comes from resampling blocks of history, so one run a model is enough.
"""

import contextlib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from simval_core.errors import NotApplicable
from simval_core.measures import confidence_set, leaderboard, skill
from simval_core.notes import Note
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import Runtime
from simval_core.series import Bools, Floats
from simval_core.settings import Settings
from simval_core.summaries.dependence import autocorrelation
from simval_core.verdict import baselines
from simval_core.verdict.contenders import drawn_margin, unbroken
from simval_core.verdict.field import SHORTLIST
from simval_core.verdict.misses import Misses, scorecard
from simval_core.verdict.result import Baseline, Verdict

BASELINE = "baseline: "
_MOST_TESTED = 200  # models; the set's cost grows with the square of their number
_LEAST_BLOCKS = 4
_SURE_BLOCKS = 8  # all favour one of two equal models once in 128 times
_STANDARD_ERRORS = 2  # in the bars that are drawn


def skill_table(data: Aligned, models: Iterable[str]) -> tuple[pd.DataFrame, list[str]]:
    """A row for each of these models and each baseline, and why any score is NaN for a model."""
    rows: dict[str, dict[str, float]] = {}
    refusals = []
    with contextlib.suppress(NotApplicable):  # no numbers, or no step in common
        skill.common_steps(data)
        predictions = {name: data.models[name].values for name in models}
        for name, values in baselines.baselines(data).items():
            predictions[BASELINE + name] = values
        for name, values in predictions.items():
            skills, rows[name] = skill.by_variable(data, values), {}
            for key in skill.SCORES:
                try:
                    rows[name][key] = skill.overall(key, skills)
                except NotApplicable as reason:
                    if name in data.models:
                        refusals.append(reason.note.message)
    table = pd.DataFrame(list(rows.values()), list(rows), list(skill.SCORES), float)
    return table.rename_axis("model"), list(dict.fromkeys(refusals))


def mean_losses(data: Aligned, runtime: Runtime) -> pd.Series:
    """Each model's CRPS, best first."""

    def compute() -> pd.Series:
        means = {name: skill.losses(data, name).mean() for name in data.models}
        return pd.Series(means).sort_values(kind="stable")

    return runtime.cached(data, ("mean losses",), compute)


def block_length(losses: Floats) -> int:
    """For (steps, models) losses, best first: √T steps, or more where gaps between models persist.

    The longer length is twice the usual one for an autoregression (Carlstein 1986), because
    neighbouring blocks must be nearly independent.
    """
    steps, gaps = len(losses), (losses - losses[:, :1]).T
    parts = np.array_split(gaps, _LEAST_BLOCKS * 2, axis=1)  # slow changes are no noise
    gaps = np.hstack([part - part.mean(axis=1, keepdims=True) for part in parts])
    sizes = np.abs(gaps).max(axis=1, keepdims=True)
    persistence = np.clip(autocorrelation(gaps / np.where(sizes > 0, sizes, 1), 1).max(), 0, 0.99)
    needed = 2 * (2 * persistence / (1 - persistence**2)) ** (2 / 3) * (1.5 * steps) ** (1 / 3)
    return max(round(min(max(steps**0.5, needed), steps / _LEAST_BLOCKS)), 1)


def tracking_verdict(data: Aligned, settings: Settings, runtime: Runtime) -> Verdict:
    """The models in the order of their CRPS, with Hansen, Lunde and Nason's confidence set."""
    crps = mean_losses(data, runtime)
    ranks = leaderboard.tied_ranks(crps).astype(int).to_dict()
    best, tested = crps.index[0], list(crps.index[:_MOST_TESTED])
    inside, margins, notes = list(crps.index), {}, []
    losses = np.column_stack([skill.losses(data, name) for name in tested])
    if len(losses) >= confidence_set.LEAST_PERIODS:
        block = block_length(losses)
        resampled = confidence_set.between_neighbours
        p_values = confidence_set.p_values(losses, settings.seed, block=block, resampled=resampled)
        errors = resampled(losses, block, np.random.default_rng(settings.seed))
        kept = (p_values > confidence_set.LEVEL) & ~_always_behind(losses, block)
        inside = unbroken(tested, [name for name, keep in zip(tested, kept, strict=True) if keep])
        margins = dict(
            zip(tested, _STANDARD_ERRORS * (errors - errors[0]).std(axis=1), strict=True)
        )
        notes.append(
            f"Models are ordered by their CRPS over {len(losses):,} steps, with uncertainty from "
            f"resampling blocks of {block:,}. The other measures do not enter. In place of "
            "plausibility, the coverage shows whether the runs' spread is right."
        )
    else:
        notes.append(f"It takes {confidence_set.LEAST_PERIODS} steps to rule a model out.")
    if len(tested) < len(crps):
        notes.append(f"The confidence set covers the best {_MOST_TESTED} models.")

    ruled_out = [name for name in crps.index if name not in inside][:SHORTLIST]
    misses = Misses.of(data, settings, runtime, best, (), also=ruled_out)
    table, refusals = skill_table(data, [best])
    behind = crps - crps[best]
    return Verdict(
        ranks=ranks,
        confidence_set=inside,
        contenders=inside,
        calibrated=bool(margins),
        tracks=True,
        weights={"crps": 1.0},
        measure_ranks={"crps": ranks},
        reasons={
            name: misses.reason(name) or _errors(crps[name], crps[best]) for name in ruled_out
        },
        findings=misses.findings(best),
        scorecard=scorecard(misses.table, best),
        notes=[*(Note(n, "calibration") for n in notes), *(Note(r, "skill") for r in refusals)],
        _baseline=Baseline(table.index[1].removeprefix(BASELINE), *table["nse"].iloc[:2]),
        _distances={"crps": crps.to_dict()},
        _unlearnt="It is not computed where runs are judged step by step.",
        _gaps={
            name: (float(behind[name]), drawn_margin(margin, behind[name], name in inside))
            for name, margin in margins.items()
        },
        _places=data.places,
    )


def _always_behind(losses: Floats, block: int) -> Bools:
    """A model whose errors vary wildly has a wide standard error, but is not in the running if it
    is behind the first in every block, and there are too many blocks for that to be chance.
    """
    starts = np.arange(0, len(losses), block)
    gaps = np.add.reduceat(losses - losses[:, :1], starts)
    return np.asarray((gaps > 0).all(axis=0) & (len(starts) >= _SURE_BLOCKS))


def _errors(crps: float, best: float) -> str:
    if best <= 0 or crps > 100 * best:
        return "its errors are far larger"
    if crps >= 2 * best:
        return f"its errors are {crps / best:.1f} times as large"
    return f"its errors are {100 * (crps / best - 1):.2g}% larger"
