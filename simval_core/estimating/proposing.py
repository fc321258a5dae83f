"""What to run next: parameter sets where the fit is good, and beyond an edge that it leans on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simval_core.estimating.design import SWITCH, Design, Parameter
from simval_core.estimating.posterior import Draws
from simval_core.series import Floats

_WIDER, _BEYOND = 2.5, 0.5  # than the draws; and as a share of the swept range
_JUST_BEYOND = 0.2  # an end that the draws only come close to


def proposed(
    design: Design, draws: Draws, edges: Sequence[str], count: int, seed: int
) -> pd.DataFrame:
    """`edges` has "lower", "upper" or nothing for each number."""
    rng, centre = np.random.default_rng([seed, 2]), draws.numbers.mean(axis=0)
    picks = draws.numbers[rng.integers(len(draws.numbers), size=count)]
    spread = centre + _WIDER * (picks - centre) + rng.normal(0, 0.01, picks.shape)
    table: dict[str, object] = {}
    for k, (parameter, edge) in enumerate(zip(design.numbers, edges, strict=True)):
        x = (1 - np.abs(1 - np.abs(spread[:, k]))).clip(0, 1)
        share, most = (0.6, _BEYOND) if edge else (0.25, _JUST_BEYOND)
        edge = edge or _reached(draws.numbers[:, k])
        if edge and (room := min(_room_beyond(parameter, edge), most)):
            beyond = room * rng.random(count)
            x = np.where(rng.random(count) < share, -beyond if edge == "lower" else 1 + beyond, x)
        table[parameter.name] = _rounded(parameter.value(x), parameter)
    for (parameter, _), chances in zip(design.choices, draws.chances, strict=True):
        shares = 0.85 * chances + 0.15 / len(chances)  # every value keeps some runs
        picked = rng.permutation(shares.cumsum().searchsorted((np.arange(count) + 0.5) / count))
        values = parameter.values
        if set(values) == set(SWITCH):  # to Python, the text "false" is true
            values = [SWITCH[value] for value in values]
        table[parameter.name] = [values[place] for place in picked]
    return pd.DataFrame(table)


def _reached(x: Floats) -> str:
    """The one end that the draws come close to. A truth just beyond it often looks no different."""
    low, high = np.quantile(x, [0.05, 0.95])
    return "upper" if high > 0.95 and low > 0.5 else "lower" if low < 0.05 and high < 0.5 else ""


def _room_beyond(parameter: Parameter, edge: str) -> float:
    """What was never negative stays so, and what may be a share stays under 1."""
    low, high = parameter.values[[0, -1]]
    if edge == "upper":
        return float(parameter.unit(1.0)) - 1 if 0 <= low < high <= 1 else np.inf
    floor = max(low / 10, float(low > 0 and _is_whole(parameter)))
    return -float(parameter.unit(floor)) if low >= 0 else np.inf


def _is_whole(parameter: Parameter) -> bool:
    return not (parameter.values % 1).any()


def _rounded(values: Floats, parameter: Parameter) -> list[float] | list[int]:
    """A simulator may need whole numbers wherever it was given only those."""
    if _is_whole(parameter):
        return [round(value) for value in values.tolist()]
    size = np.abs(parameter.values).max() / np.ptp(parameter.values)
    return [float(f"{value:.{4 + max(0, int(np.log10(size)))}g}") for value in values]
