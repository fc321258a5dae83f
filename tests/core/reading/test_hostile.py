"""Oversized, damaged and malicious files get a result or an `InputError`, and nothing else."""

import gzip
import io
import os
import pickle
import subprocess
import sys
import zipfile

import layouts
import numpy as np
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import saved, zipped

import simval_core as sv
from simval_core.reading.files.sources import Source

FILES = {
    name: entry[0] for kinds in (layouts.MODELS, layouts.HISTORIES) for name, entry in kinds.items()
}
PIECES = [
    b"",
    b",",
    b";",
    b"\t",
    b" ",
    b'"',
    b"\n",
    b"#",
    b"-",
    b"0",
    b"9999999",
    b"1e999",
    b"NA",
    b"x",
    b"\xff",
    b"\0",
]
EDITS = st.tuples(
    st.integers(0, 10**6), st.sampled_from([0, 0, 1, 1, 4, 40, 10**6]), st.sampled_from(PIECES)
)


def mutated(name, edits):
    data = FILES[name] if isinstance(FILES[name], bytes) else FILES[name].encode()
    for place, removed, piece in edits:
        place %= len(data) + 1
        data = data[:place] + piece + data[place + removed :]
    return Source(name, data)


@settings(max_examples=int(os.environ.get("SIMVAL_MUTATIONS", 500)))
@given(st.sampled_from(sorted(FILES)), st.lists(EDITS, min_size=1, max_size=3))
def test_mutated_files(name, edits):
    for read, axes in ((lambda source: [sv.read_history(source)], 2), (sv.read_models, 3)):
        try:
            found = read(mutated(name, edits))
        except sv.InputError as refusal:
            assert name in str(refusal)
        else:
            assert all(
                s.values.ndim == axes and s.values.shape[-1] == len(s.variables) for s in found
            )


class Bomb:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_nothing_is_unpickled(write, tmp_path):
    array = np.array([Bomb(tmp_path / "ran")], dtype=object)
    files = {
        "a.npy": saved(np.save, array),
        "a.npz": saved(np.savez, a=array),
        "a.pkl": pickle.dumps(array),
    }
    for name, content in files.items():
        with pytest.raises(sv.InputError, match="pickle"):
            sv.read_models(write(name, content))
    assert not (tmp_path / "ran").exists()


def test_archive_paths_are_only_names(write, tmp_path, monkeypatch):
    run = "t,x\n1,1\n2,2\n"
    path = write("inner/a.zip", zipped({"../out1.csv": run, f"{tmp_path}/out2.csv": run}))
    monkeypatch.chdir(path.parent)
    assert sum(len(model.values) for model in sv.read_models(path)) == 2
    assert [p.name for p in tmp_path.rglob("*") if p.is_file()] == ["a.zip"]


def zip_bomb():
    buffer = io.BytesIO()
    archive = zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("a.csv", "w", force_zip64=True) as member:
        for _ in range(33):
            member.write(bytes(2**26))
    return buffer.getvalue()


def far_corner(buffer):
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)


HUGE = {
    "bomb.csv.gz": lambda: gzip.compress(bytes(2**26)) * 200,
    "bomb.zip": zip_bomb,
    "claim.npy": lambda: saved(
        np.lib.format.write_array_header_1_0,
        {"descr": "|u1", "fortran_order": False, "shape": (10**9,)},
    ),
    "corner.xlsx": lambda: saved(far_corner),
    "ragged.csv": lambda: "run,t,x\n" + "".join(f"0,{i},1\n{i + 1},0,1\n" for i in range(20_000)),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize("name", HUGE)
def test_oversized_files_are_refused_under_a_cap(write, name):
    def cap():
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (1500 * 2**20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    command = [
        sys.executable,
        "-m",
        "simval_app",
        "inspect",
        write(name, HUGE[name]()),
        "--as",
        "model",
    ]
    done = subprocess.run(command, preexec_fn=cap, capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    assert f"{name} exceeds the limit" in done.stderr


def test_limits_can_be_adjusted(write, monkeypatch):
    paths = [write(f"{name}.csv", FILES["long.csv"]) for name in "abc"]
    monkeypatch.setenv("SIMVAL_MAX_VALUES", "30")
    assert len(sv.read_models(paths[:2])) == 2
    with pytest.raises(sv.InputError, match=r"c\.csv.*30 values.*SIMVAL_MAX_VALUES"):
        sv.read_models(paths)
