"""A failed write leaves the earlier file, and a good one behaves as a plain write does."""

import contextlib
import errno
import os
import resource
import stat
from pathlib import Path

import numpy as np
import pytest

import simval as sv
from simval.report import images
from simval.report.writing import write


@contextlib.contextmanager
def full_disk(room):
    """The system refuses to make any file longer than this."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        with pytest.raises(sv.InputError, match="File too large"):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def refusing(number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    return refuse


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def result():
    rng = np.random.default_rng(0)
    return sv.compare(rng.normal(size=40), {"A": rng.normal(size=(3, 40))}, measures=["rmse"])


@pytest.mark.parametrize("name", ["x.html", "x.csv", "x.xlsx", "x.json"])
def test_a_failed_save_leaves_the_old_file_and_nothing_else(result, tmp_path, name):
    (tmp_path / name).write_bytes(b"old")
    with full_disk(20):
        sv.report.save(result, tmp_path / name)
    assert held(tmp_path) == {name: b"old"}


def test_no_figure_is_replaced_unless_all_can_be(result, tmp_path, monkeypatch):
    monkeypatch.setattr(images, "missing", lambda: None)
    monkeypatch.setattr(images, "rendered", lambda *_: ({"a.svg": b"new", "a.png": bytes(99)}, {}))
    (tmp_path / "a.svg").write_bytes(b"old")
    with full_disk(20):
        sv.report.figures(result, tmp_path)
    assert held(tmp_path) == {"a.svg": b"old"}


def test_permissions_are_those_of_a_plain_write(tmp_path):
    new, plain = tmp_path / ("n" * 255), tmp_path / "plain"
    write(new, b"new")
    plain.write_bytes(b"new")
    assert new.stat().st_mode == plain.stat().st_mode
    plain.chmod(0o604)
    write(plain, b"newer")
    assert stat.S_IMODE(plain.stat().st_mode) == 0o604


def test_a_link_is_followed_even_if_its_file_is_yet_to_be_made(tmp_path):
    (tmp_path / "link").symlink_to("real")
    for content in (b"first", b"second"):
        write(tmp_path / "link", content)
        assert (tmp_path / "link").is_symlink()
        assert (tmp_path / "real").read_bytes() == content


def test_a_pipe_gets_the_content(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(tmp_path / "pipe", b"new")
        assert reader.read() == b"new"


def test_an_open_file_such_as_redirected_output_is_not_swapped(tmp_path):
    with (tmp_path / "log").open("w+b") as log:
        (tmp_path / "out.csv").symlink_to(f"/dev/fd/{log.fileno()}")
        write(tmp_path / "out.csv", b"new")
        assert log.read() == b"new"


def test_a_file_that_cannot_be_replaced_is_overwritten_with_care(tmp_path, monkeypatch):
    """As on Windows, which has no `chown`, while another program reads the file."""
    monkeypatch.delattr(os, "chown")
    path = tmp_path / "x"
    path.write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", refusing(errno.EACCES))
    for content in (b"much longer", b"short"):
        write(path, content)
        assert held(tmp_path) == {"x": content}
    monkeypatch.setattr("simval.report.writing._draft", lambda *_: None)  # a locked folder
    with full_disk(20):
        write(path, bytes(99))
    assert held(tmp_path) == {"x": b"short"}


def test_a_write_protected_file_is_refused(tmp_path, monkeypatch):
    (tmp_path / "x").write_bytes(b"old")
    (tmp_path / "x").chmod(0o444)
    if os.geteuid() == 0:  # whom no permission stops
        monkeypatch.setattr(os, "open", refusing(errno.EACCES))
    with pytest.raises(sv.InputError, match="Permission denied"):
        write(tmp_path / "x", b"new")
    assert held(tmp_path) == {"x": b"old"}
