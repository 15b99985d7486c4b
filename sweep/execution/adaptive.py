"""How much work must be submitted for an adaptive cluster to grow.

Dask asks for a thread for every `target_duration` of the work that it has been given. It cannot know of more.
"""

import math

import dask.config
from dask.utils import parse_timedelta
from distributed import Client

_MARGIN = 2  # it covers errors in our forecast, and doubles a cluster whose maximum is unknown
_FEWEST_THREADS = 2


def seconds_to_grow(client: Client, threads: float, workers: int) -> float:
    """A cluster that is reached by its address does not tell whether it adapts, so any is taken to."""
    adaptive = getattr(client.cluster, "_adaptive", None)
    duration = getattr(adaptive, "target_duration", dask.config.get("distributed.adaptive.target-duration"))
    most_workers = getattr(adaptive, "maximum", math.inf)
    if math.isfinite(most_workers):  # all at once, as each may have to wait in a queue
        threads = most_workers * (threads / workers if workers else 1)
    return float(_MARGIN * parse_timedelta(duration) * max(threads, _FEWEST_THREADS))
