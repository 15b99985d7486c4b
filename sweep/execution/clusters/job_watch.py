"""Batch jobs that are refused, die on starting, or retire. Dask would only log that, and wait."""

import logging
import re
import time
from pathlib import Path
from typing import Any

from distributed import SchedulerPlugin, Status

log = logging.getLogger(__name__)

ENDED = "bayes-sweep job ended"  # the job script writes this as it exits
_RESTART_SECONDS = 10.0  # in which a job restarts a worker that has crashed
_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 300.0  # seconds before refused jobs are submitted again; it doubles


def _jobs_of(worker: Any) -> set[str]:
    """A worker has its job's name, with a number after it if the job has several."""
    return {str(worker.name), str(worker.name).rpartition("-")[0]}


class JobWatch(SchedulerPlugin):
    """Jobs that are given up are replaced by the cluster, as it adapts."""

    def __init__(self, command: str, logs: Path) -> None:
        self._command, self._logs = command, logs
        self._connected: set[str] = set()
        self._last_seen: dict[str, float] = {}
        self._refused: dict[str, float] = {}  # with the time to try again
        self._refusal, self._pause = "", _FIRST_PAUSE
        self._has_accepted = self._has_told = False

    def reporting(self, job_class: Any) -> Any:
        """A subclass whose jobs tell this watch whether they were accepted."""
        watch = self

        class ReportingJob(job_class):
            async def start(self) -> None:
                watch._connected.discard(self.name)  # names are used again
                try:
                    await super().start()
                    watch._has_accepted, watch._pause = True, _FIRST_PAUSE
                except Exception as error:
                    watch._refusal = " ".join(str(error).rpartition("stderr:")[2].split())
                    watch._refused[self.name] = time.monotonic() + watch._pause
                    self.status = Status.running  # so that the cluster can close

        return ReportingJob

    def start_watching(self, cluster: Any, started: float) -> None:
        self._cluster, self._started = cluster, started
        cluster.scheduler.add_plugin(self)

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self._connected |= _jobs_of(scheduler.workers[worker])

    def tend(self) -> None:
        """Give up the jobs that were refused, and those whose workers have all left.

        Dask does the second only for a job with a single worker.
        """
        now, jobs = time.monotonic(), set(self._cluster.worker_spec)
        present = {
            job for worker in list(self._cluster.scheduler.workers.values()) for job in _jobs_of(worker)
        }
        self._last_seen |= dict.fromkeys(jobs & present, now)
        gone = [job for job, seen in self._last_seen.items() if now - seen > _RESTART_SECONDS]
        if due := [job for job, again in list(self._refused.items()) if now > again]:
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        if self._refused and self._has_accepted and not self._has_told:
            self._has_told = True
            log.warning(
                "%s refused a job (%s). The sweep goes on with the others, and submits it again later.",
                self._command,
                self._refusal,
            )
        for job in gone + due:
            self._last_seen.pop(job, None)
            self._refused.pop(job, None)
        if gone or due:
            self._cluster.loop.add_callback(self._cluster.scale_down, gone + due)

    def diagnose(self) -> str:
        """While there is no worker: the reason that none will come, if there is one."""
        jobs = dict(self._cluster.workers)  # Dask lists them only once all submissions of a round have ended
        if jobs and self._refusal and not self._has_accepted:
            return (
                f"{self._command} refused the job: {self._refusal}. Check cluster.queue, account, cores, "
                "memory and walltime."
            )
        silent = (job for job in jobs.values() if job.job_id and job.name not in self._connected)
        return next(filter(None, map(self._last_words, silent)), "")

    def _last_words(self, job: Any) -> str:
        for path in self._logs.glob(f"*{job.job_id}.*"):
            # Others are another job's, or an earlier run's with the same number.
            if re.search(rf"(?<!\d){job.job_id}\.", path.name) and path.stat().st_mtime >= self._started:
                before, ended, _ = path.read_text("utf-8", errors="replace").partition(ENDED)
                if ended:
                    last_line = before.strip().rpartition("\n")[2]
                    return (
                        f"a job ended before its worker connected: {last_line}. See {path}, and check the "
                        "job script with dry_run=true."
                    )
        return ""
