"""Batch jobs that are refused, fail, or retire. Dask would only log that, and wait.

One failure does not tell a bad node from a bad job script. So a failed job is replaced, on another node if
SLURM has one. The script is blamed only when the replacements keep failing, and no job is left to wait for.
A job that was cancelled or preempted is replaced too, but says nothing against its node.
"""

import logging
import math
import time
from pathlib import Path
from typing import Any

from dask.utils import key_split
from distributed import SchedulerPlugin, Status

from sweep.execution.clusters import job_logs, slurm_nodes
from sweep.execution.clusters.slurm_nodes import JobState
from sweep.execution.keeper import Keeper

log = logging.getLogger(__name__)

_RESTART_SECONDS = 10.0  # in which a job restarts a worker that has crashed
_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 300.0  # seconds before jobs are submitted again; it doubles
_LONGEST_UNASKED = 60.0  # seconds between questions to SLURM, which forgets a job 300 s after its end
_ENDING_PAUSE, _LONGEST_ENDING = 1.0, 30.0  # after a script's exit: between questions, and until the last
_MOST_ROUNDS = 4  # of failures in a row, each among jobs that were submitted after the round before


def _jobs_of(worker: str) -> set[str]:
    """A worker has its job's name, with a number after it if the job has several."""
    return {worker, worker.rpartition("-")[0]}


class JobWatch(SchedulerPlugin, Keeper):
    """Jobs that are given up are replaced by the cluster, as it adapts."""

    def __init__(self, command: str, logs: Path) -> None:
        self._command, self._logs = command, logs
        self._connected: set[str] = set()
        self._proven: set[str] = set()  # they have run units
        self._last_seen: dict[str, float] = {}
        self._refused: dict[str, float] = {}  # with the time to try again
        self._refusal, self._pause = "", _FIRST_PAUSE
        self._has_accepted = False
        self._told: set[str] = set()
        self._failure, self._rounds, self._round_began = "", 0, -math.inf
        self._bad_nodes: frozenset[str] = frozenset()
        self._asked, self._unasked_seconds = time.monotonic(), _FIRST_PAUSE

    def reporting(self, job_class: Any) -> Any:
        """A subclass whose jobs avoid the bad nodes, and tell this watch whether they were accepted."""
        watch = self

        class ReportingJob(job_class):
            failed_at: float | None = None
            exited_at, was_listed = math.inf, False
            job_header: str

            async def start(self) -> None:
                watch._connected.discard(self.name)  # names are used again
                watch._proven.discard(self.name)
                watch._last_seen.pop(self.name, None)
                self.submitted = time.monotonic()
                headers = [self.job_header]
                if watch._bad_nodes:  # if SLURM has no other, it refuses; and a node's fault may pass
                    headers.insert(0, slurm_nodes.excluding(self.job_header, watch._bad_nodes))
                for header in headers:
                    self.job_header = header
                    try:
                        await super().start()
                    except Exception as error:
                        refusal = " ".join(str(error).rpartition("stderr:")[2].split())
                    else:
                        watch._has_accepted, watch._pause = True, _FIRST_PAUSE
                        return
                watch._refusal, watch._refused[self.name] = refusal, time.monotonic() + watch._pause
                self.status = Status.running  # so that the cluster can close

        return ReportingJob

    def start_watching(self, cluster: Any, started: float) -> None:
        self._cluster, self._started = cluster, started
        cluster.scheduler.add_plugin(self)

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self._connected |= (names := _jobs_of(str(scheduler.workers[worker].name)))
        # It may be preempted before `tend` has seen it.
        self._last_seen |= dict.fromkeys(names & set(self._cluster.worker_spec), time.monotonic())

    def transition(self, key: Any, start: str, finish: str, *_: Any, **details: Any) -> None:
        if finish == "memory" and key_split(key) not in ("solve", "rehearsal"):
            worker = self._cluster.scheduler.workers.get(details.get("worker"))
            if worker and (new := _jobs_of(str(worker.name)) - self._proven):
                self._proven |= new
                self._rounds = 0

    def replace_unfit(self, worker: str, reason: str) -> bool:
        if job := self._job_of(worker):
            self._fail(job, f"a job's worker cannot run the sweep. {reason.rstrip('.')}")
        # Until its job has been cancelled, it would take tasks and fail them.
        self._cluster.loop.add_callback(
            self._cluster.scheduler.retire_workers, names=[worker], close_workers=True
        )
        return bool(worker)

    def note_crash(self, worker: str) -> None:
        if (job := self._job_of(worker)) and job.name not in self._proven:
            reason = f"a job's worker kept dying before it had finished a unit. See {self._logs}"
            self._fail(job, reason, counts=False)  # it may be the unit's fault, and then that is to be named

    def tend(self) -> None:
        """Give up the jobs that were refused or have failed, and those whose workers have all left.

        Dask does the last only for a job with a single worker.
        """
        self._find_failures()
        now, jobs = time.monotonic(), set(self._cluster.worker_spec)
        workers = list(self._cluster.scheduler.workers.values())
        present = {job for worker in workers for job in _jobs_of(str(worker.name))}
        self._last_seen |= dict.fromkeys(jobs & present, now)
        gone = {job for job, seen in list(self._last_seen.items()) if now - seen > _RESTART_SECONDS}
        if due := {job for job, again in list(self._refused.items()) if now > again}:
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        if self._refused and self._has_accepted and self._is_news("refused"):
            log.warning(
                "%s refused a job (%s). The sweep goes on with the others, and submits it again later.",
                self._command,
                self._refusal,
            )
        failed = self._failed()
        is_working = bool((jobs & present) - failed.keys())
        due |= {job for job, when in failed.items() if now - when >= self._pause_after_failure(is_working)}
        if over := (gone - failed.keys()) | due:
            for job in over:
                self._last_seen.pop(job, None)
                self._refused.pop(job, None)
            self._cluster.loop.add_callback(self._cluster.scale_down, list(over))

    def diagnose(self) -> str:
        jobs = dict(self._cluster.workers)  # Dask lists them only once all submissions of a round have ended
        if jobs and self._refusal and not self._has_accepted:
            return (
                f"{self._command} refused the job: {self._refusal}. Check cluster.queue, account, cores, "
                "memory and walltime."
            )
        failed = self._failed()
        awaited = set(self._cluster.worker_spec) - failed.keys() - set(self._refused)
        if failed and self._rounds >= _MOST_ROUNDS and not awaited:
            return (
                f"{self._failure}. Jobs have failed {self._rounds} times in a row, so check the job script "
                "with dry_run=true. Finished work is kept."
            )
        return ""

    def _job_of(self, worker: str) -> Any:
        """Unless it has been given up already."""
        jobs = map(self._cluster.workers.get, _jobs_of(worker) & self._connected)
        return next((job for job in jobs if job and job.failed_at is None), None)

    def _failed(self) -> dict[str, float]:
        """The jobs that have failed and are yet to be replaced, with the time of failing."""
        jobs = list(self._cluster.workers.values())
        return {job.name: job.failed_at for job in jobs if job.failed_at is not None}

    def _find_failures(self) -> None:
        """Jobs that ended before a worker connected. A node that cannot see the folder leaves no log."""
        now = time.monotonic()
        silent = {
            job.job_id: job
            for job in list(self._cluster.workers.values())
            if job.job_id and job.failed_at is None and job.name not in self._connected
        }
        words = job_logs.last_words(self._logs, silent, self._started)
        if not silent or now - self._asked < (_ENDING_PAUSE if words else self._unasked_seconds):
            return
        states = slurm_nodes.job_states(self._command, silent)
        self._asked, self._unasked_seconds = (
            time.monotonic(),
            min(2 * self._unasked_seconds, _LONGEST_UNASKED),
        )
        for job_id, job in silent.items():
            state = states.get(job_id, JobState())
            # A job that SLURM has never listed may have been sent to another cluster.
            if state.state == slurm_nodes.FORGOTTEN and not job.was_listed:
                state = JobState()
            job.was_listed |= bool(state.state)
            if job_id in words:
                job.exited_at = min(job.exited_at, now)
            if job_id in words and state.is_ending and now - job.exited_at < _LONGEST_ENDING:
                continue
            if job_id in words or state.advice:
                self._unasked_seconds = _FIRST_PAUSE
                self._fail(job, self._how_it_ended(job_id, state, words.get(job_id)), state)
            elif state.awaits_person and self._is_news(state.described):
                log.warning("SLURM reports job %s as %s. It is waited for.", job_id, state.described)

    def _how_it_ended(self, job_id: str, state: JobState, last_words: str | None) -> str:
        parts = [last_words] if last_words else []
        if state.advice and not (last_words and state.state in ("COMPLETED", "FAILED")):
            parts.insert(
                0, f"SLURM reports job {job_id} as {state.described}. {state.advice.format(logs=self._logs)}"
            )
        return f"a job ended before its worker connected: {'. '.join(parts)}"

    def _fail(self, job: Any, reason: str, state: JobState | None = None, *, counts: bool = True) -> None:
        job.failed_at = time.monotonic()
        state = state or slurm_nodes.job_states(self._command, [job.job_id]).get(job.job_id, JobState())
        self._cluster.loop.add_callback(job.close)
        node = state.suspect_node
        level = logging.WARNING if self._is_news(node or state.described) else logging.DEBUG
        log.log(level, "%s%s. It is replaced.", f"on {node}, " if node else "", reason)
        if node:
            self._bad_nodes |= {node}
        if not state.was_displaced:
            self._failure = reason
            if job.submitted > self._round_began:
                self._rounds, self._round_began = self._rounds + counts, time.monotonic()

    def _is_news(self, cause: str) -> bool:
        """True once for each cause."""
        is_news = cause not in self._told
        self._told.add(cause)
        return is_news

    def _pause_after_failure(self, is_another_working: bool) -> float:
        """After too many rounds, a job is replaced only while another shows that the script is sound."""
        if self._rounds < _MOST_ROUNDS:
            return 0.0
        return _LONGEST_PAUSE if is_another_working else math.inf
