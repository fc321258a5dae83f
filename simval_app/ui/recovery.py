"""How often each published measure picks the true model, as soon as that can be known."""

from dataclasses import replace
from functools import partial

from simval_app.analysis import Analysis
from simval_app.ui import background
from simval_core.measures.registry import named
from simval_core.runtime import Runtime
from simval_core.verdict.field import SHORTLIST
from simval_core.verdict.recovery import PUBLISHED, Recovered, recoveries

_FIRST, _LATER = "Recovery", "Further recovery"
_PATIENCE = 0.25  # seconds for which the scores wait, so that both come together
_FEW_VALUES = 1_000_000  # in all runs, for which the quick measures take about that long


def at_once(analysis: Analysis) -> Recovered:
    """Of the quick measures, which the sliders move, and of any others that are known already."""
    quick, slow = _measures(analysis)
    found = background.known(analysis, _LATER, _key(analysis, slow)) or {}
    return found | _worked_out(analysis, _FIRST, quick)


def after_the_verdict(analysis: Analysis) -> Recovered:
    """Of the other measures, whose trials the verdict has as a rule made by then."""
    return _worked_out(analysis, _LATER, _measures(analysis)[1])


def _measures(analysis: Analysis) -> tuple[list[str], list[str]]:
    """The quick ones and the others. None is quick if a shortlist has to be drawn up first."""
    chosen = [key for key in analysis.settings.measures if key in PUBLISHED]
    quick = [key for key in chosen if named(key).pairwise and not _has_shortlist(analysis)]
    return quick, [key for key in chosen if key not in quick]


def _has_shortlist(analysis: Analysis) -> bool:
    return len(analysis.data.models) > SHORTLIST


def _key(analysis: Analysis, keys: list[str]) -> str:
    if _has_shortlist(analysis):  # which any setting may change
        return analysis.settings.key()
    used = [name for key in keys for name in named(key).uses]
    return analysis.settings.key("seed", "measures", "measure_weights", *used)


def _worked_out(analysis: Analysis, name: str, keys: list[str]) -> Recovered:
    if not keys:
        return {}
    work = partial(_work, analysis, keys, name == _FIRST)
    return background.detail(analysis, name, _key(analysis, keys), work, _PATIENCE) or {}


def _work(analysis: Analysis, keys: list[str], quick: bool, runtime: Runtime) -> Recovered:
    data, settings = analysis.data, analysis.settings
    is_small = sum(runs.values.size for runs in data.models.values()) <= _FEW_VALUES
    # Under history's own bins each run is scored on its own, which is never quick.
    if quick and is_small and settings.partition != "history":
        runtime = replace(runtime, executor=None)  # sooner here than in the workers' queue
    return recoveries(data, settings, runtime, keys)
