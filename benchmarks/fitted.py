"""Verdicts on models that were fitted to history: `python -m benchmarks.fitted`. It is all seeded.

For each nested family: how often the verdict names Akaike's choice and keeps the true form, with
the charge for parameters and without, and how near the lead's stated worth is to the exact one.
"""

import argparse
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import threadpoolctl

import simval_core as sv
from benchmarks.applied import APPLIED
from benchmarks.nested import NESTED
from benchmarks.timing import print_table
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import Cache, Runtime
from simval_core.verdict.calibration import CACHE_BYTES
from simval_core.verdict.judging import judge

_HEADINGS = [
    "Family",
    "Names AIC's choice",
    "True form in the set",
    "Without the charge",
    "Size of the set",
    "Error of the lead (nats)",
    "Called a replay",
]


def trial(family: str, runs: int, tracks: bool | None, seed: int, number: int) -> list[float]:
    threadpoolctl.threadpool_limits(1)
    rng = np.random.default_rng([seed, zlib.crc32(family.encode()), number])
    made, runtime = NESTED[family](runs, rng), Runtime(cache=Cache(CACHE_BYTES))

    def verdict(counts: dict[str, int]) -> sv.Verdict:
        settings = sv.Settings(fitted_parameters=counts, tracks=tracks)
        return judge(prepare(made.history, made.models, settings), settings, runtime)

    charged, plain = verdict(made.parameters), verdict({})
    first, second = (made.fits[name].likelihood for name in list(plain.ranks)[:2])
    lead = np.nan if plain.lead_in_parameters is None else plain.lead_in_parameters
    return [
        charged.best == made.akaike,
        made.true in charged.confidence_set,
        plain.best == made.akaike,
        made.true in plain.confidence_set,
        len(charged.confidence_set),
        abs(lead - max(first - second, 0)),
        any(note.kind == "replay" for note in charged.notes),
    ]


def unfitted(runs: int, histories: int, seed: int, family: str) -> list[str]:
    """What going by the likelihood ratio costs: a token charge on one of some unfitted rivals."""
    threadpoolctl.threadpool_limits(1)
    rng = np.random.default_rng([seed, zlib.crc32(family.encode())])
    models = {name: simulate(runs, rng) for name, simulate in APPLIED[family].items()}
    runtime, found = Runtime(cache=Cache(CACHE_BYTES)), []
    for true, simulate in APPLIED[family].items():
        for history in simulate(histories // len(models), rng):
            row = []
            for count in (1e-9, 0):
                settings = sv.Settings(fitted_parameters={next(iter(models)): count})
                verdict = judge(prepare(history, models, settings), settings, runtime)
                row += [verdict.best == true, true in verdict.confidence_set]
            found.append(row)
    return [family, *(f"{share:.0%}" for share in np.mean(found, axis=0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="in the names of the families")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--histories", type=int, default=100)
    parser.add_argument("--tracks", action="store_const", const=True)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--applied", action="store_true", help="unfitted rivals instead")
    arguments, lines = parser.parse_args(), []
    if arguments.applied:
        cost = partial(unfitted, arguments.runs, arguments.histories, arguments.seed)
        with ProcessPoolExecutor(arguments.workers) as pool:
            headings = [
                "Family",
                "Named",
                "In the set",
                "Named, uncharged",
                "In the set, uncharged",
            ]
            return print_table(headings, list(pool.map(cost, APPLIED)))
    for family in NESTED:
        if not any(word.lower() in family.lower() for word in arguments.words):
            continue
        work = partial(trial, family, arguments.runs, arguments.tracks, arguments.seed)
        with ProcessPoolExecutor(arguments.workers) as pool:
            found = np.array(list(pool.map(work, range(arguments.histories))), dtype=float)
        named, kept, named_plainly, kept_plainly, size, _, replay = found.mean(axis=0)
        shares = [f"{named:.0%}", f"{kept:.0%}", f"{named_plainly:.0%}, {kept_plainly:.0%}"]
        error = np.nanmedian(found[:, 5])
        lines.append([family, *shares, f"{size:.1f}", f"{error:.1f}", f"{replay:.0%}"])
    print_table(_HEADINGS, lines)


if __name__ == "__main__":
    main()
