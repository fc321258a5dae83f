"""How often are inferred decisions right, and what does each rule add?

`python -m benchmarks.diagnosing [seed]` runs studies whose right treatment is known: with every
rule, and then without each in turn.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import simval_core as sv
from benchmarks.applied import outbreak
from benchmarks.deterministic import logistic, predator_prey, sir
from benchmarks.sweeps import lotka_volterra
from benchmarks.timing import print_table
from simval_core.preparing.pipeline import prepare
from simval_core.series import Bools, Floats

Trials = Iterator[tuple[str, float]]  # a kind of study, and the share of it that came out right
PLAIN, STEPS = sv.Settings(noise={"*": "none"}), np.arange(200)


def _noise(rng: np.random.Generator, runs: int = 31, memory: float = 0.5) -> Floats:
    return np.asarray(lfilter([1], [1, -memory], rng.normal(size=(runs, len(STEPS)))))


def sides(rng: np.random.Generator) -> Trials:
    """History is the first or last 60 steps of one more run."""
    adoption = rng.poisson(logistic(rng.uniform(0.1, 0.4), 200), (31, 200))
    studies = {
        "long outbreak": (outbreak(31, rng, steps=200)[..., 0], "start"),
        "outbreak unlike history": (
            np.vstack([_noise(rng, 1), outbreak(30, rng, steps=200)[..., 0]]),
            "start",
        ),
        "one outbreak": (outbreak(2, rng, steps=200)[..., 0], "start"),
        "seasons": (_noise(rng) + np.sin(STEPS / rng.uniform(2, 9)), "start"),
        "adoption": (adoption, "start"),
        "growth": (_noise(rng) + STEPS / 10, "start"),
        "growth after burn-in": (_noise(rng) + STEPS / 10, "end"),
        "mild burn-in": (_noise(rng) + 4 * 0.9**STEPS, "end"),
        "strong burn-in": (_noise(rng) + 100 * 0.8**STEPS, "end"),
        "ringing burn-in": (_noise(rng) + 20 * 0.92**STEPS * np.cos(STEPS / 2), "end"),
        "cycle": (predator_prey(rng.uniform(0.2, 0.4), 200) * np.ones((2, 1)), "start"),
    }
    for name, (runs, side) in studies.items():
        kept = slice(60) if side == "start" else slice(-60, None)
        # The model is a near miss, as most are.
        history, model = np.roll(runs[0, kept], 2) * rng.uniform(0.8, 1.25), runs[1:]
        found = prepare(history, {"m": model}, PLAIN).models["m"].values[..., 0]
        yield name, np.array_equal(found, model[:, kept])


def _until(runs: Floats, done: Bools, recorded: bool = True) -> Floats:
    """Each run up to the first step at which it is done, with or without that step."""
    after = done.cumsum(axis=1) > 0
    after = np.pad(after[:, :-1], ((0, 0), (1, 0))) if recorded else after
    return np.where(after[..., None], np.nan, runs)[:, : (~after).sum(axis=1).max()]


def _ended(rng: np.random.Generator) -> Iterator[tuple[str, Floats, Floats]]:
    """Whole runs, and the same as a simulator with a stopping rule writes them."""
    for r0, steps in (2.5, 60), (2.5, 250), (0.6, 60):
        runs = outbreak(40, rng, first=2, r0=r0, steps=steps).astype(float)
        for recorded in True, False:
            ended = _until(runs, runs[..., 1] == 0, recorded)
            yield "outbreaks", runs, ended
            yield "outbreaks, cases alone", runs[..., :1], ended[..., :1]
    curves = np.array([sir(beta, 60) for beta in rng.uniform(1, 3, 10)])[..., None]
    yield "equations", curves, _until(curves, curves[..., 0] < 0.5)
    yield "one equation", curves[:1], _until(curves[:1], curves[:1, :, 0] < 0.5)
    voters = np.full((40, 300, 1), 10.0)
    for t in range(1, 300):
        voters[:, t] = rng.binomial(20, voters[:, t - 1] / 20)
    yield "consensus", voters, _until(voters, voters[..., 0] % 20 == 0)
    moves = _noise(rng, 40) * (rng.integers(20, 99, (40, 1)) > STEPS)
    settled = (50 + moves.cumsum(axis=1))[..., None]
    yield "at rest", settled, _until(settled, moves == 0)
    yield "long at rest", settled, settled[:, :130]


def endings(rng: np.random.Generator) -> Trials:
    """Runs that are over should go on as they would have, and crashes should fail."""
    for name, whole, ended in _ended(rng):
        whole = whole[~np.isnan(ended[:, 0, 0])]
        try:
            runs = prepare(whole[0] + _noise(rng, 2)[0, 0], {"m": ended}, PLAIN).models["m"]
        except sv.InputError:
            yield name, 0
            continue
        truth = whole[:, None] - runs.values
        same = np.asarray((np.abs(truth) <= 0.5).all(axis=(2, 3)))
        yield name, same.any(axis=1).mean()
    crashing: dict[str, Any] = {
        "crashed outbreaks": outbreak(30, rng),
        "crashed noise": _noise(rng)[:30, :60, None],
        "crashed small counts": rng.poisson(rng.uniform(0.3, 4), (30, 60, 1)),
    }
    for name, whole in crashing.items():
        ended = whole.astype(float)
        for run in range(6):
            ended[run, rng.integers(3, 24) :] = np.nan
        yield name, prepare(whole[-1], {"m": ended}, PLAIN).models["m"].failed / 6


def _mapped(step: Callable[[float], float], first: float) -> Floats:
    values = [first]
    for _ in range(50):
        values.append(step(values[-1]))
    return np.array(values)


def determinism(rng: np.random.Generator) -> Trials:
    """One run of each model, or of each parameter set."""
    rate, z = rng.uniform(0.2, 0.4), rng.normal(size=rng.choice([14, 40, 100]))
    cases = outbreak(1, rng)[0, :, 0]
    single = {
        "smooth curve": (sir(6 * rate), True),
        "rounded curve": (logistic(rate).round(), True),
        "rounded cycle": (predator_prey(rate).round(1), True),
        "sawtooth": (np.arange(50.0) % round(25 * rate), True),
        "chaos": (_mapped(lambda x: 3.9 * x * (1 - x), rate), True),
        "Ricker's map": (_mapped(lambda x: x * np.exp(3 - x), rate), True),
        "noise": (z, False),
        "summed noise": (z.cumsum().cumsum(), False),
        "random outbreak": (cases, False),
        "its running total": (cases.cumsum(), False),
        "large random counts": (rng.poisson(100 * sir(3 * rate + 0.3, 40)), False),
        "large random total": (rng.poisson(100 * logistic(rate)).cumsum(), False),
    }
    for name, (run, deterministic) in single.items():
        data = prepare(run + rng.normal(0, 0.2 * run.std(), len(run)), {"m": run}, sv.Settings())
        yield name, (len(data.models["m"].ids) > 1) == deterministic
    table = pd.DataFrame({"growth": rng.uniform(0.4, 0.8, 60), "death": rng.uniform(0.6, 1.1, 60)})
    runs = lotka_volterra(table, rng)
    for name, values in {"rough sweep": runs, "random sweep": rng.poisson(20 * runs) / 20}.items():
        sets = [
            sv.Model(str(i), run[None], ("var1", "var2"), table.iloc[i].to_dict())
            for i, run in enumerate(values)
        ]
        data = prepare(runs[0] * rng.lognormal(0, 0.25, runs[0].shape), sets, sv.Settings())
        yield name, (len(data.models["1"].ids) > 1) == (values is runs)


def _nothing(*given: Any) -> Any:
    return False


# Each rule with its trials, and what stands in for it when it is taken out.
RULES: dict[str, tuple[Callable[[np.random.Generator], Trials], Any]] = {
    "traits._is_spent": (sides, _nothing),
    "traits._turns": (sides, _nothing),
    "thresholds.PLAINLY_BETTER": (sides, 0),
    "endings._died_out": (endings, _nothing),
    "endings._at_a_bound": (endings, _nothing),
    "endings._at_rest": (endings, lambda _, lengths, __: lengths < 0),
    "endings._stop_in": (endings, lambda _, lengths, __: lengths < 0),
    "determinism._is_smooth": (determinism, _nothing),
    "determinism._is_rounded_curve": (determinism, _nothing),
    "determinism._is_periodic": (determinism, _nothing),
    "determinism._is_mapped": (determinism, _nothing),
    "determinism._follows_parameters": (determinism, _nothing),
    "thresholds.COUNTING_ERROR": (determinism, np.inf),
    "thresholds.COUNTING_ERROR_OF_A_TOTAL": (determinism, 0.4),
}


def shares(trials: Callable[[np.random.Generator], Trials], seed: int, rule: str = "") -> pd.Series:
    """By kind of study, the share that is treated rightly. `rule` is taken out."""
    rng = np.random.default_rng(seed)
    with patch(f"simval_core.diagnosing.{rule}", RULES[rule][1]) if rule else nullcontext():
        found = pd.DataFrame([each for _ in range(20) for each in trials(rng)])
    return found[1].astype(float).groupby(found[0], sort=False).mean()


def main(seed: int = 0) -> None:
    kinds = dict.fromkeys(trials for trials, _ in RULES.values())
    right = {trials: shares(trials, seed) for trials in kinds}
    print_table(
        ["Decision", "Right", "Least right"],
        (
            [trials.__name__, f"{found.mean():.2f}", f"{found.idxmin()}: {found.min():.2f}"]
            for trials, found in right.items()
        ),
    )
    rows = []
    for rule, (trials, _) in RULES.items():
        without = shares(trials, seed, rule)
        worst = (without - right[trials]).idxmin()
        change = f"{worst}: {right[trials][worst]:.2f} to {without[worst]:.2f}"
        rows.append([rule, f"{without.mean():.2f}", change])
    print_table(["Without", "Right", "Greatest loss"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
