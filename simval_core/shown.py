"""How a result shows itself: a line at the prompt, a card in a notebook, and a figure."""

import importlib
from types import ModuleType
from typing import Any

MOST_CHARACTERS = 400


class Shown:
    """A result with a short `repr`, HTML and `plot()`. A subclass words itself in `_brief`.

    The drawing is registered by type in `simval.notebook`. That is looked up only when something
    is drawn, so the core loads and computes without it, and a result holds nothing of it.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # @dataclass writes a repr of every field, unless the class has one of its own.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def _brief(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {shortened(self._brief())}>"

    def _repr_html_(self) -> str:
        return str(_notebook().html(self))

    def plot(self, **options: Any) -> Any:
        """The Plotly figure that best shows this. One over time takes a `variable`."""
        return _notebook().figure(self, **options)


def shortened(text: str, most: int = MOST_CHARACTERS) -> str:
    """On one line, and with an ellipsis in place of what does not fit."""
    line = " ".join(text.split())
    return line if len(line) <= most else f"{line[: most - 1].rstrip()}…"


def _notebook() -> ModuleType:
    return importlib.import_module("simval.notebook")
