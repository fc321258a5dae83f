import json

import numpy as np
import pandas as pd
import pytest

import simval as sv
from benchmarks import estimating
from benchmarks.sweeps import CASES
from simval_app.cli import main
from simval_core.estimating.design import Design

AR = CASES["AR"]


def ar(rng, **values):
    return AR.simulate(pd.DataFrame([values]), rng)[0]


@pytest.fixture(scope="module")
def sweep():
    rng = np.random.default_rng(3)
    swept = AR.swept(400, rng)
    return swept, AR.simulate(swept, rng)


def as_file(write, name, swept, runs):
    long = swept.rename_axis("run").reset_index().loc[swept.index.repeat(runs.shape[1])]
    long = long.assign(step=np.tile(range(runs.shape[1]), len(runs)), x=runs.ravel())
    return write(name, long.to_csv(index=False))


def test_near_the_exact_posterior_with_intervals_that_hold(rng):
    swept, true = AR.swept(500, rng), AR.drawn(400, rng)
    histories = AR.simulate(true, rng)
    (mean, low, high), p = estimating.ours(AR, AR.simulate(swept, rng), swept, histories)
    truth = ((true - [0, 0.5]) / [0.9, 1.5]).to_numpy()
    exact = estimating.exact_means(AR, histories)
    assert (
        np.linalg.norm(mean - truth, axis=0) < 1.2 * np.linalg.norm(exact - truth, axis=0)
    ).all()
    assert ((low <= truth) & (truth <= high)).mean(axis=0) == pytest.approx(0.905, abs=0.055)
    assert np.mean(p <= 0.05) <= 0.07


def test_a_normal_mean_has_its_textbook_interval(rng):
    mean = rng.uniform(-2, 2, 2000)
    runs, history = rng.normal(mean[:, None], 1, (2000, 25)), rng.normal(0.3, 1, 25)
    fit = sv.estimate(history, runs, parameters={"mean": mean, "idle": rng.random(2000)})
    expected = history.mean() + np.array([0, -1.645, 1.645]) / 5
    assert list(fit.table.loc["mean", ["estimate", "low", "high"]]) == pytest.approx(
        expected, abs=0.06
    )
    assert fit.table.loc["mean", "narrowed"] == pytest.approx(1 - 0.658 / 3.6, abs=0.03)
    assert "cannot pin down idle" in fit.summary
    assert fit.draws["mean"].std() == pytest.approx(0.2, abs=0.03)


def test_two_that_only_count_as_a_sum_trade_off(rng):
    swept = pd.DataFrame(rng.random((500, 2)), columns=["a", "b"])
    runs = rng.normal(swept.sum(axis=1).to_numpy()[:, None], 0.3, (500, 30))
    fit = sv.estimate(rng.normal(1, 0.3, 30), runs, parameters=swept)
    assert "a and b trade off: a higher a fits if b is lower" in fit.summary


def test_an_edge_is_named_and_the_next_runs_go_beyond_it(sweep, rng):
    x = ar(rng, phi=0.5, sigma=1)
    x *= 2.05 / np.std(x[1:] - 0.5 * x[:-1])
    fit = sv.estimate(x, sweep[1], parameters=sweep[0])
    assert (
        list(fit.table["edge"]) == ["", "upper"] and "sigma sits at the upper edge" in fit.summary
    )
    more = fit.next_runs(300)
    assert 0.4 < (more["sigma"] > 2).mean() < 0.8 and more["phi"].between(0, 0.9).all()
    runs = np.vstack([sweep[1], AR.simulate(more, rng)])
    again = sv.estimate(x * 2.3 / 2.05, runs, parameters=pd.concat([sweep[0], more]))
    assert again.table.loc["sigma", "estimate"] == pytest.approx(2.3, abs=0.25)


def test_a_history_from_elsewhere_is_said_to_be_so_first(sweep, rng):
    fit = sv.estimate(ar(rng, phi=-0.7, sigma=1), sweep[1], parameters=sweep[0])
    assert not fit.plausible and fit.summary.startswith("No part of the sweep")
    assert "persistence" in fit.summary


def test_runs_heaped_in_one_place_do_not_draw_the_estimate(rng):
    mean = np.r_[rng.uniform(0, 1, 600), rng.uniform(0.8, 1, 1200)]
    assert np.average(mean, weights=Design.of(pd.DataFrame({"m": mean})).weights) == pytest.approx(
        0.5, abs=0.02
    )
    fit = sv.estimate(rng.normal(size=20), rng.normal(size=(1800, 20)), parameters={"m": mean})
    assert fit.table.loc["m", "estimate"] == pytest.approx(0.5, abs=0.1)


def test_coverage_survives_a_second_round():
    table = estimating.second_round(5, "Outbreak, wide ranges", 30)
    assert np.average(table["covers"], weights=table["histories"]) >= 0.8
    assert table["width"].iloc[0] < 0.9 * table["Width"].iloc[0]


def test_log_scales_and_choosers(rng):
    rate, kind = np.geomspace(0.1, 100, 300), rng.choice(["flat", "rising", "falling"], 300)
    slope = pd.Series(kind).map({"flat": 0, "rising": 1, "falling": -1}).to_numpy()
    runs = rate[:, None] * rng.lognormal(np.outer(slope, np.linspace(-1, 1, 30)), 0.3)
    history = 2 * rng.lognormal(np.linspace(-1, 1, 30), 0.3)
    fit = sv.estimate(history, runs, parameters={"kind": kind, "rate": rate})
    assert fit.table.loc["rate", "scale"] == "log"
    assert fit.table.loc["rate", "estimate"] == pytest.approx(2, rel=0.25)
    assert (
        fit.table.loc["kind", "estimate"] == "rising" and fit.probabilities["kind"]["rising"] > 0.9
    )
    assert (fit.draws["kind"] == "rising").mean() == pytest.approx(
        fit.probabilities["kind"]["rising"], abs=0.01
    )
    assert all(getattr(sv.plots, name)(fit).data for name in ("estimates", "estimate_check"))


def test_a_deterministic_sweep_gets_noise(rng):
    case = CASES["Logistic, deterministic"]
    swept, true = case.swept(200, rng), pd.DataFrame({"rate": [0.3], "room": [200]})
    fit = sv.estimate(case.observe(true, rng)[0], case.simulate(swept, rng), parameters=swept)
    assert any("deterministic" in note for note in fit.notes) and fit.plausible
    assert list(fit.table["estimate"]) == pytest.approx([0.3, 200], rel=0.06)


def test_the_check_holds_whole_sets_out(rng):
    """Runs of one set share a mark that says nothing of its parameter, but would give it away."""
    value, marks = np.repeat(rng.random(40), 10), np.repeat(rng.normal(0, 5, (40, 20)), 10, axis=0)
    runs = marks + rng.normal(size=marks.shape)
    fit = sv.estimate(runs[0], runs, parameters={"p": value})
    assert fit.check.loc["p", "error"] > 0.9


@pytest.mark.parametrize(
    ("rows", "change", "message"),
    [
        (30, {}, "30 runs.*needs at least 50"),
        (100, {"phi": [0.2, 0.4] * 50, "sigma": 1}, "only 2 values.*at least 3"),
        (100, {"phi": 0.5, "sigma": 1}, "No parameter differs"),
        (100, {"phi": [np.nan, *np.linspace(0, 1, 99)]}, "'phi' has no finite value for run 1"),
    ],
)
def test_too_little_is_refused_with_what_is_needed(sweep, rows, change, message):
    with pytest.raises(sv.InputError, match=message):
        sv.estimate(sweep[1][-1], sweep[1][:rows], parameters=sweep[0][:rows].assign(**change))


def test_the_command_gives_what_python_does(sweep, rng, write, capsys, tmp_path):
    swept, runs = sweep[0][:150].rename(columns={"phi": "=phi"}), sweep[1][:150, :60]
    x = ar(rng, phi=0.5, sigma=1)[:60]
    paths = [write("h.csv", pd.DataFrame({"x": x}).to_csv()), as_file(write, "s.csv", swept, runs)]
    assert main(["estimate", *map(str, paths), "--json", "--next", str(tmp_path / "n.csv")]) == 0
    found = pd.DataFrame(json.loads(capsys.readouterr().out)["parameters"])
    expected = sv.estimate(x, runs, parameters=swept).table
    assert list(found["estimate"]) == pytest.approx(list(expected["estimate"]), rel=1e-6)
    assert (tmp_path / "n.csv").read_text().startswith("'=phi,sigma\n")


def test_a_comparison_of_a_sweep_is_short_and_exports_the_estimates(sweep, write, capsys, tmp_path):
    swept, runs = sweep[0][:120].round(4), sweep[1][:120, :60]
    history = write("h.csv", pd.DataFrame({"x": sweep[1][-1, :60]}).to_csv())
    files = {ending: tmp_path / f"out.{ending}" for ending in ("csv", "xlsx", "tex", "html")}
    flags = ["--table", files["csv"], "--table", files["xlsx"], "--report", files["html"]]
    flags += ["--table", files["tex"]]
    assert (
        main(list(map(str, ["compare", history, as_file(write, "s.csv", swept, runs), *flags])))
        == 0
    )
    said = capsys.readouterr().out
    assert len(said.splitlines()) < 45 and "simval estimate" in said
    assert sorted(pd.read_csv(files["csv"])["phi"]) == sorted(swept["phi"])
    sheet = pd.read_excel(files["xlsx"], "Estimates", engine="calamine")
    assert list(sheet["parameter"]) == ["phi", "sigma"]
    assert (
        '<h2>Estimates</h2>\n<p class="answer"><strong>History puts phi'
        in files["html"].read_text()
    )
    latex = files["tex"].read_text()
    assert latex.index("Estimate") < latex.index("Rank") and latex.count("phi=") <= 30


def test_many_small_models_score_as_they_do_alone(sweep):
    history, runs = sweep[1][-1, :40], sweep[1][:120, :40].reshape(60, 2, 40).copy()
    runs[7, 0, 11] = np.nan
    models, keys = {str(n): pair for n, pair in enumerate(runs)}, ["gsl_div", "ssm", "ghm", "opa"]
    together = sv.compare(history, models, measures=keys).table
    for name in ("0", "7", "59"):
        alone = sv.compare(history, {name: models[name]}, measures=keys).table
        assert list(together.loc[name, keys]) == pytest.approx(list(alone.loc[name, keys]))


def test_two_simulators_as_two_models(sweep, rng, write):
    swept, runs = sweep[0][:60].round(4), sweep[1][:60, :80]
    paths = [
        as_file(write, "ar.csv", swept, runs),
        as_file(write, "walk.csv", swept, runs.cumsum(1)),
    ]
    history = pd.DataFrame({"x": ar(rng, phi=0.4, sigma=1)[:80]})
    result = sv.compare(history, sv.read_models(paths), sweeps="whole")
    assert result.verdict.confidence_set == ["ar"] and list(result.table["runs"]) == [60, 60]


def test_names_with_commas_stay_apart():
    verdict = sv.Verdict(ranks={"a=1, b=2": 1, "a=2, b=2": 1}, confidence_set=[])
    assert verdict.summary.startswith("(a=1, b=2) and (a=2, b=2) share")


@pytest.mark.parametrize(("spread", "heap"), [(np.geomspace, (8, 15)), (np.linspace, (1, 3))])
def test_a_second_round_leaves_the_scale_as_it_was(rng, spread, heap):
    values = np.r_[rng.permutation(spread(1, 15, 200)), rng.uniform(*heap, 250)]
    (parameter,) = Design.of(pd.DataFrame({"p": values})).parameters
    assert parameter.log == (spread is np.geomspace)
