"""One executor interface: the same results here, in the pool and on Dask."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import driving
import numpy as np
import pytest
from layouts import saved
from simulate import CHAIN, LAGGED, svar

import simval_core as sv
from simval_app.cli import main
from simval_app.server import workers
from simval_app.server.jobs import Jobs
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


def test_the_pool_gives_the_same_and_outlives_a_dead_worker(data, in_process):
    with pytest.raises(Exception, match="terminated"):
        workers.executor(None, 2)[0].submit(os._exit, 1).result()
    executor, width = workers.executor(None, 2)
    assert run(data, SETTINGS, Runtime(executor, width, Cache(10**8))).to_dict() == in_process
    assert workers.executor(None, 2)[0] is executor


def test_dask_gives_the_same_though_a_worker_stops(data, in_process, write, capsys, tmp_path):
    address, dask = (
        f"tcp://127.0.0.1:{(port := driving.free_port())}",
        [sys.executable, "-m", "dask"],
    )
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*dask, "scheduler", "--port", str(port), *local]] + [
        [*dask, "worker", address, "--no-nanny", "--nthreads", "1", *local]
    ] * 2
    with contextlib.ExitStack() as stack:
        processes = [
            subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)
            for command in commands
        ]
        for process in processes:
            stack.callback(process.wait)
            stack.callback(process.kill)
        client = workers._dask_client(address)
        stack.callback(client.close)
        client.wait_for_workers(2, timeout=60)

        def progress(label, share):
            if label == "Slow" and sum(map(bool, client.processing().values())) == 2:
                processes[2].kill()

        runtime = Runtime(*workers.executor(address, 1), Cache(10**8), progress)
        slowly = runtime.map(lambda x: time.sleep(0.5) or x, [(n,) for n in range(4)], "Slow")
        assert (slowly, processes[2].poll()) == ([0, 1, 2, 3], -9)
        assert run(data, SETTINGS, runtime).to_dict() == in_process

        files = [
            write(f"{i}.npy", saved(np.save, v))
            for i, v in enumerate([data.observed, data.models["a"].values])
        ]
        assert main(["compare", *map(str, files), "--scheduler", address, "--json"]) == 0
        assert (
            json.loads(capsys.readouterr().out)["models"][0]["scores"]["gsl_div"]
            == in_process["models"][0]["scores"]["gsl_div"]
        )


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
