"""What the verdict does in NumPy to spare an import, beside the library that has it."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter, savgol_filter
from sklearn.ensemble import ExtraTreesClassifier

from simval_core.measures.learnt.forecast import _smoothed
from simval_core.measures.learnt.trees import Trees
from simval_core.verdict.contenders import smoothed


def test_trees_vote_as_scikit_learns(rng):
    inputs, new = rng.normal(size=(2, 200, 5)).round(1).astype(np.float32)
    forest = ExtraTreesClassifier(20, min_samples_leaf=2, random_state=0)
    forest.fit(inputs, np.digitize(inputs[:, 0] + inputs[:, 1], [-1, 1]))
    assert Trees.of(forest.estimators_).votes(new) == approx(forest.predict_proba(new))


@pytest.mark.parametrize(("steps", "window"), [(5, 5), (44, 7), (200, 9)])
def test_smoothing_is_scipys(rng, steps, window):
    x = rng.normal(size=(3, steps))
    assert smoothed(x[0], window) == approx(savgol_filter(x[0], window, 2))
    assert _smoothed(x, 0.7) == approx(lfilter([0.3], [1, -0.7], x - x[:, :1]) + x[:, :1])
