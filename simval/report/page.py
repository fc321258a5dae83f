"""One HTML file that holds a whole comparison, and opens without a network."""

import json
import platform
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

import pandas as pd

from simval.report import estimates, facts, paragraph, tables
from simval_core import Comparison, Estimate
from simval_core.notes import warnings_among

_LIBRARIES = ("simval", "numpy", "scipy", "pandas", "statsmodels", "causal-learn", "scikit-learn")
_MOST_VARIABLES = 12


def _charts(result: Comparison) -> Iterator[tuple[str, Any]]:
    from simval import plots

    if not (scored := [key for key, found in result.scores.items() if found]):
        return
    yield "Where the measures agree", plots.ranks(result)
    yield "Spread over runs", plots.spreads(result)
    for name in result._data.swept:
        yield f"{tables.label_of(scored[0])} against {name}", plots.sweep(result, parameter=name)
    if "verdict" in result.verdict.confusion:
        yield "How often the verdict names the true model", plots.confusion(result)
    if "gsl_div" in scored:
        yield "GSL-div by word length", plots.gsl_lengths(result)
    if "causal" in scored:
        yield "Causal similarity", plots.causal_scores(result)
    for name in result._data.variables[:_MOST_VARIABLES]:
        yield f"{name}: history over the middle 90% of runs", plots.bands(result, variable=name)


def _figures(fit: Estimate) -> list[Any]:
    from simval import plots

    numbers, variables = len(fit._sweep.design.numbers), fit._best.variables[:_MOST_VARIABLES]
    return [
        plots.estimates(fit),
        *([plots.estimate_pair(fit)] if numbers > 1 else []),
        *(plots.estimate_band(fit, variable=name) for name in variables),
        *([plots.estimate_check(fit)] if numbers else []),
    ]


def html(
    result: Comparison,
    *,
    title: str = "Models against history",
    reading: Sequence[str] = (),
    files: pd.DataFrame | None = None,
    code: Sequence[str] = (),
) -> str:
    """The whole report. `reading` adds notes on the `files`, and `code` ways to repeat it.

    The template escapes all text. Plotly's JSON escapes whatever could end a script.
    """
    import jinja2
    from plotly.offline import get_plotlyjs

    from simval import plots

    bare = {"full_html": False, "include_plotlyjs": False, "config": {"displaylogo": False}}
    charts = [
        (caption, figure.to_html(div_id=f"chart{n}", **bare))
        for n, (caption, figure) in enumerate(_charts(result))
    ]
    picture = "" if result.facts.empty else plots.facts(result).to_html(div_id="facts", **bare)
    dropped = (
        plots.dropped(result).to_html(div_id="dropped", **bare) if result._data.dropped else ""
    )
    drawn = [
        [f.to_html(div_id=f"estimate{n}-{k}", **bare) for k, f in enumerate(_figures(fit))]
        for n, fit in enumerate(result._fits)
    ]
    doubts = warnings_among(result._data.notes)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("simval.report", "."), autoescape=True, trim_blocks=True
    )
    return templates.get_template("report.html").render(
        {"title": title, "reading": reading, "files": files, "code": code, "charts": charts},
        result=result,
        verdict=result.verdict,
        tables=tables,
        paragraph=paragraph,
        facts=facts,
        estimates=estimates,
        fits=list(zip(result._fits, drawn, strict=True)),
        unestimated=[why for why in result._estimates.values() if isinstance(why, str)],
        picture=picture,
        dropped=dropped,
        doubts=doubts,
        assumed=[note for note in result._assumed if note not in doubts],
        plotly=get_plotlyjs(),
        settings_line=tables.settings_line(result.settings, result._data),
        settings=json.dumps(result.settings.to_dict(), indent=2),
        versions={"Python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
    )
