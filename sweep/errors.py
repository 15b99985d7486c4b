"""Errors that a person can act on."""

import difflib
from collections.abc import Iterable


class SweepError(ValueError):
    """Bad input, or a fault outside the program. The message names the cause and the fix.

    It is a `ValueError`. When it ends `select` because a run failed, its attribute ``selector`` has all the
    runs that finished.

    Examples
    --------
    >>> import sweep
    >>> try:
    ...     sweep.Problem([0, 0], prior_variance=1, sampling_variance=10, cost=-1)
    ... except sweep.SweepError as error:
    ...     print(error)
    cost must be positive, not -1.
    """


def unknown(what: str, name: object, known: Iterable[str]) -> SweepError:
    """The error for a name that does not exist, with the nearest that does."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5 * (len(names) > 1))
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return SweepError(f"unknown {what} '{name}'.{hint} Choose from: {listed(names, 40)}.")


def listed(items: Iterable[object], most: int = 6) -> str:
    """The first few, and how many more there are."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
