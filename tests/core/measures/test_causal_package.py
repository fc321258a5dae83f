"""The lingam package in the product: its searches, its bootstrap and its test of the shocks."""

import dataclasses
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import lingam
import numpy as np
import pytest
from pytest import approx
from simulate import CHAIN, LAGGED, svar

import simval as sv
from simval.plots.causal import graphs
from simval_core.measures.causal import effort, explain, independence, package, probabilities
from simval_core.measures.causal.estimation import design
from simval_core.measures.causal.score import score
from simval_core.measures.causal.search import canonical
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE, Cancelled, Runtime

QUICK = sv.Settings(lags=1, bootstrap=20)
COLLIDER = np.array([[0, 0, 0], [0, 0, 0], [0.8, -0.7, 0]])


def prepared(history, runs=None):
    return prepare(history, {"m": history if runs is None else runs}, QUICK).for_causes


def watch(monkeypatch, name):
    """Each fit of the package's class, as the columns that it was given."""
    seen, fit = [], getattr(lingam, name).fit
    monkeypatch.setattr(getattr(lingam, name), "fit", lambda s, x: seen.append(x) or fit(s, x))
    return seen


@pytest.mark.parametrize(("name", "for_history"), [("DirectLiNGAM", 1), ("ICALiNGAM", 21)])
def test_the_package_orders_history_and_each_run(rng, monkeypatch, name, for_history):
    history, *runs = svar(rng, 4, 1000)[..., [2, 0, 1]] * [1, 1000, 0.01]
    seen = watch(monkeypatch, name)
    found = sv.causal_similarity(history, runs, lingam=name, lags=1, significant=True, bootstrap=20)
    assert len(seen) == for_history + 3
    assert {(fit.search, fit.order) for fit in (found.history, *found.runs)} == {(name, (1, 2, 0))}
    assert found.history.contemporaneous[2, 1] == approx(0.8 * 0.01 / 1000, rel=0.1)
    assert f"the lingam package's {name}" in repr(found.history)


def test_a_named_search_outranks_inference_but_not_pc_set_by_hand(rng):
    normal = svar(rng, 1, 300, shocks="normal")[0]
    assert sv.fit_svar(normal).search == "pc"
    named = sv.fit_svar(normal, lingam="DirectLiNGAM")
    assert (named.method, named.search) == ("lingam", "DirectLiNGAM")
    assert "order may be arbitrary" in named.notes[0]
    both = sv.fit_svar(normal, lingam="DirectLiNGAM", method="pc")
    assert both.search == "pc"
    assert "DirectLiNGAM did not" in both.notes[0]


def test_ica_that_gives_up_is_noticed_without_a_warning(rng, monkeypatch, recwarn):
    residuals, whole = rng.laplace(size=(300, 3)), lingam.ICALiNGAM
    assert package.search("ICALiNGAM", residuals, 0).converged
    monkeypatch.setattr(lingam, "ICALiNGAM", lambda random_state: whole(random_state, max_iter=1))
    history, run = svar(rng, 2, 100)[..., :2]
    assert "ICALiNGAM did not converge" in " ".join(
        sv.causal_similarity(history, run, lingam="ICALiNGAM").notes
    )
    assert not recwarn.list


def test_the_workers_fit_the_runs_and_can_be_stopped(rng, monkeypatch):
    history, *runs = svar(rng, 4, 200)
    data, settings = prepared(history, runs), QUICK.replace(lingam="DirectLiNGAM")
    here, seen, inside = score(data, "m", settings), watch(monkeypatch, "DirectLiNGAM"), []

    class Counting(ThreadPoolExecutor):
        def submit(self, task):
            before = len(seen)
            (future := super().submit(task)).result()
            inside.append(len(seen) - before)
            return future

    with Counting(1) as pool:
        there = score(data, "m", settings, Runtime(pool))
        assert sum(inside) == len(seen) == 4
        with pytest.raises(Cancelled):
            score(data, "m", settings, Runtime(pool, cancelled=lambda: len(seen) > 4))
    assert len(seen) == 5
    assert there.per_run.tolist() == here.per_run.tolist()


def test_the_verdict_the_report_and_the_tables_follow_the_setting(rng, monkeypatch):
    history = svar(rng, 1, 150, CHAIN[:2, :2], (LAGGED[:2, :2],))[0]
    true = svar(rng, 20, 150, CHAIN[:2, :2], (LAGGED[:2, :2],))
    models = {"true": true, "reversed": true[..., ::-1]}
    options = {"measures": ["causal"], "lags": 1, "bootstrap": 20}
    monkeypatch.setattr("simval_core.measures.causal.ordering.direct", None)  # ours must not run
    result = sv.compare(history, models, lingam="DirectLiNGAM", **options)
    assert next(iter(result.verdict.ranks)) == "true"
    assert "causal" in result.verdict.confusion
    assert f"version {lingam.__version__} of the lingam package" in sv.report.methods(result)
    assert "ikeuchi2023" in sv.report.bibtex(result)
    tables = result.explain("causal")
    assert tables["identification"]["search"].item() == "the lingam package's DirectLiNGAM"
    assert len(tables["independence"]) == 1
    assert tables["edge_probabilities"]["probability"][tables["history_edges"].index].min() > 0.5
    shares = np.array([[[0, 0.12], [0.87, 0]]])
    labels = graphs(result, "true", 0, shares).layout.annotations[2:]
    assert [label.text for label in labels] == ["<b>+</b> (87%)"]


def test_the_wait_is_judged_by_the_search_that_will_run():
    own, theirs = (
        effort.of_one_fit(200, 6, QUICK.replace(lingam=n)) for n in ("auto", "DirectLiNGAM")
    )
    assert theirs > 10 * own


def test_a_resample_has_the_edges_that_the_packages_own_bootstrap_finds(rng):
    series = svar(rng, 1, 150, 0.3 * CHAIN)[0]
    residuals, columns = sv.fit_svar(series, lags=1).residuals, design(series, 1)[:, 1:]
    theirs = lingam.DirectLiNGAM().bootstrap(residuals, 8)
    ours = [
        probabilities.edges_of(residuals[drawn], columns[drawn], "DirectLiNGAM", 0, QUICK)[0]
        for drawn in theirs.resampled_indices_
    ]
    assert np.mean(ours, axis=0) == approx(theirs.get_probabilities())


def test_true_edges_are_probable_whatever_the_tasks(rng, monkeypatch):
    lagged = np.array([[0.5, 0, 0.3], [0, 0.5, 0], [0, 0, 0.5]])
    data = prepared(svar(rng, 1, 1000, lagged=(lagged,))[0])
    found = probabilities.of_history(data, QUICK, HERE)
    true = np.array([CHAIN, lagged]) != 0
    assert found.shares[true].min() > 0.9
    assert found.shares[~true].mean() < 0.2
    assert found.table(("a", "b", "c"))["probability"][1, "c", "a"] > 0.9
    monkeypatch.setattr(probabilities, "_SECONDS_A_TASK", 0)
    assert (probabilities.of_history(data, QUICK, HERE).shares == found.shares).all()


def test_a_graph_by_pc_is_resampled_by_pc(rng, monkeypatch):
    monkeypatch.setattr(package, "search", None)
    data = prepared(svar(rng, 1, 500, COLLIDER, shocks="normal")[0])
    found = probabilities.of_history(data, QUICK.replace(method="pc"), HERE)
    assert found.search == "pc"
    assert found.shares[0, 2, :2].min() > 0.8


def test_the_bootstrap_is_bounded_and_says_so(rng, monkeypatch):
    with pytest.raises(sv.NotApplicable, match="3 variables with 1 lag need 19 steps"):
        probabilities.of_history(prepared(svar(rng, 1, 18)[0]), QUICK, HERE)
    with pytest.raises(sv.NotApplicable, match="left out: with 30 variables"):
        probabilities.of_history(prepared(rng.laplace(size=(300, 30))), QUICK, HERE)
    seen = watch(monkeypatch, "DirectLiNGAM")
    monkeypatch.setattr(effort, "of_one_resample", lambda *sizes: 1.25)
    long = prepared(rng.laplace(size=(6000, 2)))
    found = probabilities.of_history(long, QUICK.replace(bootstrap=200), HERE)
    assert [len(x) for x in seen] == [5000] * 24
    assert "last 5,000 steps" in found.notes[0]
    assert "24 resamples and not 100" in found.notes[1]


def test_the_p_values_are_the_packages_and_are_corrected_by_holm(rng):
    shocks = rng.laplace(size=(300, 3))
    shocks[:, :2] *= np.exp(rng.normal(size=(300, 1)))
    (z,), _ = canonical(shocks[None])
    model = lingam.DirectLiNGAM().fit(z.T)
    table = independence.of_shocks(z.T - z.T @ model.adjacency_matrix_.T, "abc", 0.05)
    theirs = model.get_error_independence_p_values(z.T)[np.triu_indices(3, 1)]
    assert table["p_value"].tolist() == approx(theirs, rel=1e-6, abs=0)
    low, middle, high = np.sort(theirs)
    by_hand = [3 * low, min(1, 2 * middle), min(1, max(2 * middle, high))]
    assert sorted(table["holm_p"]) == approx(by_hand, rel=1e-6, abs=0)
    said = independence.finding(independence.of_shocks(shocks, "abc", 0.05), "lingam")
    assert (said.severity, "assumes: a with b (" in said) == ("warning", True)


def test_the_test_is_bounded_and_says_what_it_left_out(rng):
    shocks = rng.laplace(size=(1200, 3))
    shocks[:400, 2] = 0
    said = independence.finding(independence.of_shocks(shocks, "abc", 0.05), "lingam")
    assert "last 1,000 steps" in said
    assert "Only 1 of the pairs" in said
    assert independence.steps_tested(1000, 40) == 438  # √(150,000,000 / 780 pairs)
    for size, reason in [((19, 2), "takes 20 residuals"), ((500, 100), "too many pairs")]:
        with pytest.raises(sv.NotApplicable, match=reason):
            independence.steps_tested(*size)


def test_a_score_above_run_against_run_is_explained(rng):
    found = sv.causal_similarity(*svar(rng, 2, 100))
    above = dataclasses.replace(found, value=0.73, ceiling=0.681)
    assert "history (73%) than its runs are to each other (68%)" in explain.above_own_runs(
        above, "m"
    )
    assert "usual for a model fitted" in explain.above_own_runs(above, "m", fitted=True)
    assert explain.above_own_runs(dataclasses.replace(above, value=0.6), "m") == ""
    assert explain.above_own_runs(found, "m") == ""  # one run, and so no such figure


def test_without_the_package_the_error_names_the_cure(rng, monkeypatch):
    monkeypatch.setitem(sys.modules, "lingam", None)
    with pytest.raises(sv.NotApplicable, match="pip install -r requirements"):
        sv.fit_svar(svar(rng, 1, 100)[0], lingam="DirectLiNGAM")


def test_a_default_comparison_and_its_report_do_not_import_the_package():
    code = """
import sys, numpy as np, simval as sv
x = np.random.default_rng(0).laplace(size=(41, 80, 2))
result = sv.compare(x[0], {"a": x[1:21], "b": x[21:]})
assert result.scores["causal"]["a"].method == "lingam" and "causal" in result.verdict.confusion
sv.report.methods(result)
assert "lingam" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
