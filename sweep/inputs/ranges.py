"""`range(start, stop, step)` as it is typed in a setting."""

import math
from decimal import Decimal
from typing import Any


def decimal_range(*ends: Any, most: int) -> list[Any]:
    """In decimals, or range(-0.5, 0.5, 0.1) would miss 0. Over `most` values are an OverflowError."""
    start, stop, step = (0, *ends, 1) if len(ends) == 1 else (*ends, 1) if len(ends) == 2 else ends
    convert = int if isinstance(start, int) and isinstance(step, int) else float
    start, stop, step = (Decimal(str(number)) for number in (start, stop, step))
    if (count := math.ceil((stop - start) / step)) > most:
        raise OverflowError
    return [convert(start + i * step) for i in range(count)]
