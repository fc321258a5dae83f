"""Kinds of observation noise: drawing them, and fitting them to history."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, ndtr, xlogy

from simval_core.series import Floats

_STEPS_A_DECADE = 20  # of fitted levels, so that like histories share a calibration
_SHORTLIST, _BLENDED, _LEAST_STEPS = 5, 10, 8
_BLEND_LEAVES = 0.6  # at most, of the best course's squared error
_WORDS = {
    "poisson": "Poisson noise",
    "counts": "Poisson noise with extra variation of {}",
    "normal": "normal noise of standard deviation {}",
    "lognormal": "lognormal noise of {}",
}


@dataclass(frozen=True)
class Law:
    """`level` is a standard deviation: of the error, of its log, or for "counts" of a gamma
    factor on the Poisson mean, which gives the negative binomial.
    It applies to multiples of `unit`.
    """

    kind: str
    level: float = 0.0
    unit: int = 1

    def words(self, up_to: bool = False) -> str:
        size = f"{self.level:g}" if self.kind == "normal" else f"{100 * self.level:g}%"
        return _WORDS[self.kind].format("up to " * up_to + size) + f", in units of {self.unit}" * (
            self.unit > 1
        )

    def draw(self, values: Floats, history: Floats, rng: np.random.Generator) -> Floats:
        """Whole where history is, and not below zero if it counts or stops there. Gaps stay."""
        values, history = values / self.unit, history / self.unit
        sound, floored = (
            np.abs(values) < 1e100,
            0 <= np.nanmin(history) <= (np.inf if is_whole(history) else 0),
        )
        mean = np.where(sound, values, 0)
        if self.kind == "normal":
            seen = rng.normal(mean, self.level)
            seen = np.maximum(seen, np.minimum(mean, 0)) if floored else seen
        elif self.kind == "lognormal":
            seen = mean * rng.lognormal(0, self.level, mean.shape)
        else:
            factor = rng.gamma(self.level**-2, self.level**2, mean.shape) if self.level else 1
            mean = np.maximum(mean, 0) * factor
            seen = np.where(mean < 1e15, rng.poisson(np.minimum(mean, 1e15)), mean)
        return self.unit * np.where(
            sound, seen.round() + 0.0 if is_whole(history) else seen, values
        )


def is_whole(values: Floats) -> bool:
    return not (np.abs(values - values.round()) > 0).any()


def unit_of(history: Floats) -> int:
    """What whole numbers are all multiples of, as when cases are counted in tens."""
    values = np.unique(history[np.abs(history) < 2**53])
    return int(np.gcd.reduce(values.astype(int))) if len(values) > 7 and is_whole(values) else 1


def _rounded(level: float) -> float:
    place = round(_STEPS_A_DECADE * np.log10(level))
    return float(f"{10 ** (place / _STEPS_A_DECADE):.2g}")


def around_courses(history: Floats, courses: Floats, kind: str) -> Law | None:
    """The likeliest law for history around the best of these (models, steps) courses, or none if
    history is one of them. Misfit that lasts from step to step is not taken for noise.
    """
    known = ~np.isnan(history)
    y, courses = history[known], courses[:, known]
    courses = np.unique(np.nan_to_num(courses, nan=1e100).clip(-1e100, 1e100), axis=0)
    courses = np.where(np.abs(courses) < 1e100, courses, np.nan)
    courses = courses[np.isfinite(courses).sum(axis=1) >= max(len(y) / 2, 2)]
    counted = is_whole(y) and y.min() >= 0
    close = 0.5 if is_whole(y) else 1e-9 * np.abs(y).max()
    if not (np.abs(courses - y) > close).any(axis=1).all() or not len(courses):
        return None
    kinds = ["poisson", "counts"] * bool(counted) + ["normal"] + ["lognormal"] * int(y.min() >= 0)
    kinds = kinds if kind == "auto" else [kind]
    misfit = np.nanmean((_root(courses) - _root(y)) ** 2, axis=1)
    nearest = courses[np.argsort(misfit)[:_SHORTLIST]]
    fits = [_likeliest(y, course, kinds) for course in nearest]
    best = int(np.argmax([likelihood for likelihood, _ in fits]))
    law, course = fits[best][1], nearest[best]
    y, course = y[~np.isnan(course)], course[~np.isnan(course)]
    if len(y) < _LEAST_STEPS or (share := _noise_share(y, course, law)) >= 1:
        return law
    return _likeliest(y, y + (course - y) * max(share, 0.01) ** 0.5, kinds)[1]


def with_blend(history: Floats, courses: Floats) -> Floats:
    """A sweep's courses, and a weighted mean of the nearest if that fits history far better.
    History may lie between them, and the gap must not be taken for noise.
    """
    from scipy.optimize import nnls

    known = ~np.isnan(history)
    y, whole = history[known], courses[(np.abs(courses[:, known]) < 1e100).all(axis=1)]
    if not len(whole) or len(y) < _LEAST_STEPS:
        return courses
    near = whole[((_root(whole[:, known]) - _root(y)) ** 2).sum(axis=1).argsort()[:_BLENDED]]
    errors = (near[:, known] - y).T
    errors = errors / (np.abs(errors).max(axis=0).min() or 1)
    weights = nnls(np.vstack([errors, np.ones(len(near))]), np.append(0 * y, 1), maxiter=1000)[0]
    weights /= weights.sum()
    # Among close courses a blend gains a little by fitting the noise, which would then be too low.
    if ((errors @ weights) ** 2).sum() > _BLEND_LEAVES * (errors**2).sum(axis=0).min():
        return courses
    return np.vstack([courses, weights @ near])


def _root(values: Floats) -> Floats:
    return np.asarray(np.sign(values) * np.sqrt(np.abs(values)))


def _noise_share(y: Floats, course: Floats, law: Law) -> float:
    """Generously, the share of the squared errors that is noise: what changes from step to step,
    or what is left once the course may be higher, earlier or faster.
    """
    size = (np.abs(y) + np.abs(course)) / 2 + 1e-100
    spread = {"normal": np.ones_like(y), "lognormal": size + is_whole(y)}.get(
        law.kind, np.sqrt(size + (law.level * size) ** 2)
    )
    errors, slope = (y - course) / spread, np.gradient((y + course) / 2)
    # History's own slope does not involve the error at that step, except at the ends.
    slope[[0, -1]] = np.gradient(course)[[0, -1]]
    shifts = np.column_stack([course, slope, slope * np.linspace(0, 1, len(y))]) / spread[:, None]
    left = errors - shifts @ np.linalg.lstsq(shifts, errors)[0]
    noise = min(np.mean(np.diff(errors) ** 2) / 2, (left**2).sum() / (len(y) - 3))
    return float(1.5 * noise / max(np.mean(errors**2), 1e-300))


def _likeliest(y: Floats, course: Floats, kinds: Sequence[str]) -> tuple[float, Law]:
    """The mean log likelihood and its law. Poisson has no level to fit, and so a head start."""
    known = ~np.isnan(course)
    y, course, found = y[known], course[known], []
    error = float(np.sqrt(np.mean((y - course) ** 2))) or 1.0
    relative = error / max(float(np.abs(y).max()), error)
    for kind in kinds:
        low, high = (error / 2, error * 3) if kind == "normal" else (min(relative / 3, 0.01), 1.5)
        levels = np.unique([_rounded(level) for level in np.geomspace(low, high, 120)])
        levels = np.zeros(1) if kind == "poisson" else levels
        with np.errstate(all="ignore"):
            each = _log_likelihoods(y, course, kind, levels[:, None])
        # No single step, such as a case where the course is at zero, rules a kind out.
        total = np.fmax(each, -25 - max(np.log(error), 0)).sum(axis=1) + 1.5 * (kind == "poisson")
        found.append((float(total.max()) / len(y), Law(kind, float(levels[total.argmax()]))))
    return max(found, key=lambda fit: fit[0])


def _log_likelihoods(y: Floats, course: Floats, kind: str, level: Floats) -> Floats:
    """(levels, steps)."""
    mean = np.maximum(course, 1e-300)
    if kind == "poisson":
        return np.asarray(xlogy(y, mean) - mean - gammaln(y + 1) + level)
    if kind == "counts":
        r = level**-2
        ways = gammaln(y + r) - gammaln(r) - gammaln(y + 1)
        return np.asarray(ways - r * np.log1p(mean / r) + xlogy(y, mean / (mean + r)))

    def z(at: Floats) -> Floats:
        if kind == "normal":
            return (at - course) / level
        return np.asarray(np.log(np.maximum(at / np.where(course, course, 1e-300), 0)) / level)

    half = 0.5 if is_whole(y) else 0.0
    if half:
        low, high = z(y - half), z(y + half)
        each = np.log(np.abs(ndtr(high) - ndtr(low)))
    else:
        each = -(z(y) ** 2) / 2 - np.log(level * (2 * np.pi) ** 0.5)
        each -= np.log(np.abs(y)) if kind == "lognormal" else 0
    if y.min() == 0 and kind == "normal":
        return np.where(y == 0, np.log(ndtr(z(y + half))), each)
    return np.where((y == 0) & (np.abs(course) <= 1e-6 * np.abs(y).max()), 0, each)


def roughness(series: Floats, kind: str) -> Floats:
    """For each row, the squared level of noise that alone would bend it as much."""
    series = np.where(np.abs(series) < 1e100, series, np.nan)
    relative = kind == "lognormal"
    bends = np.diff(2 * np.sqrt(np.abs(series)) if relative else series, 2) ** 2 / 6
    sizes = np.where(np.isnan(bends), 0, np.abs(series[:, 1:-1]) if relative else 1)
    return np.asarray(np.nansum(bends, axis=1) / np.maximum(sizes.sum(axis=1), 1e-300))


def usual_kind(history: Floats) -> str:
    return "lognormal" if np.nanmin(history) >= 0 else "normal"


def beyond_runs(history: Floats, models: Sequence[Floats], kind: str) -> list[Law | None]:
    """For each model's (runs, steps) values, the noise that makes them as rough as history.

    Models share one level as far as their runs allow, lest it be the level that tells them apart.
    """
    kind = usual_kind(history) if kind == "auto" else kind
    (wanted,) = roughness(history[None], kind)
    own = np.array([np.quantile(roughness(runs, kind), [0.7, 0.5, 0.3]) for runs in models])
    least, usual, most = (wanted * np.array([0.85, 1, 1.15]) - own).T
    extra = np.clip(np.median(usual), least, most)
    return [Law(kind, _rounded(each**0.5)) if each > 0.02 * wanted else None for each in extra]
