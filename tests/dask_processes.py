"""`dask scheduler` and `dask worker` as real processes on loopback."""

import json
import os
import subprocess
import sys

from tests.common import wait_for

# `python -m dask` with fewer garbage collections, so that it starts and compiles sooner.
_LAUNCHER = "import gc, runpy; gc.set_threshold(50_000); runpy.run_module('dask', run_name='__main__')"
DASK = [sys.executable, "-c", _LAUNCHER]
_PRIVATE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class DaskProcesses:
    def __init__(self, folder, security=(), environment=None):
        self.folder, self.file, self._security = folder, folder / "scheduler.json", list(security)
        self.processes = []
        self.scheduler = self._start("scheduler", ["--port", "0", "--scheduler-file", self.file], environment)
        self.address = wait_for(self._read_address)
        self.overrides = ["cluster=existing", f"cluster.address={self.address}", "cluster.timeout=120"]

    def _read_address(self):
        try:
            return json.loads(self.file.read_text())["address"]
        except (OSError, ValueError):
            return None

    def _start(self, role, arguments, environment):
        home = self.folder / f"{role}-{len(self.processes)}"
        home.mkdir()
        with (home / "log").open("w") as log:
            line = [*DASK, role, *arguments, *_PRIVATE, *self._security]
            variables = os.environ | (environment or {})
            self.processes.append(subprocess.Popen(line, cwd=home, stdout=log, stderr=log, env=variables))
        return self.processes[-1]

    def add_worker(self, environment=None, *flags):
        return self._start("worker", [self.address, "--nthreads", "1", "--no-nanny", *flags], environment)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()
