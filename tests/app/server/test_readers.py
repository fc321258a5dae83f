import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import workbooks

from simval_app.analysis import Analysis
from simval_app.server import parsing, readers
from simval_app.studies.study import Study, StudyFile
from simval_core import InputError, Settings
from simval_core.read_options import ReadOptions
from simval_core.reading import api
from simval_core.reading.context import Context
from simval_core.reading.files.sources import Source

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="the bounds are Linux's")


@pytest.fixture(scope="module")
def pool():
    pool = readers.Readers()
    yield pool
    pool.stop()


@pytest.mark.parametrize(
    ("call", "limit", "words"),
    [
        ((os.abort,), {}, "The reader crashed"),
        ((divmod, 1, 0), {}, "The reader crashed"),
        ((sum, range(10**15)), {"SIMVAL_MAX_READ_SECONDS": "1"}, "1 seconds.*READ_SECONDS"),
        pytest.param(
            (bytearray, 2**29), {"SIMVAL_MAX_READ_MB": "99"}, "99 MB.*READ_MB", marks=linux_only
        ),
    ],
)
def test_a_failure_costs_only_its_process(pool, monkeypatch, call, limit, words):
    first = pool.run("a.csv", os.getpid)
    assert pool.run("a.csv", os.getpid) == first != os.getpid()
    for name, value in limit.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=f"^b.ods: .*{words}"):
        pool.run("b.ods", *call)
    assert not psutil.pid_exists(first)
    assert pool.run("c.csv", abs, -3) == 3


def test_others_go_on_while_one_file_stalls(pool, tmp_path):
    begun, stalled = tmp_path / "begun", pool.run("a", os.getpid)
    with ThreadPoolExecutor() as threads:
        stall = f"open({str(begun)!r}, 'w').close(); sum(range(10**15))"
        slow = threads.submit(pool.run, "slow.csv", exec, stall)
        while not begun.exists():
            time.sleep(0.02)
        assert pool.run("b", os.getpid) != stalled
        assert not slow.done()
        psutil.Process(stalled).kill()
        assert "slow.csv" in str(slow.exception())


@linux_only
def test_a_busy_reader_dies_with_a_killed_server():
    stall = "import os; print(os.getpid(), flush=True); sum(range(10**15))"
    script = f"from simval_app.server.readers import READERS; READERS.run('a', exec, {stall!r})"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as server:
        reader = int(server.stderr.readline())
        server.kill()
        try:
            server.communicate(timeout=60)  # until the reader, too, lets go of the pipe
        except subprocess.TimeoutExpired:
            os.kill(reader, 9)
            raise


def test_a_refusal_keeps_its_remedies_and_is_remembered(monkeypatch):
    cells = workbooks.table([("t", "x"), (1, 2), (2, 3), (3, 5)])
    file = StudyFile.of("two.ods", "history", workbooks.ods({"Old": cells, "New": cells}))
    with pytest.raises(InputError) as here:
        api.history_parts(file.source(), Settings(), {})
    for _ in range(2):
        with pytest.raises(InputError) as there:
            Analysis(Study(files=(file,))).history_parts(file)
        assert there.value.note == here.value.note
        assert vars(there.value.note) == vars(here.value.note)
        assert there.value.note.remedies[0].choices == ("Old", "New")
        monkeypatch.setattr(parsing, "READERS", None)


def test_a_file_that_stopped_a_reader_is_not_parsed_again_for_its_outline(monkeypatch):
    source = Source("long.csv", b"t,x\n" + b"1,2\n" * 20_000_000)
    monkeypatch.setenv("SIMVAL_MAX_READ_MB", "1")
    monkeypatch.setenv("SIMVAL_MAX_READ_SECONDS", "1")
    with pytest.raises(readers.Stopped):
        parsing.history_parts(source, Settings())
    monkeypatch.setattr(parsing, "READERS", None)
    assert parsing.outline(source, ReadOptions(), Context("")).columns == []
