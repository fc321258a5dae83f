"""A function a figure. Each takes a `Comparison`, or an `Estimate`, and returns a Plotly figure.

`model` is the closest by default, `models` the closest eight, and `variable` the first.
"""

from simval.plots.cases import case_bands, case_estimates, case_map
from simval.plots.causal import (
    causal_graphs,
    causal_responses,
    causal_scores,
    causal_signs,
    residuals,
)
from simval.plots.estimates import estimate_band, estimate_check, estimate_pair, estimates
from simval.plots.facts import facts
from simval.plots.gsl import gsl_lengths, gsl_winners, gsl_words
from simval.plots.leaderboard import confusion, ranks, spreads, sweep
from simval.plots.mic import mic_cumulative, mic_scores
from simval.plots.opa import opa_domains, opa_matches, opa_null, opa_pairs, opa_prototype
from simval.plots.periods import periods
from simval.plots.series import bands, before_and_after, closest, dropped, symbols
from simval.plots.skill import errors, rank_histogram, seasonal_errors
from simval.plots.states import ssm_test, state_counts, state_distances, state_profiles
from simval.plots.verdict import ranking, scores

__all__ = [
    "bands",
    "before_and_after",
    "case_bands",
    "case_estimates",
    "case_map",
    "causal_graphs",
    "causal_responses",
    "causal_scores",
    "causal_signs",
    "closest",
    "confusion",
    "dropped",
    "errors",
    "estimate_band",
    "estimate_check",
    "estimate_pair",
    "estimates",
    "facts",
    "gsl_lengths",
    "gsl_winners",
    "gsl_words",
    "mic_cumulative",
    "mic_scores",
    "opa_domains",
    "opa_matches",
    "opa_null",
    "opa_pairs",
    "opa_prototype",
    "periods",
    "rank_histogram",
    "ranking",
    "ranks",
    "residuals",
    "scores",
    "seasonal_errors",
    "spreads",
    "ssm_test",
    "state_counts",
    "state_distances",
    "state_profiles",
    "sweep",
    "symbols",
]
