import csv
import hashlib
import io
import json
import re
import shlex
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from layouts import saved

import simval as sv
import simval_core
from simval import text
from simval.report import exports
from simval_app import repeat
from simval_app.analysis import Analysis
from simval_app.cli import main
from simval_app.lessons.processes import arma
from simval_app.studies.archive import export_study
from simval_app.studies.study import Study, StudyFile

NAMES = ["=1+1", "{=SUM(A1)}", r"\input{x} 5% & $_#", "</script><b>x", "@cmd"]


@pytest.fixture
def awkward(rng):
    return sv.compare(arma(rng, 30), {name: arma(rng, (2, 30)) for name in NAMES})


def test_csv_and_json(awkward):
    rows = list(csv.DictReader(io.StringIO(exports.as_csv(awkward).decode())))
    assert {row["model"] for row in rows} == {"'=1+1", "'@cmd", *NAMES[1:4]}
    assert [float(row["gsl_div"]) for row in rows] == list(awkward.table["gsl_div"])
    assert {model["name"] for model in json.loads(exports.as_json(awkward))["models"]} == set(NAMES)


def test_excel_has_no_formulas(awkward):
    book = exports.as_excel(awkward)
    assert b"<f" not in zipfile.ZipFile(io.BytesIO(book)).read("xl/worksheets/sheet1.xml")
    sheet = pd.read_excel(io.BytesIO(book), "Models", engine="calamine", index_col=0)
    assert sheet["opa"].to_dict() == pytest.approx(awkward.table["opa"].to_dict())


def test_a_result_alone_gives_the_report_and_each_table(awkward, tmp_path):
    starts = {
        "html": b"<!doctype",
        "csv": b"model,",
        "xlsx": b"PK",
        "tex": b"\\begin",
        "json": b"{",
        "bib": b"@",
    }
    for ending, start in starts.items():
        sv.report.save(awkward, tmp_path / f"x.{ending}")
        assert (tmp_path / f"x.{ending}").read_bytes().lstrip().startswith(start)
    page = sv.report.html(awkward, title="<i>Mine")
    assert "<h1>&lt;i&gt;Mine</h1>" in page
    assert "</script><b>" not in page
    assert 'id="chart0"' in page
    assert sv.report.methods(awkward).startswith("We compared 5 models (2 runs each) with 30 obs")
    for path, message in ("x.doc", "End the name in .html"), ("no/x.csv", "Choose another place"):
        with pytest.raises(sv.InputError, match=message):
            sv.report.save(awkward, tmp_path / path)


def test_a_comparison_without_a_report_leaves_plotly_unloaded(study):
    run = "main(['compare', 'short.npy', 'bad.npy', '--table', 'x.csv'])"
    code = f"import sys; from simval_app.cli import main; exit({run} or 'plotly' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_latex_is_escaped(awkward):
    latex = exports.as_latex(awkward).decode("ascii")
    assert r"\textbackslash{}input\{x\} 5\% \& \$\_\#" in latex
    found = re.findall(r"begin{tabular}{@{}(\w+)@{}}(.*?)end{tabular}", latex, re.DOTALL)
    assert len(found) == latex.count(r"\begin{tabular}") > 0
    for columns, rows in found:
        cells = {line.count(" & ") + 1 for line in rows.splitlines() if line.endswith(r"\\")}
        assert cells == {len(columns)}


def test_names_stay_text_in_markdown_and_charts():
    assert text.markdown("[a](b) *c* <d>") == r"\[a\]\(b\) \*c\* \<d\>"
    assert text.chart_text("<a href='x'>%{y}") == "&lt;a href='x'&gt;%\u2060{y}"


@pytest.fixture
def study(rng, tmp_path, monkeypatch):
    """Its files lie in the working folder."""
    monkeypatch.chdir(tmp_path)
    contents = {
        "it's history.npy": arma(rng, 120, 0.7),
        "-good.npy": arma(rng, (30, 120), 0.7),
        "bad.npy": arma(rng, (30, 120)),
        "short.npy": arma(rng, 50),
    }
    files = [
        StudyFile.of(name, "model" if i else "history", saved(np.save, values))
        for i, (name, values) in enumerate(contents.items())
    ]
    for file in files:
        (tmp_path / file.name).write_bytes(file.read())
    return Study("A study", tuple(files), sv.Settings(b=4, seed=3, rename={"-good": "good"}))


def test_the_command_and_the_python_lines_give_the_dashboards_numbers(study, tmp_path, capsys):
    analysis = Analysis(study)
    expected = simval_core.comparison.run(
        analysis.data, analysis.settings, simval_core.runtime.HERE
    ).to_dict()
    study = repeat.as_compared(analysis)
    (tmp_path / "settings.json").write_text(repeat.settings_json(study.settings))
    (tmp_path / "s.simval").write_bytes(export_study(study))
    for arguments in (shlex.split(repeat.command(study))[1:], ["compare", "--study", "s.simval"]):
        assert main([*arguments, "--json", "--table", "out.tex"]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert (printed["models"], printed["verdict"]) == (expected["models"], expected["verdict"])
    names = {}
    exec(repeat.python(study), names)
    assert names["result"].to_dict()["models"] == expected["models"]

    report = (tmp_path / "report.html").read_text()
    digest = hashlib.sha256((tmp_path / "bad.npy").read_bytes()).hexdigest()
    for part in (
        f"<strong>{expected['verdict']['headline']}</strong>",
        digest,
        "seed 3",
        "b = 4",
        "Lamperti, F. (2018)",
        f"numpy {np.__version__}",
    ):
        assert part in report
    assert (tmp_path / "out.tex").read_text().startswith(r"\begin{tabular}")


@pytest.mark.parametrize(
    ("models", "expected", "status", "message"),
    [
        (["./-good.npy", "bad.npy"], "-good", 0, ""),
        (["./-good.npy", "bad.npy"], "bad", 1, "not plausible"),
        (["bad.npy"], "bad", 1, "not plausible"),
        (["it's history.npy"], "it's history", 1, "could not be assessed (only 1 run"),
        (["bad.npy"], "typo", 2, "the models are 'bad'"),
    ],
)
def test_expect(study, capsys, models, expected, status, message):
    assert main(["compare", "it's history.npy", *models, f"--expect={expected}"]) == status
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "does not hold settings"),
        ("[]", "does not hold"),
        ('{"b": 0}', "s.json: The setting 'b'"),
    ],
)
def test_a_bad_settings_file(study, write, capsys, content, message):
    assert (
        main(
            ["compare", "it's history.npy", "bad.npy", "--settings", str(write("s.json", content))]
        )
        == 2
    )
    assert message in capsys.readouterr().err
