"""The real scheduler, dispatcher and writer, with hundreds of workers whose blocks only sleep.

Run as a script with a scheduler's address and a number, it is a process with that many workers.
"""

import asyncio
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, redirect_stderr
from io import StringIO
from pathlib import Path
from typing import Any

import dask.config
import numpy as np
from distributed import Client, LocalCluster, Worker

import sweep
from benchmarks.measure import Line
from sweep.methods.simulations import PolicySimulation
from sweep.methods.workspace import Workspace
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import CORE
from sweep_kernels.estimators.sums import Sums

_PROCESSES, _WORKERS, _SECONDS = 4, 400, 100
# An idle worker watches itself many times a second. On a cluster each has a core of its own for that.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "60s",
    "distributed.admin.tick.interval": "10s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.tick.cycle": "60s",
}


def many_workers(folder: Path) -> Iterator[Line]:
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_QUIET))
        options: dict[str, Any] = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        client = stack.enter_context(Client(stack.enter_context(LocalCluster(**options))))
        line = [sys.executable, "-m", __name__, client.scheduler.address, str(_WORKERS // _PROCESSES)]
        for _ in range(_PROCESSES):
            process = subprocess.Popen(line, cwd=Path(__file__).parents[1], stderr=subprocess.DEVNULL)
            stack.callback(stack.enter_context(process).kill)
        client.wait_for_workers(_WORKERS, timeout=600)
        grid = (
            "grid.k=30",
            "grid.log_c=-5",
            "policies=kg1/eoc",
            "bounds=[]",
            "plots=false",
            "mc.estimator=plain",
        )
        sweep.run(*grid, "mc.replications=2", f"out={folder / 'first'}", client=client)
        # 200 points, and a replication is planned to take 0.4 ms.
        work = "grid.delta=range(0,200)", f"mc.replications={round(_WORKERS * _SECONDS / 200 / 4e-4)}"
        started = time.process_time()
        with redirect_stderr(said := StringIO()):
            sweep.run(*grid, *work, f"out={folder / 'many'}", client=client)
        own = time.process_time() - started
    found = re.search(r"in ([\d.]+) s \((\d+) tasks of units; ([\d.]+) s", said.getvalue())
    assert found, said.getvalue()
    seconds, tasks, slept = map(float, found.groups())
    busy = slept / seconds / _WORKERS
    measured = (
        f"{busy:.0%} of {seconds:.0f} s; the main process used {own / seconds:.0%} of a core, for "
        f"{tasks:,.0f} tasks"
    )
    yield Line(f"the time that {_WORKERS} workers are busy", measured, "90%", busy >= 0.9)


def _sleep(computation: PolicySimulation, workspace: Workspace, first: int, count: int) -> Floats:
    time.sleep(count * computation.seconds(workspace.problem))
    sums = Sums(1, CORE, first)
    sums.add(np.zeros((count, 1, CORE)))
    return sums.blocks().ravel()


async def _serve(address: str, count: int) -> None:
    options = {"nthreads": 1, "memory_limit": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    workers = [await Worker(address, **options) for _ in range(count)]  # type: ignore[arg-type]
    await workers[0].finished()


if __name__ == "__main__":
    PolicySimulation.run = _sleep  # type: ignore[method-assign, assignment]
    sweep.upper_bound(sweep.Problem([0, 0], 1, 1, 0.1), "simple")  # loads Numba before the clock starts
    with dask.config.set(_QUIET):
        asyncio.run(_serve(sys.argv[1], int(sys.argv[2])))
