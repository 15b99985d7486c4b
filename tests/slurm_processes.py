"""A one-node SLURM on loopback, from Debian's slurmctld, slurmd, slurm-client and munge. Needs root."""

import os
import socket
import subprocess
from contextlib import ExitStack, contextmanager

from tests.common import wait_for

CONFIG = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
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
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=localhost Default=YES State=UP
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
    with socket.socket() as first, socket.socket() as second:
        first.bind(("127.0.0.1", 0))
        second.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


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
        daemon("slurmd", "-D", "-N", "localhost")
        wait_for(lambda: ask("sinfo", "-h", "-o", "%t").strip() == "idle", pause=0.2)
        stack.callback(ask, "scancel", "--partition=test")
        yield environment
