"""Failed batch jobs, in an order that a real SLURM cannot be made to keep."""

import os
from pathlib import Path

import pytest

from sweep.execution.clusters.slurm_nodes import excluding, job_states
from tests.common import stored, succeed

# The first job is sound, and waits in the queue until four others have failed.
SBATCH = r"""#!/bin/bash
id=1
until mkdir job$id 2>/dev/null; do id=$((id + 1)); done
if [ $id = 1 ]; then
  { echo 'until [ -e job5 ]; do sleep 0.1; done; sleep 2'; cat "$1"; } >job$id/script
else
  sed -E 's|^[^ ]+ -m distributed|/not/mounted/python -m distributed|' "$1" >job$id/script
fi
setsid bash job$id/script >out/jobs/bayes-sweep-$id.err 2>&1 &
echo $! >job$id/pid
echo "Submitted batch job $id"
"""
SCANCEL = """#!/bin/bash
[ $1 != 1 ] || kill -- -$(cat job1/pid)
"""
SWEEP = [
    *("grid.k=2", "grid.c=0.05", "bounds=[simple]", "policies=[]", "plots=false", "out=out"),
    *("cluster=slurm", "cluster.interface=lo", "cluster.timeout=100"),
]


def commands(**scripts):
    """The environment in which these stand in for SLURM's."""
    for name, text in scripts.items():
        Path(name).write_text(text)
        Path(name).chmod(0o755)
    return os.environ | {"PATH": f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}"}


def test_a_job_in_the_queue_is_waited_for_however_many_others_fail():
    done = succeed(*SWEEP, "cluster.jobs=2", env=commands(sbatch=SBATCH, scancel=SCANCEL))
    assert stored("out").complete.all()
    assert done.stderr.count("/not/mounted/python") == 1
    assert len(list(Path().glob("job*"))) == 5


def test_preempted_jobs_count_neither_against_the_script_nor_against_their_node():
    preempted = r"""#!/bin/bash
id=1
until mkdir job$id 2>/dev/null; do id=$((id + 1)); done
cp "$1" job$id/script
if [ $id -le 4 ]; then
  echo "bayes-sweep job ended" >out/jobs/bayes-sweep-$id.err
else
  setsid bash job$id/script >out/jobs/bayes-sweep-$id.err 2>&1 &
  echo $! >pid
fi
echo "Submitted batch job $id"
"""
    squeue = "#!/bin/bash\nprintf '%s|n1|PREEMPTED|None\\n' 1 2 3 4\necho '5|n1|RUNNING|None'\n"
    scancel = "#!/bin/bash\n[ $1 != 5 ] || kill -- -$(cat pid)\n"
    done = succeed(*SWEEP, "cluster.jobs=1", env=commands(sbatch=preempted, squeue=squeue, scancel=scancel))
    assert done.stderr.count("as PREEMPTED") == 1
    assert "--exclude" not in Path("job5/script").read_text()


def state_after(script):
    commands(sbatch="", squeue=f"#!/bin/sh\n{script}\n")
    return job_states(str(Path("sbatch").resolve()), ["7"]).get("7")


@pytest.mark.parametrize(
    ("answer", "advice", "node"),
    [
        ("BOOT_FAIL|None", "did not start", "n1"),
        ("NODE_FAIL|NodeDown", "node failed", "n1"),
        ("FAILED|JobLaunchFailure", "{logs}", "n1"),
        ("COMPLETED|None", "{logs}", "n1"),
        ("TIMEOUT|TimeLimit", "cluster.walltime", "n1"),
        ("PENDING|launch failed requeued held", "could not launch", "n1"),
        ("OUT_OF_MEMORY|OutOfMemory", "cluster.memory", ""),
        ("CANCELLED|None", "cancelled", ""),
        ("DEADLINE|DeadLine", "deadline", ""),
        ("PREEMPTED|None", "priority", ""),
        ("REVOKED|None", "federation", ""),
        ("SPECIAL_EXIT|JobHeldUser", "held", ""),
        ("REQUEUE_HOLD|None", "held", ""),
        ("RESV_DEL_HOLD|ReservationDeleted", "reservation", ""),
        ("PENDING|job requeued in held state", "held", ""),
        ("PENDING|PartitionTimeLimit", "cluster.walltime", ""),
        ("PENDING|QOSMaxCpuPerJobLimit", "cores", ""),
    ],
)
def test_each_end_has_its_own_cause(answer, advice, node):
    state = state_after(f"echo '7|n1|{answer}'")
    assert advice in state.advice
    assert state.suspect_node == node


def test_a_job_that_may_still_run_has_not_ended():
    states = "RUNNING CONFIGURING COMPLETING REQUEUED REQUEUE_FED RESIZING SIGNALING STAGE_OUT"
    for answer in (*(f"{each}|None" for each in states.split()), "PENDING|QOSMaxJobsPerUserLimit"):
        state = state_after(f"echo '7|n1|{answer}'")
        assert (state.advice, state.awaits_person) == ("", False)
    for answer in "SUSPENDED|None", "STOPPED|None", "PENDING|JobHeldAdmin":
        state = state_after(f"echo '7|n1|{answer}'")
        assert (state.advice, state.awaits_person) == ("", True)
    assert state_after("echo '7|n2|RUNNING|None'; echo '7|n/a|REVOKED|None'").state == "RUNNING"


def test_a_forgotten_job_is_told_from_no_answer():
    assert "sacct" in state_after("echo 'error: Invalid job id specified' >&2; exit 1").advice
    assert state_after("echo 'error: Unable to contact slurm controller' >&2; exit 1") is None


def test_the_nodes_that_the_user_excludes_stay_excluded():
    for own in "--exclude=n[1-3]", "-x n[1-3]", "-N 1 --exclude 'n[1-3]'":
        header = f"#SBATCH -J a-x\n#SBATCH {own}\n#SBATCH --exclusive"
        assert excluding(header, {"b", "a"}) == f"{header}\n#SBATCH --exclude=n[1-3],a,b"
