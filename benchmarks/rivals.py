"""General methods of choosing a model, written apart from simval's own measures.

Each learns from (runs, steps, variables) values and their labels, and gives a function that names
the model of each history.
"""

from collections.abc import Callable

import numpy as np
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from simval_core.series import Floats, Ints
from simval_core.summaries.vectors import general

Chooser = Callable[[Floats], Ints]


def _correlation(a: Floats, b: Floats, lag: int) -> Floats:
    a, b = a[:, lag:], b[:, : b.shape[1] - lag]
    a, b = a - a.mean(axis=1, keepdims=True), b - b.mean(axis=1, keepdims=True)
    return np.asarray((a * b).mean(axis=1) / (a.std(axis=1) * b.std(axis=1) + 1e-12))


def summaries(runs: Floats) -> Floats:
    columns, variables = [], runs.transpose(2, 0, 1)
    for x in variables:
        change, size = np.diff(x), np.abs(x - x.mean(axis=1, keepdims=True))
        columns += [x.mean(axis=1), x.argmax(axis=1), x.argmin(axis=1), (x == 0).mean(axis=1)]
        columns += list(np.quantile(x, [0, 0.1, 0.25, 0.5, 0.75, 0.9, 1], axis=1))
        for y in (x, change):
            columns += [y.std(axis=1), stats.skew(y, axis=1), stats.kurtosis(y, axis=1)]
        columns += [_correlation(y, y, lag) for y in (x, change, size) for lag in (1, 2, 3, 5, 10)]
        columns += [part.mean(axis=1) for part in np.array_split(x, 10, axis=1)]
        power = np.abs(np.fft.rfft(x)[:, 1:]) ** 2
        columns += [
            p.sum(axis=1) / (power.sum(axis=1) + 1e-12) for p in np.array_split(power, 8, 1)
        ]
        columns += [_correlation(x, y, lag) for y in variables for lag in (0, 1, 3)]
    return np.nan_to_num(np.column_stack(columns))


def forest_on_summaries(runs: Floats, labels: Ints) -> Chooser:
    """As R's abcrf: 500 trees on the summaries and their linear discriminants."""
    known = summaries(runs)
    axes = LinearDiscriminantAnalysis().fit(known, labels)

    def inputs(found: Floats) -> Floats:
        return np.hstack([found, axes.transform(found)])

    forest = RandomForestClassifier(500, random_state=0).fit(inputs(known), labels)
    return lambda histories: forest.predict(inputs(summaries(histories)))


def random_convolutions(runs: Floats, labels: Ints, kernels: int = 1000) -> Chooser:
    """ROCKET (Dempster, Petitjean and Webb 2020), scaled by all runs so that it sees levels."""
    mean, spread, (_, steps, variables) = runs.mean(axis=(0, 1)), runs.std(axis=(0, 1)), runs.shape

    def features(values: Floats) -> Floats:
        z, rng, found = ((values - mean) / spread).astype(np.float32), np.random.default_rng(0), []
        for _ in range(kernels // 20):  # twenty at a time share their length and dilation
            length = int(rng.choice([7, 9, 11]))
            dilation = int(2 ** rng.uniform(0, np.log2((steps - 1) / (length - 1))))
            reach = (length - 1) * dilation
            padded = np.pad(z, ((0, 0), (reach // 2 * int(rng.integers(2)),) * 2, (0, 0)))
            taps = np.lib.stride_tricks.sliding_window_view(padded, reach + 1, axis=1)[
                ..., ::dilation
            ]
            weights = rng.normal(size=(20, variables, length)).astype(np.float32)
            weights = (weights - weights.mean(axis=2, keepdims=True)).reshape(20, -1)
            out = weights @ taps.reshape(*taps.shape[:2], -1).mT
            found += [out.max(axis=2), (out > rng.uniform(-1, 1, (20, 1))).mean(axis=2)]
        return np.hstack(found).astype(float)

    ridge = RidgeClassifierCV(np.logspace(-3, 5, 17))
    fitted = make_pipeline(FunctionTransformer(features), StandardScaler(), ridge).fit(runs, labels)
    return lambda histories: fitted.predict(histories)


def gaussian_on_components(runs: Floats, labels: Ints) -> Chooser:
    """A normal density for each model on 12 principal components, of square roots for counts."""

    def rooted(values: Floats) -> Floats:
        return np.sqrt(np.maximum(values, 0)) if runs.min() >= 0 else values

    spread = rooted(runs).std(axis=(0, 1))
    flat = FunctionTransformer(lambda values: (rooted(values) / spread).reshape(len(values), -1))
    gaussian = QuadraticDiscriminantAnalysis(reg_param=1e-4)
    fitted = make_pipeline(flat, PCA(12, random_state=0), gaussian).fit(runs, labels)
    return lambda histories: fitted.predict(histories)


RIVALS = {
    "Forest on summaries": forest_on_summaries,
    "Random convolutions": random_convolutions,
    "Gaussian on components": gaussian_on_components,
}


def _own_statistics(runs: Floats) -> Callable[[Floats], Floats]:
    """The statistics of simval's forest, so that a rival for few runs lacks none of them."""
    rooted = runs.min(axis=(0, 1)) >= 0

    def roots(values: Floats) -> Floats:
        return np.where(rooted, np.sqrt(np.abs(values)), values)

    mean, spread = roots(runs).mean(axis=(0, 1)), roots(runs).std(axis=(0, 1))
    return lambda values: general((roots(values) - mean) / spread)


def shrunk_discriminant(runs: Floats, labels: Ints) -> Chooser:
    """With one covariance, shrunk by half. From one run a model, it takes the nearest run."""
    describe = _own_statistics(runs)
    known = describe(runs)
    means = np.array([known[labels == label].mean(axis=0) for label in np.unique(labels)])
    residuals = known - (means[labels] if len(means) < len(runs) else known.mean(axis=0))
    varies = residuals.std(axis=0) > 1e-9
    unit = residuals.std(axis=0)[varies]
    covariance = np.eye(len(unit))
    if len(means) < len(runs):
        covariance = (covariance + np.corrcoef(residuals[:, varies].T)) / 2

    def choose(histories: Floats) -> Ints:
        gaps = (describe(histories)[:, None] - means)[..., varies] / unit
        return np.asarray((gaps @ np.linalg.inv(covariance) * gaps).sum(axis=2).argmin(axis=1))

    return choose


def extra_trees(runs: Floats, labels: Ints) -> Chooser:
    describe = _own_statistics(runs)
    trees = ExtraTreesClassifier(200, max_features=0.3, random_state=0).fit(describe(runs), labels)
    return lambda histories: trees.predict(describe(histories))


def fair_crps(runs: Floats, labels: Ints) -> Chooser:
    spread = runs.std(axis=(0, 1))

    def score(own: Floats, histories: Floats) -> Floats:
        pairs = np.abs(own[:, None] - own).sum(axis=(0, 1)) / max(len(own) * (len(own) - 1), 1)
        losses = np.abs(own[:, None] - histories).mean(axis=0) - pairs / 2
        return np.asarray((losses / spread).mean(axis=(1, 2)))

    groups = [runs[labels == label] for label in np.unique(labels)]
    return lambda histories: np.argmin([score(own, histories) for own in groups], axis=0)


FOR_FEW_RUNS = {
    "Shrunk discriminant": shrunk_discriminant,
    "Extra trees": extra_trees,
    "CRPS": fair_crps,
}
