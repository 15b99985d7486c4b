"""Refuse too many values before they fill the memory."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

from sweep import limits
from sweep.errors import SweepError


def too_many(label: str, most: int = limits.POINTS) -> SweepError:
    return SweepError(f"{label} has more than the limit of {most:,} values. Use fewer.")


def check_size(label: str, values: object, most: int = limits.POINTS) -> None:
    """For what knows its size without being read, such as a range or an array. Anything else passes."""
    if isinstance(shape := getattr(values, "shape", None), tuple):
        is_over = math.prod(shape) > most
    else:  # the length of a range may be too large for `len`
        is_over = isinstance(values, range | list | tuple) and bool(values[most : most + 1])
    if is_over:
        raise too_many(label, most)


def bounded(label: str, values: Iterable[Any], most: int = limits.POINTS) -> list[Any]:
    """The values as a list. An endless iterable is read no further than the limit."""
    check_size(label, values, most)
    check_size(label, taken := list(itertools.islice(values, most + 1)), most)
    return taken


def is_several(given: object) -> bool:
    """Whether it is a collection of values, and not one."""
    return isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0
