"""The model confidence set of Hansen, Lunde and Nason, by the range statistic."""

import numpy as np

from simval_core.series import Floats

LEVEL = 0.05
LEAST_PERIODS = 10
_DRAWS = 1999
# Other runs would move a gap by about a bit, which resampling history's periods cannot show.
_TRAINING_NOISE = 1.0


def _resampled(losses: Floats, block: int, rng: np.random.Generator) -> Floats:
    """(models, draws): errors of the mean loss, by the circular block bootstrap."""
    periods, centred = len(losses), losses - losses.mean(axis=0)
    means = sum(np.roll(centred, -k, axis=0) for k in range(block)) / block
    total = np.zeros((_DRAWS, losses.shape[1]))
    for _ in range(blocks := -(-periods // block)):
        total += np.take(means, rng.integers(periods, size=_DRAWS), axis=0)
    # Centring takes a block's share out of the variance, and the blocks overshoot the periods.
    return np.asarray(total.T * np.sqrt(block / blocks / (periods - block)))


def p_values(losses: Floats, seed: int) -> Floats:
    """For (periods, models) losses in bits: the level below which each model is in the set.

    NaN if the periods are too few. The standard errors come from few blocks in a short history, so
    the bootstrap's statistics are widened as Student's t widens the normal.
    """
    periods, count = losses.shape
    if periods < LEAST_PERIODS:
        return np.full(count, np.nan)
    rng, block = np.random.default_rng(seed), round(periods ** (1 / 3))
    errors, freedom = _resampled(losses, block, rng), 1.5 * (periods / block - 1)
    errors += rng.normal(0, _TRAINING_NOISE / np.sqrt(2) / periods, errors.shape)
    widening = np.sqrt(freedom / rng.chisquare(freedom, _DRAWS))
    scales = np.array([np.sqrt(((errors - own) ** 2).mean(axis=1)) for own in errors])
    np.fill_diagonal(scales, 1)
    means = losses.mean(axis=0)
    behind = (means[:, None] - means) / scales

    left, dropped = list(range(count)), []
    while len(left) > 1:
        worst = behind[np.ix_(left, left)].max(axis=1)
        dropped.append((left.pop(int(worst.argmax())), worst.max()))
    # Putting the models back, last first, finds each set's largest statistic with one pass.
    found, largest = np.ones(count), np.zeros(_DRAWS)
    for model, statistic in reversed(dropped):
        gaps = np.abs(errors[left] - errors[model]) / scales[model, left, None]
        largest = np.maximum(largest, gaps.max(axis=0))
        found[model] = (1 + (largest * widening >= statistic).sum()) / (_DRAWS + 1)
        left.append(model)
    order = [model for model, _ in dropped]
    found[order] = np.maximum.accumulate(found[order])
    return found
