"""The four quantities of an alternative, and the checks on a column of each."""

import numpy as np
from numpy.typing import ArrayLike

from sweep import limits
from sweep.errors import SweepError
from sweep_kernels.arrays import Floats

QUANTITIES = ("prior_mean", "prior_variance", "sampling_variance", "cost")


def checked_column(quantity: str, values: ArrayLike, label: str | None = None) -> Floats:
    """Values of one of the QUANTITIES as floats, or an error that names the first bad one."""
    label = label or quantity
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "iufO" or given.ndim > 1:
            raise TypeError
        array: Floats = given.astype(float) + 0.0  # no negative zero
    except (TypeError, ValueError, OverflowError):
        raise SweepError(f"{label} must be a number or a flat list of numbers, not {values!r:.80}.") from None
    tiny = (array != 0) & (np.abs(array) < 1 / limits.MAGNITUDE) & (quantity != "prior_mean")
    for bad, demand in (
        (~np.isfinite(array), "a finite number"),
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
