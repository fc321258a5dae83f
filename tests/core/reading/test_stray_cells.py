import contextlib
import io
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import workbooks
from numpy.testing import assert_array_equal
from workbooks import FORMULA, NO_TEXT, STYLED, WRITERS, table

import simval as sv

Y = np.random.default_rng(1).normal(size=40).round(3).tolist()
ROWS = [("year", "y"), *zip(range(1950, 1990), Y, strict=True)]
DATA = table(ROWS)
each_format = pytest.mark.parametrize("kind", WRITERS)


def read(write, kind, **sheets):
    history = sv.read_history(write(f"h.{kind}", WRITERS[kind](sheets)))
    assert list(history.variables) == ["y"]
    assert_array_equal(history.values[:, 0], Y)
    return " ".join(n for n in history.notes if n.severity == "warning"), " ".join(history.notes)


@each_format
@pytest.mark.parametrize(
    ("cells", "named"),
    [
        (DATA | {(0, 255): "x"}, "IV1"),
        (DATA | {(7, 40): 3.5}, "AO8"),
        (DATA | {(65535, 1): 3.5}, "B65536"),
        (DATA | {(65535, 255): FORMULA}, "IV65536"),
        (DATA | {(3, 200): 1, (900, 0): "x", (60000, 26): 2}, "GS4, A901, AA60001"),
        (DATA | table([[1, 2, 3, 4]] * 4, 60000, 200), "and 10 more in GS60002:GV60004"),
        (table(ROWS, 50000, 200) | {(0, 0): 7}, "GS50001:GT50041, was left out: A1."),
    ],
)
def test_far_off_values_are_left_out_and_named(write, kind, cells, named):
    doubts, _ = read(write, kind, Données=cells)
    assert named in doubts
    assert "'Données'" in doubts


@each_format
@pytest.mark.parametrize("cell", [STYLED, NO_TEXT])
def test_far_off_empty_cells_alarm_nobody(write, kind, cell):
    doubts, notes = read(write, kind, Data=DATA | {(65535, 255): cell})
    assert not doubts
    assert "IV65536" in notes


@each_format
@pytest.mark.parametrize("near", [{}, {(0, 0): "About"}])
def test_a_stray_on_another_sheet_costs_nothing(write, kind, near):
    doubts, notes = read(write, kind, Notes=near | {(65535, 255): 1}, Data=DATA)
    assert not doubts
    assert re.search("'Notes' was not read.*IV65536", notes)


@each_format
@pytest.mark.parametrize("cut", [1, 20, 40])
def test_a_table_with_a_long_gap_is_read_whole(write, kind, cut):
    doubts, _ = read(write, kind, Data=table(ROWS[:cut]) | table(ROWS[cut:], 300))
    assert not doubts


@each_format
def test_two_tables_far_apart_are_refused_by_address(write, kind):
    with pytest.raises(sv.InputError, match=r"sheet 'Data'.*A1:B41: GS60001"):
        read(write, kind, Data=DATA | table(ROWS[:30], 60000, 200))


def test_a_long_xls_is_kept_in_whole_sectors(write):
    styled = {(row, 3): STYLED for row in range(2000)}
    assert "IV65536" in read(write, "xls", Data=DATA | styled | {(65535, 255): 1})[0]


def test_a_column_styled_cell_by_cell(write):
    styled = {(row, 51): STYLED for row in range(9000)}
    assert "CV9" in read(write, "xlsx", Data=DATA | styled | {(8, 99): 1})[0]


def rewritten(data, part, change):
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = {name: archive.read(name) for name in archive.namelist()}
    return workbooks.zipped(members | {part: change(members[part])})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (rb' r="[AB]\d+"', b""),
        (rb'<c (r="\w+")', rb'<c s="0" \1'),
        (rb"<(/?)(?=\w)", rb"<\1x:"),
    ],
)
def test_other_writers_xml(write, old, new):
    book = workbooks.xlsx({"Data": DATA | {(5000, 99): 1}})
    book = rewritten(book, "xl/worksheets/sheet1.xml", lambda xml: re.sub(old, new, xml))
    history = sv.read_history(write("h.xlsx", book))
    assert_array_equal(history.values[:, 0], Y)
    assert "A1:B41, was left out: CV5001" in history.notes[0]


def test_a_value_repeated_over_a_whole_sheet_is_refused(write):
    flood = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        b'table:number-columns-repeated="1024" office:value-type="float" office:value="1"/>'
        b"</table:table-row></table:table>"
    )
    book = workbooks.ods({"Data": DATA})
    book = rewritten(book, "content.xml", lambda xml: xml.replace(b"</table:table>", flood))
    with pytest.raises(sv.InputError, match="Sheet 'Data' spans A1:AMJ1000041"):
        sv.read_history(write("h.ods", book))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_the_farthest_corner_takes_little_memory(write):
    paths = [
        write(f"h.{kind}", save({"Data": DATA | {corner: "x"}}))
        for kind, save in WRITERS.items()
        for corner in [(65535, 255) if kind == "xls" else (1048575, 16383)]
    ]
    script = (
        "import resource as r, sys, simval; r.setrlimit(r.RLIMIT_DATA, (2**31, 2**31))\n"
        "for path in sys.argv[1:]: simval.read_history(path)\n"
        "print(open('/proc/self/status').read())"
    )
    status = subprocess.check_output([sys.executable, "-c", script, *paths], text=True)
    assert int(re.search(r"VmHWM:\s*(\d+)", status)[1]) < 400_000


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xlsb"])
def test_damage_gives_only_input_errors(write, kind):
    rng, book = np.random.default_rng(2), WRITERS[kind]({"Data": DATA | {(900, 90): 1}})
    part = next(
        n for n in zipfile.ZipFile(io.BytesIO(book)).namelist() if re.search("t1|content", n)
    )

    def damage(data):
        at = rng.integers(len(data))
        return data[:at] + rng.bytes(2) + data[at + 2 :]

    for _ in range(40):
        with contextlib.suppress(sv.InputError):
            sv.read_history(write(f"h.{kind}", rewritten(book, part, damage)))
