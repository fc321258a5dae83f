"""A message names controls on a page, flags on the command line, and arguments in Python."""

import ast
import functools
import re

import pandas as pd
import pytest
from simulate import ROOT

import simval as sv
from simval_app.cli.wording import worded as with_flags
from simval_app.ui import plan, shell, show
from simval_core.notes import Note, Remedy, for_python
from simval_core.read_options import ReadOptions

SETTINGS = list(sv.Settings.__dataclass_fields__)
OPTIONS = [*SETTINGS, *ReadOptions.__dataclass_fields__]
PUBLIC = [*sv.__all__, "explain", "case"]
DRAWERS = {"setting", "select", "slider", "entry", "select_or_type", "_for_all_or_one"}
DRAWERS |= {"describe", "label", "transforms"}
CORE = ["simval_core", "simval"]
PAGES = ["simval_app/ui", "simval_app/studies", "simval_app/lessons", "simval_app/*.py", "pages"]

# Files and functions whose messages only a Python caller can meet.
ONLY_IN_PYTHON = (
    "simval/notebook/",
    "simval/report/next_round.py:_MESA",  # code, and no message
    "simval/report/page.py:check_is_a_comparison",
    "simval_app/repeat.py",  # likewise code
    "simval_core/estimating/sweep.py:_as_models",
    "simval_core/estimating/sweep.py:_from_arrays",
    "simval_core/measures/gsl/score.py:gsl_div",
    "simval_core/measures/mic/training.py:",
    "simval_core/measures/opa/score.py:inputs",
    "simval_core/measures/opa/score.py:opa",
    "simval_core/measures/opa/significance.py:OpaTest",
    "simval_core/measures/opa/significance.py:opa_test",
    "simval_core/notes.py:_the_setting",
    "simval_core/preparing/arrays.py",
    "simval_core/preparing/pipeline.py:pair",
)

# These paste notes that have no remedies, or that are never shown.
PASTED_HARMLESSLY = ("simval_app/ui/show.py:buttons",)


def any_of(names):
    return "|".join(map(re.escape, names))


NOT_FOR_A_PAGE = re.compile(
    "|".join(
        [
            rf"\b({any_of(name for name in [*OPTIONS, *PUBLIC] if '_' in name)})\b",
            rf"\b({any_of(OPTIONS)})=",
            rf"\b({any_of(PUBLIC)})\(",
            rf"--({any_of(name.replace('_', '-') for name in OPTIONS)})\b",
            r"\b(setting|option|argument) '",
            r"\b(result|fit|sv)\.\w",
            r"`",
        ]
    )
)


@functools.cache
def definitions(place):
    """Each top-level statement of the source, with its place as "file:name"."""
    found = []
    for path in sorted(ROOT.glob(place if "*" in place else f"{place}/**/*.py")):
        for node in ast.parse(path.read_text("utf-8")).body:
            name = ast.unparse(node.targets[0]) if isinstance(node, ast.Assign) else ""
            file = path.relative_to(ROOT).as_posix()
            found.append((f"{file}:{getattr(node, 'name', name)}", node))
    return found


def called(call):
    return getattr(call.func, "attr", getattr(call.func, "id", ""))


def texts(node):
    """The strings in a piece of source, bar docstrings and what is marked as `for_python`."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.Call) and called(node) == for_python.__name__:
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.JoinedStr):
        yield "".join(p.value if isinstance(p, ast.Constant) else "{}" for p in node.values)
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                yield from texts(part.value)
    else:
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def messages(node):
    """Two words in a row make a message, unless it is markup or SQL."""
    worded = (text for text in texts(node) if re.search(r"[A-Za-z]{2} +['`]?[A-Za-z-]", text))
    return [text for text in worded if not re.match(r"\s*(<|[A-Z]{4,} )", text)]


def is_a_note(node):
    return getattr(node, "attr", getattr(node, "id", "")) == "note"


def pasted_notes(node):
    """Where a note or a caught error becomes plain text, and so takes its Python wording along."""
    for each in ast.walk(node):
        if isinstance(each, ast.FormattedValue) and is_a_note(each.value):
            yield ast.unparse(each)
        elif isinstance(each, ast.Call) and called(each) in ("join", "str"):
            code = ast.unparse(each)
            joins_notes = re.match(r"'.*\.notes\b", code) and ".message" not in code
            if joins_notes or any(map(is_a_note, each.args)):
                yield code
        elif isinstance(each, ast.ExceptHandler) and each.name:
            code = ast.unparse(each)
            if re.match(r"except .*\b(InputError|NotApplicable|Unusable)", code.strip()):
                yield from re.findall(rf"str\({each.name}\)|\{{{each.name}[}}!:]", code)


@pytest.fixture(scope="module")
def source():
    found = [each for place in (*CORE, *PAGES) for each in definitions(place)]
    return [(place, node) for place, node in found if not place.startswith(ONLY_IN_PYTHON)]


@pytest.mark.parametrize(
    "slip",
    [
        '"Widen mic_bounds for it."',
        "f\"Then set noise={{'*': {kind}}}.\"",
        "f\"The setting '{name}' is wrong.\"",
        '"Now use compare() for it."',
        '"Or pass --burn-in 5."',
        '"It needs `parameters` too."',
    ],
)
def test_the_scan_sees_a_slip(slip):
    assert any(map(NOT_FOR_A_PAGE.search, messages(ast.parse(f"raise InputError({slip})"))))


def test_no_message_names_an_argument_or_a_flag(source):
    said = [(place, text) for place, node in source for text in messages(node)]
    assert len(said) > 1500
    assert [each for each in said if NOT_FOR_A_PAGE.search(each[1])] == []


def test_no_note_is_pasted_into_plain_text(source):
    slip = "try: f()\nexcept InputError as why: g(f'No: {why}', ' '.join(fit.notes))"
    assert len(list(pasted_notes(ast.parse(slip)))) == 2
    pasted = [(place, code) for place, node in source for code in pasted_notes(node)]
    assert [each for each in pasted if not each[0].startswith(PASTED_HARMLESSLY)] == []


def settings_drawn(node, loop=()):
    """The settings for which a widget or a heading is drawn with their own label."""
    if isinstance(node, ast.For):
        loop = list(texts(node.iter))
    if isinstance(node, ast.Call) and called(node) in DRAWERS and node.args:
        relabelled = "label" in [keyword.arg for keyword in node.keywords]
        named = node.args[1] if called(node) == "transforms" else node.args[0]
        if not relabelled:
            yield from list(texts(named)) or loop
    for child in ast.iter_child_nodes(node):
        yield from settings_drawn(child, loop)


@pytest.fixture(scope="module")
def labels():
    """What the pages write, and the labels that they take from settings."""
    nodes = [node for each in PAGES for place, node in definitions(each) if "show.py" not in place]
    drawn = {name for node in nodes for name in settings_drawn(node)}
    return {
        *(text for node in nodes for text in texts(node)),
        *(sv.Settings.describe(name)["label"] for name in drawn & set(SETTINGS)),
        *(f"Change {each.name}" for each in vars(plan).values() if isinstance(each, plan._Section)),
    }


def test_every_setting_has_a_control_on_a_page(labels):
    controls = [show.control_of(name) for name in SETTINGS]
    assert [label for label, _ in controls if label not in labels] == []
    titles = {title for section in shell.NAVIGATION.values() for _, title in section}
    assert {re.search("on the (.*) page", place)[1] for _, place in controls} <= titles


def test_a_label_in_quotes_is_a_controls(source, labels):
    """The core knows of no controls. A page's own messages may name any that the pages draw."""
    in_netlogo = {"Vary variables as follows"}
    on_pages = in_netlogo | labels
    for place, node in source:
        quoted = {label for text in texts(node) for label in re.findall("“([A-Z][^”]*)”", text)}
        assert quoted <= (in_netlogo if place.split("/")[0] in CORE else on_pages), place


def test_each_front_end_words_a_setting_its_own_way():
    with pytest.raises(sv.InputError) as refusal:
        sv.Settings(mic_bounds={"x": [5, 1]})
    note, fault = refusal.value.note.after("No. "), "is [5, 1] for 'x'. Make it a low and a higher"
    assert note.startswith(f"No. The setting 'mic_bounds' {fault}")
    assert with_flags(note).startswith(f"No. The setting 'mic_bounds' (--mic-bounds) {fault}")
    assert show.worded(note).replace("\\", "").startswith(f"No. The setting “Bounds” {fault}")

    remedies = Remedy({"noise": {"*": "auto"}}), for_python("use compare()")
    note = Note.joined(["One.", Note("Two.", "", "info", *remedies)])
    assert note == "One. Two. Set noise={'*': 'auto'}. Use compare()."
    assert with_flags(note) == """One. Two. Pass --noise '{"*": "auto"}'."""
    assert show.worded(note).replace("\\", "") == (
        "One. Two. Set “Observation noise” under “Change noise” on the Data page."
    )


def test_a_studys_report_names_no_argument(rng):
    result = sv.compare(rng.normal(size=40), {"A": rng.normal(size=40)}, measures=["rmse"])
    assert "noise={" in sv.report.html(result)
    page = sv.report.html(result, files=pd.DataFrame({"File": ["a.csv"]}))
    assert "noise={" not in page
    assert "Set “Observation noise”" in page
