"""Failed batch jobs, in an order that a real SLURM cannot be made to keep."""

import os
from pathlib import Path

from sweep.execution.clusters.slurm_nodes import excluding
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


def test_a_job_in_the_queue_is_waited_for_however_many_others_fail():
    for name, text in ("sbatch", SBATCH), ("scancel", SCANCEL):
        Path(name).write_text(text)
        Path(name).chmod(0o755)
    done = succeed(
        *("grid.k=2", "grid.c=0.05", "bounds=[simple]", "policies=[]", "plots=false", "out=out"),
        *("cluster=slurm", "cluster.jobs=2", "cluster.interface=lo", "cluster.timeout=100"),
        env=os.environ | {"PATH": f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}"},
    )
    assert stored("out").complete.all()
    assert done.stderr.count("/not/mounted/python") == 1
    assert len(list(Path().glob("job*"))) == 5


def test_the_nodes_that_the_user_excludes_stay_excluded():
    for own in "--exclude=n[1-3]", "-x n[1-3]", "-N 1 --exclude 'n[1-3]'":
        header = f"#SBATCH -J a-x\n#SBATCH {own}\n#SBATCH --exclusive"
        assert excluding(header, {"b", "a"}) == f"{header}\n#SBATCH --exclude=n[1-3],a,b"
