import numpy as np
import pytest

import simval_core as sv
from sample_data.scripts import home_pictures, school_flu
from simval_app.analysis import Analysis
from simval_app.lessons import causes, outbreak, overfitting, prices, recovery, wiggles, words
from simval_app.ui.home import PICTURES
from simval_core.measures.registry import MEASURES


def values(example, measure):
    return [score.value for score in example.column(measure).scores.values()]


def test_the_six_points_give_the_papers_words_and_terms():
    example = words.example()
    scores = example.column("gsl_div").scores
    assert scores["Model A"].terms == pytest.approx([0.951167, 0.710310, 0.420620], abs=1e-6)
    assert scores["Model B"].terms == pytest.approx([0.920620, 0.710310, 0.630930], abs=1e-6)
    assert list(words.words_table(example)["History"]) == [
        "1 (×3), 2 (×2), 3",
        "11, 21, 32",
        "113, 221",
    ]
    assert (
        words.words_table(words.example(words="overlapping")).loc[3, "History"]
        == "113, 132, 221, 322"
    )


@pytest.mark.parametrize(
    ("name", "points", "complaint"),
    [
        ("History", [0.1], "3 to 24"),
        ("Model A", [0.1] * 5, "Give it 6"),
        ("Model B", [np.nan] * 6, "outside 0 to 1"),
    ],
)
def test_unusable_points_are_refused(name, points, complaint):
    with pytest.raises(sv.InputError, match=complaint):
        words.example({**words.POINTS, name: points})


def test_recovery_is_that_of_scoring_each_run_against_the_others():
    example = recovery.example("AR 0.1", 50, 3, 2, "range")
    runs, named = example.models["AR 0.5"], np.zeros(9)
    for i, run in enumerate(runs):
        rivals = {**example.models, "AR 0.5": np.delete(runs, i, axis=0)}
        named[np.argmin([sv.gsl_div(run, each, b=3, L=2).value for each in rivals.values()])] += 1
    assert recovery.named(example).loc["AR 0.5"].to_numpy() == pytest.approx(named / len(runs))


@pytest.mark.parametrize("seed", range(3))
def test_the_constructed_prices_give_the_published_one_week_results(seed):
    example = prices.example(1, seed)
    assert values(example, "ssm") == pytest.approx([18, 28, 70])
    found = example.column("ghm").scores
    assert [s.simulated[0] for s in found.values()] == pytest.approx(
        [0.516, 1.054, 1.399], abs=5e-4
    )


def test_rmse_and_opa_disagree_until_the_offset_goes():
    apart, together = wiggles.example(offset=3), wiggles.example(offset=0)
    (hugger, follower), order = values(apart, "rmse"), values(apart, "opa")
    assert hugger < follower and order[0] < 0.5 < order[1]
    assert np.argmin(values(together, "rmse")) == 1
    assert values(together, "opa") == pytest.approx(order)


def test_only_causal_structure_tells_opposite_causes_apart():
    example = causes.example()
    assert causes.correlations(example).to_numpy() == pytest.approx(0.7, abs=0.07)
    for measure, told_apart in {"gsl_div": False, "ssm": False, "causal": True}.items():
        true, reversed_ = example.column(measure).scores.values()
        assert (abs(true.value - reversed_.value) > true.spread + reversed_.spread) == told_apart
    assert true.value > reversed_.value


def test_the_hourly_outbreak_agrees_with_one_simulated_event_by_event(rng):
    exact = [school_flu.outbreak(np.array([1.8, 1 / 2]), rng) for _ in range(99)]
    hourly = outbreak.in_bed(1.8, 2, 3, 14, rng)
    assert np.median(hourly.max(axis=1)) == pytest.approx(np.median([*map(max, exact)]), rel=0.06)


@pytest.mark.parametrize(("days", "could"), [(5, False), (2, True)])
def test_the_same_model_is_closest_whether_or_not_it_is_plausible(days, could):
    example = outbreak.example(days)
    trial, runs = outbreak.Trial.of(example), example.models["Medium spread"][..., 0]
    history = np.sqrt(((runs - example.history[:, 0]) ** 2).mean(axis=1)).mean()
    own = np.sqrt(((runs[:, None] - runs) ** 2).mean(axis=2)).sum(axis=1) / (len(runs) - 1)
    assert trial.closest == "Medium spread"
    assert trial.history["Medium spread"] == pytest.approx(history)
    assert trial.runs["Medium spread"] == pytest.approx(own)
    assert trial.plausibility["Medium spread"] == pytest.approx((1 + sum(own >= history)) / 100)
    assert trial.plausible == ["Medium spread"] * could
    assert ("could have produced" in trial.answer) == could


def test_the_home_pages_pictures_are_current():
    """If not: python -m sample_data.scripts.home_pictures"""
    kept = {path.name: path.read_text(encoding="utf-8") for path in PICTURES.iterdir()}
    assert kept == home_pictures.pictures()


@pytest.mark.parametrize(
    "example",
    [
        words.example(),
        recovery.example("AR 2", 200, 5, 6, "range"),
        prices.example(2),
        wiggles.example(),
        causes.example(),
        outbreak.example(),
    ],
    ids=lambda example: example.name,
)
def test_the_dashboard_opens_a_lesson_with_the_same_numbers(example):
    analysis = Analysis(example.study())
    assert analysis.problems == []
    for key in example.settings.measures:
        found = {name: score.value for name, score in analysis.column(MEASURES[key]).scores.items()}
        assert found == pytest.approx(dict(zip(example.models, values(example, key), strict=True)))


def test_more_waves_fit_better_and_validate_worse():
    season = overfitting.Season.of()
    errors = season.errors()
    assert errors["Fitted"].is_monotonic_decreasing
    assert errors["Held out"].idxmin() == overfitting.TRUE_WAVES
    study = Analysis(season.example(14).study())
    verdict = sv.compare(study.history, study.models, study.settings, measures=["path"]).verdict
    assert verdict.best == "5 parameters"
    assert "The order changes: 29 parameters led on the fitted period" in verdict.summary


@pytest.mark.parametrize(
    ("years", "waves", "rejected"), [(1, 2, True), (1, 14, True), (6, 2, False)]
)
def test_a_rejection_says_that_the_error_of_the_fit_may_be_why(years, waves, rejected):
    study = Analysis(overfitting.Season.of(years).example(waves).study())
    verdict = sv.compare(study.history, study.models, study.settings).verdict
    assert ("5 parameters" not in verdict.plausible) == rejected
    assert any("one set of fitted values" in str(note) for note in verdict.notes) == rejected
