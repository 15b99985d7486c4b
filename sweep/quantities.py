"""The four quantities of an alternative, and the checks on a column of each."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweep import limits
from sweep.errors import SweepError
from sweep_kernels.arrays import Floats

QUANTITIES = ("prior_mean", "prior_variance", "sampling_variance", "cost")


def as_floats(values: Any, label: str) -> Floats:
    """A number or a flat list of them. None and masked entries become NaN."""
    try:
        given: Any = np.ma.asarray(values)
        texts = given.dtype.kind == "O" and any(isinstance(item, str | bytes) for item in given.flat)
        if given.dtype.kind not in "iufO" or given.ndim > 1 or texts:
            raise TypeError
        with np.errstate(over="ignore"):
            return np.asarray(given.astype(float).filled(np.nan) + 0.0)  # no negative zero
    except (TypeError, ValueError, OverflowError):
        raise SweepError(f"{label} must be a number or a flat list of numbers, not {values!r:.80}.") from None


def with_stand_ins(values: Floats, prior_variance: Floats) -> Floats:
    """A known alternative is never sampled, so its sampling variance or cost may be missing or 0."""
    unused = (prior_variance == 0) & (np.isnan(values) | (values == 0))
    if not unused.any():
        return values
    given = values[np.isfinite(values) & (values > 0)]
    return np.where(unused, given.max() if given.size else 1.0, values)


def checked_column(quantity: str, values: ArrayLike, label: str | None = None) -> Floats:
    """Values of one of the QUANTITIES as floats, or an error that names the first bad one."""
    label = label or quantity
    array = as_floats(values, label)
    tiny = (array != 0) & (np.abs(array) < 1 / limits.MAGNITUDE) & (quantity != "prior_mean")
    for bad, demand in (
        (~np.isfinite(array), "a finite number, and not missing or masked"),
        ((array < 0) & (quantity == "prior_variance"), "zero (a known alternative) or positive"),
        ((array <= 0) & (quantity in ("sampling_variance", "cost")), "positive"),
        (tiny | (np.abs(array) > limits.MAGNITUDE), "within 1e-100 to 1e100 in size (change the units)"),
    ):
        if bad.any():
            raise SweepError(f"{label} must be {demand}, not {array[bad].flat[0]:g}.")
    return array


def check_ratio(prior_variance: ArrayLike, sampling_variance: ArrayLike) -> None:
    """Refuse a prior so vague that the solve would run out of digits."""
    if np.any(np.divide(prior_variance, sampling_variance) > limits.VARIANCE_RATIO):
        raise SweepError(
            f"prior_variance is over {limits.VARIANCE_RATIO:g} times sampling_variance; use a smaller one."
        )
