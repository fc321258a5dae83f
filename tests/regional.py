"""Small studies with several regions, for the tests of cases."""

import numpy as np
import pandas as pd

QUICK = {"measures": ["gsl_div", "discriminant"]}


def long(by_region, column="region", variable="y", first=None):
    """From (runs, steps) values by region, or (steps,) for a history. Each starts at `first`."""
    parts = []
    for region, values in by_region.items():
        runs = np.atleast_2d(values)
        start = (first or {}).get(region, 1)
        axes = [[region], range(1, len(runs) + 1), range(start, start + runs.shape[1])]
        rows = pd.MultiIndex.from_product(axes, names=[column, "run", "week"])
        part = pd.DataFrame({variable: runs.ravel()}, rows).reset_index()
        parts.append(part if np.ndim(values) > 1 else part.drop(columns="run"))
    return pd.concat(parts, ignore_index=True)


def levels(means, rng, runs=8, steps=14):
    """Noise around each region's mean. With no runs it is a history."""
    shape = (runs, steps) if runs else steps
    return {region: (mean + rng.normal(size=shape)).round(3) for region, mean in means.items()}
