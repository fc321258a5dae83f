"""Why a model got its Ω: the paper's Table 4, the two graphs, and its worst effects."""

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from simval_core.errors import NotApplicable, counted, in_words
from simval_core.measures.causal import (
    diagnostics,
    fitting,
    independence,
    omega,
    probabilities,
    structure,
    svar,
    unit_roots,
)
from simval_core.measures.causal.fitting import Fits
from simval_core.measures.causal.score import CausalSimilarity
from simval_core.notes import Note, offer
from simval_core.preparing.aligned import Aligned
from simval_core.runtime import Runtime
from simval_core.series import Floats, Ints
from simval_core.settings import Settings


def similarity(
    data: Aligned, model: str, settings: Settings, runtime: Runtime
) -> tuple[pd.DataFrame, list[str]]:
    """Table 4 with our further columns, and why any estimator is absent from it."""
    rows, absent = {}, list[str]()
    for estimator in ("var", "vecm"):
        try:
            fits = fitting.fits_of(
                data, model, settings.replace(estimator=estimator), runtime, resample=True
            )
        except NotApplicable as reason:
            absent.append(reason.note.after(f"{estimator.upper()}: "))
            continue
        assert fits.errors is not None
        for which, effects in (
            ("all", fits.effects),
            ("significant", fits.significant(settings.alpha)),
        ):
            cells, sign = (
                omega.counted_cells(effects, settings.contemporaneous),
                omega.same_sign(effects),
            )
            size = omega.same_size(effects, fits.errors[0])
            per_run = omega.share(sign, cells)
            rows[estimator.upper(), which] = {
                "omega": per_run.mean(),
                "spread": per_run.std(ddof=1) if len(per_run) > 1 else np.nan,
                "chance": omega.share(omega.by_chance(effects), cells).mean(),
                "ceiling": omega.ceiling(effects[1:], settings.contemporaneous),
                "size": omega.share(size, cells).mean(),
                "size_ceiling": omega.size_ceiling(
                    effects[1:], fits.errors[1:], settings.contemporaneous
                ),
                "sign_and_size": omega.share(sign & size, cells).mean(),
                "same_step": omega.share(sign, omega.counted_cells(effects, True, False)).mean(),
                "runs": len(per_run),
            }
    if not rows:
        raise NotApplicable(absent[0])
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(
        ["estimator", "effects"]
    ), absent


def lag_name(lag: int) -> str:
    return f"{counted(lag, 'step')} later" if lag else "Same step"


def counted_lags(score: CausalSimilarity, settings: Settings) -> range:
    return range(0 if settings.contemporaneous else 1, len(score.agreement))


def counted_signs(fits: Fits, settings: Settings) -> tuple[Floats, Ints, Ints]:
    """History's signs as Ω takes them, how many runs each is counted for, and how many agree.

    Each is (1 + lags, effect, cause).
    """
    effects = fits.significant(settings.alpha) if settings.significant else fits.effects
    cells = omega.counted_cells(effects, settings.contemporaneous)[1:]
    agree = omega.same_sign(effects)[1:] & cells
    return np.sign(effects.values[0]), cells.sum(axis=0), agree.sum(axis=0)


def unequal_lags(scores: Mapping[str, CausalSimilarity]) -> list[Note]:
    """A warning if any run has another number of lags than history."""
    own, said = next(iter(scores.values())).history.lags, []
    for model, score in scores.items():
        if others := Counter(fit.lags for fit in score.runs if fit.lags != own):
            low, high = min(others), max(others)
            span = f"{low}" + f" to {high}" * (high > low)
            said.append((others.total() / len(score.runs), f"{model} ({span})"))
    if not said:
        return []
    most, some = ([who for share, who in said if (share > 0.5) == side] for side in (True, False))
    whose = [
        f"{many} runs of {in_words(who, 4)}"
        for many, who in (("most", most), ("some", some))
        if who
    ]
    message = (
        f"Lag orders differ. History has {counted(own, 'lag')}, unlike {', and '.join(whose)}. "
        "Effects at a lag that one side lacks are set against zero, which lowers Ω."
    )
    return [offer(message, "lags", f"Fit all with {counted(own, 'lag')}", lags=own)]


def above_own_runs(score: CausalSimilarity, model: str, fitted: bool = False) -> str:
    """Why Ω is above `ceiling`, or nothing. `fitted` says that the model is known to be fitted."""
    if not round(score.value, 2) > round(score.ceiling, 2):  # as the chart shows them
        return ""
    said = (
        f"{model} is closer to history ({score.value:.0%}) than its runs are to each other "
        f"({score.ceiling:.0%})."
    )
    if fitted:
        return (
            f"{said} That is usual for a model fitted to this history: its runs scatter around "
            "history's own estimates."
        )
    return (
        f"{said} That can be luck, or mean that it was fitted to this history or overstates weak "
        "effects."
    )


def links(fits: Fits, names: Sequence[str], alpha: float) -> pd.DataFrame:
    """Every significant effect of history or the model, and how the two compare on it.

    The model has an effect if most of its runs do. Within a step, runs that link two variables in
    either direction count together, and the commoner direction is taken. `status` is shared,
    opposite (in sign), reversed (in direction), missing or extra.
    """
    history, *_ = signs = np.sign(fits.significant(alpha).values)
    for same_step in signs[:, 0]:  # a link both ways is listed once
        same_step[np.triu(same_step * same_step.T != 0)] = 0
    present = np.abs(signs[1:]).mean(axis=0)
    typical = np.sign(signs[1:].sum(axis=0)) * (present > 0.5)
    linked = (present[0] + present[0].T > 0.5) & (present[0] >= present[0].T)
    typical[0] = np.sign(signs[1:, 0].sum(axis=0)) * linked
    open_in_runs = np.mean([fit.undirected | fit.undirected.T for fit in fits.runs], axis=0) > 0.5
    rows = []
    for lag, effect, cause in zip(*np.nonzero((history != 0) | (typical != 0)), strict=True):
        ours, theirs = history[lag, effect, cause], typical[lag, effect, cause]
        unoriented = [
            lag == 0 and bool(u[effect, cause] | u[cause, effect])
            for u in (fits.history.undirected, open_in_runs)
        ]
        other_way = (typical if ours else history)[0, cause, effect] * (lag == 0)
        if ours and theirs:
            status = "shared" if ours == theirs else "opposite"
        elif other_way:
            status = (
                "reversed"
                if not any(unoriented)
                else "shared"
                if other_way == ours + theirs
                else "opposite"
            )
        else:
            status = "missing" if ours else "extra"
        agree = (signs[1:, lag, effect, cause] == ours).mean()
        rows.append(
            (
                int(lag),
                names[cause],
                names[effect],
                int(ours),
                int(theirs),
                status,
                agree,
                *unoriented,
            )
        )
    columns = [
        "lag",
        "cause",
        "effect",
        "history",
        "model",
        "status",
        "runs_agreeing",
        "open_in_history",
        "open_in_model",
    ]
    return pd.DataFrame(rows, columns=columns)


def worst_effects(table: pd.DataFrame, most: int = 5) -> list[str]:
    """From `links`, in words. Contradictions come before omissions and inventions."""
    gravity = table["status"].map({"opposite": 0, "reversed": 0, "missing": 1, "extra": 1})
    wrong = table.assign(gravity=gravity).dropna(subset="gravity")
    wrong = wrong[(wrong["history"] != 0) | (wrong["status"] == "extra")]
    sentences = []
    for row in (
        wrong.sort_values(["gravity", "runs_agreeing", "lag"], kind="stable")
        .head(most)
        .itertuples()
    ):
        when = "in the same step" if row.lag == 0 else f"{row.lag} step{'s' * (row.lag > 1)} later"
        verb = "raises" if (row.history or row.model) > 0 else "lowers"
        claim = f"{row.cause} {verb} {'itself' if row.cause == row.effect else row.effect} {when}"
        ending = {
            "opposite": "the effect has the opposite sign",
            "reversed": "the arrow points the other way",
            "missing": "the effect is missing",
        }
        sentences.append(
            f"In {1 - row.runs_agreeing:.0%} of the runs, {claim}; history shows no such effect."
            if row.status == "extra"
            else f"In history, {claim}. In the model {ending[row.status]}, and "
            f"{row.runs_agreeing:.0%} of its runs agree with history."
        )
    return sentences


def normality(residuals: Floats, names: Sequence[str]) -> pd.DataFrame:
    """The paper's Table 3."""
    return pd.DataFrame(svar.normality(residuals), pd.Index(names, name="variable"))


def coefficients(fits: Fits, names: Sequence[str]) -> pd.DataFrame:
    """Each effect: history's estimate and standard error, and the runs' mean and agreement."""
    values = fits.effects.values
    index = pd.MultiIndex.from_tuples(
        product(range(values.shape[1]), names, names), names=["lag", "effect", "cause"]
    )
    columns = {
        "history": values[0],
        "standard_error": np.nan * values[0] if fits.errors is None else fits.errors[0],
        "mean_of_runs": values[1:].mean(axis=0),
        "runs_with_same_sign": omega.same_sign(fits.effects)[1:].mean(axis=0),
    }
    table = pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index)
    return table[(values != 0).any(axis=0).ravel()]


def edge_lists(
    data: Aligned, model: str, settings: Settings, runtime: Runtime
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The graphs of significant effects: history's, and the model's."""
    fits = fitting.fits_of(data, model, settings, runtime, resample=True)
    names = fitting.numeric_names(data)
    found = links(fits, names, settings.alpha)
    return (
        structure.history_edges(fits, found, names),
        structure.model_edges(fits, found, names, settings.alpha),
    )


def history_tables(
    data: Aligned, history: svar.Svar, settings: Settings
) -> dict[str, pd.DataFrame]:
    """The tests that need no runs and no resampling."""
    roots, forms = unit_roots.of_history(data, settings), diagnostics.forms(data, settings)
    found = {"unit_roots": roots.assign(compared_as=[forms[name] for name, _ in roots.index])}
    with contextlib.suppress(NotApplicable):  # too many variables for the critical values
        found["trace_test"] = unit_roots.johansen(data, history, settings)
    return found | {"normality": normality(history.residuals, history.variables)}


def _checks_of_graph(
    data: Aligned, names: tuple[str, ...], settings: Settings, runtime: Runtime
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The lingam package's checks of history's graph, and why either is absent."""
    found, absent = {}, []
    try:
        found["edge_probabilities"] = probabilities.of_history(data, settings, runtime).table(names)
    except NotApplicable as reason:
        absent.append(reason.note)
    try:
        found["independence"] = independence.of_history(data, settings, runtime)
    except NotApplicable as reason:
        absent.append(reason.note)
    return found, list(dict.fromkeys(absent))


def tables(data: Aligned, settings: Settings, runtime: Runtime) -> dict[str, pd.DataFrame]:
    data, found = data.for_causes, dict[str, dict[str, pd.DataFrame]]()
    names, (history, _) = fitting.numeric_names(data), fitting.history_fit(data, settings, runtime)
    graph = {}
    for model in data.models:
        with contextlib.suppress(NotApplicable):  # the scores' notes give the reason
            fits = fitting.fits_of(data, model, settings, runtime, resample=True)
            scored = fitting.fits_of(data, model, settings, runtime, settings.significant).runs
            graph["history_edges"], edges = edge_lists(data, model, settings, runtime)
            first_run = diagnostics.residuals_of_first_run(data, model, settings)
            for name, table in {
                "model_edges": edges,
                "properties": diagnostics.properties(data, model, settings, runtime),
                "unit_roots_of_runs": unit_roots.of_runs(data, model, settings, runtime),
                "lags_of_runs": structure.lag_orders(scored),
                "normality_of_first_run": normality(first_run, names),
                "similarity": similarity(data, model, settings, runtime)[0],
                "coefficients": coefficients(fits, names),
                "responses": structure.response_bands(history, scored),
            }.items():
                found.setdefault(name, {})[model] = table
    checked = diagnostics.identification(data, settings, runtime)
    checks, absent = _checks_of_graph(data, names, settings, runtime)
    summary = {
        "method": history.method,
        "search": svar.SEARCHES[history.search],
        "reason": history.reason,
        "lags": history.lags,
        "rank": history.rank,
        "order": " > ".join(names[k] for k in history.order),
        "same_order_over_starts": history.order_stability,
        "same_graph_over_resamples": checked.resampled,
        "dependent_pairs_of_shocks": len(checked.dependent),
        "caution": " ".join(absent),
    }
    return {
        **history_tables(data, history, settings),
        "identification": pd.DataFrame([summary]).set_index("method"),
        **graph,
        **checks,
        **{name: pd.concat(by_model, names=["model"]) for name, by_model in found.items()},
    }
