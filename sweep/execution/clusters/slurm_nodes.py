"""Ask SLURM where jobs ran and whether they are over, and keep new ones off some nodes."""

import re
import shutil
import subprocess
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

_ANSWER_SECONDS = 10.0
_OVER = {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "TIMEOUT"}
_HELD = "launch failed requeued held"  # such a job waits until a person releases it
_EXCLUDED = re.compile(r"^#SBATCH\b.*\s(?:--exclude[= ]|-x)\s*[\"']?([^\s\"']+)", re.MULTILINE)


class JobState(NamedTuple):
    node: str  # empty if it has had none
    end: str  # empty while it may still run


def job_states(submit_command: str, job_ids: Collection[str]) -> dict[str, JobState]:
    """Of the jobs that SLURM knows. Nothing if it does not answer, or this is another batch system."""
    submit = Path(shutil.which(submit_command) or submit_command)
    if submit.name != "sbatch" or not job_ids:
        return {}
    question = ["--noheader", "--states=all", f"--jobs={','.join(job_ids)}", "--format=%i|%B|%T|%r"]
    try:
        # The one beside sbatch, as another may belong to another cluster.
        answer = subprocess.check_output(
            [submit.with_name("squeue"), *question],
            stderr=subprocess.DEVNULL,
            timeout=_ANSWER_SECONDS,
            text=True,
            errors="replace",
        )
    except (OSError, subprocess.SubprocessError):
        return {}
    states = {}
    for job_id, node, state, reason in re.findall(r"^(\d+)\|(.*?)\|(.*?)\|(.*)$", answer, re.MULTILINE):
        end = state if state in _OVER else _HELD if _HELD in reason.replace("_", " ") else ""
        states[job_id] = JobState("" if node == "n/a" else node, end)
    return states


def excluding(header: str, nodes: Collection[str]) -> str:
    """A job script's header that also avoids these nodes. Only the last such line counts for SLURM."""
    return f"{header}\n#SBATCH --exclude={','.join([*_EXCLUDED.findall(header)[-1:], *sorted(nodes)])}"
