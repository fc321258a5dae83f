"""The executor that heavy work runs on: worker processes shared by all users, or a Dask cluster."""

import atexit
import contextlib
import functools
import os
import threading
from concurrent.futures import Executor
from typing import Any

import threadpoolctl

from simval_app.server import environment
from simval_core import InputError

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_POOLS: dict[int, Executor] = {}
atexit.register(_POOLS.clear)  # loky complains if a pool outlives the interpreter's modules
_LOCK = threading.Lock()
_PATIENCE = 15  # seconds, for a scheduler and its first worker


def shared() -> tuple[Executor, int]:
    """The executor that the environment asks for, and how many tasks keep it busy."""
    return executor(environment.scheduler(), environment.WORKERS.value)


def executor(scheduler: str | None, workers: int) -> tuple[Executor, int]:
    if scheduler is None:
        return _process_pool(workers), workers + 1
    client = _dask_client(scheduler)
    return client.get_executor(pure=False), sum(client.nthreads().values()) + 2


def _process_pool(workers: int) -> Executor:
    """Started on first use, and again if a worker has died.

    It is loky's, because the standard pool would run the page script again in each worker.
    """
    import loky

    with _LOCK:
        if workers in _POOLS:
            with contextlib.suppress(loky.BrokenProcessPool):
                _POOLS[workers].submit(int)
                return _POOLS[workers]
        _POOLS[workers] = loky.ProcessPoolExecutor(
            workers, initializer=_give_way, env=dict(ONE_THREAD)
        )
        return _POOLS[workers]


@functools.cache
def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it with: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
        client.wait_for_workers(1, timeout=_PATIENCE)
    except (OSError, ValueError) as failure:
        raise InputError(
            f"No Dask worker answers at {address} ({failure!s:.100}). Check the address, and "
            "start a worker."
        ) from None
    return client


def keep_blas_to_one_thread() -> None:
    """For a server, whose own threads and workers already fill the cores."""
    os.environ.update(ONE_THREAD)
    threadpoolctl.threadpool_limits(1)


def _give_way() -> None:
    """Workers yield the processor to the pages."""
    with contextlib.suppress(AttributeError, OSError):
        os.nice(3)


def load_libraries() -> None:
    """Run in a worker ahead of need: these imports take seconds."""
    import scipy.stats  # noqa: F401
