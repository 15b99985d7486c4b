"""Local workers as forks of one process that has loaded Dask and Numba, which takes each a second or two.

That process is multiprocessing's fork server. A program has only one, and it keeps the environment that it
started with, so only the command line uses it.
"""

import os
import sys
from contextlib import suppress

from sweep.system import open_files, process, signals

# These libraries read them as they load, which is before Dask could set them.
_THREAD_COUNTS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
WORKER_VARIABLES = {"NUMBA_NUM_THREADS": "1"}

_is_running = False


def start(preloaded: str) -> None:
    """Start it on importing a module, and return at once. Without it, workers start as new interpreters."""
    global _is_running
    if sys.platform != "linux":  # the system libraries of macOS do not survive a fork
        return
    from multiprocessing import forkserver

    # An OSError may come from a TMPDIR that is too long for a socket's name.
    with process.environment_restored([*_THREAD_COUNTS, *WORKER_VARIABLES]), suppress(OSError):
        os.environ.update({name: os.environ.get(name, "1") for name in _THREAD_COUNTS} | WORKER_VARIABLES)
        signals.start_resource_tracker()
        forkserver.set_forkserver_preload([preloaded])
        with signals.put_off(), process.shared(open_files.limit_raised):
            forkserver.ensure_running()
        _is_running = True


def dask_config() -> dict[str, str]:
    """What makes Dask use it."""
    return {"distributed.worker.multiprocessing-method": "forkserver"} if _is_running else {}
