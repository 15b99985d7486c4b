"""`cluster=local`: single-threaded worker processes on this machine, with every port on loopback."""

import asyncio
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import dask.config
from dask.system import CPU_COUNT
from distributed import LocalCluster

from sweep.execution.clusters import fork_server, lifetime
from sweep.execution.connection import Connection
from sweep.system import open_files

log = logging.getLogger(__name__)

# Open files of this process: pipes and sockets for each worker, and the scheduler's, the record's and others.
_FILES_PER_WORKER, _OTHER_FILES = 14, 50


def _workers_that_fit(wanted: int) -> int:
    """Short of files, Dask fails in many ways, or hangs. Fewer workers give the same results."""
    fit = max((open_files.room() - _OTHER_FILES) // _FILES_PER_WORKER, 1)
    if fit < wanted:
        log.warning(
            "this process may open only %d files, so it starts %d of %d workers. For all of them, have the "
            "hard limit (ulimit -Hn) raised to %d; or set cluster.workers=%d.",
            open_files.limit(),
            fit,
            wanted,
            open_files.limit() - open_files.room() + _OTHER_FILES + wanted * _FILES_PER_WORKER,
            fit,
        )
    return min(fit, wanted)


@contextmanager
def connect(settings: Mapping[str, Any], out: Path) -> Iterator[Connection]:
    workers = _workers_that_fit(settings["workers"] or CPU_COUNT)

    def make() -> LocalCluster:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=settings["dashboard"],
            scheduler_kwargs=lifetime.scheduler_options(settings),
            memory_limit=0,  # an equal share would refuse one large unit on an idle machine
            silence_logs=logging.CRITICAL,
            env=fork_server.WORKER_VARIABLES,
        )

    with dask.config.set(fork_server.dask_config()), lifetime.started(make) as (cluster, client):
        try:
            yield Connection(client, settings["timeout"], workers)
        finally:
            client.sync(_kill_workers, cluster)


async def _kill_workers(cluster: LocalCluster) -> None:
    """Workers hold nothing of value, and a graceful close would wait for their running tasks."""
    nannies = list(cluster.workers.values())
    closing = asyncio.gather(*(nanny.close() for nanny in nannies), return_exceptions=True)
    await asyncio.sleep(0.05)  # a nanny that is closing restarts nothing
    # Not a short timeout on `close`, which older versions of Dask answer by staying half closed.
    for nanny in nannies:
        if nanny.process is not None and nanny.process.process is not None:
            with suppress(OSError, ValueError):  # it has ended already
                await nanny.process.process.kill()
    await closing
