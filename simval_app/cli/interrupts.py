"""Ctrl-C ends a command quietly, whenever it comes.

Python's own way is to raise KeyboardInterrupt. A library that is being imported may print that,
swallow it, or turn it into an ImportError. So it is raised only where there is work to tidy up.
"""

import os
import signal
from types import FrameType

INTERRUPTED = 130  # the shells' exit code for Ctrl-C


def take_over() -> None:
    """From now on Ctrl-C ends the process at once, unless it was started to ignore that."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)


def begin_work() -> None:
    """Let the next Ctrl-C unwind, which wipes the progress bar and any half-written file."""
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, _unwind)


def end_work() -> None:
    """Nothing is left to tidy up, and Python's own shutdown would print a traceback."""
    if signal.getsignal(signal.SIGINT) is _unwind:
        signal.signal(signal.SIGINT, _leave)


def _leave(number: int, frame: FrameType | None) -> None:
    os._exit(INTERRUPTED)


def _unwind(number: int, frame: FrameType | None) -> None:
    if _is_importing(frame):  # the slow libraries are imported on first use
        _leave(number, frame)
    end_work()  # so that a second Ctrl-C need not wait for the tidying
    raise KeyboardInterrupt


def _is_importing(frame: FrameType | None) -> bool:
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib."):
            return True
        frame = frame.f_back
    return False
