"""The arrays of a truth: a value for each alternative, in one row or in one for each instance."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep import errors, limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import by_name, in_one_order, is_pandas, name_of
from sweep.inputs.quantities import checked_beta, checked_column
from sweep.inputs.sizes import check_size, is_several
from sweep_kernels.arrays import Floats

# Each is checked as this quantity of a problem is.
CHECKED_AS = {"mean": "prior_mean", "sampling_variance": "prior_variance", "mean_variance": "prior_variance"}
CHECKED_AS |= {"prior_mean": "prior_mean", "prior_variance": "sampling_variance", "cost": "cost"}
OF_BETA_PRIORS = "prior_alpha", "prior_beta"


def checked_columns(given: dict[str, Any], names: Sequence[str] | None = None) -> dict[str, Floats]:
    """One that is given with rows keeps them."""
    if names:
        given = {name: by_name(values, names, name) for name, values in given.items()}
    given, _ = in_one_order(given, _labels(given, names))
    columns = {name: _checked(name, values) for name, values in given.items()}
    lengths = {
        name: values.shape[-1] for name, values in columns.items() if values.ndim and values.shape[1:] != (1,)
    }
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise SweepError(f"give one value for each alternative, or a single number for all: {found}.")
    if not 1 <= (k := max(lengths.values(), default=1)) <= limits.ALTERNATIVES or "mean" not in columns:
        raise SweepError(f"a truth needs the means of 1 to {limits.ALTERNATIVES:,} alternatives, not {k:,}.")
    if rows := {name: len(values) for name, values in columns.items() if values.ndim == 2}:
        _check_rows(rows, k)
    return {name: np.full((*each.shape[:-1], k), each) for name, each in columns.items()}


def _labels(given: dict[str, Any], names: Sequence[str] | None) -> Sequence[str] | None:
    """The columns of a frame of instances are labels, as those of a Series are."""
    for key, frame in given.items():
        if is_pandas(frame, "DataFrame") and frame.columns.dtype.kind not in "iu":
            own = list(map(name_of, frame.columns))
            if own != list(names := names or own):
                raise SweepError(
                    f"{key} has the columns {errors.listed(own)}, and not {errors.listed(names)}. Put them "
                    "in one order."
                )
    return names


def _checked(name: str, given: Any) -> Floats:
    is_nested = isinstance(given, list | tuple) and bool(given) and is_several(given[0])
    if not (is_nested or getattr(given, "ndim", 0) == 2):
        return _checked_flat(name, given)
    check_size(name, given, limits.TABLE)
    try:
        (count, width), flat = (array := np.ma.asarray(given)).shape, np.ma.ravel(array)
    except ValueError:
        raise SweepError(f"the rows of {name} must be flat lists of numbers, all of one length.") from None
    parts = np.array_split(flat, len(flat) // limits.POINTS + 1)
    filled = (np.ma.filled(part, np.nan) if part.dtype.kind == "f" else part for part in parts)
    return np.concatenate([_checked_flat(name, part) for part in filled]).reshape(count, width)


def _checked_flat(name: str, given: Any) -> Floats:
    if name in OF_BETA_PRIORS:
        return checked_beta(name, given)
    values = checks.in_range(name, checks.floats(name, given))
    if name in ("sampling_variance", "mean_variance") and np.any(values < 0):
        raise SweepError(f"{name} must be zero or positive, not {values.min():g}.")
    return checked_column(CHECKED_AS[name], values, name)


def _check_rows(rows: dict[str, int], k: int) -> None:
    if "cost" in rows:
        raise SweepError("cost has no rows, as all instances have the same. Give one for each alternative.")
    if k == 1:
        raise SweepError(
            f"each row of {min(rows)} is an instance, and has only one alternative. Give a flat list, or a "
            "column for each alternative."
        )
    if (
        len(set(rows.values()) - {1}) > 1
        or not 1 <= min(rows.values()) <= max(rows.values()) <= limits.TABLE / k
    ):
        found = ", ".join(f"{name} has {count:,}" for name, count in rows.items())
        raise SweepError(
            f"give every array the same number of rows, from 1 to {limits.TABLE // k:,}, or none: {found}."
        )
