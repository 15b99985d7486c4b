"""Clusters that grow with the work that they are given."""

from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import sweep

# Each point has a solve of its own. The work is slow until three workers have had a share of it.
RULE = """
import os, time

def slow(posterior):
    open(f"workers/{os.getpid()}", "w").close()
    time.sleep(0.05 * (len(os.listdir("workers")) < 3))
"""
GRID = ["grid.k=2", "grid.c=range(0.02,0.11,0.0002)", "bounds=[]", "mc.replications=4", "plots=false"]


@pytest.mark.parametrize("by_address", [False, True])
def test_a_sweep_makes_it_grow_and_uses_the_new_workers(by_address):
    Path("rule.py").write_text(RULE)
    Path("workers").mkdir()
    settings = *GRID, "rules=rule.py", "policies=slow"
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **options) as cluster, Client(cluster, set_as_default=False) as client:
        if by_address:
            cluster.adapt(minimum=0, maximum=3)
            results = sweep.run(*settings, "cluster=existing", f"cluster.address={cluster.scheduler_address}")
        else:
            cluster.adapt(minimum=0, maximum=3, target_duration="15s")
            results = sweep.run(*settings, client=client)
    assert results.complete.all()
    assert len(list(Path("workers").iterdir())) >= 3
