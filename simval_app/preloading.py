"""What a new server does while the first browser is still loading."""

import contextlib
import threading

from simval import plots
from simval_app import samples
from simval_app.analysis import Analysis
from simval_app.ui import home, leaderboard, studies  # noqa: F401  with all that pages import
from simval_core import InputError
from simval_core.measures import registry


def _first_screen() -> None:
    """Of the sample that most visitors open first. That also loads what any comparison needs."""
    with contextlib.suppress(InputError):  # limits set below the sample's size; its page says so
        analysis = Analysis(samples.SAMPLES[0].study())
        measures = map(registry.named, analysis.settings.measures)
        result = analysis.result(
            *(analysis.column(m) for m in measures if m.compute and not m.slow)
        )
        plots.closest(result, cuts=True).to_json()
        _ = result.notes, analysis.sweeps


def start() -> None:
    threading.Thread(target=_first_screen, name="simval-preload", daemon=True).start()
