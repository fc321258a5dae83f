"""The same results here, in the pool and on Dask, whatever stops on the way."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from types import SimpleNamespace

import driving
import numpy as np
import psutil
import pytest
from driving import gone
from layouts import saved
from simulate import CHAIN, LAGGED, svar

import simval_core as sv
from simval_app.cli import main
from simval_app.server import workers
from simval_app.server.cluster import Cluster
from simval_app.server.jobs import Jobs
from simval_app.server.pool import Pool, WorkerLost
from simval_core.comparison import run
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import Cache, Cancelled, Runtime

SETTINGS = sv.Settings(
    seed=4, significant=True, bootstrap=30, measures=[*sv.Settings().measures, "rmse"]
)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(3)
    models = {"a": svar(rng, 40, 100), "b": svar(rng, 40, 100, CHAIN.T, [LAGGED.T])}
    return prepare(svar(rng, 1, 100)[0], models, SETTINGS)


@pytest.fixture(scope="module")
def in_process(data):
    return run(data, SETTINGS, Runtime(cache=Cache(10**8))).to_dict()


@pytest.fixture
def pool():
    yield (pool := Pool(1))
    pool.release_unused(0)


@pytest.fixture
def files(data, write):
    series = [data.observed, data.models["a"].values]
    return [str(write(f"{i}.npy", saved(np.save, values))) for i, values in enumerate(series)]


def endless(marks):
    """A task that never ends, and leaves its process's number in the folder `marks`."""

    def task():
        (marks / str(os.getpid())).touch()
        while True:
            time.sleep(0.01)

    return task


def worker_of(marks):
    return psutil.Process(int(driving.until(lambda: list(marks.iterdir()))[0].name))


def test_the_pool_gives_the_same(data, in_process):
    with workers.for_a_command(None, 2) as lane:
        assert run(data, SETTINGS, Runtime(*lane, Cache(10**8))).to_dict() == in_process


def test_a_lost_task_is_repeated_but_not_for_ever(pool, tmp_path):
    def dies(times):
        (tmp_path / f"{times} {os.getpid()}").touch()
        return len(list(tmp_path.glob(f"{times} *"))) > times or os._exit(1)

    assert pool.lane().submit(dies, 2).result() is True
    with pytest.raises(WorkerLost, match="3 times"):
        pool.lane().submit(dies, 9).result()
    assert len(list(tmp_path.glob("9 *"))) == 3
    with pytest.raises(ZeroDivisionError):
        pool.lane().submit(divmod, 1, 0).result()


def test_a_task_without_end_starves_nobody_and_is_stopped_by_cancel(pool, tmp_path):
    jobs = Jobs(Cache(10**6), lambda: (pool.lane(), 2))
    long = jobs.watch("long", lambda runtime: runtime.map(endless(tmp_path), [()] * 9, "Long"))
    worker = worker_of(tmp_path)
    short = jobs.watch("short", lambda runtime: runtime.map(abs, [(-1,), (-2,)], "Short"))
    assert short.future.result(60) == [1, 2]
    assert not gone(worker)
    jobs.release(long)
    driving.until(lambda: gone(worker))
    assert isinstance(long.future.exception(), Cancelled)
    assert pool.lane().submit(abs, -3).result(60) == 3
    assert len(list(tmp_path.iterdir())) == 1  # none of its other tasks began


def test_jobs_take_turns_however_much_one_has_queued(pool, tmp_path):
    def note(name):
        with (tmp_path / "order").open("a") as order:
            order.write(name)

    greedy, modest = pool.lane(), pool.lane()
    greedy.submit(note, "").result()
    with pool._changed:  # so that all are queued before any starts
        wait_for = [greedy.submit(note, "g") for _ in range(4)]
        wait_for += [modest.submit(note, "m") for _ in range(2)]
    wait(wait_for)
    assert (tmp_path / "order").read_text() == "mgmggg"


def test_workers_go_with_a_killed_parent(tmp_path):
    script = (
        "import os, pathlib, sys, time; from simval_app.server.pool import Pool; "
        "Pool(1).lane().submit(lambda at: (pathlib.Path(at, str(os.getpid())).touch(), "
        "time.sleep(600)), sys.argv[1]).result()"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path]) as parent:
        worker = worker_of(tmp_path)
        parent.kill()
    driving.until(lambda: gone(worker))


@pytest.mark.parametrize("kills", [1, 1000])
def test_the_command_outlives_a_killed_worker_or_says_so_in_a_line(files, in_process, kills):
    command = [*driving.SIMVAL, "compare", *files, "--workers", "1", "--json"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as ran:
        while kills and ran.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                for worker in ran.children():
                    if "simval_app.server.worker" in worker.cmdline():
                        worker.kill()
                        kills -= 1
                        driving.until(partial(gone, worker))
            time.sleep(0.01)
        out, err = ran.communicate()
    if kills:
        assert (ran.returncode, out, err.count("\n")) == (3, "", 1)
        assert "A worker process stopped" in err
    else:
        assert (ran.returncode, err) == (0, "")
        expected = in_process["models"][0]["scores"]["gsl_div"]
        assert json.loads(out)["models"][0]["scores"]["gsl_div"] == expected


def test_any_other_failure_has_the_same_exit_code(files, monkeypatch, capsys):
    monkeypatch.setattr("simval_core.comparison.run", lambda *given: {}["two\nlines"])
    assert main(["compare", *files]) == 3
    (line,) = capsys.readouterr().err.splitlines()
    assert "KeyError" in line


def test_dask_gives_the_same_though_a_worker_and_then_the_scheduler_stop(
    data, in_process, files, capsys, tmp_path
):
    address = f"tcp://127.0.0.1:{(port := driving.free_port())}"
    (marks := tmp_path / "marks").mkdir()

    def waits(name):
        (marks / str(os.getpid())).touch()
        while not (tmp_path / name).exists():
            time.sleep(0.01)
        return name

    with contextlib.closing(Cluster(address)) as cluster:
        with driving.dask(tmp_path, port, workers=2):
            task = cluster.lane().submit(waits, "first")
            worker_of(marks).kill()
            (tmp_path / "first").touch()
            assert task.result(60) == "first"
            shutil.rmtree(marks)
            marks.mkdir()
            task = cluster.lane().submit(waits, "second")
            worker_of(marks)
        driving.until(lambda: cluster.trouble == f"No Dask scheduler answers at {address}.")
        (tmp_path / "second").touch()
        assert not task.done()
        with driving.dask(tmp_path, port):
            assert task.result(60) == "second"
            assert cluster.trouble is None
            runtime = Runtime(cluster.lane(), 3, Cache(10**8))
            assert run(data, SETTINGS, runtime).to_dict() == in_process
            assert main(["compare", *files, "--scheduler", address, "--json"]) == 0
    scores = json.loads(capsys.readouterr().out)["models"][0]["scores"]
    assert scores["gsl_div"] == in_process["models"][0]["scores"]["gsl_div"]


def test_a_command_does_not_wait_for_dask_for_ever():
    with contextlib.closing(Cluster(f"tcp://127.0.0.1:{driving.free_port()}", 0)) as cluster:
        assert "did not come back" in str(cluster.lane().submit(int).exception(60))


def test_a_long_job_lets_a_short_one_through_and_stops_when_let_go():
    started, executor = threading.Event(), ThreadPoolExecutor(1)
    jobs = Jobs(Cache(10**6), lambda: (executor, 2))

    def step():
        started.set()
        threading.Event().wait(0.01)

    long = jobs.watch("long", lambda runtime: runtime.map(step, [()] * 100_000, "Long"))
    assert jobs.watch("long", pytest.fail) is long
    started.wait()
    assert jobs.watch(
        "short", lambda runtime: runtime.map(abs, [(-1,)], "Short")
    ).future.result() == [1]
    assert not long.finished()
    jobs.release(long)
    jobs.release(long)
    assert isinstance(long.future.exception(), Cancelled)
    assert jobs.watch("short", pytest.fail).future.result() == [1]


def test_the_cache_is_bounded():
    cache = Cache(10_000)
    for key in range(5):
        cache.get(key, lambda: np.zeros(400))
    assert [cache.peek(key) is not None for key in range(5)] == [False, False, False, True, True]


def test_what_nobody_has_used_is_released(pool, monkeypatch):
    cache, worker = Cache(10**6), psutil.Process(pool.lane().submit(os.getpid).result())
    pool.release_unused(600)
    assert not gone(worker)
    pool.release_unused(0)
    assert gone(worker)

    now = [0]
    monkeypatch.setattr("simval_core.runtime.time", SimpleNamespace(monotonic=lambda: now[0]))
    cache.get("old", list)
    cache.get("used again", list)
    now[0] = 200
    cache.peek("used again")
    now[0] = 300
    cache.release_unused(300)
    assert (cache.peek("old"), cache.peek("used again")) == (None, [])


def test_a_class_of_thirty_computes_once_and_one_who_waits_can_leave():
    cache, computed, go_on = Cache(10**6), [], threading.Event()
    jobs, data = Jobs(cache, lambda: (None, 1)), SimpleNamespace(digest="sample")

    def work(runtime):
        return runtime.cached(data, "fits", lambda: computed.append(1) or go_on.wait())

    class_ = [jobs.watch("verdict", work) for _ in range(30)]
    driving.until(lambda: computed)
    other = jobs.watch("scores", work)
    time.sleep(0.1)
    jobs.release(other)
    assert isinstance(other.future.exception(60), Cancelled)
    go_on.set()
    assert ([job.future.result() for job in class_], computed) == ([True] * 30, [1])


def test_the_cache_counts_what_a_result_keeps_in_a_closure():
    cache, kept = Cache(10_000), np.zeros(2000)
    cache.get("large", lambda: lambda: kept)
    assert cache.peek("large") is None
