"""What each published measure cannot see, and whether that is what sets two models apart."""

import numpy as np

from simval_core.measures.partition import Partition
from simval_core.measures.states.coding import memory_of
from simval_core.preparing.aligned import Aligned
from simval_core.preparing.transforms import mean_over_steps, standardise
from simval_core.series import Floats
from simval_core.settings import Settings
from simval_core.summaries.gaps import mean_of_known

LEVEL, SCALE, TAILS, TIMING = "level", "scale", "fat tails", "timing"
PERSISTENCE, CLUSTERING, LINKS = "persistence", "clusters of volatility", "links between variables"

_MOST_RUNS, _MOST_VARIABLES = 50, 20  # enough to show a large difference, and quick
_LARGEST = 1e100  # keeps squares finite
# Every miss is a correlation, a log ratio or a number of standard deviations, so one of 0.1 is
# slight. It is the least spread that a miss is held against, since single runs show none.
_SLIGHT = 0.1
_LARGE = 1.0  # standard deviations between two models' misses: most runs of one then miss by more


def blind_to(key: str, data: Aligned, settings: Settings) -> set[str]:
    """The aspects of a series that this published measure ignores, under these settings."""
    if key == "opa":
        return {LEVEL, SCALE, TAILS, PERSISTENCE, CLUSTERING, LINKS}
    if key == "causal":
        return {LEVEL, SCALE, TAILS, TIMING, CLUSTERING}
    if key == "gsl_div":
        bins, length, blind = settings.b, settings.L, {TIMING, LINKS}
    else:
        bins, length, blind = settings.state_b, memory_of(data, settings), {TIMING}
    rules = Partition.of(data, settings, bins).rules
    kinds = {rule.kind for rule in rules}
    if kinds <= {"quantile", "range", "direction"}:
        blind |= {LEVEL, SCALE}
    if kinds <= {"quantile", "direction"}:
        blind.add(TAILS)
    if length == 1:
        blind |= {PERSISTENCE, CLUSTERING}
    if kinds == {"direction"} or all(rule.b == 2 for rule in rules):  # signs, without sizes
        blind.add(CLUSTERING)
    return blind


def where_better(data: Aligned, model: str, rival: str) -> list[str]:
    """The aspects in which `model` is plainly nearer to history than `rival`, plainest first."""
    numeric = [k for k, name in enumerate(data.variables) if name not in data.categories]
    if not numeric:
        return []
    columns = numeric[:_MOST_VARIABLES]
    own, theirs = (
        _misses(data.observed[:, columns], data.models[name].values[:_MOST_RUNS, :, columns])
        for name in (model, rival)
    )
    sizes = {}
    for aspect in own:
        spread = np.sqrt((own[aspect].var() + theirs[aspect].var()) / 2 + _SLIGHT**2)
        sizes[aspect] = (theirs[aspect].mean() - own[aspect].mean()) / spread
    plain = [aspect for aspect, size in sizes.items() if size >= _LARGE]
    return sorted(plain, key=sizes.__getitem__, reverse=True)


def _misses(history: Floats, runs: Floats) -> dict[str, Floats]:
    """By aspect: how far each run is from history, on average over the variables."""
    series = np.concatenate([history[None], runs]).clip(-_LARGEST, _LARGEST).transpose(0, 2, 1)
    count, variables, steps = series.shape
    z, means, spreads = standardise(series.reshape(count * variables, steps))
    sizes = standardise(np.abs(z))[0].reshape(series.shape)
    z = z.reshape(series.shape)
    means, spreads = means.reshape(count, variables), spreads.reshape(count, variables)
    unit = np.where(spreads[0] > 0, spreads[0], 1)
    statistics = {
        LEVEL: (means / unit).clip(-_LARGEST, _LARGEST),
        SCALE: np.log(spreads / unit + _SLIGHT**2),
        TAILS: np.log(np.maximum(mean_over_steps(z**4), 1)),
        TIMING: mean_over_steps(z * z[0]),
        PERSISTENCE: mean_over_steps(z[..., 1:] * z[..., :-1]),
        CLUSTERING: mean_over_steps(sizes[..., 1:] * sizes[..., :-1]),
    }
    if variables > 1:
        known, (first, second) = np.nan_to_num(z), np.triu_indices(variables, 1)
        statistics[LINKS] = (known @ known.transpose(0, 2, 1))[:, first, second] / steps
    return {
        aspect: mean_of_known(np.abs(values[1:] - values[0]), axis=1)
        for aspect, values in statistics.items()
    }
