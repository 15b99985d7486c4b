"""The one way to check a number. Each check returns the value, or raises an error that names it."""

import math
import numbers
from decimal import Decimal
from typing import Any

import numpy as np

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs.names import is_pandas
from sweep.inputs.sizes import bounded, check_size
from sweep_kernels.arrays import Floats


def floats(label: str, given: Any, *, observed: bool = False) -> Floats:
    """A number or a flat list of them. None and masked entries become NaN.

    Values that were `observed` may also be true or false, or a table of one column.
    """
    most = limits.BUDGET if observed else limits.POINTS
    if hasattr(given, "__next__"):
        given = bounded(label, given, most)
    elif not observed or isinstance(given, range):  # observations that are in memory may be of any number
        check_size(label, given, most)
    try:
        if is_pandas(given, "Series"):
            given = given.astype(object).where(given.notna(), None) if given.hasnans else given.to_numpy()
        # Masked arrays are slow to make, which shows in a family of many truths.
        array: Any = np.asarray(given) if type(given) in (int, float, np.ndarray) else np.ma.asarray(given)
        texts = array.dtype.kind == "O" and any(isinstance(item, str | bytes) for item in array.flat)
        array = array.squeeze() if observed else array
        if array.dtype.kind not in ("iufOb" if observed else "iufO") or array.ndim > 1 or texts:
            raise TypeError
        with np.errstate(over="ignore"):
            return np.asarray(np.ma.filled(array.astype(float), np.nan) + 0.0)  # no negative zero
    except (TypeError, ValueError, OverflowError):
        raise SweepError(f"{label} must be a number or a flat list of numbers, not {given!r:.80}.") from None


def in_range(label: str, values: Floats, *, blanks: bool = False) -> Floats:
    """Finite, and small enough to be squared. With `blanks`, NaN is allowed."""
    is_bad = np.abs(values) > limits.MAGNITUDE if blanks else ~(np.abs(values) <= limits.MAGNITUDE)
    if is_bad.any():
        bad = values[is_bad].flat[0]
        demand = "not missing or masked" if math.isnan(bad) else "under 1e100 in size (change the units)"
        raise SweepError(f"{label} must be a finite number, and {demand}, not {bad:g}.")
    return values


def real(label: str, value: Any) -> float:
    """One number in range."""
    if type(value) in (float, int, np.float64) and abs(value) <= limits.MAGNITUDE:  # the usual case, quickly
        return float(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise SweepError(f"{label} must be a number, such as 0.05 or 5e-2, not {value!r:.80}.")
    return float(in_range(label, floats(label, value)))


def observation(value: Any) -> float:
    """As `real`, but it may also be true or false, or an array that holds one number."""
    if not isinstance(value, numbers.Number | str) and hasattr(value, "__array__"):
        if (array := floats("an observation", value, observed=True)).size != 1:
            raise SweepError(f"an observation must be one number, not {value!r:.80}. Give one at a time.")
        value = array.item()
    return real("an observation", float(value) if isinstance(value, bool) else value)


def positive(label: str, value: Any) -> float:
    if real(label, value) <= 0:
        raise SweepError(f"{label} must be positive, not {value}.")
    return float(value)


def whole(label: str, value: Any, lowest: int, highest: int) -> int:
    """1e5 counts."""
    if real(label, value) % 1 or not lowest <= value <= highest:
        raise SweepError(f"{label} must be a whole number from {lowest:,} to {highest:,}, not {value}.")
    return int(value)


def flag(label: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise SweepError(f"{label} must be true or false, not {value!r}.")
    return value
