"""What all clusters that we start share: private ports, clear start-up errors and a sure shutdown."""

import errno
import importlib
import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from distributed import Client

from sweep.errors import SweepError
from sweep.execution.clusters import dask_state
from sweep.system import logs, process, signals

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
        with process.exclusive(), signals.kept_from("dask_jobqueue"):
            return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise SweepError(
            f"cluster.target={settings['target']} cannot be imported: {error}. Check its spelling."
        ) from None


@contextmanager
def started(make: Callable[[], Any]) -> Iterator[tuple[Any, Client]]:
    """A new cluster and a client of it, both closed on leaving."""
    dask_state.revive_after_fork()
    with process.shared(dask_state.ready_to_spawn), ExitStack() as stack:
        with process.exclusive(), logs.errors_of_libraries() as logged:
            try:
                with signals.put_off(_TERMINATE_SECONDS):  # a half-started cluster cannot be closed
                    stack.callback(_close, cluster := make())
                stack.callback(_close, client := Client(cluster, set_as_default=False))
            except SweepError:
                raise
            except Exception as error:
                causes = dict.fromkeys(_root_cause(each) for each in (*logged[:1], error))
                fix = (
                    "Raise the limit (ulimit -n), or lower cluster.workers."
                    if any(os.strerror(errno.EMFILE) in cause for cause in causes)
                    else "Check the cluster settings and Dask's own. From a daemon process, such as one of "
                    "multiprocessing.Pool, pass a client."
                )
                raise SweepError(f"the cluster did not start: {'; '.join(causes)}. {fix}") from None
        yield cluster, client


def _root_cause(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return f"{type(error).__name__}: {' '.join(str(error).split()):.300}".rstrip(".")


def _close(part: Any) -> None:
    try:
        part.close(timeout=_CLOSE_SECONDS)
    except Exception as error:
        log.warning("the cluster did not close cleanly (%r); check for workers or jobs left behind.", error)
