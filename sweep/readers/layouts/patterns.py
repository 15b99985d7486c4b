"""Evidence in the cells that a column was set by the experimenter, or computed from other cells.

`owners` gives each row the number of its alternative, and `codes` the number of its label in one column.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np

from sweep.readers.cells import Column
from sweep_kernels.arrays import Floats, Integers

_BY_CHANCE = 2e-3  # a pattern that random observations show less often than this was designed
_ROUNDING = 0.02  # of a column's sd: how far a statistic that was written with few digits may be off
_STATISTICS = np.sum, np.mean, np.median, np.min, np.max, np.ptp, np.std, np.var
_SAMPLE_SPREADS = partial(np.std, ddof=1), partial(np.var, ddof=1)


def groups(first: Integers, *columns: Column) -> Integers:
    """Numbers from 0 for the rows' distinct combinations of `first` and these columns."""
    for column in columns:
        first = _renumbered(first * (len(column.labels[0]) + 1) + column.codes + 1)
    return first


def _renumbered(keys: Integers) -> Integers:
    if keys.max() > 8 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    return np.asarray(np.cumsum(np.bincount(keys) > 0)[keys] - 1)  # much quicker than sorting


def _distinct(numbers: Integers) -> int:
    return int(np.count_nonzero(np.bincount(numbers - numbers.min(initial=0))))


def repeats(first: Integers, *columns: Column) -> int:
    """How many rows have the combination of an earlier one. Those with an empty cell are not counted."""
    is_filled = np.all([np.ones(len(first), bool), *(column.codes >= 0 for column in columns)], axis=0)
    return int(is_filled.sum()) - _distinct(groups(first, *columns)[is_filled])


def varies_within(owners: Integers, column: Column) -> bool:
    return column.is_continuous or _distinct(groups(owners + 1, column)) > _distinct(owners)


def counts_up(values: Floats) -> bool:
    return bool(len(values) and values[0] in (0, 1) and np.all(np.diff(values) == 1))


def is_patterned(codes: Integers) -> bool:
    """Whether the labels come in blocks or take turns, more tidily than they would by chance."""
    sizes, starts = np.bincount(codes + 1), np.flatnonzero(np.diff(codes, prepend=-2))
    sizes, turns, lengths = sizes[sizes > 0], codes[starts], np.diff(starts, append=len(codes))
    levels = len(sizes)
    is_cycle = np.array_equal(turns[levels:], turns[:-levels]) and np.array_equal(
        lengths[levels:], lengths[:-levels]
    )
    if not (1 < levels <= len(codes) / 2 and np.sort(sizes)[-2] > 1 and is_cycle):
        return False
    orders = math.lgamma(len(codes) + 1) - sum(map(math.lgamma, sizes + 1.0))
    return math.lgamma(levels + 1) - orders < math.log(_BY_CHANCE)


def is_factor(column: Column, owners: Integers, *, evenly: float) -> bool:
    """Whether it splits the rows of each owner into repeated groups, as a setting does.

    Numbers must come in a pattern, or in groups whose sizes are within the factor `evenly`, as outcomes such
    as counts repeat too.
    """
    if column.is_continuous:
        return False
    _, firsts, sizes = np.unique(groups(owners, column), return_index=True, return_counts=True)
    is_group = (sizes > 1) & (column.codes[firsts] >= 0)
    is_split = np.bincount(owners[firsts], is_group) > 1
    in_groups = sizes[is_group].sum() > 0.7 * np.sum(column.codes >= 0)
    if not (is_split.mean() >= 0.5 and in_groups):
        return False
    is_even = sizes.max() <= sizes.min() * (
        evenly if len(column.labels[0]) > 2 or column.numbers[0] not in (0, 1) else 1
    )
    return column.is_text or bool(is_even) or is_patterned(column.codes[owners == owners[0]])


def explains(column: Column, owners: Integers, values: Floats) -> bool:
    """Whether the values of one owner clearly differ between its labels, by an analysis of variance."""
    is_seen, spreads = np.isfinite(values), []
    for codes in (owners[is_seen], groups(owners, column)[is_seen]):
        means = np.bincount(codes, values[is_seen]) / np.maximum(np.bincount(codes), 1)
        spreads.append((np.sum((values[is_seen] - means[codes]) ** 2), len(codes) - _distinct(codes)))
    (before, freedom), (after, left) = spreads
    added = freedom - left
    return bool(added and left and (before - after) / added > (1 + 6 / math.sqrt(added)) * after / left)


def apart(columns: Sequence[Column]) -> list[Column]:
    """Those that are constant or only rise, far from the range of all others, as a clock does.

    Zeros are left out, as an alternative may well have no waits or no errors.
    """
    seen = {
        column: values for column in columns if len(values := column.numbers[np.isfinite(column.numbers)])
    }
    is_tidy = {
        c: len(own) > 3 and np.all(np.diff(own) >= 0) and (len(own) > 6 or not np.ptp(own))
        for c, own in seen.items()
    }
    if not (
        others := [own for column, own in seen.items() if not is_tidy[column] and len(set(own[:50])) > 2]
    ):
        return []
    low, high = min(map(np.min, others)), max(map(np.max, others))
    return [
        c
        for c, own in seen.items()
        if is_tidy[c] and own.any() and (own[0] > 2 * high - low or own[-1] < 2 * low - high)
    ]


def derived(columns: Sequence[Column]) -> list[Column]:
    """Those that are a statistic of their neighbours, or the sum, difference or ratio of two."""
    table = np.column_stack([column.numbers[:200] for column in columns])
    table, found = table[np.isfinite(table).all(axis=1)], list[int]()
    if len(columns) < 3 or len(table) < (5 if all(column.is_whole for column in columns) else 3):
        return []
    with np.errstate(all="ignore"):
        for at in dict.fromkeys([*range(len(columns))[-6:], *range(len(columns))[:6]]):
            own, others = table[:, at], np.delete(table, [at, *found], axis=1)
            # A shifted or scaled copy of one other column is what common random numbers give.
            is_copy = np.any(np.abs(np.corrcoef(own, others[:, :50].T)[0, 1:]) > 1 - 1e-6)
            sources = table[:, : min([at, *(n for n in found if n > 1)])], table[:, at + 1 :], others
            misses = (np.abs(each - own).max() for part in sources for each in _functions(part))
            if (
                len(set(own)) > 2
                and not is_copy
                and any(miss <= _ROUNDING * own.std() / 4 for miss in misses)
            ):
                found.append(at)
    return [columns[at] for at in found]


def _functions(part: Floats) -> Iterator[Any]:
    if part.shape[1] > 1:
        yield from (statistic(part, axis=1) for statistic in (*_STATISTICS, *_SAMPLE_SPREADS))
    for first, second in permutations(part.T if part.shape[1] <= 8 else (), 2):
        yield from (first + second, first - second, first / second)


def is_statistic(value: float, runs: Floats) -> bool:
    """Whether it is their mean or their sum, and not just one more outcome of a discrete kind."""
    if len(runs) < 2 or (value in runs and not value % 1):
        return False
    last_digit = 10.0 ** -len(repr(float(f"{value:.4g}")).partition(".")[2].rstrip("0"))
    miss = min(abs(value - runs.mean()), abs(value - runs.sum()))
    return bool(miss < min(_ROUNDING * runs.std(), last_digit))


def end_in_statistics(alternatives: Sequence[Floats]) -> bool:
    """Whether the same one of the last few values is a statistic of those before it, in all of several."""
    return len(alternatives) > 1 and any(
        all(len(own) > back + 3 and is_statistic(own[-back], own[:-back]) for own in alternatives)
        for back in range(1, 6)
    )
