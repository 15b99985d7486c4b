"""What all clusters that we start share: private ports, clear start-up errors and a sure shutdown."""

import importlib
import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from importlib.machinery import ModuleSpec
from typing import Any
from unittest import mock

import dask.config
import distributed.utils
from distributed import Client

from sweep import guest, logs, signals
from sweep.errors import SweepError

log = logging.getLogger(__name__)

LOOPBACK_PORT = "127.0.0.1:0"  # Dask always serves HTTP somewhere, even with no dashboard
_CLOSE_SECONDS, _TERMINATE_SECONDS = 20, 3


def scheduler_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "dashboard": settings["dashboard"] is not None,
        "dashboard_address": settings["dashboard"] or LOOPBACK_PORT,
    }


def cluster_class(settings: Mapping[str, Any]) -> Any:
    module, _, name = settings["target"].rpartition(".")
    try:
        # Importing dask-jobqueue would turn Ctrl-C into a silent exit with status 0, and fail in a thread.
        with guest.exclusive(), mock.patch("signal.signal") if module not in sys.modules else nullcontext():
            return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise SweepError(
            f"cluster.target={settings['target']} cannot be imported: {error}. Check its spelling."
        ) from None


@contextmanager
def started(make: Callable[[], Any]) -> Iterator[tuple[Any, Client]]:
    """A new cluster and a client of it, both closed on leaving."""
    _revive_after_fork()
    with guest.shared(_ready_to_spawn), ExitStack() as stack:
        with guest.exclusive(), logs.errors_of_libraries() as logged:
            try:
                with signals.put_off(_TERMINATE_SECONDS):  # a half-started cluster cannot be closed
                    stack.callback(_close, cluster := make())
                stack.callback(_close, client := Client(cluster, set_as_default=False))
            except SweepError:
                raise
            except Exception as error:
                causes = dict.fromkeys(_root_cause(each) for each in (*logged[:1], error))
                raise SweepError(
                    f"the cluster did not start: {'; '.join(causes)}. Check the cluster settings and Dask's "
                    "own. From a daemon process, such as one of multiprocessing.Pool, pass a client."
                ) from None
        yield cluster, client


def _revive_after_fork() -> None:
    """A scheduler hands work to one thread of Dask's, which a forked child does not have."""
    pool = getattr(distributed.utils, "_offload_executor", None)
    if not all(thread.is_alive() for thread in getattr(pool, "_threads", ())):
        distributed.utils._offload_executor = ThreadPoolExecutor(1, "Dask-Offload")


def _root_cause(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return f"{type(error).__name__}: {' '.join(str(error).split()):.300}".rstrip(".")


def _close(part: Any) -> None:
    try:
        part.close(timeout=_CLOSE_SECONDS)
    except Exception as error:
        log.warning("the cluster did not close cleanly (%r); check for workers or jobs left behind.", error)


@contextmanager
def _ready_to_spawn() -> Iterator[None]:
    """Keep workers from running the user's script again, and their variables out of the environment."""
    signals.start_resource_tracker()
    names = [*dask.config.get("distributed.nanny.pre-spawn-environ"), "PYTHONHASHSEED", "__DASK_PARENT_PID"]
    absent, main = [name for name in names if name not in os.environ], sys.modules["__main__"]
    present = {name: os.environ[name] for name in names if name in os.environ}
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
        os.environ.update(present)
        for name in absent:
            os.environ.pop(name, None)
