"""Which simulation model is closest to history, why, and how sure can you be?

Every name of `simval_core`, with `plots` and `report` to show the results.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

import simval_core
from simval_core import *  # noqa: F403

if TYPE_CHECKING:
    from simval import plots, report

__all__ = ["plots", "report"]
__all__ += simval_core.__all__


def __getattr__(name: str) -> ModuleType:
    """These two are loaded on first use, since Plotly takes a moment."""
    if name not in ("plots", "report"):
        raise AttributeError(f"module 'simval' has no attribute '{name}'")
    return importlib.import_module(f"simval.{name}")


def __dir__() -> list[str]:
    return sorted(__all__)
