"""Ask SLURM where jobs ran and whether they are over, and keep new ones off some nodes."""

import re
import shutil
import subprocess
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

_ANSWER_SECONDS = 10.0
FORGOTTEN = "no longer known"  # SLURM drops a job some minutes after its end
# The states from which a job will not run by itself, each with what to do about it.
_ENDS = {
    "BOOT_FAIL": "Its node did not start",
    "NODE_FAIL": "Its node failed",
    "COMPLETED": "See its log; if it has none, its node cannot see {logs}",
    "FAILED": "See its log; if it has none, its node cannot see {logs}",
    "OUT_OF_MEMORY": "Raise cluster.memory",
    "TIMEOUT": "Check cluster.interface, or raise cluster.walltime",
    "DEADLINE": "It could not have finished by its deadline",
    "CANCELLED": "You or an administrator cancelled it",
    "PREEMPTED": "A job of higher priority took its place",
    "REVOKED": "Another cluster of the federation took it",
    "SPECIAL_EXIT": "It was requeued and held",
    "REQUEUE_HOLD": "It was requeued and held",
    "RESV_DEL_HOLD": "Its reservation was deleted",
    FORGOTTEN: "Ask sacct how it ended",
}
# The same for the reasons that keep a job pending for ever.
_DEAD_ENDS = {
    r"launch.failed": "Its node could not launch it; check that every node can see {logs}",
    r"requeued.*held|JobHoldMaxRequeue": "It was requeued and held",
    r"PartitionTimeLimit|MaxWallDurationPerJob": "Lower cluster.walltime, or choose another cluster.queue",
    r"Max\w+PerJob|BadConstraints": "Check cluster.queue, cores, memory and options",
    r"DependencyNeverSatisfied": "Check the dependency in cluster.options",
}
_AWAITS_PERSON = r"JobHeld|Partition(Down|Inactive)"
_ENDING = {"RUNNING", "COMPLETING", "SIGNALING", "STAGE_OUT"}  # these do not yet tell how it ends
_REQUEUED = {"PENDING", "REQUEUED", "REQUEUE_FED", "CONFIGURING"}
_MAY_BE_THE_NODE = {"RUNNING", "BOOT_FAIL", "NODE_FAIL", "COMPLETED", "FAILED", "TIMEOUT"}
_EXCLUDED = re.compile(r"^#SBATCH\b.*\s(?:--exclude[= ]|-x)\s*[\"']?([^\s\"']+)", re.MULTILINE)


class JobState(NamedTuple):
    """The default stands for no answer."""

    node: str = ""  # empty if it has none
    state: str = ""
    reason: str = ""

    @property
    def advice(self) -> str:
        """Empty while it may still run. `{logs}` stands for the folder of logs."""
        if self.state == "PENDING":
            return next((text for reason, text in _DEAD_ENDS.items() if re.search(reason, self.reason)), "")
        return _ENDS.get(self.state, "")

    @property
    def described(self) -> str:
        return f"{self.state} ({self.reason})" if self.state == "PENDING" else self.state

    @property
    def awaits_person(self) -> bool:
        """Someone has stopped it on purpose, and a new job would only evade that."""
        return self.state in ("SUSPENDED", "STOPPED") or bool(re.match(_AWAITS_PERSON, self.reason))

    @property
    def is_ending(self) -> bool:
        """For a job whose script has exited: whether SLURM has yet to say why."""
        return self.state in _ENDING

    @property
    def was_displaced(self) -> bool:
        """For a job that is over: whether it only made way for others, which says nothing of its script."""
        return self.state == "PREEMPTED" or (self.state in _REQUEUED and not self.advice)

    @property
    def suspect_node(self) -> str:
        """For a job that has failed: its node, if that could be the cause."""
        is_suspect = self.state in _MAY_BE_THE_NODE or re.match("launch.failed", self.reason)
        return self.node if is_suspect else ""


def job_states(submit_command: str, job_ids: Collection[str]) -> dict[str, JobState]:
    """Nothing if SLURM does not answer, or this is another batch system."""
    submit = Path(shutil.which(submit_command) or submit_command)
    if submit.name != "sbatch" or not job_ids:
        return {}
    # In a federation, a job that has started on another cluster would otherwise look revoked.
    question = ["--noheader", "--federation", "--states=all", f"--jobs={','.join(job_ids)}"]
    try:
        # The one beside sbatch, as another may belong to another cluster.
        answer = subprocess.run(
            [submit.with_name("squeue"), *question, "--format=%i|%B|%T|%r"],
            capture_output=True,
            timeout=_ANSWER_SECONDS,
            text=True,
            errors="replace",
        )
    except (OSError, subprocess.SubprocessError):
        return {}
    if answer.returncode and "Invalid job id" not in answer.stderr:
        return {}
    states = dict.fromkeys(job_ids, JobState(state=FORGOTTEN))
    for job_id, node, state, reason in re.findall(
        r"^(\d+)\|(.*?)\|(.*?)\|(.*)$", answer.stdout, re.MULTILINE
    ):
        if job_id in states and states[job_id].state in (FORGOTTEN, "REVOKED"):
            states[job_id] = JobState("" if node == "n/a" else node, state, reason)
    return states


def excluding(header: str, nodes: Collection[str]) -> str:
    """A job script's header that also avoids these nodes. Only the last such line counts for SLURM."""
    return f"{header}\n#SBATCH --exclude={','.join([*_EXCLUDED.findall(header)[-1:], *sorted(nodes)])}"
