"""How good is the verdict? `python -m benchmarks.verdict`. Everything but the times is seeded."""

import argparse
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import threadpoolctl

import simval_core as sv
from benchmarks.applied import APPLIED
from benchmarks.families import FAMILIES, LEFT_OUT, Arma, Family, Svar, effects
from benchmarks.timing import print_table, timed
from simval_core.measures import registry
from simval_core.series import Floats

RUNS = 100
SINGLE = sv.Settings().measures


@dataclass(frozen=True)
class Outcome:
    limit: float
    recovery: float
    covered: float
    false_alarms: float
    single: dict[str, float]
    published: float
    weights: dict[str, float]
    stated: list[tuple[float, bool]]


def ensembles(family: Family, rng: np.random.Generator) -> dict[str, Floats]:
    return {name: process.simulate(RUNS, rng) for name, process in family.items()}


def try_family(histories: int, seed: int, name: str) -> Outcome:
    """Fresh histories from each model, judged by one calibration."""
    threadpoolctl.threadpool_limits(1)
    family, rng = FAMILIES[name], np.random.default_rng([seed, list(FAMILIES).index(name)])
    models = ensembles(family, rng)
    calibration, truth = sv.calibrate(models, rng=seed), np.repeat(list(family), histories)
    fresh = np.vstack([process.simulate(histories, rng) for process in family.values()])
    likeliest = np.array(list(family))[
        np.argmax([p.log_likelihood(fresh) for p in family.values()], axis=0)
    ]
    pairs = [
        (calibration.verdict(history), true) for history, true in zip(fresh, truth, strict=True)
    ]
    published = sv.calibrate(models, rng=seed, preset="published", measures=["gsl_div"])
    return Outcome(
        limit=float(np.mean(likeliest == truth)),
        recovery=float(np.mean([verdict.best == true for verdict, true in pairs])),
        covered=float(np.mean([true in verdict.confidence_set for verdict, true in pairs])),
        false_alarms=float(np.mean([true not in verdict.plausible for verdict, true in pairs])),
        single=calibration.recovery,
        published=published.recovery["gsl_div"],
        weights=calibration.weights,
        stated=[
            (p, model == true)
            for verdict, true in pairs
            for model, p in verdict.probabilities.items()
        ],
    )


def try_left_out(histories: int, seed: int, name: str) -> list[str]:
    """The nearest model is that of highest mean likelihood, or least Kullback-Leibler loss."""
    threadpoolctl.threadpool_limits(1)
    (truth, family), rng = LEFT_OUT[name], np.random.default_rng([seed, 99])
    calibration, fresh = (
        sv.calibrate(ensembles(family, rng), rng=seed),
        truth.simulate(histories, rng),
    )
    likelihoods = np.array([process.log_likelihood(fresh) for process in family.values()])
    nearest, verdicts = (
        int(likelihoods.mean(axis=1).argmax()),
        list(map(calibration.verdict, fresh)),
    )
    shares = [
        np.mean(likelihoods.argmax(axis=0) == nearest),
        np.mean([verdict.best == list(family)[nearest] for verdict in verdicts]),
        np.mean([not verdict.plausible for verdict in verdicts]),
    ]
    return [list(family)[nearest], *shown(list(map(float, shares)))]


def power(histories: int, seed: int) -> float:
    rng = np.random.default_rng([seed, 98])
    calibration = sv.calibrate({"noise": Arma().simulate(RUNS, rng)}, rng=seed)
    return float(
        np.mean(
            [
                not calibration.verdict(h).plausible
                for h in Arma((0.4,)).simulate(4 * histories, rng)
            ]
        )
    )


def calibration_times(seed: int) -> list[float]:
    """One variable; six with fat-tailed shocks; six with normal ones."""
    normal: Family = {
        str(a): Svar(effects(6, ab=0.4, cd=0.4), effects(6, a)) for a in (0.2, 0.3, 0.4, 0.5)
    }
    families = [FAMILIES["AR(1)"], FAMILIES["Arrows, 6 variables"], normal]
    return [
        timed(partial(sv.calibrate, ensembles(f, np.random.default_rng(seed))))[0] for f in families
    ]


def with_and_without(key: str, histories: int, seed: int, name: str) -> list[float]:
    """A measure's own recovery; then the verdict's, and its process time, without and with it."""
    threadpoolctl.threadpool_limits(1)
    simulators = APPLIED.get(name) or {n: each.simulate for n, each in FAMILIES[name].items()}
    rng = np.random.default_rng([seed, [*FAMILIES, *APPLIED].index(name)])
    models = {model: simulate(RUNS, rng) for model, simulate in simulators.items()}
    fresh = [(true, h) for true, simulate in simulators.items() for h in simulate(histories, rng)]
    others, recovery, seconds = [other for other in SINGLE if other != key], [], []
    sv.calibrate({model: runs[:20, :30] for model, runs in models.items()})  # loads the libraries
    for measures in others, [*others, key]:
        start = time.process_time()
        calibration = sv.calibrate(models, rng=seed, measures=measures)
        seconds.append(time.process_time() - start)
        recovery.append(float(np.mean([calibration.verdict(h).best == true for true, h in fresh])))
    return [calibration.recovery[key], calibration.weights[key], *recovery, *seconds]


def print_worth(key: str, names: Sequence[str], histories: int, seed: int) -> None:
    found = [with_and_without(key, histories, seed, name) for name in names]
    rows = zip([*names, "Mean"], [*found, list(np.mean(found, axis=0))], strict=True)
    header = ["Family", f"{registry.named(key).label} alone", "Its weight", "Verdict without"]
    print_table(
        [*header, "With", "Seconds without", "With"], ([name, *shown(row)] for name, row in rows)
    )


def shown(values: Sequence[float | None]) -> list[str]:
    return ["–" if value is None else f"{value:.2f}" for value in values]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=100, help="for each model")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--worth", metavar="MEASURE", help="only what it adds, such as mic")
    parser.add_argument("--families", nargs="+", choices=[*FAMILIES, *APPLIED], help="for --worth")
    arguments = parser.parse_args()
    if arguments.worth:
        names = arguments.families or [*FAMILIES, *APPLIED]
        return print_worth(arguments.worth, names, arguments.histories, arguments.seed)
    times = calibration_times(arguments.seed)
    with ProcessPoolExecutor(2) as pool:
        started = {
            n: pool.submit(try_family, arguments.histories, arguments.seed, n)
            for n in reversed(FAMILIES)
        }
        left_out = pool.map(partial(try_left_out, arguments.histories, arguments.seed), LEFT_OUT)
        outcomes = {name: started[name].result() for name in FAMILIES}
        nearest = dict(zip(LEFT_OUT, left_out, strict=True))
    found = list(outcomes.values())

    stated, true = np.transpose([pair for outcome in found for pair in outcome.stated])
    fifth = np.minimum(stated * 5, 4).astype(int)
    fifths = [
        (f, stated[fifth == f].mean(), true[fifth == f].mean(), (fifth == f).sum())
        for f in range(5)
    ]
    print_table(
        ["", "Target", "Measured"],
        [
            [
                "Recovery as a share of the limit, on average",
                "at least 0.96",
                f"{np.mean([o.recovery / o.limit for o in found]):.3f}",
            ],
            [
                "The confidence set holds the true model",
                "at least 93%",
                f"{np.mean([o.covered for o in found]):.1%}",
            ],
            [
                "The true model is called implausible",
                "at most 7%",
                f"{np.mean([o.false_alarms for o in found]):.1%}",
            ],
            [
                "White noise is called implausible for AR(0.4)",
                "at least 90%",
                f"{power(arguments.histories, arguments.seed):.1%}",
            ],
            [
                "Stated probabilities, worst fifth",
                "within 0.1",
                f"{max(abs(s - t) for _, s, t, _ in fifths):.3f}",
            ],
            ["Time to calibrate, one variable", "3 s", f"{times[0]:.1f} s"],
            [
                "Time to calibrate, six variables (LiNGAM; PC)",
                "8 s",
                f"{times[1]:.1f} s; {times[2]:.1f} s",
            ],
        ],
    )
    labels = [registry.named(key).label for key in SINGLE]
    print_table(
        [
            "Family",
            "Limit",
            "Verdict",
            "In the set",
            "False alarms",
            "GSL-div as published",
            *labels,
        ],
        (
            [
                n,
                *shown(
                    [
                        o.limit,
                        o.recovery,
                        o.covered,
                        o.false_alarms,
                        o.published,
                        *map(o.single.get, SINGLE),
                    ]
                ),
            ]
            for n, o in outcomes.items()
        ),
    )
    print_table(
        ["Weights", *labels],
        ([n, *shown([*map(o.weights.get, SINGLE)])] for n, o in outcomes.items()),
    )
    print_table(
        ["Stated probability", "Mean stated", "Observed", "Cases"],
        ([f"{f / 5:.1f} to {(f + 1) / 5:.1f}", *shown([s, t]), n] for f, s, t, n in fifths),
    )
    print_table(
        [
            "True model left out",
            "Nearest",
            "Likelihood picks it",
            "Verdict picks it",
            "None plausible",
        ],
        ([n, *row] for n, row in nearest.items()),
    )


if __name__ == "__main__":
    main()
