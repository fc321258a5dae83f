"""`python -m benchmarks.lingam_checks` measures the checks of history's graph on known SVARs."""

import argparse
from collections.abc import Callable

import numpy as np

from benchmarks.error_rates import nulls
from benchmarks.timing import print_table
from simval_core import Settings, fit_svar
from simval_core.measures.causal import independence, probabilities
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE
from simval_core.series import Floats

_ALPHA, _BURN_IN, _PERSISTENCE = 0.05, 50, 0.4
_SIZES = ((3, 200), (6, 200), (6, 500))  # variables and steps
Shocks = Callable[[np.random.Generator, tuple[int, ...]], Floats]  # of (variables, steps)


def laplace(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    return rng.laplace(size=shape)


def shared_volatility(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """The first two shocks are large at the same steps."""
    shocks = rng.normal(size=shape)
    shocks[:2] *= np.exp(0.7 * rng.normal(size=shape[1]))
    shocks[2:] = rng.laplace(size=shocks[2:].shape)
    return shocks


def hidden_cause(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """The first two shocks owe half their variance to a skewed variable that is not observed."""
    shocks = rng.exponential(size=shape)
    shocks[:2] += rng.exponential(size=shape[1])
    return shocks


KINDS: dict[str, Shocks] = {
    "Independent: Laplace": laplace,
    "Independent: normal (PC)": nulls.independent,
    "Independent: Student's t(3)": nulls.heavy_tailed,
    "Independent: counts": nulls.counts,
    "Independent: GARCH": nulls.clustered,
    "Two share their volatility": shared_volatility,
    "Two share a hidden cause": hidden_cause,
}


def system(kind: Shocks, variables: int, steps: int, rng: np.random.Generator) -> Floats:
    """Each variable moves the next within the step, by ±0.4 to 0.8, and itself a step later."""
    chain = rng.uniform(0.4, 0.8, variables - 1) * rng.choice([-1, 1], variables - 1)
    mix = np.linalg.inv(np.eye(variables) - np.diag(chain, -1))
    series = kind(rng, (variables, _BURN_IN + steps)).T.copy()
    for step in range(1, len(series)):
        series[step] = mix @ (series[step] + _PERSISTENCE * series[step - 1])
    return series[_BURN_IN:]


def rejections(kind: Shocks, variables: int, steps: int, trials: int, ordered: bool) -> str:
    """Systems with any pair rejected: uncorrected, by Holm, and by our test on shifts.

    With `ordered` the true causal order is given, which leaves the tests' own errors.
    """
    rng, found = np.random.default_rng(0), []
    for _ in range(trials):
        fit = fit_svar(system(kind, variables, steps, rng))
        shocks = np.linalg.qr(fit.residuals)[0] if ordered else fit.shocks
        table = independence.of_shocks(shocks, fit.variables, _ALPHA)
        tests = table["p_value"] <= _ALPHA, table["dependent"], table["dependent_by_shifts"]
        found.append([rejected.any() for rejected in tests])
    return " / ".join(f"{100 * share:.0f}" for share in np.mean(found, axis=0))


def mean_probabilities(kind: Shocks, trials: int) -> list[str]:
    """Of true, reversed and absent same-step edges, and of true and absent lagged ones."""
    rng, settings, found = np.random.default_rng(0), Settings(lags=1, bootstrap=20), []
    true, own = np.eye(4, k=-1, dtype=bool), np.eye(4, dtype=bool)
    for _ in range(trials):
        series = system(kind, 4, 200, rng)
        data = prepare(series, {"copy": series}, settings).for_causes
        same_step, lagged = probabilities.of_history(data, settings, HERE).shares
        absent = ~(true | true.T | own)
        groups = same_step[true], same_step[true.T], same_step[absent], lagged[own], lagged[~own]
        found.append([group.mean() for group in groups])
    return [f"{share:.0%}" for share in np.mean(found, axis=0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="systems for each error rate")
    trials = parser.parse_args().trials
    rows: list[tuple[str, Shocks, bool]] = [
        ("Independent: Laplace, true order given", laplace, True)
    ]
    rows += [(name, kind, False) for name, kind in KINDS.items()]
    print_table(
        ["Shocks", *(f"{variables} variables, {steps} steps" for variables, steps in _SIZES)],
        [
            [name, *(rejections(kind, *size, trials, ordered) for size in _SIZES)]
            for name, kind, ordered in rows
        ],
    )
    print_table(
        ["Shocks", "True", "Reversed", "Absent", "True, lagged", "Absent, lagged"],
        [[name, *mean_probabilities(KINDS[name], max(1, trials // 5))] for name in [*KINDS][:2]],
    )


if __name__ == "__main__":
    main()
