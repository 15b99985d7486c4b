"""A SLURM on loopback, from Debian's slurmctld, slurmd, slurm-client and munge. Needs root.

The default partition has one node. The partition `mixed` adds one called `bad`, which gets jobs first.
"""

import os
import socket
import subprocess
from contextlib import ExitStack, contextmanager

from tests.common import wait_for

CONFIG = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
JobSubmitPlugins=lua
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
NodeName=bad NodeAddr=127.0.0.1 Port={ports[2]} CPUs=1 RealMemory=8000 Weight=1
NodeName=good NodeAddr=127.0.0.1 Port={ports[1]} CPUs=2 RealMemory=8000 Weight=2
PartitionName=test Nodes=good Default=YES State=UP
PartitionName=mixed Nodes=bad,good State=UP
"""
# SLURM's own limits need its database. This one allows a single job while the file `limited` exists.
SUBMIT_LIMIT = """
function slurm_job_submit()
    local limited = io.open("{folder}/limited")
    if not limited then return slurm.SUCCESS end
    limited:close()
    if rawget(_G, "has_one") then
        slurm.log_user("QOSMaxSubmitJobPerUserLimit")
        return slurm.ERROR
    end
    rawset(_G, "has_one", true)
    return slurm.SUCCESS
end
function slurm_job_modify() return slurm.SUCCESS end
"""


def _free_ports():
    with ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(3)
        ]


@contextmanager
def slurm(folder):
    """Yields the environment in which sbatch reaches it."""
    (folder / "slurm.conf").write_text(CONFIG.format(folder=folder, ports=_free_ports()))
    (folder / "job_submit.lua").write_text(SUBMIT_LIMIT.format(folder=folder))
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf")}
    files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
    with ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))

        def daemon(*line):
            process = stack.enter_context(subprocess.Popen(line, env=environment, stdout=log, stderr=log))
            stack.callback(process.terminate)

        def ask(*line):
            return subprocess.run(line, env=environment, capture_output=True, text=True).stdout

        daemon(
            "munged",
            "--foreground",
            "--force",
            *(f"--{flag}={folder}/munge.{end}" for flag, end in files.items()),
        )
        wait_for((folder / "munge.socket").exists)
        daemon("slurmctld", "-D")
        for node in "good", "bad":
            (folder / node).mkdir()
            daemon("slurmd", "-D", "-N", node)
        wait_for(lambda: ask("sinfo", "-h", "-o", "%t").split() == ["idle"], pause=0.2)
        stack.callback(ask, "scancel", "--user=root")
        yield environment
