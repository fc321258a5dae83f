"""Roughly how long the causal fits take, from the sizes alone."""

from simval_core.preparing.aligned import Aligned
from simval_core.settings import Settings


def seconds(data: Aligned, settings: Settings) -> float:
    """Processor seconds to fit history and every run."""
    steps, variables = len(data.observed), len(data.variables) - len(data.categories)
    series = 1 + sum(len(runs.values) for runs in data.models.values())
    each = 3e-4 + 1e-8 * steps * variables**3
    each += settings.significant * settings.bootstrap * steps * (variables + 2) ** 2 * 2e-8
    return series * each * (variables > 1)
