"""A wait of more than two seconds says what is happening."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from sweep.errors import SweepError
from sweep.system import logs, signals
from sweep_kernels.compiler import notices

SECONDS = 2.0


@contextmanager
def explained(doing: str) -> Iterator[None]:
    """Say what is going on, if it lasts."""
    timer = threading.Timer(SECONDS, logs.show, (f"{doing}...",))
    with signals.put_off():  # Ctrl-C is for the main thread
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


def prepare_for_kernels() -> None:
    """Before this process runs a kernel for a person: check that it can, and say so if it has to compile."""
    # The kernels extend Numba, and cannot run as plain Python.
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
        raise SweepError(
            "NUMBA_DISABLE_JIT is set, and the kernels exist only as compiled code. Unset it. To debug a "
            "rule, call it yourself on a Selector's posterior."
        )
    notices.before_compiling = _announce_once


@cache
def _announce_once() -> None:
    logs.show("Compiling for this machine. That takes some seconds, and only the first time...")
