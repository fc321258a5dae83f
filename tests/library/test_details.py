"""The tables behind the measures reach every export."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simval as sv
from simval.report import details, exports

NAME = "=<b>x_1"


@pytest.fixture(scope="module")
def result():
    rng = np.random.default_rng(0)

    def run():
        return pd.DataFrame(rng.laplace(size=(60, 2)) @ [[1, 2], [0, 1]], columns=[NAME, "y"])

    models = {name: [run() for _ in range(3)] for name in ("a", "b")}
    measures = ["causal", "gsl_div", "ssm", "ghm", "opa"]
    return sv.compare(run(), models, measures=measures, method="lingam", bootstrap=20, draws=19)


@pytest.fixture(scope="module")
def explained(result):
    assert details.offered(result) == ["causal", "gsl_div", "ssm", "opa", "verdict"]
    return {key: result.explain(key) for key in details.offered(result)}


def test_every_table_is_in_excel_csv_and_json(result, explained, tmp_path):
    for ending in ("xlsx", "csv", "json"):
        sv.report.save(result, tmp_path / f"x.{ending}", explain=explained)
    sheets = pd.read_excel(tmp_path / "x.xlsx", None, engine="calamine")
    written = json.loads((tmp_path / "x.json").read_text())["explain"]
    archive = zipfile.ZipFile(io.BytesIO(exports.details_as_zip(result, explained)))
    for key, found in explained.items():
        for name, table in found.items():
            file = f"{key}-{name}.csv".replace("_", "-")
            assert archive.read(file) == (tmp_path / f"x-{file}").read_bytes()
            copies = sheets[f"{key}_{name}"[:31]], pd.read_csv(archive.open(file))
            assert {*map(len, copies), len(written[key][name])} == {len(table)}
    roots, sheet = explained["causal"]["unit_roots"], sheets["causal_unit_roots"]
    assert list(sheet["statistic"]) == approx(list(roots["statistic"]))
    assert sheet["variable"][0] == NAME
    assert f"\n'{NAME},".encode() in archive.read("causal-unit-roots.csv")


def test_latex_prints_the_short_tables_and_names_the_long(result, explained):
    latex = exports.as_latex(result, explained).decode("ascii")
    printed = latex.partition(r"\textbf{Causal: unit roots.}")[2].partition(r"\textbf")[0]
    assert r"=$<$b$>$x\_1" in printed
    assert f"{-explained['causal']['unit_roots']['statistic'].iloc[0]:.3f}" in printed
    assert "% Causal: responses has 168 rows" in latex


def test_the_report_has_historys_tests_unasked_and_the_rest_when_asked(result):
    plain, full = sv.report.html(result), sv.report.html(result, explain="causal")
    assert "Causal: trace test" in plain
    assert "Causal: model edges" not in plain
    assert "Causal: model edges" in full
    assert "Responses to a shock in y" in full
    assert NAME not in full
