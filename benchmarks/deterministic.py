"""The verdict with observation noise: `python -m benchmarks.deterministic [seed]`.

Three deterministic rivals face noisy histories with default settings, so kind and level are fitted.
Least squares is on the scale that suits the true noise, which the verdict is not told.
"""

import sys
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.integrate import odeint

import simval_core as sv
from simval_core.preparing.advice import noise_advice
from simval_core.preparing.pipeline import prepare
from simval_core.series import Floats


def sir(beta: float, steps: int = 14) -> Floats:
    def slope(x: Floats, _: float) -> list[float]:
        return [-beta * x[0] * x[1] / 763, beta * x[0] * x[1] / 763 - 0.45 * x[1]]

    return np.asarray(odeint(slope, [760, 3], np.arange(steps))[:, 1])


def logistic(rate: float, steps: int = 40) -> Floats:
    return np.asarray(200 / (1 + 39 * np.exp(-rate * np.arange(steps))))


def predator_prey(growth: float, steps: int = 100) -> Floats:
    def slope(x: Floats, _: float) -> list[float]:
        return [x[0] * (growth - 0.01 * x[1]), x[1] * (0.004 * x[0] - 0.25)]

    return np.asarray(odeint(slope, [100, 20], np.arange(steps))[:, 0])


def outbreaks(beta: float, runs: int, rng: np.random.Generator, steps: int = 60) -> Floats:
    """A chain-binomial SIR's daily cases, as (runs, steps)."""
    well, ill, days = np.full(runs, 5000), np.full(runs, 20), []
    for _ in range(steps):
        days.append(rng.binomial(well, 1 - np.exp(-beta * ill / 5000)))
        well, ill = well - days[-1], ill + days[-1] - rng.binomial(ill, 0.2)
    return np.array(days, dtype=float).T


# The course, its rivals' parameters, and a parameter that is none of theirs.
FAMILIES: dict[str, tuple[Callable[[float], Floats], Sequence[float], float]] = {
    "SIR, 14 steps": (sir, (1.62, 1.7, 1.78), 2.3),
    "Logistic, 40": (logistic, (0.238, 0.25, 0.262), 0.34),
    "Predator-prey, 100": (predator_prey, (0.296, 0.3, 0.304), 0.33),
}
NOISES: dict[str, tuple[Callable[..., Floats], Callable[[Floats], Floats]]] = {
    "Poisson": (lambda x, rng: rng.poisson(x).astype(float), np.sqrt),
    "normal": (lambda x, rng: rng.normal(x, 10), np.asarray),
    "lognormal": (lambda x, rng: x * rng.lognormal(0, 0.15, len(x)), np.log),
}


def _outcome(verdict: sv.Verdict, true: str) -> dict[str, float]:
    return {
        "recovery": verdict.best == true,
        "in set": true in verdict.confidence_set,
        "implausible": true not in verdict.plausible,
    }


def deterministic(family: str, noise: str, histories: int, seed: int) -> pd.Series:
    (course, rivals, other), (observe, scale) = FAMILIES[family], NOISES[noise]
    rng = np.random.default_rng([seed, *f"{family}{noise}".encode()])
    models = {str(value): course(value) for value in rivals}
    calibration, rows = sv.calibrate({name: x[None] for name, x in models.items()}), []
    for true in np.resize(list(models), histories):
        history = observe(models[true], rng)
        squares = {name: ((scale(history) - scale(x)) ** 2).sum() for name, x in models.items()}
        least = {"least squares": min(squares, key=squares.__getitem__) == true}
        rows.append(least | _outcome(calibration.verdict(history), true))
    wrong = [calibration.verdict(observe(course(other), rng)) for _ in range(histories // 10)]
    found = pd.DataFrame(rows).mean()
    found["all wrong, rejected"] = np.mean([not verdict.plausible for verdict in wrong])
    return found


def stochastic(histories: int, seed: int) -> pd.Series:
    """Histories with 20% reporting noise, after the click wherever it is offered."""
    rng, settings = np.random.default_rng(seed), sv.Settings()
    models = {str(beta): outbreaks(beta, 100, rng) for beta in (0.37, 0.4, 0.43)}
    plain, clicked, rows = sv.calibrate(models), sv.calibrate(models, noise="auto"), []
    for true in np.resize(list(models), histories):
        (clean,) = outbreaks(float(true), 1, rng)
        history = (clean * rng.lognormal(0, 0.2, len(clean))).round()
        offered, needlessly = (
            bool(noise_advice(prepare(h, models, settings), [0], settings))
            for h in (history, clean)
        )
        verdict = (clicked if offered else plain).verdict(history)
        rows.append(_outcome(verdict, true) | {"offered": offered, "needlessly": needlessly})
    return pd.DataFrame(rows).mean()


def main(seed: int = 2027, histories: int = 60) -> pd.DataFrame:
    table = pd.DataFrame(
        {f"{f}, {n}": deterministic(f, n, histories, seed) for f in FAMILIES for n in NOISES}
    ).T
    table.loc["Mean"] = table.mean()
    random = stochastic(2 * histories, seed).rename("Stochastic SIR, 20% noise")
    table = pd.concat([table, random.to_frame().T])
    print(table.round(2).to_string(na_rep=""))
    return table


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
