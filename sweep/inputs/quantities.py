"""The four quantities of an alternative, and the checks on a column of each."""

import numpy as np
from numpy.typing import ArrayLike

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep_kernels.arrays import Floats

QUANTITIES = ("prior_mean", "prior_variance", "sampling_variance", "cost")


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
    array = checks.in_range(label, checks.floats(label, values))
    tiny = (array != 0) & (np.abs(array) < 1 / limits.MAGNITUDE) & (quantity != "prior_mean")
    for bad, demand in (
        ((array < 0) & (quantity == "prior_variance"), "zero (a known alternative) or positive"),
        ((array <= 0) & (quantity in ("sampling_variance", "cost")), "positive"),
        (tiny, "within 1e-100 to 1e100 in size (change the units)"),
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
