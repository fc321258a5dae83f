"""Skill step by step in figures, the report and the exports."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simval as sv
from simval.report import exports

MONTHS = pd.period_range("2000-01", periods=48, freq="M")


@pytest.fixture(scope="module")
def result():
    """Around history, the runs of "wet" are 1 too high each January, and those of "<i>" too low."""
    history = pd.DataFrame({"flow": 10 + np.random.default_rng(0).normal(size=48)}, MONTHS)
    january = (MONTHS.month == 1)[:, None]
    models = {
        "wet": [history + january + offset for offset in (-0.2, 0.1, 0.1001)],
        "<i>": [history - offset for offset in (3, 4, 5)],
    }
    return sv.compare(history, models, tracks=True, measures=["rmse"])


def lines(figure):
    return {trace.name: np.asarray(trace.y) for trace in figure.data}


def test_errors_over_time_and_by_season(result):
    assert lines(sv.plots.errors(result))["wet"] == approx(np.tile(np.eye(12)[0], 4), abs=1e-4)
    by_month = lines(sv.plots.seasonal_errors(result))
    assert by_month["wet"] == approx(np.eye(12)[0], abs=1e-4)
    assert by_month["&lt;i&gt;"] == approx(np.full(12, -4))


def test_the_rank_histogram_by_hand(result):
    bars = [trace.y for trace in sv.plots.rank_histogram(result).data if trace.type == "bar"]
    assert np.divide(bars, 4) == approx(np.array([[1 / 12, 11 / 12, 0, 0], [0, 0, 0, 1]]))


def test_figures_that_do_not_apply_say_why(rng):
    single = sv.compare(rng.normal(size=30), {"m": rng.normal(size=(1, 30))}, tracks=True)
    with pytest.raises(sv.NotApplicable, match="no seasons"):
        sv.plots.seasonal_errors(single)
    with pytest.raises(sv.NotApplicable, match="several runs"):
        sv.plots.rank_histogram(single)


def test_the_report_and_the_exports_hold_the_skill(result):
    report = sv.report.html(result)
    assert "Baseline: seasonal mean" in report and "Error in flow by season" in report
    assert "fair CRPS, following Ferro (2014)" in sv.report.methods(result)
    assert "hansen2011" in sv.report.bibtex(result)
    assert "Baseline: last value" in exports.as_latex(result).decode()
    sheet = pd.read_excel(io.BytesIO(exports.as_excel(result)), "Skill", engine="calamine")
    pd.testing.assert_frame_equal(sheet.set_index("model"), result.skill, check_dtype=False)
