"""simval beside its peers: `python -m benchmarks.speed PEERS_FOLDER [WORK ...]`. For Linux."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import inputs
from benchmarks.timing import print_table

ROUNDS = 5
SAMPLE_STEPS = 50


@dataclass(frozen=True)
class Row:
    """`tolerance` is None where the peer does other work, so that the answers need not agree."""

    work: str
    title: str
    data: str
    peer: str | None
    target: str
    tolerance: float | None = None
    calls_before: int = 0


ROWS = (
    Row("gsl", "GSL-div, a first call: 1000 runs × 1000 steps", "one", "black-it", "50×", 1e-5),
    Row("gsl", "The same, as the fifth call of a process", "one", "black-it", "50×", 1e-5, 4),
    Row("gsl", "GSL-div, 9 models × 1000 runs × 1000 steps", "nine", "black-it", "75×", 1e-5),
    Row("states", "SSM and GHM on the same, memory 3", "nine", "a `Counter` loop", "20×", 1e-9),
    Row("randomness", "SSM randomness test, 100,000 pairs", "short", None, "0.5 s"),
    Row("opa", "OPA counts, 1000 runs × 222 steps", "short", "`kendalltau` loop", "5×", 1e-9),
    Row(
        "ensemble",
        "Equilibrium and ergodicity, 6 variables × 100 runs × 222 steps",
        "six",
        "`ks_2samp` loop",
        "100×",
        1e-12,
    ),
    Row("causal", "Causal fits for that study", "six", "`VARLiNGAM` a run", "10×"),
    Row("bootstrap", "The same with 200 bootstrap draws a fit", "six", None, "10 s"),
)


def write_inputs(folder: Path) -> None:
    history, models = inputs.nine_models()
    nine, (observed, six) = np.array(list(models.values())), inputs.six_variables()
    np.savez(folder / "one.npz", history=history, runs=nine[:1])
    np.savez(folder / "nine.npz", history=history, runs=nine)
    np.savez(folder / "short.npz", history=history[:222], runs=nine[:1, :, :222])
    np.savez(folder / "six.npz", history=observed, runs=six[None])
    np.savez(folder / "sample.npz", history=observed, runs=six[None, :, :SAMPLE_STEPS, :1])


def run(side: str, row: Row, data: Path) -> dict[str, Any]:
    command = [sys.executable, "-m", f"benchmarks.{side}", row.work, data, str(row.calls_before)]
    return dict(json.loads(subprocess.check_output(list(map(str, command)))))


def pairs_tested(steps: int) -> int:
    return math.comb(steps, 2) + steps * 100


def measure(row: Row, folder: Path) -> list[str]:
    data = peer_data = folder / f"{row.data}.npz"
    scale = 1.0
    if row.work == "ensemble":  # the whole would take the peer minutes
        peer_data, scale = folder / "sample.npz", 6 * pairs_tested(222) / pairs_tested(SAMPLE_STEPS)
    ours, theirs = [], []
    for _ in range(ROUNDS):
        ours.append(run("ours", row, data))
        theirs += [run("peers", row, peer_data)] if row.peer else []

    def time_of(found: list[dict[str, Any]], clock: str) -> float:
        """Our median, and the peer at its fastest."""
        times = [float(each[clock]) for each in found]
        return statistics.median(times) if found is ours else scale * min(times)

    def cell(found: list[dict[str, Any]]) -> str:
        seconds = time_of(found, "seconds")
        return f"{seconds:.3g} s, {max(each['peak'] for each in found):.0f} MB"

    if not row.peer:
        return [row.title, cell(ours), "–", "–", row.target, "–"]
    ratios = [time_of(theirs, clock) / time_of(ours, clock) for clock in ("seconds", "processor")]
    agreement = "other work"
    if row.tolerance is not None:
        same = ours[0] if data == peer_data else run("ours", row, peer_data)
        gaps = np.abs(np.subtract(same["answer"], theirs[0]["answer"]))
        # The last process reaches 1e301, where black-it's padding of the range by 1e-5 is lost
        # and the minimum gets a symbol of its own. That is other work.
        gap = (gaps[:-1] if (row.work, row.data) == ("gsl", "nine") else gaps).max()
        if not gap <= row.tolerance:
            raise SystemExit(
                f"{row.title}: the answers differ by "
                f"{gap}.\n{same['answer'][:20]}\n{theirs[0]['answer'][:20]}"
            )
        agreement = f"to {gap:.0e}" if gap else "exactly"
    return [
        row.title,
        cell(ours),
        f"{row.peer}: {cell(theirs)}",
        "{:.0f}× ({:.0f}×)".format(*ratios),
        row.target,
        agreement,
    ]


def import_time() -> float:
    code = "import timeit; print(timeit.timeit('import simval', number=1))"
    return statistics.median(
        float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(5)
    )


def main() -> None:
    peers, *chosen = sys.argv[1:]
    os.environ["PYTHONPATH"] = peers
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        rows = (measure(row, Path(folder)) for row in ROWS if row.work in chosen or not chosen)
        ratio = "Ratio (in processor time)"
        print_table(["Work", "simval", "Peer", ratio, "Target", "Answers agree"], rows)
    print(f"| `import simval` | {import_time():.2f} s | – | – | 1 s | – |")


if __name__ == "__main__":
    main()
