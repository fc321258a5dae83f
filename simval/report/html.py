"""One HTML file that holds a whole comparison, and opens without a network."""

import platform
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from simval.plots import causal, gsl, leaderboard, series, style
from simval.report import methods, repeat, tables
from simval_app.studies.study import Study
from simval_core import Comparison
from simval_core.measures.leaderboard import Column
from simval_core.measures.registry import MEASURES
from simval_core.notes import warnings_among
from simval_core.preparing.aligned import Aligned

_LIBRARIES = (
    "simval",
    "numpy",
    "scipy",
    "pandas",
    "statsmodels",
    "lingam",
    "causal-learn",
    "scikit-learn",
)
_MOST_VARIABLES = 12


def _charts(
    comparison: Comparison, data: Aligned, places: style.Places
) -> Iterator[tuple[str, go.Figure]]:
    order = list(comparison.verdict.ranks)
    first, scores = order[: style.MOST_MODELS], comparison.scores
    columns = [Column(MEASURES[key], found, {}) for key, found in scores.items() if found]
    if not columns:
        return

    def of_first(key: str) -> dict[str, Any]:
        return {model: scores[key][model] for model in first if model in scores.get(key, {})}

    yield "Where the measures agree", leaderboard.agreement(columns, order, places)
    yield "Spread over runs", leaderboard.spreads(columns, order, places)
    for parameter, values in data.swept.items():
        yield (
            f"{columns[0].measure.label} against {parameter}",
            leaderboard.against_parameter(columns[0], values, parameter, places),
        )
    if "verdict" in comparison.verdict.confusion:
        yield (
            "How often the verdict names the true model",
            leaderboard.confusion(comparison.verdict.confusion["verdict"]),
        )
    if found := of_first("gsl_div"):
        yield "GSL-div by word length", gsl.excess_by_length(found, places)
    if found := of_first("causal"):
        yield "Causal similarity", causal.similarity(found, places)
    for k, name in enumerate(data.variables[:_MOST_VARIABLES]):
        runs = {model: data.models[model].values[:, :, k] for model in first}
        yield (
            f"{name}: history over the middle 90% of runs",
            series.bands(data.time, data.observed[:, k], runs, name, places),
        )


def report(
    study: Study,
    comparison: Comparison,
    data: Aligned,
    places: style.Places,
    reading: Sequence[str] = (),
) -> bytes:
    """The template escapes all text. Plotly's JSON escapes whatever could end a script."""
    charts = [
        (
            title,
            Markup(
                figure.update_layout(template="plotly_white").to_html(
                    full_html=False,
                    include_plotlyjs=False,
                    div_id=f"chart{n}",
                    config={"displaylogo": False},
                )
            ),
        )
        for n, (title, figure) in enumerate(_charts(comparison, data, places))
    ]
    verdict = comparison.verdict
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("simval.report", "."), autoescape=True, trim_blocks=True
    )
    page = templates.get_template("report.html").render(
        study=study,
        verdict=verdict,
        verdict_table=tables.verdict(verdict),
        leaderboard=tables.leaderboard(comparison),
        measures=tables.measures(comparison),
        settings_line=tables.settings_line(comparison.settings, data),
        measures_legend=verdict.recovery and tables.measures_legend(comparison),
        notes=comparison.notes,
        doubts=warnings_among(data.notes),
        reading=reading,
        charts=charts,
        plotly=Markup(get_plotlyjs()),
        methods=methods.paragraph(comparison, data),
        references=methods.references(comparison),
        settings=repeat.settings_json(study.settings),
        command=repeat.command(study),
        python=repeat.python(study),
        versions={
            "Python": platform.python_version(),
            **{name: version(name) for name in _LIBRARIES},
        },
    )
    return page.encode()
