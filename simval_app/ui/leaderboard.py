"""The parts of the Comparison page that need no verdict: the data and the scores."""

import streamlit as st

from simval import plots
from simval.report import board, tables
from simval_app.analysis import Analysis
from simval_app.ui import controls, fitting, parts, show
from simval_core import Comparison
from simval_core.measures import leaderboard
from simval_core.measures.registry import named
from simval_core.verdict.recovery import Recovered

_FIRST_ROWS = tables.BEST_OF_A_SWEEP


def series(analysis: Analysis, result: Comparison) -> str:
    """History over one model's runs. It gives the variable that was picked."""
    with st.container(horizontal=True, wrap=False):
        model, variable = parts.pick_model(result.verdict.ranks), parts.pick_variable(analysis)
    figure = plots.closest(result, variable=variable, model=model, cuts=True)
    show.chart(figure, "History over the runs", model, variable)
    if analysis.data.both:
        fitting.slider(analysis)
    return variable


def _before(analysis: Analysis, now: board.Board) -> dict[tuple[str, str], dict[str, str]]:
    """The cells under the settings that came before these, on the same data."""
    digest, settings = analysis.data.digest, analysis.settings.key()
    last = st.session_state.get("last scores")
    before = {}
    if last and last["digest"] == digest:
        before = last["before"] if last["settings"] == settings else last["cells"]
    st.session_state["last scores"] = {
        "digest": digest,
        "settings": settings,
        "cells": now.by_row,
        "before": before,
    }
    return before


def scores(analysis: Analysis, result: Comparison, known: Recovered, settled: bool) -> board.Board:
    """The table alone, as one element, which can be drawn again once the verdict is `settled`."""
    found = board.with_worth(board.scores(result), result, known, settled)
    before = _before(analysis, found)
    first_rows = found.head(_FIRST_ROWS)
    show.shaded(
        board.as_html(first_rows, result, "Leaderboard", provisional=not settled, before=before)
    )
    return found


def remarks(
    analysis: Analysis, result: Comparison, found: board.Board, known: Recovered, settled: bool
) -> None:
    """Under the table: which measures see nothing or disagree with the verdict, and a legend."""
    shown = [column for column in result._columns if column.measure.key in found.cells]
    lines: list[str] = list(leaderboard.blindness_of(shown))
    if settled:
        lines += result._dissents(known).values()
    awaited = [named(key) for key in analysis.settings.measures if key not in result.scores]
    lines += filter(None, (each.long_wait(analysis.data, analysis.settings) for each in awaited))
    lines += [column.notes()[0] for column in shown if not column.scores]
    show.lines(lines, "under the scores")

    said = [board.SHADING, board.worth_legend(found, result, known)]
    if len(result.table) > _FIRST_ROWS:
        said.insert(0, f"The best {_FIRST_ROWS} of {len(result.table):,} models.")
    if not settled:
        said.insert(0, "The order is provisional until the verdict is in.")
    show.caption(" ".join([*said, tables.settings_line(analysis.settings, analysis.data)]))


def details(analysis: Analysis, result: Comparison, provisional: bool) -> None:
    """The other measures, and a tab for each closer look."""
    data, judged = analysis.data, result.verdict
    with st.container():  # so that what follows keeps its place, and its state, as these arrive
        if others := board.gaps(result):
            st.header("Other measures")
            others = others.head(_FIRST_ROWS)
            show.shaded(board.as_html(others, result, "Other measures", provisional=provisional))
            show.caption(board.gaps_legend(result))

    if data.dropped:
        st.header("The steps that were compared")
        show.chart(plots.dropped(result), "The steps of the runs that were dropped")

    st.header("A closer look" + " (provisional)" * provisional)
    offered = {
        "Score against parameter": (_against_parameter, data.swept),
        "What each measure is worth": (_worth, judged.recovery),
        "Where the measures agree": (_agreement, True),
        "Spread over runs": (_spread, any(result.scores.values())),
        "All scores": (_all_scores, True),
    }
    drawn = {title: draw for title, (draw, applies) in offered.items() if applies}
    for tab, draw in zip(parts.tabs("comparison", *drawn), drawn.values(), strict=True):
        if tab.open:
            with tab:
                draw(result)


def _against_parameter(result: Comparison) -> None:
    by_label = {tables.label_of(key): key for key, found in result.scores.items() if found}
    with st.container(horizontal=True):
        parameter = controls.pick(
            "Parameter", list(result._data.swept), "The parameter along the x axis."
        )
        label = controls.pick("Score", list(by_label) or [""], "The measure along the y axis.")
    if label:
        figure = plots.sweep(result, parameter=parameter, measure=by_label[label])
        show.chart(figure, "Score against parameter", label, parameter)


def _worth(result: Comparison) -> None:
    show.table(tables.measures(result), "What each measure is worth")
    show.caption(tables.measures_legend(result))


def _agreement(result: Comparison) -> None:
    show.only_first(list(result.verdict.ranks))
    show.chart(plots.ranks(result), "Each model's rank by each measure")


def _spread(result: Comparison) -> None:
    show.chart(plots.spreads(result), "Each measure's spread over runs")


def _all_scores(result: Comparison) -> None:
    names = ["Scores with their spread", "Other scores"]
    for name, table in zip(names, tables.leaderboards(result), strict=False):
        show.table(table, name)
    show.caption(tables.LEGEND)
