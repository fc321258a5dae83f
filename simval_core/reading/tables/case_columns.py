"""Which columns of a model's table say what case, such as a region or a round, its runs are for."""

from collections.abc import Iterable, Sequence

from simval_core.reading import vocabulary
from simval_core.reading.context import Context
from simval_core.series import match_names


def among(columns: Iterable[str], context: Context, declared: Sequence[str] = ()) -> list[str]:
    """Those that the user names in `by`, that history shares, or that the format has `declared`.

    A forecast round is a case too. A column that is merely called `round` may count the turns of a
    game, so it is one only beside another. An empty `by` says that there are no cases.
    """
    if context.by == ():
        return []
    columns = list(map(str, columns))
    in_history = context.history.case_columns if context.history else ()
    shared = [name for name in in_history if not vocabulary.has_another_role(name)]
    found = [*match_names([*(context.by or ()), *shared], columns).values(), *declared]
    rounds = vocabulary.ROUNDS if found else vocabulary.ROUND_DATES
    found += [name for name in columns if vocabulary.key(name) in rounds]
    return [name for name in dict.fromkeys(found) if name in columns]


def without_history(cases: Iterable[str], context: Context) -> list[str]:
    """The case columns for whose values one and the same history would have to serve.

    That is right for a forecast round, and wherever the user says so. It is wrong for locations.
    """
    if context.history is None:
        return []
    cases = list(cases)
    known = match_names([*(context.by or ()), *context.history.case_columns], cases).values()
    return [name for name in cases if name not in known and not vocabulary.is_round(name)]
