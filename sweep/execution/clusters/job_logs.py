"""What the logs of batch jobs tell of how they ended."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

ENDED = "bayes-sweep job ended"  # the job script writes this as it exits


def last_words(logs: Path, job_ids: Collection[str], since: float) -> dict[str, str]:
    """For each of these jobs that has ended, its last line and where to read more."""
    found = {}
    for path in logs.glob("*.*") if job_ids else ():
        for job_id in re.findall(r"(\d+)\.", path.name):
            with suppress(OSError):
                # An older log is an earlier run's, with the same number.
                if job_id in job_ids and path.stat().st_mtime >= since:
                    before, ended, _ = path.read_text("utf-8", errors="replace").partition(ENDED)
                    if ended:
                        last_line = before.strip().rpartition("\n")[2]
                        found[job_id] = f"{last_line}. See {path}"
    return found
