"""Laws of measurement error, and fitting them to history."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln, ndtr, xlogy

from simval_core.diagnosing import thresholds as limit
from simval_core.diagnosing.traits import spaced
from simval_core.series import Floats, Ints

_STEPS_A_DECADE = 20  # of fitted levels, so that like histories share a calibration
_SHORTLIST = 5  # the nearest trajectories, around which a law is fitted
_STRETCH, _MOST_STRETCHES = 120, 8  # of a long history that are smoothed; the work is cubic
_MOST_SHARE = 1.5  # of an error in proportion: beyond it, next to nothing of a value is left
_WORDS = {
    "poisson": "Poisson noise",
    "counts": "Poisson noise with extra variation of {}",
    "normal": "normal noise of standard deviation {}",
    "lognormal": "lognormal noise of {}",
}


@dataclass(frozen=True)
class Law:
    """`level` is a standard deviation: of the error, of its log, or for "counts" of a gamma
    factor on the Poisson mean, which gives the negative binomial. It applies to multiples of
    `unit`. A fitted level has an `uncertainty`, the standard error of its log.
    """

    kind: str
    level: float = 0.0
    unit: int = 1
    uncertainty: float = 0.0

    def words(self) -> str:
        size = f"{self.level:g}" if self.kind == "normal" else f"{100 * self.level:g}%"
        said = _WORDS[self.kind].format(size)
        return f"{said}, in units of {self.unit}" if self.unit > 1 else said


@dataclass(frozen=True)
class Fit:
    """A law, and the mean log likelihood of history's values under it."""

    law: Law
    likelihood: float


def is_whole(values: Floats) -> bool:
    return not (np.abs(values - values.round()) > 0).any()


def unit_of(history: Floats) -> int:
    """What whole numbers are all multiples of, as when cases are counted in tens."""
    values = np.unique(history[np.abs(history) < 2**53])
    return int(np.gcd.reduce(values.astype(int))) if len(values) > 7 and is_whole(values) else 1


def _rounded(level: float) -> float:
    place = round(_STEPS_A_DECADE * np.log10(level))
    return float(f"{10 ** (place / _STEPS_A_DECADE):.2g}")


def of_history(history: Floats, kind: str) -> Fit:
    """The likeliest law for history's scatter around its own smooth trajectory."""
    steps = np.flatnonzero(~np.isnan(history))
    trajectory, freedom = _smoothed(history[steps], steps)
    fit = _likeliest(history[steps], trajectory, kind)
    uncertainty = 0 if fit.law.kind == "poisson" else round(20 / np.sqrt(2 * freedom)) / 20
    return replace(fit, law=replace(fit.law, uncertainty=uncertainty))


def _smoothed(y: Floats, steps: Ints) -> tuple[Floats, float]:
    """A trajectory from which `y` departs as far as from its true one, and the degrees of freedom.

    This is Gaussian process regression on the values, their roots or their logs, whichever has
    the highest marginal likelihood. Residuals are scaled up by what the smoother took from them.
    """
    size = np.abs(y).max() or 1.0
    x, offset = y / size, 0.5 / size if is_whole(y) else 0.0
    # Each scale has the values, the log of its slope, and the way back.
    scales: list[tuple[Floats, Floats, Callable[[Floats], Floats]]] = [(x, 0 * x, np.asarray)]
    if x.min() >= 0 and (x + offset).min() > 0:
        logs = np.log(x + offset)
        scales.append((2 * np.exp(logs / 2), -logs / 2, lambda z: (z / 2) ** 2 - offset))
        scales.append((logs, -logs, lambda z: np.exp(np.minimum(z, 100)) - offset))
    stretches = np.array_split(np.arange(len(y)), -(-len(y) // _STRETCH))
    trajectory, freedom = np.full(len(y), np.nan), 0.0
    signal = np.geomspace(0.01, 1e9, 34)[:, None]  # its variance over the noise's
    for rows in (stretches[i] for i in spaced(len(stretches), _MOST_STRETCHES)):
        best, apart = -np.inf, steps[rows, None] - steps[rows]
        for width in np.geomspace(1.5, max(len(rows), 2), 10):
            sizes, axes = np.linalg.eigh(np.exp(-((apart / width) ** 2) / 2))
            kept = 1 / (1 + signal * np.maximum(sizes, 0))  # of each axis, by the residuals
            for z, slopes, back in scales:
                parts = (z[rows] - z[rows].mean()) @ axes
                variance = kept @ parts**2 / len(rows) + 1e-300
                likelihoods = (np.log(kept).sum(axis=1) - len(rows) * np.log(variance)) / 2
                if likelihoods.max() + slopes[rows].sum() > best:
                    best, left = likelihoods.max() + slopes[rows].sum(), kept[likelihoods.argmax()]
                    residuals = axes @ (left * parts) / np.sqrt(axes**2 @ left**2)
                    trajectory[rows] = size * back(z[rows] - residuals)
                    own_freedom = (left**2).sum() ** 2 / (left**4).sum()
        freedom += own_freedom
    return trajectory, freedom


def around(history: Floats, trajectories: Floats, kind: str) -> Fit | None:
    """The likeliest law for history around the best of these (sets, steps) trajectories."""
    known = ~np.isnan(history)
    y, trajectories = history[known], trajectories[:, known]
    trajectories = np.where(np.abs(trajectories) < 1e100, trajectories, np.nan)
    trajectories = trajectories[np.isfinite(trajectories).sum(axis=1) >= max(len(y) / 2, 2)]
    misfit = np.nanmean((_root(trajectories) - _root(y)) ** 2, axis=1)
    fits = [_likeliest(y, each, kind) for each in trajectories[np.argsort(misfit)[:_SHORTLIST]]]
    return max(fits, key=lambda fit: fit.likelihood, default=None)


def _root(values: Floats) -> Floats:
    return np.asarray(np.sign(values) * np.sqrt(np.abs(values)))


def _likeliest(y: Floats, trajectory: Floats, kind: str) -> Fit:
    """Of this kind, or with "auto" of any that suits the values."""
    known, unit = ~np.isnan(trajectory), unit_of(y)
    y, trajectory, found = y[known] / unit, trajectory[known] / unit, []
    kinds: Sequence[str] = ["normal"] if kind == "auto" else [kind]
    if kind == "auto" and y.min() >= 0:
        kinds = ["poisson", "counts", "normal", "lognormal"][0 if is_whole(y) else 2 :]
    size = np.abs(y).max() or 1.0
    least = max(limit.NO_ERROR * (y / size).std(), 1e-12)
    relative = max(
        float(np.sqrt(np.mean(np.minimum(np.abs(y - trajectory) / size, 1e9) ** 2))), least
    )
    error = relative * size
    for each in kinds:
        low, high = (
            (error / 2, error * 3) if each == "normal" else (min(relative / 3, 0.01), _MOST_SHARE)
        )
        levels = np.unique([_rounded(level) for level in np.geomspace(low, high, 120)])
        levels = np.zeros(1) if each == "poisson" else levels
        with np.errstate(all="ignore"):
            by_step = _log_likelihoods(y, trajectory, each, levels[:, None])
        # No single step, such as a case where the trajectory is at zero, rules a kind out.
        total = np.fmax(by_step, -25 - max(np.log(error), 0)).sum(axis=1)
        if each == "poisson":  # it has no level to fit, and so a head start
            total += 1.5
        law = Law(each, float(levels[total.argmax()]), unit)
        found.append(Fit(law, float(total.max()) / len(y)))
    return max(found, key=lambda fit: fit.likelihood)


def _log_likelihoods(y: Floats, trajectory: Floats, kind: str, level: Floats) -> Floats:
    """(levels, steps)."""
    mean = np.maximum(trajectory, 1e-300)
    if kind == "poisson":
        return np.asarray(xlogy(y, mean) - mean - gammaln(y + 1) + level)
    if kind == "counts":
        r = level**-2
        ways = gammaln(y + r) - gammaln(r) - gammaln(y + 1)
        return np.asarray(ways - r * np.log1p(mean / r) + xlogy(y, mean / (mean + r)))

    def z(at: Floats) -> Floats:
        if kind == "normal":
            return (at - trajectory) / level
        return np.asarray(
            np.log(np.maximum(at / np.where(trajectory, trajectory, 1e-300), 0)) / level
        )

    half = 0.5 if is_whole(y) else 0.0
    if half:
        low, high = z(y - half), z(y + half)
        each = np.log(np.abs(ndtr(high) - ndtr(low)))
    else:
        each = -(z(y) ** 2) / 2 - np.log(level * (2 * np.pi) ** 0.5)
        each -= np.log(np.abs(y)) if kind == "lognormal" else 0
    if y.min() == 0 and kind == "normal":
        return np.where(y == 0, np.log(ndtr(z(y + half))), each)
    return np.where((y == 0) & (np.abs(trajectory) <= 1e-6 * np.abs(y).max()), 0, each)


def roughness(series: Floats, kind: str) -> Floats:
    """For each row, the squared level of noise that alone would bend it as much."""
    series = np.where(np.abs(series) < 1e100, series, np.nan)
    relative = kind == "lognormal"
    bends = np.diff(2 * np.sqrt(np.abs(series)) if relative else series, 2) ** 2 / 6
    sizes = np.where(np.isnan(bends), 0, np.abs(series[:, 1:-1]) if relative else 1)
    return np.asarray(np.nansum(bends, axis=1) / np.maximum(sizes.sum(axis=1), 1e-300))


def usual_kind(history: Floats) -> str:
    return "lognormal" if np.nanmin(history) >= 0 else "normal"


def lacked_by(runs: Floats, history: Floats, kind: str) -> Law | None:
    """The noise that makes random (runs, steps) values as rough as history, if any is lacking."""
    kind = usual_kind(history) if kind == "auto" else kind
    (wanted,) = roughness(history[None], kind)
    lacking = wanted - np.median(roughness(runs, kind))
    if not lacking > limit.LACKING * wanted:
        return None
    return Law(kind, _rounded(lacking**0.5 if kind == "normal" else min(lacking**0.5, _MOST_SHARE)))
