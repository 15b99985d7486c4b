"""Teach Numba some common idioms of users' rules. Each draws and refuses as NumPy's own does."""

import math
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

_SLACK = math.sqrt(sys.float_info.epsilon)  # in the sum of chances, as NumPy allows


def teach() -> None:
    """SciPy is slow to import, and a rule that uses it has done so."""
    if special := sys.modules.get("scipy.special"):
        _teach_ndtr(special.ndtr)


def _is_absent(kind: Any) -> bool:
    return kind is None or isinstance(kind, types.NoneType | types.Omitted)


@overload(np.random.normal, strict=False)
def _normal(loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Callable[..., Any] | None:
    if not (isinstance(loc, types.Array) or isinstance(scale, types.Array)):
        return None

    def of_their_size(loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return np.random.normal(loc, scale, (loc + scale).shape)  # noqa: NPY002

    def of_a_size(loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        if np.any(np.asarray(scale) < 0):
            raise ValueError("scale < 0")
        drawn = np.random.standard_normal(size)  # noqa: NPY002
        drawn *= np.broadcast_to(scale, drawn.shape)
        drawn += np.broadcast_to(loc, drawn.shape)
        return drawn

    return of_their_size if _is_absent(size) else of_a_size


@overload(np.random.choice, strict=False)
def _choice(a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Callable[..., Any] | None:
    is_list = isinstance(a, types.Array) and a.ndim == 1
    if _is_absent(p) or not _is_absent(size) or not (is_list or isinstance(a, types.Integer)):
        return None

    def among_the_first(a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        chances = np.asarray(p)
        up_to = chances.cumsum()
        if chances.shape != (a,) or a < 1 or not (chances.min() >= 0 and abs(up_to[-1] - 1) <= _SLACK):
            raise ValueError("p must have a chance for each")
        return np.searchsorted(up_to / up_to[-1], np.random.random(), side="right")  # noqa: NPY002

    def among_these(a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        return a[np.random.choice(len(a), None, replace, p)]  # noqa: NPY002

    return among_these if is_list else among_the_first


@cache
def _teach_ndtr(ndtr: Any) -> None:
    below = numba.vectorize(lambda x: 0.5 * math.erfc(-x / math.sqrt(2)))
    overload(ndtr, strict=False)(lambda x: lambda x: below(x))
