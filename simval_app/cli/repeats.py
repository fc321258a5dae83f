"""The one rule for a flag that is given again: it adds to what it has, or else it is refused."""

import argparse
from collections.abc import Mapping
from typing import Any

from simval_core import InputError


def added_up(flag: str, earlier: Any, later: Any) -> Any:
    """Both values of a flag as one.

    Lists of names are joined, and so are values by name, name by name. Anything else is one value,
    which may be repeated but not changed. That includes a list of numbers, such as two bounds.
    """
    if earlier == later:
        return later
    if isinstance(earlier, Mapping) and isinstance(later, Mapping):
        both = {**earlier, **later}
        for name in earlier:
            if name in later:
                both[name] = added_up(f"{flag} for '{name}'", earlier[name], later[name])
        return both
    if _is_names(earlier) and _is_names(later) and _in_one_order(earlier, later):
        if set(earlier) <= set(later):
            return later
        return [*earlier, *(name for name in later if name not in earlier)]
    raise InputError(
        f"{flag} is given twice, as {_shown(earlier)} and as {_shown(later)}. Give it once."
    )


def _is_names(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(each, str) for each in value)


def _in_one_order(earlier: Any, later: Any) -> bool:
    """Whether the names in both lists agree in order, which matters for transforms and columns."""
    in_earlier = [name for name in dict.fromkeys(earlier) if name in later]
    in_later = [name for name in dict.fromkeys(later) if name in earlier]
    return in_earlier == in_later


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list | tuple):
        return repr(",".join(map(str, value)))
    return f"{value!r:.80}"


class AddsUp(argparse.Action):
    """Stores a flag's value under the rule. A subclass may say how two values are `joined`."""

    def __call__(self, parser: Any, parsed: Any, value: Any, flag: Any = None) -> None:
        given = vars(parsed).setdefault("given", set())  # a default is no earlier value
        if self.dest in given:
            value = self.joined(flag, getattr(parsed, self.dest), value)
        given.add(self.dest)
        setattr(parsed, self.dest, value)

    def joined(self, flag: str, earlier: Any, later: Any) -> Any:
        return added_up(flag, earlier, later)


class Switch(AddsUp, argparse.BooleanOptionalAction):
    """A flag with a --no- form, which it must not contradict."""

    def __call__(self, parser: Any, parsed: Any, value: Any, flag: Any = None) -> None:
        super().__call__(parser, parsed, not flag.startswith("--no-"), self.option_strings[0])


class Parser(argparse.ArgumentParser):
    """Any flag of this parser, or of its commands, follows the rule unless it names an action."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.register("action", None, AddsUp)
        self.register("action", "store", AddsUp)
