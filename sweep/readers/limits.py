"""The largest file that is read. Each size is checked before the work that grows with it."""

from collections.abc import Iterator
from contextlib import contextmanager

from sweep.errors import SweepError
from sweep.limits import ALTERNATIVES

MOST = {
    "bytes": 500_000_000,
    "rows": 5_000_000,
    "columns": 250_000,
    "cells": 25_000_000,
    "names": ALTERNATIVES,
}
_FIX = "Keep only the rows and columns that you need, or give each alternative's count, mean and sd."


def check(source: object, **sizes: int) -> None:
    """Bytes are counted after decompression."""
    if what := next((what for what, size in sizes.items() if size > MOST[what]), None):
        raise SweepError(f"{source} is too large: it has more than {MOST[what]:,} {what}, the limit. {_FIX}")


@contextmanager
def within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise SweepError(f"the table is too large for this process's memory. {_FIX}") from None
