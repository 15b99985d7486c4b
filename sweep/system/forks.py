"""Share a few seconds of pure Python between two cores, without importing anything a second time."""

import os
import signal
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress

from sweep.system import signals

_GRACE_SECONDS = 10.0


def side_by_side(here: Callable[[], object], aside: Callable[[], object]) -> None:
    """Run two functions that only write files, the second in a fork if that can help.

    A fork of a process with threads may hang. So if it fails, or is much slower than this process, it is
    killed and its function runs here. That also shows any error in the usual way.
    """
    started, child, is_done = time.monotonic(), 0, False
    try:
        if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1:
            with suppress(OSError), signals.put_off(), warnings.catch_warnings(action="ignore"):
                if (child := os.fork()) == 0:
                    _run_and_exit(aside)
        here()
        deadline = time.monotonic() + 2 * (time.monotonic() - started) + _GRACE_SECONDS
        while child and time.monotonic() < deadline:
            time.sleep(0.02)
            with signals.put_off():  # a child that has been waited for must never be killed: its id is free
                ended, status = os.waitpid(child, os.WNOHANG)
                if ended:
                    child, is_done = 0, status == 0
    finally:
        if child:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    if not is_done:
        aside()


def _run_and_exit(function: Callable[[], object]) -> None:
    """`os._exit` skips all clean-up, which belongs to the parent."""
    try:
        function()
        os._exit(0)
    finally:
        os._exit(1)
