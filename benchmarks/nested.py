"""Nested families whose every member is fitted to the same history by maximum likelihood.

Each family draws a history from one of its forms, and fits all its forms to that history. The
exact likelihoods give Akaike's choice, which owes nothing to simval.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.stats import norm, poisson

from simval_core.series import Floats

Generator = np.random.Generator
_BURN_IN = 200


@dataclass(frozen=True)
class Fit:
    """One form, fitted: its runs, how many numbers were fitted, and history's log likelihood."""

    runs: Floats
    parameters: int
    likelihood: float


@dataclass(frozen=True)
class Trial:
    """A history, the name of the form that made it, and every form's fit."""

    history: Floats
    true: str
    fits: dict[str, Fit]

    @property
    def models(self) -> dict[str, Floats]:
        return {name: fit.runs for name, fit in self.fits.items()}

    @property
    def parameters(self) -> dict[str, int]:
        return {name: fit.parameters for name, fit in self.fits.items()}

    @property
    def akaike(self) -> str:
        """The form with the least AIC."""
        return max(self.fits, key=lambda n: self.fits[n].likelihood - self.fits[n].parameters)


def _least_squares(inputs: Floats, values: Floats) -> tuple[Floats, float, float]:
    """The slopes, the errors' standard deviation and the normal log likelihood."""
    slopes = np.linalg.lstsq(inputs, values)[0]
    errors = values - inputs @ slopes
    spread = float(np.sqrt(np.mean(errors**2)))
    return slopes, spread, float(norm.logpdf(errors, scale=spread).sum())


def _poisson(inputs: Floats, counts: Floats, offset: Floats | float = 0.0) -> tuple[Floats, float]:
    """The slopes of a Poisson regression, by Newton's method, and its log likelihood."""
    slopes = np.linalg.lstsq(inputs, np.log(counts + 0.5) - offset)[0]
    for _ in range(25):
        mean = np.exp(inputs @ slopes + offset)
        slopes += np.linalg.solve((inputs.T * mean) @ inputs, inputs.T @ (counts - mean))
    return slopes, float(poisson.logpmf(counts, np.exp(inputs @ slopes + offset)).sum())


def _filtered(shocks: Floats, slopes: Floats) -> Floats:
    return np.asarray(lfilter([1], np.r_[1, -slopes], shocks)[..., _BURN_IN:])


def fitted_autoregression(history: Floats, lags: int, most: int, runs: int, rng: Generator) -> Fit:
    """By least squares, given the first `most` values, so that all orders explain the same."""
    windows = sliding_window_view(history, most + 1)[:, ::-1]
    inputs = np.c_[np.ones(len(windows)), windows[:, 1 : lags + 1]]
    slopes, spread, likelihood = _least_squares(inputs, windows[:, 0])
    shocks = rng.normal(slopes[0], spread, (runs, _BURN_IN + len(history)))
    return Fit(_filtered(shocks, slopes[1:]), lags + 2, likelihood)


def autoregressions(runs: int, rng: Generator) -> Trial:
    """White noise, AR(1), AR(3) and AR(13). Any of the last three may be true."""
    truths = {"AR(1)": [0.6], "AR(3)": [0.5, -0.3, 0.3], "AR(13)": [0.5, *[0] * 10, 0.4, -0.2]}
    true = str(rng.choice(["AR(1)", *truths]))
    history = _filtered(rng.normal(size=_BURN_IN + 200), np.array(truths[true]))
    fits = {f"AR({p})": fitted_autoregression(history, p, 13, runs, rng) for p in (0, 1, 3, 13)}
    return Trial(history, true, fits)


def outbreak_curves(runs: int, rng: Generator, random: bool = True) -> Trial:
    """Poisson counts whose growth rate changes on up to four days. One or two changes are real.

    Unless the models are `random`, each is its one curve.
    """
    days = np.arange(70.0)
    inputs = np.c_[np.ones(70), days, np.maximum(days[:, None] - [30, 48, 15, 58], 0)]
    changes = int(rng.integers(1, 3))
    real = np.array([1.6, 0.11, -0.17, 0.04 * (changes - 1), 0, 0])
    history, fits = rng.poisson(np.exp(inputs @ real)).astype(float), {}
    for count in range(5):
        slopes, likelihood = _poisson(inputs[:, : count + 2], history)
        curve = np.exp(inputs[:, : count + 2] @ slopes)
        made = rng.poisson(curve, (runs, 70)).astype(float) if random else curve
        fits[f"{count} changes"] = Fit(made, count + 2, likelihood)
    return Trial(history, f"{changes} changes", fits)


def _regressions(
    forms: dict[str, Floats], true: str, mean: Floats, runs: int, rng: Generator, random: bool
) -> Trial:
    history, fits = rng.normal(mean), {}
    for name, inputs in forms.items():
        slopes, spread, likelihood = _least_squares(inputs, history)
        curve = inputs @ slopes
        made = rng.normal(curve, spread, (runs, len(mean))) if random else curve
        fits[name] = Fit(made, len(slopes) + 1, likelihood)
    return Trial(history, true, fits)


def harmonics(runs: int, rng: Generator, random: bool = True) -> Trial:
    """Ten years of months, with one to five harmonics of the year. One or two are real."""
    angles = 2 * np.pi * np.arange(120)[:, None] * np.arange(1, 6) / 12
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(120, -1)
    count = int(rng.integers(1, 3))
    mean = 10 + waves[:, :4] @ [2, 1, 0.5 * (count - 1), -0.4 * (count - 1)]
    forms = {f"{n} harmonics": np.c_[np.ones(120), waves[:, : 2 * n]] for n in range(1, 6)}
    return _regressions(forms, f"{count} harmonics", mean, runs, rng, random)


def polynomials(runs: int, rng: Generator) -> Trial:
    """A trend of degree 1, 2, 4 or 8 in normal noise. It is a line or a parabola."""
    time = np.linspace(-1, 1, 80)
    degree = int(rng.integers(1, 3))
    forms = {f"degree {n}": np.polynomial.legendre.legvander(time, n) for n in (1, 2, 4, 8)}
    mean = time + 1.5 * (degree - 1) * time**2
    return _regressions(forms, f"degree {degree}", mean, runs, rng, True)


def _generations(rates: Floats, runs: int, rng: Generator) -> Floats:
    cases = [np.full(runs, 40.0)]
    for rate in rates:
        cases.append(rng.poisson(rate * cases[-1]).astype(float))
    return np.array(cases).T


def branching(runs: int, rng: Generator) -> Trial:
    """Each generation's cases cause the next. R changes up to four times, and once in truth."""
    after = np.arange(30)[:, None] >= [0, 15, 8, 22, 4]
    history = _generations(np.where(after[:, 1], 0.88, 1.18), 1, rng)[0]
    fits = {}
    for count in (0, 1, 2, 4):
        inputs = after[:, : count + 1].astype(float)
        slopes, likelihood = _poisson(inputs, history[1:], np.log(np.maximum(history[:-1], 1e-9)))
        made = _generations(np.exp(inputs @ slopes), runs, rng)
        fits[f"{count} changes"] = Fit(made, count + 1, likelihood)
    return Trial(history, "1 changes", fits)


def _arch(weights: Floats, runs: int, rng: Generator) -> Floats:
    values = rng.normal(size=(_BURN_IN + 400, runs))
    lags = len(weights) - 1
    for step in range(lags, len(values)):
        values[step] *= np.sqrt(weights[0] + weights[:0:-1] @ values[step - lags : step] ** 2)
    return values[_BURN_IN:].T


def volatilities(runs: int, rng: Generator) -> Trial:
    """Constant variance, ARCH(1), ARCH(2) and ARCH(6). The first or the second is true."""
    true = int(rng.integers(2))
    history = _arch(np.array([1, 0.35 * true]), 1, rng)[0]
    squares = sliding_window_view(history**2, 7)[:, ::-1]

    def loss(weights: Floats) -> float:
        variance = weights[0] + squares[:, 1 : len(weights)] @ weights[1:]
        return float(np.sum(np.log(variance) + squares[:, 0] / variance) / 2)

    fits = {}
    for lags in (0, 1, 2, 6):
        best = minimize(loss, np.r_[1, [0.1] * lags], bounds=[(0.01, 9), *[(0, 0.9)] * lags])
        fits[f"ARCH({lags})"] = Fit(_arch(best.x, runs, rng), lags + 1, -best.fun)
    return Trial(history, f"ARCH({true})", fits)


def _vector_runs(slopes: Floats, root: Floats, runs: int, rng: Generator) -> Floats:
    lags = (len(slopes) - 1) // 3
    values = rng.normal(size=(runs, _BURN_IN + 150, 3)) @ root.T + slopes[0]
    for step in range(lags, values.shape[1]):
        values[:, step] += values[:, step - lags : step][:, ::-1].reshape(runs, -1) @ slopes[1:]
    return values[:, _BURN_IN:]


def vector_autoregressions(runs: int, rng: Generator) -> Trial:
    """Three variables with one, two or four lags. One or two are real."""
    true = int(rng.integers(1, 3))
    first = [[0.5, 0.2, 0], [0, 0.4, 0.2], [0.1, 0, 0.3]]
    real = np.vstack([np.zeros(3), first, -0.2 * (true - 1) * np.eye(3)])
    history = _vector_runs(real, np.linalg.cholesky(0.7 * np.eye(3) + 0.3), 1, rng)[0]
    fits = {}
    for lags in (1, 2, 4):
        past = [history[4 - lag : -lag] for lag in range(1, lags + 1)]
        inputs = np.column_stack([np.ones(146), *past])
        slopes = np.linalg.lstsq(inputs, history[4:])[0]
        covariance = np.cov((history[4:] - inputs @ slopes).T, bias=True)
        made = _vector_runs(slopes, np.linalg.cholesky(covariance), runs, rng)
        likelihood = -146 * np.linalg.slogdet(covariance)[1] / 2
        fits[f"VAR({lags})"] = Fit(made, slopes.size + 6, likelihood)
    return Trial(history, f"VAR({true})", fits)


NESTED: dict[str, Callable[[int, Generator], Trial]] = {
    "Autoregressions": autoregressions,
    "Outbreak curves": outbreak_curves,
    "Seasonal harmonics": harmonics,
    "Outbreak curves, deterministic": partial(outbreak_curves, random=False),
    "Seasonal harmonics, deterministic": partial(harmonics, random=False),
    "Branching outbreaks": branching,
    "Polynomial trends": polynomials,
    "ARCH": volatilities,
    "Vector autoregressions": vector_autoregressions,
}
