"""Errors that a person can act on, and the checks that raise them."""

import difflib
import math
import numbers
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any


class SweepError(ValueError):
    """Bad input, or a fault outside the program. The message names the cause and the fix."""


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


def real(name: str, value: Any) -> float:
    """A finite number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise SweepError(f"{name} must be a number, such as 0.05 or 5e-2, not {value!r:.80}.")
    with suppress(OverflowError, ValueError):
        if math.isfinite(number := float(value)):
            return number
    raise SweepError(f"{name} must be a finite number, not {value!s:.80}.")


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    if real(name, value) <= 0:
        raise SweepError(f"{name} must be positive, not {value}.")
    return float(value)


def whole(name: str, value: Any, lowest: int, highest: int) -> int:
    """A whole number in a range; 1e5 counts."""
    if real(name, value) % 1 or not lowest <= value <= highest:
        raise SweepError(f"{name} must be a whole number from {lowest:,} to {highest:,}, not {value}.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """True or false."""
    if not isinstance(value, bool):
        raise SweepError(f"{name} must be true or false, not {value!r}.")
    return value
