"""A sweep over several hosts, whose network fails."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.common import COMMAND, assert_same_bits, recorded_keys, stored, wait_for
from tests.dask_processes import DASK
from tests.network_hosts import can_make_hosts, hosts

pytestmark = pytest.mark.skipif(
    not can_make_hosts() and "REQUIRE_ROOT_TESTS" not in os.environ, reason="needs root, and ip"
)

RULE = """
import os, time

def held(posterior):
    while len(posterior.mean) > 3 and os.path.exists({gate!r}):
        open({gate!r} + "-" + os.environ["HOST"], "w").close()
        time.sleep(0.05)
    return 0 if posterior.samples.sum() < 2 else None
"""
GRID = [
    "rules=rule.py",
    "policies=[held,blinkered]",
    "grid.k=range(2,14)",
    "grid.log_c=-3",
    "bounds=[whittle]",
]
GRID += ["mc.replications=2000", "plots=false"]
QUICK = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s", "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "4s"}


def test_a_worker_and_then_the_scheduler_are_cut_off(run, start, tmp_path):
    gate = tmp_path / "gate"
    Path("rule.py").write_text(RULE.format(gate=str(gate)))
    expected = run(*GRID, "out=expected")
    with hosts(4) as (home, scheduler, steady, flaky):

        def on(host, *line, **options):
            return start([*host.prefix, *line], env=os.environ | QUICK | {"HOST": host.address}, **options)

        def sweep_until(host_is_busy, out):
            Path(f"gate-{host_is_busy.address}").unlink(missing_ok=True)
            gate.touch()
            process = on(
                home,
                *COMMAND,
                *GRID,
                "cluster=existing",
                f"cluster.address={address}",
                "cluster.timeout=120",
                out,
            )
            wait_for(Path(f"gate-{host_is_busy.address}").exists, seconds=60)
            return process

        address = f"tcp://{scheduler.address}:8786"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        on(scheduler, *DASK, "scheduler", "--no-dashboard", f"--host={scheduler.address}", **quiet)
        worker = [*DASK, "worker", address, "--nthreads=1", "--no-nanny", "--no-dashboard"]
        on(flaky, *worker, f"--host={flaky.address}", **quiet)
        process = sweep_until(flaky, "out=first")
        on(steady, *worker, f"--host={steady.address}", **quiet)
        flaky.link("down")
        gate.unlink()
        messages = process.communicate(timeout=200)[1]
        assert (process.returncode, "Traceback" in messages) == (0, False), messages
        assert_same_bits(stored("first"), expected)

        process = sweep_until(steady, "out=second")
        kept = set(wait_for(lambda: recorded_keys("second")))
        scheduler.link("down")
        messages = process.communicate(timeout=200)[1]
    assert (process.returncode, "Traceback" in messages) == (1, False), messages
    assert "lost the scheduler" in messages
    assert kept <= set(recorded_keys("second"))
    gate.unlink()
    assert_same_bits(run(*GRID, "out=second"), expected)
