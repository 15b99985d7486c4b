"""The four quantities of an alternative, and the checks on a column of each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep_kernels.arrays import Floats

QUANTITIES = ("prior_mean", "prior_variance", "sampling_variance", "cost")
_PLAIN_NUMBERS = {int, float, np.float64, np.int64}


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


def checked_beta(label: str, values: ArrayLike) -> Floats:
    """The α or the β of Beta priors."""
    array, (least, most) = checks.floats(label, values), limits.BETA_PARAMETERS
    if (bad := ~(np.isfinite(array) & (array > 0))).any():
        raise SweepError(
            f"{label} must be positive and finite, not {array[bad].flat[0]:g}. A uniform prior has 1."
        )
    if (bad := (array < least) | (array > most)).any():
        raise SweepError(f"{label} must be from {least:g} to {most:g}, not {array[bad].flat[0]:g}.")
    return array


def check_ratio(prior_variance: ArrayLike, sampling_variance: ArrayLike) -> None:
    """Refuse a prior so vague that the solve would run out of digits."""
    if np.any(np.divide(prior_variance, sampling_variance) > limits.VARIANCE_RATIO):
        raise SweepError(
            f"prior_variance is over {limits.VARIANCE_RATIO:g} times sampling_variance; use a smaller one."
        )


def ordinary_table(arguments: Sequence[Any]) -> Floats | None:
    """A row for each quantity if all are plain numbers far from any limit, and else None.

    The full checks take ten times as long, which shows in a family of 100,000 problems.
    """
    lengths = set()
    for given in arguments:
        is_array = type(given) is np.ndarray and given.ndim == 1 and given.dtype.kind in "iuf"
        if is_array or (type(given) in (list, tuple) and set(map(type, given)) <= _PLAIN_NUMBERS):
            lengths.add(len(given))
        elif type(given) not in _PLAIN_NUMBERS:
            return None
    if len(lengths) > 1 or not 1 <= (k := max(lengths, default=1)) <= limits.ALTERNATIVES:
        return None
    table = np.empty((len(arguments), k))
    try:
        table[0], table[1], table[2], table[3] = arguments
    except OverflowError:
        return None
    return table + 0.0 if np.abs(table).max() < 1e11 and table[1:].min() > 1e-11 else None


class TooFewAlternatives(SweepError):
    """For the number that is to be selected. A grid leaves such a point empty."""


def checked_top(top: Any, k: int) -> int:
    """How many of k alternatives are selected. One can always be."""
    if type(top) is not int or top < 1:
        top = checks.whole("top", top, 1, limits.ALTERNATIVES)
    if top >= max(k, 2):
        raise TooFewAlternatives(f"top must be below the number of alternatives, {k:,}, and not {top:,}.")
    return int(top)
