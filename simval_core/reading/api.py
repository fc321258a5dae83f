"""The readers that the dashboard, the command line and Python all use."""

import contextlib
import dataclasses
import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from simval_core import limits
from simval_core.errors import InputError
from simval_core.read_options import ReadOptions
from simval_core.reading import formats
from simval_core.reading.context import Context, NothingToRead
from simval_core.reading.files.archives import unpack
from simval_core.reading.files.sources import Source, sources_of, stem_of
from simval_core.reading.formats import json_data, objects
from simval_core.reading.series import sweeps
from simval_core.reading.series.batch import batch_from_matrix, batch_from_table
from simval_core.reading.series.history import history_from_table
from simval_core.reading.series.joining import coarsened_by, joined
from simval_core.reading.series.models import Read, models_from_files, refuse_if_all_are_passed_over
from simval_core.reading.tables import roles
from simval_core.reading.tables.matrix import Matrix, history_table
from simval_core.reading.tables.table import Table
from simval_core.series import History, Model
from simval_core.settings import Settings

_LISTS = (
    "time",
    "run",
    "group",
    "parameters",
    "ignore",
    "names",
    "missing",
)  # one name will do too
# What lies beside the data in a folder or an archive.
_NOT_DATA = re.compile(
    r"(?i)(^|/)(readme|licen[cs]e|metadata_|reporters\.csv)[^/]*$|"
    r"\.(md|pdf|png|jpe?g|svg|html?|xml|ya?ml|toml|ini|log|py|ipynb|r|m|mod|jl|nlogox?|lsd|tot|tot\.gz|docx?)$"
)


def read_history(paths: Any, *, settings: Settings | None = None, **options: Any) -> History:
    """Read the observed series from a file, or from several that are joined on time.

    `options` say what the file leaves open, such as `decimal="comma"` or `sheet="Data"`.
    `settings.files` gives such options file by file. A DataFrame, a list of rows or an xarray
    object is read as a file would be. `by` names the columns that tell cases apart. In a table of
    people, `run` names the id column, `group` the group column and `time` the conditions.
    """
    settings = _with_by(settings, options)
    if objects.is_labelled(paths):
        chosen = ReadOptions.from_dict(_listed(options))
        context = Context("the history", chosen, is_history=True, by=settings.by)
        return history_from_table(objects.table_of(paths, context), context)
    parts = [
        part for source in sources_of(paths) for part in history_parts(source, settings, options)
    ]
    history = joined(parts, settings.by)
    return coarsened_by(history, settings.aggregates(history.variables, history.cases))


def read_models(
    paths: Any, *, history: History | None = None, settings: Settings | None = None, **options: Any
) -> list[Model]:
    """Read the runs of one or more models from a file, an archive, a folder or a list of these.

    Given the `history`, its length and its variables settle what a file without names leaves
    open, and a column that both have, such as `region`, tells cases apart. A model then holds the
    runs of all its cases. `options`, `settings` and objects in place of files are as in
    `read_history`.
    """
    settings = _with_by(settings, options)
    if objects.is_labelled(paths):
        chosen = ReadOptions.from_dict(_listed(options))
        name = chosen.model or "model"
        context = Context(f"model '{name}'", chosen, history=history, by=settings.by)
        table = formats.with_roles(objects.table_of(paths, context), context)
        return sweeps.models_of(name, batch_from_table(table, context), tuple(context.notes), name)
    parts = (
        part
        for source in sources_of(paths)
        for part in model_parts(source, history, settings, options)
    )
    return models_from_files(within_limit(parts))


def _with_by(settings: Settings | None, options: dict[str, Any]) -> Settings:
    """The setting `by` bears on reading, so it may be given among the options, which lose it."""
    settings = settings or Settings()
    return settings.replace(by=options.pop("by")) if "by" in options else settings


def _listed(options: Mapping[str, Any]) -> dict[str, Any]:
    return {k: [v] if k in _LISTS and isinstance(v, str) else v for k, v in options.items()}


def within_limit(parts: Iterable[Read]) -> list[Read]:
    kept, total = [], 0
    for part in parts:
        total += part.batch.values.size if part.batch else 0
        limits.VALUES.check(total, f"With {part.context.name}, the study")
        kept.append(part)
    return kept


def history_parts(source: Source, settings: Settings, options: Mapping[str, Any]) -> list[History]:
    """A history for each file of data in the source."""
    parts, template = [], Context("", is_history=True, by=settings.by)
    for found, context in contents(source, template, settings.files, options):
        if found is not None:
            table = history_table(found, context) if isinstance(found, Matrix) else found
            history = history_from_table(table, context)
            parts.append(dataclasses.replace(history, digests=(_digest(source),)))
    if not parts and not _passed_over(source):
        raise InputError(f"{source.name}: No file in it holds data. Add the history's table.")
    return parts


def model_parts(
    source: Source, history: History | None, settings: Settings, options: Mapping[str, Any]
) -> Iterator[Read]:
    """What each file in the source holds."""
    template = Context("", history=history, by=settings.by)
    for found, context in contents(source, template, settings.files, options):
        if isinstance(found, Matrix):
            yield Read(batch_from_matrix(found, context), context)
        elif found is None or found.describes:
            yield Read(None, context, found)
        else:
            yield Read(batch_from_table(found, context), context)


def all_model_parts(source: Source, history: History | None, settings: Settings) -> list[Read]:
    """`model_parts` for an upload, which is refused if all of it had to be passed over."""
    parts = within_limit(model_parts(source, history, settings, {}))
    if not source.folder:
        refuse_if_all_are_passed_over(parts)
    return parts


def contents(
    source: Source, template: Context, files: Mapping[str, ReadOptions], options: Mapping[str, Any]
) -> Iterator[tuple[Table | Matrix | None, Context]]:
    """Each file in the source as a table or a matrix, or None if it is no data file."""
    for file in unpack(source):
        chosen = _listed(options)
        for name in sorted(files, key=len):  # an archive's or folder's options, then the file's own
            if f"/{name}/" in f"/{file.name}/":
                chosen |= files[name].changes()
        context = dataclasses.replace(
            template, name=file.name, options=ReadOptions.from_dict(chosen), notes=[], kept_by=set()
        )
        yield _read_or_passed_over(file, context), context


def _read_or_passed_over(file: Source, context: Context) -> Table | Matrix | None:
    """In a folder, a file without runs does not stop the others, and nor does history's own."""
    if _passed_over(file):
        return None
    if file.folder and context.history and _is_history(file, context.history):
        refusal = context.error("This is the history. Add the files of a model's runs.")
        context.passed_over = NothingToRead(refusal.note, "as it is the history")
        return None
    try:
        return formats.read(file, context)
    except NothingToRead as reason:
        if not file.folder:
            raise
        context.passed_over = reason.with_traceback(None)
        return None


def _is_history(file: Source, history: History) -> bool:
    """By name and content. Under another name, a copy of history is a model that repeats it."""
    return stem_of(file.name) == stem_of(history.source) and _digest(file) in history.digests


def _digest(file: Source) -> str:
    return hashlib.sha256(file.data).hexdigest()


def holds_runs(paths: Any, files: Mapping[str, ReadOptions], options: Mapping[str, Any]) -> bool:
    """Whether files are better taken for a model's output than for a history."""
    if options.keys() & {"series", "parameters", "model"}:
        return True
    found = [
        f
        for source in sources_of(paths)
        for f, _ in contents(source, Context(""), files, options)
        if f
    ]
    if len(found) > 1 and all(isinstance(f, Table) for f in found):
        return (
            len({tuple(f.frame.columns) for f in found if isinstance(f, Table) and not f.describes})
            == 1
        )
    return any(
        (isinstance(f, Matrix) and (f.values.ndim > 1 or len(found) > 1))
        or (isinstance(f, Table) and roles.has_runs(f))
        for f in found
    )


def outline(source: Source, options: ReadOptions) -> tuple[list[str], list[str]]:
    """The columns and the sheets that options could name, as far as the file can be read."""
    is_history = options.group is not None  # no other file has groups
    context, columns = Context(source.name, options, is_history), []
    with contextlib.suppress(InputError):
        first = next((file for file in unpack(source) if not _passed_over(file)), source)
        found = formats.read(first, context)
        columns = list(map(str, found.frame.columns)) if isinstance(found, Table) else []
    return columns, list(context.sheets)


def _passed_over(file: Source) -> bool:
    if not file.folder or _NOT_DATA.search(file.name):
        return bool(file.folder)
    return file.name.lower().endswith(".json") and not json_data.holds_data(file)
