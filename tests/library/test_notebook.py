"""Results show themselves, and the example notebook runs."""

import dataclasses
import pickle
import sys
from html.parser import HTMLParser

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from simulate import ROOT

import simval_core as sv
from simval_core.measures.base import Score
from simval_core.notes import Note

NAME = "<img src=x onerror=alert(1)> $a$"
TAGS = {"div", "table", "thead", "tbody", "tr", "th", "td", "details", "summary", "ul", "li"}


class Page(HTMLParser):
    """`open` is the text that shows without a click."""

    def __init__(self, result):
        super().__init__()
        self.tags, self.open = set(), ""
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.open += f"{data}|" * ("details" not in self.tags)


@pytest.fixture(scope="module")
def results():
    rng, names = np.random.default_rng(0), (NAME, "y")
    history = sv.History(rng.laplace(size=(40, 2)), names, pd.RangeIndex(40))
    model = sv.Model(NAME, rng.laplace(size=(20, 44, 2)), names, {NAME: NAME})
    models = [model, sv.Model("walk", model.values.cumsum(axis=1), names)]
    result = sv.compare(history, models, measures=["gsl_div", "moments", "levels"])
    few, levels = dataclasses.replace(model, values=model.values[:3]), rng.uniform(-2, 2, 60)
    runs = levels[:, None] + rng.laplace(size=(60, 40))
    measures = sv.gsl_div, sv.ssm, sv.ghm, sv.opa, sv.causal_similarity, sv.opa_test
    return {
        "history": history,
        "model": model,
        "comparison": result,
        "verdict": result.verdict,
        "calibration": sv.calibrate(models, measures=["gsl_div"]),
        "estimate": sv.estimate(history.values[:, 0], runs, parameters={NAME: levels}),
        "moments": result.scores["moments"][NAME],
        "levels": result.scores["levels"][NAME],
        "svar": sv.fit_svar(history),
        "randomness": sv.ssm_randomness(variables=2, steps=40, draws=500),
        **{measure.__name__: measure(history, few) for measure in measures},
    }


def test_every_result_shows_itself_and_names_stay_text(results):
    for kind, result in results.items():
        assert len(repr(result)) < 450 and "array(" not in repr(result), kind
        assert Page(result).tags <= TAGS, kind
        figure = result.plot()
        assert figure.data and "<img" not in str(figure.to_dict()), kind
    for kind in "history", "model", "comparison", "verdict", "estimate", "svar":
        assert f"|{NAME}|" in Page(results[kind]).open, kind


def test_results_show_the_same_after_pickling(results):
    for kind, result in results.items():
        copy = pickle.loads(pickle.dumps(result))
        assert (repr(copy), copy._repr_html_()) == (repr(result), result._repr_html_()), kind
        assert copy.plot().to_json() == result.plot().to_json(), kind


def test_what_changes_the_answer_is_not_folded_away(results):
    (dropped,) = [note for note in results["comparison"].notes if note.kind == "alignment"]
    assert dropped in Page(results["comparison"]).open
    notes = Note("Read so."), Note("Check this.", "doubt", "warning")
    shown = Page(dataclasses.replace(results["history"], notes=notes)).open
    assert "Check this." in shown and "Read so." not in shown


def test_large_results_stay_small(rng):
    names = tuple(f"{k} {'long ' * 200}" for k in range(500))
    notes = [Note(name, "doubt", "warning") for name in names]
    history = sv.History(rng.normal(size=(5000, 30)), names[:30], pd.RangeIndex(5000), notes)
    verdict = sv.Verdict(ranks=dict.fromkeys(names, 1), confidence_set=list(names), notes=notes)
    for result, rows in (history, 30), (verdict, 500):
        assert len(repr(result)) < 450 and len(result._repr_html_()) < 25_000
        assert f"The first 10 of {rows} rows" in Page(result).open
    assert history.plot().layout.legend.title.text == "The first 6 of 30 variables"


def test_a_new_score_needs_no_more_code():
    @dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
    class Peak(Score):
        heights: np.ndarray

    score = Peak(value=2.0, per_run=np.array([1, 1, 4, np.nan]), heights=np.zeros(900))
    assert repr(score) == "<Peak: 2 ± 1.7 over 3 runs>"
    assert "2.000 ± 1.732" in Page(score).open
    bars, mean = score.plot().data
    assert (list(bars.x), list(bars.y), mean.x[0]) == ([1, 4], [2, 1], 2)


def test_opas_test_draws_the_arrangements_that_it_counted():
    # Of the 24 orders of four values, 1, 3, 5, 6, 5, 3 and 1 have 0 to 6 rising pairs.
    worse, better, own = sv.opa_test([1, 2, 4, 3], [1, 2, 3, 4], null="shuffle").plot().data
    assert (list(worse.x), list(better.x), list(own.x)) == ([0, 1, 2, 3, 4], [5, 6], [5, 5])
    assert [*worse.y * 24, *better.y * 24] == pytest.approx([1, 3, 5, 6, 5, 3, 1])
    *cases, _ = sv.opa_test([[1, 2], [2, 1]], [1, 2], null="shuffle", cases=True).plot().data
    assert [(list(b.x), list(b.y)) for b in cases] == [([0], [0.25]), ([1, 2], [0.5, 0.25])]


def test_settings_show_what_was_changed():
    assert repr(sv.Settings()) == "Settings()"
    assert repr(sv.Settings(L=4, noise="poisson")) == "Settings(noise={'*': 'poisson'}, L=4)"


CHECKS = """
assert result.verdict.best == "contacts=3.5" and result.verdict.best in result.verdict.plausible
assert "contacts=5" not in result.verdict.confidence_set
assert list(result.table["runs"]) == [40] * 3
assert [list(t.y) for t in figure.data if t.name == "History"] == [list(history.values[:, 0])]
assert fit.plausible and list(fit.table.index) == ["contacts", "to_bed"]
assert fit.table.loc["contacts", "low"] < 3.5 < fit.table.loc["contacts", "high"]
assert fit.table.loc["to_bed", "low"] < 0.4 < fit.table.loc["to_bed", "high"]
assert (fit.table["narrowed"] > 0.3).all()
"""


def test_the_example_goes_from_mesa_to_a_verdict_estimates_and_figures(monkeypatch):
    book = nbformat.read(ROOT / "examples/mesa.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in book.cells)
    book.cells.append(nbformat.v4.new_code_cell(CHECKS))
    client = nbclient.NotebookClient(book, resources={"metadata": {"path": ROOT / "examples"}})
    client.km = client.create_kernel_manager()
    client.km.kernel_spec.argv[0] = sys.executable
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    client.execute(cleanup_kc=True)
    outputs = [output for cell in book.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert sum('class="simval' in data.get("text/html", "") for data in shown) == 3
    assert sum("application/vnd.plotly.v1+json" in data for data in shown) == 2
