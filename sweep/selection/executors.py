"""Where `select` runs simulations: here, on a `concurrent.futures` executor, or on a Dask client."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from sweep.errors import SweepError

_RECOUNT_SECONDS = 2.0


class _Here(Executor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(function(*arguments, **options))
        except Exception as error:
            future.set_exception(error)
        return future


def executor_and_workers(given: Any, workers: int | None) -> tuple[Executor, Callable[[], int]]:
    """The executor, and a function that says how many runs it can have under way."""
    if given is None:
        return _Here(), lambda: 1
    if "distributed" in sys.modules:
        client = getattr(given, "_client", given)  # also that of client.get_executor()
        if isinstance(client, sys.modules["distributed"].Client):
            executor = client.get_executor(pure=False) if client is given else given
            return executor, (lambda: workers) if workers else _thread_counter(client)
    if not callable(getattr(given, "submit", None)):
        raise SweepError(
            f"executor must be a concurrent.futures executor or a Dask client, not {given!r:.80}."
        )
    # The standard executors have no public count, and others follow them in the name of the private one.
    count = (
        workers
        or getattr(given, "_max_workers", None)
        or getattr(given, "num_workers", None)
        or os.cpu_count()
    )
    return given, lambda: count or 1


def _thread_counter(client: Any) -> Callable[[], int]:
    """A cluster can grow and shrink."""
    count, counted = 0, 0.0

    def threads() -> int:
        nonlocal count, counted
        if not count or time.monotonic() - counted > _RECOUNT_SECONDS:
            count, counted = sum(client.nthreads().values()), time.monotonic()
        return max(count, 1)

    return threads
