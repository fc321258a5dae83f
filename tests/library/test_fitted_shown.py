"""Held-out periods, the charge and the user's facts, in every figure and export."""

import io
import json

import pandas as pd
import pytest
from simulate import ROOT

import simval as sv
from simval.report import exports
from simval_app.cli import main

SUNSPOTS = ROOT / "sample_data" / "sunspots"
FILES = [
    str(SUNSPOTS / f"{n}.csv") for n in ("history", "until_1920/long_ar", "until_1920/clockwork")
]
FACT = "=late <b>& 50%"


@pytest.fixture(scope="module")
def result():
    history, models = sv.read_history(FILES[0]), sv.read_models(FILES[1:])
    facts = {FACT: lambda x: x[-20:].mean()}
    return sv.compare(history, models, fitted_until=1920, facts=facts, measures=["gsl_div", "opa"])


def test_the_pictures_show_both_periods(result):
    (shade,) = sv.plots.closest(result).layout.shapes
    assert (str(shade.x0)[:4], str(shade.x1)[:4]) == ("1700", "1920")
    figure, periods = sv.plots.periods(result), result.periods
    assert [a.text for a in figure.layout.annotations] == [
        f"<b>{title}</b>" for title in ("Verdict", "GSL-div ↓", "OPA ↑")
    ]
    (by_opa,) = [line for line in figure.data if line.name == "clockwork" and line.xaxis == "x3"]
    assert by_opa.y == (1, 1)
    expected = periods[periods["model"] == "clockwork"]["opa"]
    assert list(map(float, by_opa.text)) == pytest.approx(list(expected), abs=5e-4)


def test_every_export_has_the_periods_and_the_fact_as_text(result):
    sheets = pd.read_excel(io.BytesIO(exports.as_excel(result)), None, engine="calamine")
    assert list(sheets["Periods"]["steps"]) == [221, 221, 88, 88]
    assert FACT in list(sheets["Facts"]["fact"])
    assert len(json.loads(exports.as_json(result))["periods"]) == 4
    latex = exports.as_latex(result).decode()
    assert "held out" in latex and r"50\%" in latex
    html = sv.report.html(result)
    assert "Fitted and held out" in html and "=late &lt;b&gt;&amp; 50%" in html and FACT not in html
    assert "fitted up to 1920, so the verdict rests on 1921 to 2008" in sv.report.methods(result)


def test_the_flags_charge_and_add_a_fact(capsys, tmp_path):
    flags = ["--fitted-parameters", "long_ar=11,clockwork=4", "--facts", "top=max:1950-1960"]
    report = tmp_path / "sources.bib"
    assert main(["compare", *FILES, *flags, "--measures", "levels", "--table", str(report)]) == 0
    out = capsys.readouterr().out
    assert "Behind, with the charge" in " ".join(out.split())
    assert any(line.split()[:3] == ["sunspots", "top", "190"] for line in out.splitlines())
    assert "akaike1974" in report.read_text()
