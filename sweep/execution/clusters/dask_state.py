"""What must change in this process while it starts or joins a Dask cluster."""

import multiprocessing.spawn
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import dask.config
import distributed.utils

from sweep.system import process, signals

_SETTINGS = {
    "distributed.scheduler.allowed-failures": 1,  # the dispatcher finds the unit to blame by itself
    "distributed.deploy.lost-worker-timeout": "1000d",  # or a worker that is down just then is lost for good
    # An idle worker would watch itself many times a second.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    # For each local worker this process would list all its open files, of which each worker adds a dozen.
    "distributed.admin.system-monitor.interval": "10s",
}


def configured() -> dask.config.set:
    return dask.config.set(_SETTINGS)


def revive_after_fork() -> None:
    """A scheduler hands work to one thread of Dask's, which a forked child does not have."""
    pool = getattr(distributed.utils, "_offload_executor", None)
    if not all(thread.is_alive() for thread in getattr(pool, "_threads", ())):
        distributed.utils._offload_executor = ThreadPoolExecutor(1, "Dask-Offload")


@contextmanager
def ready_to_spawn() -> Iterator[None]:
    """Keep Dask's workers from running the user's script again, and their variables out of the environment.

    The program's own processes are started as before.
    """
    signals.start_resource_tracker()
    prepare = multiprocessing.spawn.get_preparation_data

    def without_main(name: str) -> dict[str, Any]:
        is_worker = name.startswith("Dask Worker")
        return {key: value for key, value in prepare(name).items() if not (is_worker and "init_main" in key)}

    names = [*dask.config.get("distributed.nanny.pre-spawn-environ"), "PYTHONHASHSEED", "__DASK_PARENT_PID"]
    with (
        process.environment_restored(names),
        process.replaced(multiprocessing.spawn, "get_preparation_data", without_main),
    ):
        yield
