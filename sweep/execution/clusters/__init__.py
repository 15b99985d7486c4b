"""The kinds of cluster. Each is a file in conf/cluster/ and a module here with a `connect`."""

import importlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.system import open_files, process

if TYPE_CHECKING:
    from sweep.execution.connection import Connection

MODULES = {
    "local": "local",
    "existing": "existing",
    "slurm": "jobqueue",
    "pbs": "jobqueue",
    "custom": "custom",
}


@contextmanager
def connect(settings: Mapping[str, Any], out: Path) -> Iterator["Connection"]:
    """Start or join the cluster, and on leaving stop whatever was started."""
    with process.exclusive():
        from sweep.execution.clusters import dask_state

        module = importlib.import_module(f"{__name__}.{MODULES[settings['kind']]}")
    with (
        process.shared(dask_state.configured),
        process.shared(open_files.limit_raised),  # a scheduler in this process holds several for each worker
        module.connect(settings, out) as connection,
    ):
        yield connection
