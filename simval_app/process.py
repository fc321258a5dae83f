"""Settings for a process of simval's own, made before its libraries are imported."""

import atexit
import gc
import os

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def tune() -> None:
    """Our matrices are small, so BLAS threads would only spin. And the libraries make many
    lasting objects, which the collector would by default go through again and again."""
    os.environ.update(ONE_THREAD)
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
