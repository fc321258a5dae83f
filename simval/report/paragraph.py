"""A methods paragraph for the analysis that was actually run."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import cast

from simval.report import about, estimates
from simval_core import Comparison, Settings
from simval_core.errors import counted, in_words
from simval_core.measures.causal.score import CausalSimilarity
from simval_core.measures.registry import MEASURES
from simval_core.measures.states.coding import memory_of

_LINGAM = {
    "auto": "LiNGAM (DirectLiNGAM's order, refined by likelihood)",
    "ica": "ICA-LiNGAM",
    "direct": "DirectLiNGAM",
}
_DETERMINISTIC = {
    "none": "no deterministic terms",
    "restricted_constant": "a restricted constant",
    "constant": "an unrestricted constant",
    "restricted_trend": "a restricted trend",
}


def methods(result: Comparison) -> str:
    """What was compared and how, as a paragraph for a paper."""
    s, verdict, data = result.settings, result.verdict, result._data
    used = [key for key, scores in result.scores.items() if scores]
    fewest, most = result.table["runs"].min(), result.table["runs"].max()
    runs = f"{fewest} to " * int(fewest < most) + counted(most, "run")
    sentences = [
        f"We compared {counted(len(data.models), 'model')} ({runs} each) with {len(data.time)} "
        f"observations of {in_words(data.variables, 12)}, using simval {version('simval')} with "
        f"seed {s.seed}.",
        *(note for note in data.notes if note.kind in ("noise", "transform")),
        *(note.message for note in data.notes if note.kind in ("alignment", "ended", "failed")),
        *_rescaled(s),
    ]
    partition = (
        f"the {s.partition} partition"
        if isinstance(s.partition, str)
        else f"cut points {list(s.partition)}"
    )
    partition += f" (own cut points for {in_words(list(s.cuts))})" * bool(s.cuts)
    # These partitions bring their own number of symbols.
    binned = isinstance(s.partition, str) and s.partition not in ("direction", "nominal")
    if "gsl_div" in used:
        weights = (
            f"{s.weights} weights" if isinstance(s.weights, str) else f"weights {list(s.weights)}"
        )
        sentences.append(
            f"GSL-div (Lamperti, 2018) used {partition}{f' with b = {s.b}' * binned}, words of up "
            f"to L = {s.L} symbols ({s.words}), {weights} and bias correction '{s.correction}'."
        )
    if states := [MEASURES[key].label for key in ("ssm", "ghm") if key in used]:
        sentences.append(
            f"{in_words(states)} (Marks, 2019) used "
            f"{partition}{f' with {s.state_b} bins' * binned} and memory {memory_of(data, s)}"
            f"{', chosen from the number of variables and steps' * (s.memory is None)}."
        )
    if "opa" in used:
        pairs = (
            f"{s.pairs} pairs"
            if isinstance(s.pairs, str)
            else f"pairs up to {s.pairs} steps apart"
            if isinstance(s.pairs, int)
            else "listed pairs"
        )
        sentences.append(
            f"Ordinal Pattern Analysis (Thorngate and Edmonds, 2013) ordered {s.ordering} over "
            f"{pairs}, with ties rule '{s.ties}'."
        )
    if isinstance(
        causal := next(iter(result.scores.get("causal", {}).values()), None), CausalSimilarity
    ):
        search = "PC" if causal.method == "pc" else _LINGAM[s.lingam]
        fits = [
            causal.history,
            *(f for c in result.scores["causal"].values() for f in cast(CausalSimilarity, c).runs),
        ]
        search += " (DirectLiNGAM where ICA did not converge)" * any(f.ica_failed for f in fits)
        lags = counted(s.lags, "lag") if s.lags else f"lags by {s.criterion.upper()}"
        if terms := causal.history.deterministic:
            lags += f" and {_DETERMINISTIC[terms]}"
            lags += " (chosen from history)" * (s.deterministic == "auto")
        own = [
            f"{name}: {', '.join(steps)}"
            for name, steps in (s.causal_transforms or {}).items()
            if steps
        ]
        prepared = (
            ""
            if data.causal is None
            else f", on series with their own transforms ({'; '.join(own) or 'none'})"
        )
        sentences.append(
            "Causal structure (Guerini and Moneta, 2017) compared the signs of "
            f"{'significant' if s.significant else 'all'} "
            f"{'same-step and ' * s.contemporaneous}lagged effects in a {s.estimator.upper()} "
            f"with {lags}, identified by {search}{prepared}."
        )
    if others := [MEASURES[key].label for key in used if key not in about.REFERENCES]:
        sentences.append(f"We also used {in_words(others, 12)}, as defined in simval's manual.")
    how = "set by hand" if s.measure_weights else "fitted to recover the true model"
    sentences.append(
        f"The measures were combined with weights {how}, letting each run stand in for history. "
        "The same experiment gave the 95% confidence set and each model's plausibility."
        if verdict.calibrated
        else "The runs did not allow calibration, so models were ordered by their mean rank."
    )
    return " ".join([*sentences, *map(estimates.methods, result._fits)])


def _rescaled(settings: Settings) -> list[str]:
    factors = [f"{name} by {factor:g}" for name, factor in settings.model_scale.items()]
    for model, scale in settings.scale_by_model.items():
        shown = settings.rename.get(model, model)
        each = scale.items() if isinstance(scale, Mapping) else [("every variable", scale)]
        factors += [f"{name} of {shown} by {factor:g}" for name, factor in each]
    return [f"In the runs, we multiplied {in_words(factors, 12)}."] * bool(factors)


def references(result: Comparison) -> list[str]:
    """The sources that `methods` cites."""
    return sorted({cited for key, cited in about.REFERENCES.items() if result.scores.get(key)})
