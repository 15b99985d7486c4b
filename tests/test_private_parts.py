"""Each private part of a dependency that the code leans on is still as it expects.

docs/development.md lists them with their reasons. When one of these fails on a new version, mend the code
before raising that dependency's cap.
"""

import importlib
import inspect
import os
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import spawn
from pathlib import Path

import distributed
import numba
import numpy as np
import pytest
from hydra.core.singleton import Singleton
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from omegaconf import OmegaConf
from omegaconf.basecontainer import BaseContainer

from sweep.execution.clusters.lifetime import cluster_class
from sweep.execution.tasks import DRAWING_MODULES
from sweep_kernels.compiler import jit
from tests.common import ROOT


@pytest.mark.parametrize(
    "name", ["numba", "llvmlite", "distributed", "dask-jobqueue", "hydra-core", "omegaconf"]
)
def test_its_version_is_capped(name):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    required = [*project["dependencies"], *project["optional-dependencies"]["jobqueue"]]
    assert any(line.startswith(f"{name}>=") and ",<" in line for line in required)


@pytest.mark.parametrize("name", DRAWING_MODULES)
def test_dask_reaches_random_through_its_modules_variables(name):
    assert "\nimport random\n" in inspect.getsource(importlib.import_module(name))


@jit.helper
def plus(value, step):
    return value + step


def total(values):
    return plus(values[0], 1) + plus(values[1], 2)


def test_numba_compiles_a_helper_once_and_only_into_its_kernel():
    for name in "_optimize_functions", "_optimize_final_module", "_finalize_final_module":
        assert callable(getattr(JITCodeLibrary, name))
    assert cpu_target.target_context.codegen()._library_class is JITCodeLibrary
    assert numba.jit(total)(np.ones(2)) == 5
    (compiled,) = plus.overloads.values()
    assert all(
        each.linkage.name != "external" or each.is_declaration
        for each in compiled.library._final_module.functions
    )


def test_other_peoples_code_can_use_what_numba_compiled_for_a_kernel():
    def clipped(value):
        return min(np.int16(value), np.float32(3))

    assert jit.kernel(clipped)(5) == 3
    assert numba.njit(lambda value: min(np.int16(value), np.float32(4)))(5) == 4


def test_numba_takes_our_cache():
    first, second = jit.bare_kernel(total), jit.bare_kernel(total)
    assert first(np.ones(2)) == second(np.ones(2)) == 5
    assert sum(second.stats.cache_hits.values()) == 1
    assert Path(second.stats.cache_path).is_relative_to(jit.cache_folder())


def test_caches_that_nobody_uses_are_deleted(monkeypatch, tmp_path):
    folders = [tmp_path / "bayes-sweep" / name for name in ("0" * 16, "1" * 16, "my own notes")]
    for folder, days in zip(folders, (30, 1, 30), strict=True):
        folder.mkdir(parents=True)
        os.utime(folder, (time.time() - days * 86400,) * 2)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert jit.cache_folder.__wrapped__().is_dir()
    assert [folder.exists() for folder in folders] == [False, True, True]


def test_distributed(shared_cluster):
    assert isinstance(distributed.utils._offload_executor._threads, set)
    assert 'name="Dask Worker' in inspect.getsource(distributed.nanny.WorkerProcess.start)
    with distributed.Client(shared_cluster.address) as client:
        executor, future = client.get_executor(retries=1), client.submit(abs, -1)
        assert (executor._client, executor._kwargs) == (client, {"retries": 1})
        distributed.wait(future)
        ask = lambda question, **details: client.sync(getattr(client.scheduler, question), **details)  # noqa: E731
        assert ask("gather", keys=[future.key])["data"] == {future.key: 1}
        assert (
            set(ask("who_has", keys=[future.key])[future.key])
            <= set(ask("ncores_running"))
            == set(ask("processing"))
        )
        assert all("task_counts" in worker["metrics"] for worker in ask("identity")["workers"].values())


def test_an_adaptive_cluster_tells_its_settings():
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        cluster.adapt(maximum=3, target_duration="1m")
        assert (cluster._adaptive.maximum, cluster._adaptive.target_duration) == (3, 60)


def test_dask_jobqueue():
    job = cluster_class({"target": "dask_jobqueue.SLURMCluster"}).job_cls
    assert inspect.iscoroutinefunction(job.start)
    assert (job.config_name, job.submit_command) == ("slurm", "sbatch")
    assert "stderr:" in inspect.getsource(job._call)
    assert "self.job_header" in inspect.getsource(job.job_script)


def test_hydra_omegaconf_and_the_standard_library():
    class Probe(metaclass=Singleton):
        pass

    OmegaConf.register_new_resolver("probe", str)
    assert Probe() is Singleton._instances.pop(Probe)
    assert BaseContainer._resolvers.pop("probe")
    assert ThreadPoolExecutor(3)._max_workers == 3
    assert "init_main_from" in inspect.getsource(spawn.get_preparation_data)
