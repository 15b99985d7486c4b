"""A Dask client that never waits for ever: not for a scheduler, and not for workers."""

from __future__ import annotations

import asyncio
import inspect
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from distributed import Client, Future

from sweep import errors
from sweep.errors import SweepError
from sweep.execution.adaptive import seconds_to_grow
from sweep.execution.keeper import Keeper
from sweep.execution.tasks import PYTHON

log = logging.getLogger(__name__)

_CHECK_SECONDS = 1.0
_SILENCE_SECONDS = 30.0
_PAUSE_SECONDS = 10.0
_FETCH_SECONDS, _LONGEST_STALL = 30.0, 300.0


class Connection:
    """Watches the workers, and turns each way in which they can stall into an error.

    `expected` is the number of threads that were asked for. Tasks are submitted for that many, as an adaptive
    cluster grows only while tasks are waiting. It is None for a cluster whose size others decide.
    """

    def __init__(
        self, client: Client, timeout: float, expected: int | None = None, keeper: Keeper | None = None
    ) -> None:
        self._client, self._timeout, self._expected = client, timeout, expected
        self.keeper = keeper or Keeper()
        self._checked, self._had_workers = -_CHECK_SECONDS, time.monotonic()
        self._address = client.scheduler.address if client.scheduler else "a closed client"
        self.threads = 0
        self._paused: dict[str, float] = {}  # workers short of memory, and since when
        self._running: set[str] = set()
        self._out_of_reach: set[str] = set()
        self._seen_working = self._looked = time.monotonic()
        log.debug("scheduler at %s", self._address)
        if not (python := self._ask("versions")["host"]["python"]).startswith(f"{PYTHON}."):
            raise SweepError(
                f"the scheduler at {self._address} runs Python {python}, and this is Python {PYTHON}. Start "
                "the scheduler and its workers from the same environment as this."
            )

    @property
    def capacity(self) -> int:
        return max(self.threads, self._expected or 1)

    def seconds_to_grow(self) -> float:
        """The work to keep submitted, so that a cluster that adapts by itself asks for more workers."""
        return 0.0 if self._expected else seconds_to_grow(self._client, self.threads, len(self._running))

    @contextmanager
    def guarded(self) -> Iterator[Client]:
        """The client, with a lost scheduler reported as such."""
        lost = SweepError(
            f"lost the scheduler at {self._address}. Finished work is kept: bring the cluster back and "
            "run the same command again."
        )
        if self._client.status != "running":
            raise lost
        try:
            yield self._client
        except (Exception, asyncio.CancelledError) as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise lost from None
            raise

    def check(self, *, now: bool = False) -> None:
        """Count the workers that are running, about once a second."""
        if not now and time.monotonic() - self._checked < _CHECK_SECONDS:
            return
        running, connected = self._ask("ncores_running"), self._ask("ncores")
        self._checked, self.threads = time.monotonic(), sum(running.values())
        self._paused = {
            worker: self._paused.get(worker, self._checked) for worker in connected.keys() - running.keys()
        }
        self._running = set(running)
        self.keeper.tend()
        if self.threads:
            self._had_workers = self._checked
        elif problem := self.keeper.diagnose():
            raise SweepError(problem)
        elif self._paused and self._checked - max(self._paused.values()) > min(
            self._timeout, _SILENCE_SECONDS
        ):
            raise SweepError(
                f"every worker of {self._address} is paused, as it is short of memory. Give each at least 1 "
                "GB (cluster.memory for batch jobs, or --memory-limit). Finished work is kept."
            )
        elif not self._paused and self._checked - self._had_workers > self._timeout:
            raise SweepError(
                f"no workers have been connected to {self._address} for {self._timeout:g} s. Start some, "
                f"with Python {PYTHON} and the same Dask as here, or check that they can reach that address "
                "(cluster.interface; logs of batch jobs are in jobs/ under out); to wait longer, raise "
                "cluster.timeout."
            )

    def is_stuck(self, futures: Callable[[], set[Future[Any]]]) -> bool:
        """Whether one of these tasks is with a worker that stays paused, while others could run it."""
        paused = [worker for worker, since in self._paused.items() if self._checked - since > _PAUSE_SECONDS]
        if not (paused and self.threads):
            return False
        self._paused |= dict.fromkeys(paused, self._checked)
        theirs = {
            str(key) for worker, keys in self._ask("processing").items() if worker in paused for key in keys
        }
        return any(str(future.key) in theirs for future in futures())

    def placement(self) -> dict[str, Any]:
        """Options for a new task, which keep it from the workers that are out of reach."""
        reachable = self._running - self._out_of_reach
        return (
            {"workers": sorted(reachable), "allow_other_workers": True}
            if reachable != self._running and reachable
            else {}
        )

    def is_out_of_reach(self, overdue: dict[Future[Any], float]) -> bool:
        """Whether results that cannot be fetched should be computed again, by other workers."""
        late = [
            future.key for future, seconds in overdue.items() if seconds > min(self._timeout, _FETCH_SECONDS)
        ]
        if not late or time.monotonic() - self._looked < _CHECK_SECONDS:
            return False
        self._looked = time.monotonic()
        holders = {worker for workers in self._ask("who_has", keys=late).values() for worker in workers}
        if new := holders - self._out_of_reach:
            log.warning(
                "results cannot be fetched from %s. Other workers are used, if there are any.",
                errors.listed(new),
            )
        self._out_of_reach |= holders
        if self._running - self._out_of_reach:
            return bool(holders)
        if max(overdue.values()) > min(self._timeout, _LONGEST_STALL):
            raise SweepError(
                f"the scheduler at {self._address} cannot fetch results from any worker "
                f"({errors.listed(holders)}). It must be able to connect to them: check the firewall, and "
                "cluster.interface or the workers' --contact-address. Finished work is kept."
            )
        return False

    def check_work_goes_on(self, has_arrivals: bool) -> None:
        """Workers that cannot fetch solves from each other hold their tasks for ever, and run none."""
        now = time.monotonic()
        if has_arrivals or not self.threads:
            self._seen_working = now
        elif now - self._seen_working > _PAUSE_SECONDS and now - self._looked > _CHECK_SECONDS:
            self._looked = now
            with self.guarded() as client:  # newer versions list only five workers unless they are told
                everyone = (
                    {"n_workers": -1}
                    if "n_workers" in inspect.signature(client.scheduler_info).parameters
                    else {}
                )
            workers = self._ask("identity", **everyone)["workers"].values()
            if any(worker["metrics"]["task_counts"].get("executing") for worker in workers):
                self._seen_working = now
            elif now - self._seen_working > min(self._timeout, _LONGEST_STALL) + _FETCH_SECONDS:
                raise SweepError(
                    f"the workers of {self._address} have run no task for {now - self._seen_working:.0f} s. "
                    "They must be able to connect to each other: check the firewall and their logs. "
                    "Finished work is kept."
                )

    def _ask(self, question: str, **details: Any) -> Any:
        with self.guarded() as client:
            return client.sync(
                getattr(client.scheduler, question), callback_timeout=_SILENCE_SECONDS, **details
            )
