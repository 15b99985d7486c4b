"""Find a row of totals, averages or other statistics among the rows of a table.

A label is not enough, as an alternative may be called "max". Nor are the numbers, as the middle one of 1, 2
and 3 is their mean. So the less a row's label says, the less likely its numbers must be to fit by chance.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sweep.errors import SweepError
from sweep.readers.words import hints_at_statistic, statistic_in, total_or_mean
from sweep_kernels.arrays import Floats

_MOST_LABELS, _MOST_COLUMNS = 20, 50  # that are looked into
_LAST_ROWS = 4  # that are looked into whatever their labels
_ROUNDED = 0.51  # of the unit of its last digit: how far a rounded number may be off


def check_alternatives(source: str, numbers: Sequence[object], labels: Sequence[str], table: Floats) -> None:
    """Where each row should be an alternative. `numbers` are those of the rows in their file."""
    is_named = 2 * labels.count("") < len(labels)
    odd = {
        row: label
        for row, label in enumerate(labels)
        if hints_at_statistic(label) or (is_named and not label)
    }
    check_odd_rows(source, numbers, odd, table)
    for row in (0, *range(max(2, len(table) - _LAST_ROWS), len(table))):
        if _is_beyond_chance(table[row], table[:row] if row else table[1:]):
            fix = "Remove it. If it is an alternative, make it the second one."
            raise _refusal(source, numbers[row], labels[row], fix)


def check_odd_rows(source: str, numbers: Sequence[object], odd: dict[int, str], table: Floats) -> None:
    """`odd` has the places and labels of the rows whose labels stand out."""
    for row in sorted({*list(odd)[:_MOST_LABELS], *list(odd)[-_MOST_LABELS:]}):
        label, own, above = odd[row], table[row], table[:row]
        parts = above, table[row + 1 :], np.delete(table, row, axis=0)
        is_mean = row == len(table) - 1 and total_or_mean(label) == "mean" and _lies_between(own, above)
        if is_mean or any(_sums_up(own, rows) or _is_other_statistic(own, rows, label) for rows in parts):
            raise _refusal(source, numbers[row], label, "Remove it, or label it like the others.")


def _refusal(source: str, number: object, label: str, fix: str) -> SweepError:
    where = f"{source}, row {number} ('{label}')" if label else f"{source}, row {number}"
    return SweepError(f"{where} looks like a total, an average or the like of other rows. {fix}")


def _columns(own: Floats, rows: Floats) -> Iterator[tuple[float, Floats]]:
    """Each value of the row with the other values of its column, without blanks."""
    for value, column in zip(own[:_MOST_COLUMNS].tolist(), rows.T, strict=False):
        if len(seen := column[~np.isnan(column)]) > 1 and not math.isnan(value):
            yield value, seen


def _is_beyond_chance(own: Floats, rows: Floats) -> bool:
    """Whether every column holds a sum or a mean. An alternative may well lie midway between just two."""
    if None in (chances := list(_chances(own, rows))) or (rows == own).all(axis=1).any():
        return False
    if len(rows) == 2 and len(chances) - chances.count(1.0) < 2:
        return False
    return _product(chances) < (1e-4 if len(rows) == 2 and _lies_between(own, rows) else 1e-3)


def _sums_up(own: Floats, rows: Floats) -> bool:
    """Whether all columns hold a sum or a mean, or half of them clearly do."""
    misses = (chances := list(_chances(own, rows))).count(None)
    return 2 * misses <= len(chances) and _product(chances) < (0.02 if misses else 0.2)


def _is_other_statistic(own: Floats, rows: Floats, label: str) -> bool:
    """Whether all columns hold the same one. It takes several columns, unless the label names such a one."""
    columns = list(_columns(own, rows))
    needed = 3 if statistic_in(label) in (None, "total", "mean") else 1
    found = [np.abs(_statistics(seen) - value) <= _ROUNDED * min(_unit(value), 1) for value, seen in columns]
    return sum(bool(np.ptp(seen)) for _, seen in columns) >= needed and bool(np.all(found, axis=0).any())


def _statistics(seen: Floats) -> Floats:
    spreads = [each(ddof=lost) for each in (seen.std, seen.var) for lost in (0, 1)]
    return np.array([np.median(seen), seen.min(), seen.max(), len(seen), *spreads])


def _lies_between(own: Floats, rows: Floats) -> bool:
    """Whether it could be a weighted mean, as is seen in several columns."""
    varied = [(value, seen) for value, seen in _columns(own, rows) if np.ptp([value, *seen])]
    return len(varied) > 1 and all(seen.min() < value < seen.max() for value, seen in varied)


def _chances(own: Floats, rows: Floats) -> Iterator[float | None]:
    """For each column, roughly the chance of being so near its sum or mean. None where it is neither."""
    for value, seen in _columns(own, rows):
        miss = min(abs(value - seen.sum()), abs(value - seen.mean()))
        digit, finest = min(_unit(value), 1), min(map(_unit, [value, *seen[:20].tolist()]))
        span = float(np.ptp(np.append(seen, value)))
        if not span:
            yield 1.0
        elif miss <= 1e-6 * finest:
            yield finest / (span + finest) / min(len(seen), 3)
        elif miss <= _ROUNDED * digit:  # rounded, which says nothing if there are only a few possible values
            step = min(finest, digit) if miss <= _ROUNDED * finest else digit
            yield step / span if span > 3 * step else 1.0
        else:
            yield None


def _product(chances: Sequence[float | None]) -> float:
    return math.prod(chance for chance in chances if chance is not None)


def _unit(value: float) -> float:
    """That of its last digit other than zero: 0.01 for 2.25, and 100 for 300."""
    digits, _, exponent = f"{value:.9e}".partition("e")
    return 10.0 ** (int(exponent) - len(digits.partition(".")[2].rstrip("0"))) if value else math.inf
