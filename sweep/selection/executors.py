"""Where `select` makes its runs: here, on a `concurrent.futures` executor, or on a Dask client.

A run hands back its own exception as a result. So whatever an executor raises is the executor's fault, and
no run is blamed for a worker that another has killed.
"""

import builtins
import os
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from types import FunctionType
from typing import Any, NamedTuple

from sweep.errors import SweepError

POLL_SECONDS = 2.0  # how often to ask, while waiting for a run, whether any worker is left
_RECOUNT_SECONDS = 2.0
_FETCH_SECONDS = 60.0
# How long a Dask cluster may have no worker: before the first, which may be in a queue, and after the last.
_SECONDS_TO_START, _SECONDS_TO_RECOVER = 3600.0, 60.0


class Outcome(NamedTuple):
    result: Any
    error: BaseException | None
    worker: str | None = None  # the process that made the run, if it is another
    draws: Sequence[tuple[int, int]] = ()  # checksums of each generator that it used, before and after


def _attempt(simulate: Callable[[Any, Any], Any], alternative: Any, argument: Any, is_remote: bool) -> Any:
    """The fields of an `Outcome`. It uses nothing of this package, which Dask's workers need not have."""
    import os
    import pickle
    import platform
    import random
    import sys
    import traceback
    import zlib

    generators: list[Any] = []
    if is_remote:  # the shared ones, and those among the variables of the function's module
        numpy = sys.modules.get("numpy.random")  # another thread may be halfway through importing it
        kinds = random.Random, getattr(numpy, "Generator", None), getattr(numpy, "RandomState", None)
        variables = getattr(getattr(simulate, "func", simulate), "__globals__", {}).values()
        shared = (getattr(getattr(module, "random", None), "__self__", None) for module in (random, numpy))
        generators = [each for each in (*variables, *shared) if type(each) in kinds]

    def states() -> list[int]:
        try:
            return [zlib.crc32(pickle.dumps(each)) for each in generators]
        except Exception:  # watching them is no reason to lose a run
            return []

    before = states()
    try:
        result = simulate(alternative, argument)
    except (Exception, SystemExit) as raised:
        error: BaseException = raised
        if is_remote:
            try:
                pickle.loads(pickle.dumps(error))
            except Exception:
                error = RuntimeError(repr(error))
            error.add_note(f"In the worker: {traceback.format_exc()}")
        return None, error
    if not is_remote:
        return result, None
    draws = [pair for pair in zip(before, states(), strict=False) if pair[0] != pair[1]]
    return result, None, f"{platform.node()} {os.getpid()}", draws


class Workers:
    """Makes the runs in the calling process. Its subclasses return futures of Python or of Dask alike."""

    def capacity(self) -> int:
        """How many runs can be under way."""
        return 1

    def start(self, *run: Any) -> Any:
        future: Future[Any] = Future()
        future.set_result(_attempt(run[0], run[1], run[2], False))
        return future

    def outcome(self, future: Any) -> Outcome:
        return Outcome(*future.result())


class _Pool(Workers):
    def __init__(self, executor: Any, workers: int | None) -> None:
        self._executor = executor
        # The standard executors have no public count, and others follow them in the name of the private one.
        told = workers or getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
        self._count = int(told or os.cpu_count() or 1)

    def capacity(self) -> int:
        return self._count

    def start(self, *run: Any) -> Any:
        return self._executor.submit(_attempt, *run, not isinstance(self._executor, ThreadPoolExecutor))


class _Dask(Workers):
    """The client's own futures: those of `client.get_executor()` never end if a result cannot be fetched."""

    def __init__(self, client: Any, options: dict[str, Any], workers: int | None) -> None:
        self._client, self._options, self._workers = client, options | {"pure": False}, workers
        self._threads, self._counted = 0, -_RECOUNT_SECONDS
        self._deadline = time.monotonic() + _SECONDS_TO_START
        self._attempt = FunctionType(_attempt.__code__, {"__builtins__": builtins})  # a copy is sent as code

    def capacity(self) -> int:
        """A cluster can grow and shrink. An adaptive one grows only while it has more runs than threads."""
        if (now := time.monotonic()) - self._counted > _RECOUNT_SECONDS:
            self._threads, self._counted = sum(self._client.nthreads().values()), now
            if self._threads:
                self._deadline = now + _SECONDS_TO_RECOVER
            elif now > self._deadline:
                raise TimeoutError("the cluster has no worker, and none has come")
        return self._workers or self._threads + max(self._threads // 2, 2)

    def start(self, *run: Any) -> Any:
        return self._client.submit(self._attempt, *run, True, **self._options)

    def outcome(self, future: Any) -> Outcome:
        return Outcome(*future.result(_FETCH_SECONDS))


def workers_of(executor: Any, count: int | None) -> Workers:
    if executor is None:
        return Workers()
    if "distributed" in sys.modules:
        client = getattr(executor, "_client", executor)  # also that of client.get_executor()
        if isinstance(client, sys.modules["distributed"].Client):
            return _Dask(client, {} if client is executor else executor._kwargs, count)
    if not callable(getattr(executor, "submit", None)):
        raise SweepError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r:.80}."
        )
    return _Pool(executor, count)
