"""Simulators to sweep. Each takes a row of parameters for each run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import odeint
from scipy.special import softmax
from scipy.stats import qmc

from simval_core.series import Floats

Simulator = Callable[[pd.DataFrame, np.random.Generator], Floats]


def outbreak(given: pd.DataFrame, rng: np.random.Generator) -> Floats:
    """Daily cases of a chain-binomial SIR among 2,000."""
    r0, days = given["r0"].to_numpy(), given["infectious"].to_numpy()
    well, ill, cases = np.full(len(r0), 1990), np.full(len(r0), 10), []
    for _ in range(60):
        cases.append(rng.binomial(well, -np.expm1(-r0 / days * ill / 2000)))
        well, ill = well - cases[-1], ill + cases[-1] - rng.binomial(ill, 1 / days)
    return np.array(cases, dtype=float).T


def ricker(given: pd.DataFrame, rng: np.random.Generator) -> Floats:
    growth, noise, scale = (given[name].to_numpy() for name in ("growth", "noise", "scale"))
    size, counts = np.ones(len(given)), []
    for _ in range(100):
        size = size * np.exp(growth - size + rng.normal(0, noise))
        counts.append(rng.poisson(scale * size))
    return np.array(counts[50:], dtype=float).T


def brock_hommes(given: pd.DataFrame, rng: np.random.Generator) -> Floats:
    switching, trend, bias = (given[name].to_numpy() for name in ("switching", "trend", "bias"))
    g, b = np.array([0 * trend, trend, trend, 0 * trend + 1.01]), np.outer([0, 1, -1, 0], bias)
    x: list[Floats] = [np.zeros(len(given))] * 3
    for _ in range(250):
        profits = (x[-1] - 1.01 * x[-2]) * (g * x[-3] + b - 1.01 * x[-2])
        forecast = (softmax(switching * profits, axis=0) * (g * x[-1] + b)).sum(axis=0)
        x.append((forecast + rng.normal(0, 0.04, len(given))) / 1.01)
    return np.array(x[-200:]).T


def autoregression(given: pd.DataFrame, rng: np.random.Generator) -> Floats:
    phi, sigma = given["phi"].to_numpy(), given["sigma"].to_numpy()
    x = [rng.normal(0, sigma / np.sqrt(1 - phi**2))]
    for _ in range(199):
        x.append(phi * x[-1] + rng.normal(0, sigma))
    return np.array(x).T


def logistic(given: pd.DataFrame, _: np.random.Generator) -> Floats:
    rate, room = (given[name].to_numpy()[:, None] for name in ("rate", "room"))
    return np.asarray(room / (1 + (room / 5 - 1) * np.exp(-rate * np.arange(40))))


def lotka_volterra(given: pd.DataFrame, _: np.random.Generator) -> Floats:
    """Hares and lynxes, counted once a year: deterministic, but far from smooth."""

    def slope(x: Floats, _: float, growth: float, death: float) -> list[float]:
        return [x[0] * (growth - 0.025 * x[1]), x[1] * (0.025 * x[0] - death)]

    rates = given[["growth", "death"]].itertuples(index=False)
    return np.array([odeint(slope, [30, 4], np.arange(21), tuple(each)) for each in rates])


def hunting(given: pd.DataFrame, rng: np.random.Generator) -> Floats:
    """Prey and predators: two variables."""
    speed, sated = given["speed"].to_numpy() / 4, given["sated"].to_numpy()
    prey, hunters, path = np.full(len(given), 400), np.full(len(given), 60), []
    for _ in range(240):
        eaten = rng.binomial(prey, -np.expm1(-speed * 3 * hunters / (sated + prey)))
        crowded = rng.binomial(prey - eaten, -np.expm1(-speed * 0.6 * prey / 900))
        prey = prey - eaten - crowded + rng.poisson(speed * 0.6 * prey)
        hunters = hunters + rng.binomial(eaten, 0.3) - rng.binomial(hunters, speed * 0.3)
        path.append([prey, hunters])
    return np.array(path[3::4], dtype=float).transpose(2, 0, 1)


@dataclass(frozen=True)
class Case:
    """`far` changes parameters to values well outside the `ranges`. `grid` gives the number of
    values of each, and `noise` the standard deviation of history's errors of observation.
    """

    simulate: Simulator
    ranges: Mapping[str, tuple[float, float]]
    far: Mapping[str, float]
    grid: tuple[int, ...] = ()
    logs: tuple[str, ...] = ()
    noise: float = 0

    @property
    def limits(self) -> tuple[pd.Series, pd.Series]:
        """Within which the simulators are defined, also beyond the ranges."""
        most = {name: 0.99 if name == "phi" else np.inf for name in self.ranges}
        return pd.Series({n: float(n == "infectious") for n in self.ranges}), pd.Series(most)

    def values(self, unit: Floats) -> pd.DataFrame:
        return pd.DataFrame(
            {
                name: low * (high / low) ** u if name in self.logs else low + u * (high - low)
                for (name, (low, high)), u in zip(self.ranges.items(), unit.T, strict=True)
            }
        )

    def swept(self, runs: int, rng: np.random.Generator) -> pd.DataFrame:
        """A Latin hypercube with one run a point, or else the grid with repeats."""
        if not self.grid:
            return self.values(qmc.LatinHypercube(len(self.ranges), seed=rng).random(runs))
        axes = np.meshgrid(*(np.linspace(0, 1, count) for count in self.grid))
        return self.values(np.resize(np.column_stack([a.ravel() for a in axes]), (runs, len(axes))))

    def drawn(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        return self.values(rng.random((count, len(self.ranges))))

    def observe(self, given: pd.DataFrame, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.normal(self.simulate(given, rng), self.noise))


_OUTBREAK = {"r0": (1.2, 4.0), "infectious": (2.0, 8.0)}
_AR = {"phi": (0.0, 0.9), "sigma": (0.5, 2.0)}
WIDE = Case(outbreak, {"r0": (1.2, 15), "infectious": (1, 20)}, {}, logs=("r0", "infectious"))
CASES = {
    "Outbreak": Case(outbreak, _OUTBREAK, {"r0": 12, "infectious": 2}),
    "Ricker": Case(
        ricker, {"growth": (3, 5), "noise": (0.05, 0.6), "scale": (4, 20)}, {"growth": 1.5}
    ),
    "Brock-Hommes": Case(
        brock_hommes,
        {"switching": (2, 20), "trend": (0.5, 1.0), "bias": (0.05, 0.35)},
        {"bias": 0.8, "switching": 20},
    ),
    "AR": Case(autoregression, _AR, {"phi": -0.7}),
    "Outbreak, 10 × 5 grid": Case(outbreak, _OUTBREAK, {"r0": 12, "infectious": 2}, (10, 5)),
    "AR, 5 × 5 grid": Case(autoregression, _AR, {"sigma": 4}, (5, 5)),
    "Predator and prey, log scale": Case(
        hunting,
        {"speed": (0.6, 1.5), "sated": (300, 3000)},
        {"speed": 3.5, "sated": 500},
        logs=("sated",),
    ),
    "Logistic, deterministic": Case(
        logistic, {"rate": (0.15, 0.45), "room": (120, 300)}, {"room": 500, "rate": 0.3}, noise=10
    ),
}
