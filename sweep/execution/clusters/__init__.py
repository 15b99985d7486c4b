"""The kinds of cluster. Each is a file in conf/cluster/ and a module here with a `connect`."""

import importlib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.system import process

if TYPE_CHECKING:
    from sweep.execution.connection import Connection

MODULES = {
    "local": "local",
    "existing": "existing",
    "slurm": "jobqueue",
    "pbs": "jobqueue",
    "custom": "custom",
}

# For the clusters that we start.
_DASK_CONFIG = {
    "distributed.scheduler.allowed-failures": 1,  # the dispatcher sorts out the rest
    "distributed.deploy.lost-worker-timeout": "1000d",  # or a worker that is down just then is lost for good
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
}


@contextmanager
def connect(settings: Mapping[str, Any], out: Path) -> Iterator["Connection"]:
    """Start or join the cluster, and on leaving stop whatever was started."""
    with process.exclusive():
        module = importlib.import_module(f"{__name__}.{MODULES[settings['kind']]}")
    with process.shared(_configured), module.connect(settings, out) as connection:
        yield connection


def _configured() -> AbstractContextManager[object]:
    import dask.config

    return dask.config.set(_DASK_CONFIG)
