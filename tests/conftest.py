import gc
import os
import subprocess

import psutil
import pytest
from hypothesis import HealthCheck, settings

import sweep
from tests.dask_processes import DaskProcesses

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# An idle Dask process watches itself many times a second, and the tests keep about ten of them.
os.environ |= {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
}
# The tests start a hundred processes. Each would compile the package's source, and spin threads for BLAS.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ["OPENBLAS_NUM_THREADS"] = "1"
gc.set_threshold(50_000)  # as the command line does: the libraries make many objects, and little garbage


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shared_cluster(tmp_path_factory):
    """A real scheduler and two workers, each in a folder of its own."""
    with DaskProcesses(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.add_worker()
        cluster.add_worker()
        yield cluster


@pytest.fixture
def run(shared_cluster):
    """`sweep.run` on the shared cluster."""
    return lambda *overrides, **options: sweep.run(*shared_cluster.overrides, *overrides, **options)


@pytest.fixture
def start():
    """Start processes in the background; whatever is left of them is ended after the test."""
    processes = []

    def start_process(arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(psutil.Popen(arguments, start_new_session=True, **pipes | options))
        return processes[-1]

    yield start_process
    for process in processes:
        if process.poll() is None:
            process.kill()
        for pipe in filter(None, (process.stdout, process.stderr)):
            pipe.close()
        process.wait()
