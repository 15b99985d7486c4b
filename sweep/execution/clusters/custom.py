"""`cluster=custom`: any Dask cluster class, named in the config."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sweep.errors import SweepError
from sweep.execution.clusters import lifetime
from sweep.execution.connection import Connection


@contextmanager
def connect(settings: Mapping[str, Any], out: Path) -> Iterator[Connection]:
    cluster_class = lifetime.cluster_class(settings)
    accepted = {
        name for base in getattr(cluster_class, "__mro__", [cluster_class]) for name in _parameters(base)
    }
    options: dict[str, Any] = ({"security": True} if settings["tls"] else {}) | settings["options"]
    if settings["tls"] and "security" not in accepted:
        raise SweepError(
            f"{settings['target']} takes no `security`, so TLS cannot be turned on. Secure it through "
            "cluster.options, and set cluster.tls=false."
        )
    for name in ("scheduler_options", "scheduler_kwargs"):
        if name in accepted:
            options[name] = lifetime.scheduler_options(settings) | options.get(name, {})
    with lifetime.started(lambda: cluster_class(**options)) as (cluster, client):
        if settings["workers"]:
            cluster.scale(settings["workers"])
        yield Connection(client, settings["timeout"], settings["workers"])


def _parameters(function: Any) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []
