"""Which columns of a table are time, which tell runs apart, and which hold values."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simval_core import limits
from simval_core.errors import quoted
from simval_core.reading import vocabulary
from simval_core.reading.cells.columns import plain_numbers
from simval_core.reading.cells.kinds import MONTHS, PERIOD, TEXT, is_dated, kind_of
from simval_core.reading.context import Context
from simval_core.reading.tables.table import UNNAMED, Table, column_named, with_unique_names
from simval_core.series import Ints, match_names

_SHORT_MONTHS = ("mo", "mon", "mm", "mn", "mth", "seas")
# Running seasons, from DJF to NDJ, go by their middle month.
_SEASONS = {"djfmamjjasondj"[i : i + 3]: str(i + 1) for i in range(12)}
_DAYS_OF_YEAR = ("doy", "dayofyear", "yday")
_PARTS = {
    **dict.fromkeys(vocabulary.YEARS, range(1500, 2400)),
    **dict.fromkeys(("month", *_SHORT_MONTHS), range(1, 13)),
    "quarter": range(1, 5),
    "week": range(54),
    "day": range(1, 32),
}
_MONTH = "|".join([r"(0?[1-9]|1[0-2])(\.0)?", MONTHS, *_SEASONS])


def columns_like(frame: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The columns whose names have these keys, in the order of the keys."""
    found = [
        (keys.index(k), name)
        for name in frame.columns.tolist()
        if (k := vocabulary.key(name)) in keys
    ]
    return [name for _, name in sorted(found, key=lambda pair: pair[0])]


def given(table: Table, option: str, context: Context) -> list[str] | None:
    """The columns that the user, or else the file's format, gave a role."""
    names = getattr(context.options, option)
    names = getattr(table, option, None) if names is None else names
    if names is None:
        return None
    return [column_named(table.frame, name, option, context) for name in names]


def time_columns(table: Table, context: Context) -> list[str]:
    if (chosen := given(table, "time", context)) is not None:
        return chosen
    frame = table.frame
    if frame.shape[1] < 2:
        return []
    if dates := columns_like(frame, vocabulary.DATES):
        clocks = [c for c in columns_like(frame, ("time",)) if ":" in str(frame[c].iloc[0])]
        return [dates[0], *clocks]
    calendar = columns_like(frame, vocabulary.CALENDAR)
    steps = [
        c for c in columns_like(frame, vocabulary.STEPS) if _could_be_time(frame[c], bool(calendar))
    ]
    spans = [c for c in columns_like(frame.iloc[:, :1], vocabulary.SPANS) if _is_even(frame[c])]
    if spans and all(frame[c].nunique() == 1 for c in steps):  # Stella's time, and its TIME STEP
        return spans
    if steps:
        years = columns_like(frame, ("year",))
        if context.is_history and years and _dates_the_count(frame[years[0]], frame[steps[0]]):
            return years[:1]
        within_year = (
            vocabulary.key(steps[0]) == "period" and years and frame[steps[0]].nunique() <= 12
        )
        return [*years, steps[0]] if within_year else steps[:1]
    years = columns_like(frame, vocabulary.YEARS)
    if years and (months := _month_columns(frame)):
        days = columns_like(frame, ("day", "dd", "dy"))[:1]
        if days or frame[months[0]].nunique() > 1:
            return [years[0], months[0], *days]
    if years and (days := columns_like(frame, _DAYS_OF_YEAR)):
        return [years[0], days[0]]
    if years:
        return [years[0], *_part_of_year(frame)]
    if calendar := calendar or columns_like(frame, vocabulary.YEAR_WEEKS):
        return calendar[:1]
    others = [c for c in frame.columns[:3] if vocabulary.key(c) not in vocabulary.RUNS]
    dated = [c for c in frame.select_dtypes(exclude=float) if _holds_dates(frame[c])]
    # Only in text files is a column that merely counts up taken for time.
    observed = match_names(others, context.history.variables if context.history else ())
    counters = [
        c for c in others[:2] if table.dialect and c not in observed and _is_counter(frame[c])
    ]
    return dated[:1] or [c for c in counters if c != UNNAMED][:1] or counters[:1]


def _is_even(cells: pd.Series) -> bool:
    """Whether numbers mostly rise by the same amount."""
    numbers = plain_numbers(cells.iloc[:2000])
    if numbers is None or len(numbers) < 3 or not np.isfinite(numbers).all():
        return False
    moves = np.diff(numbers)
    return bool(moves[0] > 0 and np.isclose(moves, moves[0], rtol=0.05).mean() > 0.8)


def _dates_the_count(years: pd.Series, steps: pd.Series) -> bool:
    """Beside a year a row, a column that counts the rows is a trend."""
    dated = years.is_unique and is_dated(str(years.iloc[0]).strip())
    return dated and _is_counter(years) and _is_counter(steps)


def _month_columns(frame: pd.DataFrame) -> list[str]:
    """`mm` may be rainfall, so a short name counts only if its column holds months."""
    short = [
        name
        for name in columns_like(frame, _SHORT_MONTHS)
        if frame[name].astype("str").str.strip().str.lower().str.fullmatch(_MONTH).all()
    ]
    return [*columns_like(frame, ("month", "monat")), *short]


def _part_of_year(frame: pd.DataFrame) -> list[str]:
    """The column of quarters or weeks, if there is one."""
    parts = columns_like(frame, ("quarter", "quartal", "qtr", "q", *vocabulary.WEEKS))[:1]
    if parts and vocabulary.key(parts[0]) == "q" and frame[parts[0]].nunique() > 4:
        return []
    return parts


def _could_be_time(cells: pd.Series, beside_calendar: bool) -> bool:
    """`T` may be taxes or a temperature: time has whole numbers, or mostly moves one way, or
    repeats. Beside a column such as `year`, it must plainly count.
    """
    numbers = plain_numbers(cells.iloc[:2000])
    if numbers is None or not np.isfinite(numbers).all() or len(numbers) < 3:
        return True
    if beside_calendar and vocabulary.key(cells.name) in ("t", "time"):
        moves = np.diff(numbers)
        return _is_counter(cells) or bool(
            numbers[0] == numbers.min() and set(moves[moves > 0]) == {1}
        )
    rising = np.mean(np.diff(numbers) >= 0)
    if max(rising, 1 - rising) > 0.8:
        return True
    apart = np.diff(np.unique(numbers))
    return bool(np.allclose(apart, apart[0])) or (cells.name != "T" and not (numbers % 1).any())


def _holds_dates(cells: pd.Series) -> bool:
    if pd.api.types.is_datetime64_any_dtype(cells) or isinstance(cells.dtype, pd.PeriodDtype):
        return True
    sample = cells.iloc[:: 1 + len(cells) // 20].astype("str").fillna("")
    return (
        bool(np.mean([kind_of(cell) == PERIOD for cell in sample]) > 0.5) and sample.nunique() > 1
    )


def _is_counter(cells: pd.Series) -> bool:
    """Whole steps or years that mostly go up or down by one, fractions of years, or dates
    written as 200103 or 20010331.
    """
    numbers = plain_numbers(cells.iloc[:2000])
    if numbers is None or len(numbers) < 3 or not np.isfinite(numbers).all():
        return False
    apart = np.abs(np.diff(numbers))
    if numbers.min() >= 1500 and numbers.max() < 2400:
        return any(np.mean(np.abs(apart - step) < 0.002) > 0.9 for step in (1, 1 / 4, 1 / 12))
    if numbers.min() > 1500_00 and numbers.max() < 2400_00:
        months = numbers // 100 * 12 + numbers % 100
        return bool(
            np.isin(numbers % 100, range(1, 13)).all() and np.mean(abs(np.diff(months)) == 1) > 0.9
        )
    if numbers.min() > 1500_00_00 and numbers.max() < 2400_00_00 and not (numbers % 1).any():
        days = pd.to_datetime(numbers.astype(int).astype(str), format="%Y%m%d", errors="coerce")
        return not days.hasnans
    return bool(numbers.min() in (0, 1) and np.mean(np.diff(numbers) == 1) > 0.9)


def time_cells(frame: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """Several time columns, such as year and quarter, as one."""
    if len(columns) == 1:
        return frame[columns[0]]
    parts = [frame[c].astype("str").fillna("").str.strip().str.removesuffix(".0") for c in columns]
    second = vocabulary.key(columns[1])
    if second in ("quarter", "quartal", "qtr", "q"):
        joined = parts[0] + "q" + parts[1].str.lower().str.replace(r"^.*q", "", regex=True)
    elif second in vocabulary.WEEKS:  # an epiweek may repeat its year, as in 202401
        year = parts[1].str.extract(r"^(\d{4})\D{0,2}\d\d$")[0].fillna(parts[0])
        joined = year + "-w" + parts[1].str.replace(r"^\d{4}\D{0,2}", "", regex=True).str.zfill(2)
    elif second in _DAYS_OF_YEAR:
        given = parts[0] + "-" + parts[1]
        days = pd.to_datetime(given, format="%Y-%j", errors="coerce").dt.strftime("%Y-%m-%d")
        joined = days.where(days.str[:4] == parts[0], "day " + parts[1] + " of " + parts[0])
    elif second == "seas":
        joined = parts[0] + "-" + parts[1].str.lower().replace(_SEASONS)
    elif second == "time":
        joined = parts[0] + " " + parts[1]
    else:
        joined = parts[0].str.cat(parts[1:], sep="-")
    return joined.rename(" and ".join(columns))


def number_rows(
    frame: pd.DataFrame, run: list[str], context: Context
) -> tuple[Ints, tuple[str, ...]]:
    """Each row's run or case, and their names, in natural order."""
    if not run:
        return np.zeros(len(frame), dtype=np.int64), ("1",)
    cells = frame[run[0]]
    if len(run) > 1:
        cells = cells.astype("str").str.cat(
            [frame[c].astype("str") for c in run[1:]], sep="/", na_rep=""
        )
    codes, found = pd.factorize(cells, use_na_sentinel=False)
    labels = pd.Series(found).astype("str").fillna("").str.strip().str.removesuffix(".0")
    blank = labels.str.lower().isin(["", "na", "nan"]).to_numpy()
    if labels[~blank].str.fullmatch("[A-Z]{2,4}").any():  # beside such codes, NA is one too
        blank = blank & (labels != "NA").to_numpy()
    if blank.any():
        line = frame.index[blank[codes].argmax()]
        raise context.error(f"The column {quoted(run)} is empty. Fill it in.", line)
    ids = sorted(set(labels), key=vocabulary.natural_order)
    return pd.Index(ids).get_indexer(labels)[codes], tuple(ids)


def run_columns(table: Table, time: Sequence[str], context: Context) -> tuple[list[str], list[str]]:
    """The columns that tell runs apart, and the one that tells agents apart within a run."""
    others = table.frame.drop(columns=[*time, *filter(None, [table.agent])])
    run = given(table, "run", context)
    if run is None:
        run = columns_like(others, (*vocabulary.RUNS, "id"))[:1]
        run = [*columns_like(others, vocabulary.MODELS)[:1], *run]
        if context.options.parameters:  # runs may be numbered afresh for each combination
            run = list(dict.fromkeys([*(given(table, "parameters", context) or ()), *run]))
    agents = [table.agent] if table.agent else columns_like(others, (*vocabulary.AGENTS, "id"))
    return run, [name for name in agents if name not in run and time][:1]


def has_runs(table: Table) -> bool:
    """Whether a table bears a mark of simulation output."""
    names = [str(name) for name in table.frame.columns]
    stems = [vocabulary.numbered(names), vocabulary.numbered(names[1:])]
    marked = columns_like(table.frame, (*vocabulary.RUNS, *vocabulary.AGENTS, "step", "tick"))
    numbered = any(
        stem is not None and vocabulary.key(stem) in vocabulary.RUN_PREFIXES for stem in stems
    )
    return (
        table.run is not None
        or bool(marked or table.agent or table.describes)
        or (numbered and table.headed)
    )


def unstacked(table: Table, context: Context) -> Table:
    """A table with a `variable` and a `value` column, as one with a column a variable."""
    frame = table.frame
    name, value = (
        columns_like(frame, vocabulary.NAMES)[:1],
        columns_like(frame, vocabulary.VALUES)[:1],
    )
    if not (name and value):
        return table
    keys = [c for c in frame if c not in (*name, *value, UNNAMED)]
    if not keys or (again := frame.duplicated([*keys, *name])).any():
        line = again.idxmax() if keys else None
        raise context.error(
            f"{quoted(name)} repeats within a step. Add time and run columns, or remove the "
            "repeat.",
            line,
        )
    context.note(f"{quoted(name)} names the variables, and {quoted(value)} holds their values.")
    row = frame.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    limits.VALUES.check((row.max() + 1) * frame[name[0]].nunique(), context.name)
    wide = (
        frame[[*name, *value]]
        .assign(**{" row": row})
        .pivot(index=" row", columns=name[0], values=value[0])
    )
    first = frame[keys].drop_duplicates()
    wide = (
        wide[frame[name[0]].unique()]
        .rename(columns=lambda label: str(label).strip())
        .set_axis(first.index)
    )
    return dataclasses.replace(
        table, frame=with_unique_names(pd.concat([first, wide], axis=1), context)
    )


def case_columns(table: Table, time: Sequence[str], context: Context) -> list[str]:
    """In a history with several rows a period: the fewest label columns that tell them apart."""
    frame, ignored = table.frame, given(table, "ignore", context) or []
    others = [c for c in frame if c not in (*time, *ignored) and not vocabulary.is_flag(c)]
    labels = [c for c in others if kind_of(str(frame[c].iloc[0])) == TEXT]
    places = [c for c in others if vocabulary.is_place(c)]
    named = list(match_names(context.by or (), others).values())
    usual = columns_like(frame[others], vocabulary.CASES)
    keys = list(dict.fromkeys([*named, *usual, *labels, *places]))
    for key in keys[::-1]:
        rest = [other for other in keys if other != key]
        if key not in named and not frame.duplicated([*time, *rest]).any():
            keys = rest
    return keys


def value_columns(table: Table, taken: Sequence[str], context: Context) -> list[str]:
    """What is left once time, runs, row numbers, flags and ignored columns are set aside."""
    frame = table.frame
    ignored = given(table, "ignore", context) or []
    aside = [c for c in frame if c not in taken and (c in ignored or _is_bookkeeping(table, c))]
    if aside:
        context.note(f"Not read as variables: {quoted(aside)}.")
    values = [c for c in frame if c not in taken and c not in aside]
    if not values:
        raise context.ask(
            f"No column is left to hold values, beside {quoted([*taken, *aside])}. Check the "
            "separator and the header.",
            "delimiter",
        )
    return values


def _is_bookkeeping(table: Table, name: str) -> bool:
    key = vocabulary.key(name)
    if name == UNNAMED or key in ("unnamed0", *vocabulary.SEEDS) or vocabulary.is_flag(name):
        return table.frame.shape[1] > 1
    if key in vocabulary.DECIMAL_YEARS and table.frame.shape[1] > 2:
        numbers = plain_numbers(table.frame[name])
        return numbers is not None and bool(((numbers >= 1500) & (numbers < 2400)).all())
    if table.time is None and table.frame.shape[1] > 1:
        if _repeats_the_date(table.frame, name):
            return True
        if key in ("month", *_SHORT_MONTHS) and columns_like(table.frame, vocabulary.YEARS):
            return name in _month_columns(table.frame) and table.frame[name].nunique() == 1
        if key in vocabulary.DATES or (
            key.startswith(("label", "date")) and _holds_dates(table.frame[name])
        ):
            return True
        if key in (*vocabulary.STEPS, *vocabulary.CALENDAR, *vocabulary.ROW_NUMBERS):
            return _is_counter(table.frame[name]) or _holds_dates(table.frame[name])
    return False


def _repeats_the_date(frame: pd.DataFrame, name: str) -> bool:
    """Beside a column of dates: their year or month, or the same dates as serial numbers."""
    part, again = _PARTS.get(vocabulary.key(name)), re.match(r"(?i)date[\W_]", str(name))
    if not (part or again) or not columns_like(frame, vocabulary.DATES):
        return False
    if (numbers := plain_numbers(frame[name])) is None:
        return False
    return bool(np.isin(numbers, part).all() if part else (np.diff(numbers) > 0).all())
