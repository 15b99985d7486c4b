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


@contextmanager
def connect(settings: Mapping[str, Any], out: Path) -> Iterator[Connection]:
    workers = settings["workers"] or CPU_COUNT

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
