"""Fetch results as tasks finish. One slow or lost worker holds up no other, and waiting is idle."""

from __future__ import annotations

import asyncio
import queue
import threading
import time
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from distributed import Client, Future

Item = TypeVar("Item")

_RETRY_SECONDS = 1.0


class Arrival(NamedTuple):
    """`result` is None if the task failed or was cancelled."""

    future: Future[Any]
    result: Any


class Arrivals:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._watched: set[Future[Any]] = set()
        self._done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._fetched: queue.SimpleQueue[Arrival] = queue.SimpleQueue()
        self._news = threading.Event()
        self._asked_for: dict[Future[Any], float] = {}  # since when

    def watch(self, future: Future[Any]) -> None:
        self._watched.add(future)
        future.add_done_callback(self._note_done)

    def take(self, timeout: float) -> list[Arrival]:
        """All that have arrived, after a wait for any news."""
        self._news.wait(timeout)
        self._news.clear()
        if done := [future for future in _drained(self._done) if future in self._watched]:
            self._client.loop.add_callback(self._fetch, done)  # type: ignore[union-attr]
        asked_for = dict.fromkeys(done, time.monotonic()) | self._asked_for
        self._asked_for = {
            f: since for f, since in asked_for.items() if f in self._watched and f.status == "finished"
        }
        arrivals = [arrival for arrival in _drained(self._fetched) if arrival.future in self._watched]
        self._watched.difference_update(arrival.future for arrival in arrivals)
        return arrivals

    def overdue(self) -> dict[Future[Any], float]:
        """The finished tasks whose results have not come, each with the seconds since it was asked for."""
        return {f: time.monotonic() - since for f, since in self._asked_for.items() if f in self._watched}

    def forget(self) -> None:
        self._watched.clear()

    def _note_done(self, future: Future[Any]) -> None:
        self._done.put(future)
        self._news.set()

    async def _fetch(self, futures: list[Future[Any]]) -> None:
        results: dict[Any, Any] = {}
        # Not Client.gather, which asks again without a pause while a worker cannot be reached.
        with suppress(Exception):
            if keys := [future.key for future in futures if future.status == "finished"]:
                results = (await self._client.scheduler.gather(keys=keys))["data"]  # type: ignore[union-attr]
        missing = []
        for future in futures:
            if future.key in results or future.status in ("error", "cancelled"):
                self._fetched.put(Arrival(future, results.get(future.key)))
            else:  # it is out of reach, or lost and being computed again
                missing.append(future)
        self._news.set()
        if len(missing) > 1:  # one may have held up the others
            await asyncio.gather(*(self._fetch([future]) for future in missing))
        elif missing:
            await asyncio.sleep(_RETRY_SECONDS)
            self._note_done(missing[0])


def _drained(items: queue.SimpleQueue[Item]) -> list[Item]:
    return [items.get_nowait() for _ in range(items.qsize())]
