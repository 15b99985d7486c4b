"""Sweeps through a real SLURM."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.common import (
    COMMAND,
    SMALL,
    assert_clear_error,
    assert_same_bits,
    command,
    recorded_keys,
    stored,
    succeed,
    wait_for,
)
from tests.slurm_processes import slurm

CLUSTER = ["cluster=slurm", "cluster.interface=lo", "cluster.memory=1GB", "out=out"]
AVAILABLE = os.geteuid() == 0 and all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch")))

pytestmark = pytest.mark.skipif(
    not AVAILABLE and "REQUIRE_ROOT_TESTS" not in os.environ, reason="needs SLURM's daemons, and root"
)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    with slurm(tmp_path_factory.mktemp("slurm")) as variables:
        yield variables


def queue(environment):
    return subprocess.check_output(["squeue", "-h", "-o", "%t"], env=environment, text=True).split()


def test_a_small_grid_gives_the_same_bits_over_tls(environment, run):
    done = succeed(
        *SMALL, *CLUSTER, "cluster.jobs=2", "cluster.min_jobs=0", "cluster.queue=test", env=environment
    )
    assert "Traceback" not in done.stderr
    assert_same_bits(stored("out"), run(*SMALL, "out=scratch"))
    assert "tls://127.0.0.1" in "".join(log.read_text() for log in Path("out/jobs").glob("*.err"))
    assert not Path("out/jobs/tls").exists()
    wait_for(lambda: not queue(environment), seconds=60, pause=0.2)


def test_ctrl_c_cancels_running_and_pending_jobs(environment, start):
    process = start([*COMMAND, "+grid=fig2", *CLUSTER, "cluster.jobs=3"], env=environment)
    wait_for(lambda: list(Path("out/record").glob("*")))
    wait_for(lambda: sorted(queue(environment)) == ["PD", "R", "R"], seconds=30, pause=0.2)
    assert {link.laddr.ip for link in process.net_connections() if link.status == psutil.CONN_LISTEN} == {
        "127.0.0.1"
    }
    process.send_signal(signal.SIGINT)
    assert "resume" in process.communicate(timeout=60)[1]
    wait_for(lambda: not queue(environment), seconds=20, pause=0.2)


def test_a_refused_job_is_a_clear_error(environment):
    assert_clear_error(
        command(*SMALL, *CLUSTER, "cluster.queue=nowhere", env=environment), "sbatch refused", "nowhere"
    )


def test_a_job_that_dies_on_starting_is_a_clear_error(environment):
    done = command(*SMALL, *CLUSTER, "cluster.options.python=/no/python", env=environment)
    assert_clear_error(done, "a job ended before its worker connected", "/no/python")


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("exec 3</not/mounted || exit", "/not/mounted"),
        ("kill -KILL $$", "SLURM reports"),
        ("export NUMBA_DISABLE_JIT=1", "has NUMBA_DISABLE_JIT set"),
        ("export CRASH=1", "kept dying"),
    ],
    ids=["no mount", "no last words", "wrong set-up", "crashes"],
)
def test_a_job_on_a_bad_node_is_replaced_on_another(environment, fault, words):
    Path("node.sh").write_text(
        f"echo $SLURMD_NODENAME >>{Path.cwd()}/nodes\nif [ $SLURMD_NODENAME = bad ]; then {fault}; fi\n"
    )
    Path("rule.py").write_text(
        "import os\ndef frail(posterior):\n    if os.getenv('CRASH'):\n        os._exit(9)\n"
    )
    grid = "grid.k=2", "grid.c=0.05", "bounds=[]", "rules=rule.py", "policies=frail", "mc.replications=2"
    prologue = f"cluster.options.job_script_prologue='. {Path.cwd()}/node.sh'"
    done = succeed(
        *grid, "plots=false", *CLUSTER, "cluster.queue=mixed", "cluster.jobs=1", prologue, env=environment
    )
    assert stored("out").complete.all()
    assert Path("nodes").read_text().split() == ["bad", "good"]
    assert "note: on bad, " in done.stderr
    assert words in done.stderr
    wait_for(lambda: not queue(environment), seconds=20, pause=0.2)


@pytest.mark.parametrize(
    ("action", "words"),
    [("scancel", "as CANCELLED"), ("scontrol requeuehold", "requeued and held")],
)
def test_a_job_that_is_taken_away_is_replaced_on_the_same_node(environment, action, words):
    Path("node.sh").write_text(
        f"cd {Path.cwd()}\necho $SLURMD_NODENAME >>nodes\n"
        f"if mkdir first; then {action} $SLURM_JOB_ID; sleep 60; fi\n"
    )
    grid = "grid.k=2", "grid.c=0.05", "bounds=[simple]", "policies=[]", "plots=false"
    prologue = f"cluster.options.job_script_prologue='. {Path.cwd()}/node.sh'"
    done = succeed(*grid, *CLUSTER, "cluster.queue=mixed", "cluster.jobs=1", prologue, env=environment)
    assert Path("nodes").read_text().split() == ["bad", "bad"]
    assert words in done.stderr
    assert "cannot see" not in done.stderr
    wait_for(lambda: not queue(environment), seconds=20, pause=0.2)


def test_a_job_of_several_workers_is_replaced_when_they_retire(environment, start):
    retiring = "cluster.options.worker_extra_args='--lifetime 8s --lifetime-stagger 0s'"
    grid = "grid.k=2", "grid.log_c=-4", "bounds=[]", "policies=kg1/kg_star", "mc.replications=5e9"
    quiet = {"DASK_LOGGING__DISTRIBUTED": "warning"}  # so the logs do not tell that a worker connected
    process = start(
        [*COMMAND, *grid, *CLUSTER, "cluster.jobs=1", "cluster.cores=2", retiring], env=environment | quiet
    )
    wait_for(lambda: len(list(Path("out/jobs").glob("*.err"))) > 1, pause=0.2)
    before = len(recorded_keys("out"))
    wait_for(lambda: len(recorded_keys("out")) > before, pause=0.2)
    process.send_signal(signal.SIGINT)
    assert "resume" in process.communicate(timeout=60)[1]
    wait_for(lambda: not queue(environment), seconds=20, pause=0.2)


def test_jobs_past_a_submit_limit_are_submitted_again_later(environment, start):
    grid = "grid.k=2", "grid.log_c=-4", "bounds=[]", "policies=kg1/kg_star", "mc.replications=5e9"
    (limit := Path(environment["SLURM_CONF"]).with_name("limited")).touch()
    try:
        process = start([*COMMAND, *grid, *CLUSTER, "cluster.jobs=2"], env=environment)
        wait_for(lambda: list(Path("out/record").glob("*")))
        assert queue(environment) == ["R"]
    finally:
        limit.unlink()
    wait_for(lambda: queue(environment) == ["R", "R"], pause=0.2)
    process.send_signal(signal.SIGINT)
    assert "QOSMaxSubmitJobPerUserLimit" in process.communicate(timeout=60)[1]
    wait_for(lambda: not queue(environment), seconds=20, pause=0.2)
