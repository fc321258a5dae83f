"""Ctrl-C at chosen moments. The process sends itself the signal, so nothing depends on timing."""

import os
import signal
import subprocess
import sys

import pytest
from simulate import ROOT

from simval_app.server.child import Child

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

# Like NumPy's compiled parts, this import turns whatever goes wrong into an ImportError.
DURING_AN_IMPORT = """
class Finder:
    def find_spec(self, name, path, target=None):
        if name == {!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except BaseException as failure:
                raise ImportError("The library failed to load") from failure
sys.meta_path.insert(0, Finder())
"""
AS_MODULE = "import runpy; runpy.run_module('simval_app', run_name='__main__')"
AS_SCRIPT = "from simval_app.cli import main; sys.exit(main())"


def outcome(folder, preparation, start, *words):
    program = "\n".join(
        [
            "import signal, sys",
            "signal.signal(signal.SIGINT, signal.default_int_handler)",  # as in a terminal
            preparation,
            start,
        ]
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *words],
        capture_output=True,
        text=True,
        timeout=120,
        cwd=ROOT,
        env={**os.environ, "SIMVAL_DATA": str(folder)},
    )
    return done.returncode, done.stderr


@pytest.mark.parametrize(
    ("library", "start", "words"),
    [
        ("numpy", AS_SCRIPT, ["compare"]),
        ("numpy", AS_MODULE, ["--version"]),
        ("argparse", AS_SCRIPT, []),
        ("streamlit", AS_MODULE, ["serve", "--no-browser"]),
    ],
    ids=["compare", "module", "first import", "serve"],
)
def test_during_start_up(tmp_path, library, start, words):
    assert outcome(tmp_path, DURING_AN_IMPORT.format(library), start, *words) == (130, "")


def test_while_a_library_is_loaded_on_first_use(tmp_path, write):
    interrupt = DURING_AN_IMPORT.format("xarray")
    assert outcome(tmp_path, interrupt, AS_SCRIPT, "inspect", write("a.nc", b"CDF\x01")) == (
        130,
        "",
    )


def test_work_is_tidied_up_and_a_second_ctrl_c_is_quiet_too(tmp_path):
    work = """
import atexit
from simval_app.cli import inspect
def run(parsed):
    try:
        signal.raise_signal(signal.SIGINT)
    finally:
        print("tidied", file=sys.stderr)
inspect.run = run
atexit.register(signal.raise_signal, signal.SIGINT)
"""
    assert outcome(tmp_path, work, AS_SCRIPT, "inspect", "a.csv") == (130, "tidied\n")


def test_a_helper_that_is_starting_is_passed_over():
    helper = Child("simval_app.server.worker")
    helper.process.send_signal(signal.SIGINT)
    helper.process.stdin.close()
    assert helper.process.wait(120) == 0
    helper.end()
