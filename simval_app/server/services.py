"""What one server shares between all its users."""

import functools

from simval_app.server import environment, workers
from simval_app.server.jobs import Jobs
from simval_app.server.readers import READERS
from simval_app.studies.store import Store
from simval_core.runtime import Cache, Runtime

CACHE = Cache(environment.CACHE.value)
CACHED = Runtime(cache=CACHE)
JOBS = Jobs(CACHE, workers.shared)


@functools.cache
def store() -> Store:
    return Store(environment.data_folder())


@functools.cache
def warm_up() -> None:
    """Have a reader and the workers load their libraries while the user is still reading."""
    READERS.warm_up()
    if environment.scheduler() is None:
        executor, _ = workers.shared()
        for _ in range(environment.WORKERS.value):
            executor.submit(workers.load_libraries)
