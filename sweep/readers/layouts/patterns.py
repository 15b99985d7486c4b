"""Evidence in the cells that a column was set by the experimenter, or computed from other cells.

`owners` gives each row the number of its alternative, and `codes` the number of its label in one column.
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import groupby, permutations
from typing import Any

import numpy as np

from sweep.readers.cells import Column
from sweep_kernels.arrays import Floats, Integers

_BY_CHANCE = 2e-3  # a pattern that random observations show less often than this was designed
_ROUNDING = 0.02  # of a column's sd: how far a statistic that was written with few digits may be off
_STATISTICS = np.sum, np.mean, np.median, np.min, np.max, np.ptp, np.std, np.var


def groups(first: Integers, *columns: Column) -> Integers:
    """Numbers from 0 for the rows' distinct combinations of `first` and these columns."""
    for column in columns:
        keys = first * (len(column.labels[0]) + 1) + column.codes + 1
        is_dense = keys.max() <= 8 * len(keys)  # then counting is much quicker than sorting
        first = np.cumsum(np.bincount(keys) > 0)[keys] - 1 if is_dense else np.unique_inverse(keys)[1]
    return first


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
    """Whether the labels come in blocks, take turns or are equally frequent, more tidily than by chance."""
    sizes, starts = np.bincount(codes + 1), np.flatnonzero(np.diff(codes, prepend=-2))
    sizes, turns, lengths = sizes[sizes > 0], codes[starts], np.diff(starts, append=len(codes))
    levels = len(sizes)
    is_cycle = all(np.array_equal(each[levels:], each[:-levels]) for each in (turns, lengths))
    if not (1 < levels <= len(codes) / 2 and np.sort(sizes)[-2] > 1):
        return False
    log_chances = [math.lgamma(levels + 1) - _log_orders(sizes)] if is_cycle else []
    # A setting that is nested in another may come back, out of turn and twice as often as the rest.
    if levels > 2 and sizes.min() > 2:
        log_chances.append(-(levels - 1) * math.log(min(np.gcd.reduce(sizes), 2 * math.sqrt(sizes.min()))))
    if levels > 2 and lengths.min() > 2:
        ways = _log_orders(np.array([len(starts), len(codes) - len(starts)])) + _log_orders(
            np.bincount(turns + 1)
        )
        log_chances.append(ways - _log_orders(sizes))
    return bool(min(log_chances, default=0) < math.log(_BY_CHANCE))


def is_shared(column: Column, owners: Integers) -> bool:
    """Whether several owners run through the same labels, once each."""
    sizes = np.bincount(owners)
    return len(sizes) > 1 and len(column.labels[0]) <= sizes.max() and not repeats(owners, column)


def is_designed(column: Column, owners: Integers) -> bool:
    """Whether it is constant for each owner, or runs through its levels as outcomes seldom would."""
    rows = np.flatnonzero(column.codes >= 0)
    rows = rows[np.argsort(owners[rows], kind="stable")]
    is_inner = np.diff(owners[rows]) == 0
    if not np.diff(column.codes[rows])[is_inner].any() or is_shared(column, owners):
        return True
    is_rising = np.all(np.diff(column.numbers[rows])[is_inner] > 0)
    if is_rising and sum(map(math.lgamma, np.bincount(owners[rows]) + 1.0)) > math.log(100):
        return True
    return is_patterned(column.codes) or is_patterned(column.codes[owners == owners[0]])


def _log_orders(sizes: Integers) -> float:
    """The logarithm of the number of orders in which labels can come that occur so many times each."""
    return math.lgamma(sizes.sum() + 1) - sum(map(math.lgamma, sizes + 1.0))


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
    is_flag = len(column.labels[0]) <= 2 and column.numbers[0] in (0, 1)
    is_even = sizes.max() <= sizes.min() * (1 if is_flag else evenly)
    return column.is_text or bool(is_even) or is_patterned(column.codes[owners == owners[0]])


def explains(column: Column, owners: Integers, values: Floats, *, alike: bool = False) -> bool:
    """Whether the values of one owner clearly differ between its labels, by an analysis of variance.

    With `alike` they must do so in the same way for all owners, which needs only one value for each label.
    """
    is_seen, spreads = np.isfinite(values), []
    values = values[is_seen]
    for codes in (owners[is_seen], (column.codes + 1 if alike else groups(owners, column))[is_seen]):
        values = values - (np.bincount(codes, values) / np.maximum(np.bincount(codes), 1))[codes]
        spreads.append((np.sum(values**2), _distinct(codes)))
    (before, fitted), (after, levels) = spreads
    added = levels - (1 if alike else fitted)
    left = len(values) - fitted - added
    return bool(min(added, left) > 0 and (before - after) / added > (1 + 6 / math.sqrt(added)) * after / left)


def is_sorted(values: Floats, among: int) -> bool:
    """Whether they only rise or only fall, for longer than one of so many columns would by chance."""
    is_monotone = np.all((steps := np.diff(values)) >= 0) or np.all(steps <= 0)
    return bool(is_monotone) and _log_orders(np.unique_counts(values)[1]) > math.log(among / _BY_CHANCE / 2)


def apart(seen: dict[Column, Floats]) -> list[Column]:
    """Those that are constant, far from the range of all others. Zeros may well be waits or errors."""
    varied = [own for own in seen.values() if len(set(own[:50])) > 2]
    low, high = min(map(np.min, varied), default=-np.inf), max(map(np.max, varied), default=np.inf)
    constant = {c: own[0] for c, own in seen.items() if len(own) > 3 and own[0] and not np.ptp(own)}
    return [column for column, value in constant.items() if not 2 * low - high <= value <= 2 * high - low]


def alike(keys: dict[Column, str]) -> dict[str, list[Column]]:
    return {key: list(each) for key, each in groupby(sorted(keys, key=keys.__getitem__), keys.__getitem__)}


def crossed(columns: list[Column]) -> list[list[list[Column]]]:
    """If the headers are all combinations of two parts, the columns in sets by each part."""
    for split in (r"([^\W_]+)[\W_]+(.+)", r"(.*[^\W_])[\W_]+([^\W_]+)\W*"):
        parts = {c: found for c in columns if (found := re.fullmatch(split, (c.header or "")[:200]))}
        left, right = (list(alike({c: each[n] for c, each in parts.items()}).values()) for n in (1, 2))
        if left[1:] and right[1:] and len(left) * len(right) == len(parts) == len(columns):
            return [left, right]
    return []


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
            if len(set(own)) > 2 and not is_copy and any(m <= _ROUNDING * own.std() / 4 for m in misses):
                found.append(at)
    return [columns[at] for at in found]


def _functions(part: Floats) -> Iterator[Any]:
    if part.shape[1] > 1:
        yield from (*(each(part, axis=1) for each in _STATISTICS), part.std(1, ddof=1), part.var(1, ddof=1))
    for first, second in permutations(part.T if part.shape[1] <= 8 else (), 2):
        yield from (first + second, first - second, first / second)


def is_statistic(value: float, runs: Floats) -> bool:
    """Whether it is their mean or their sum, and not just one more outcome of a discrete kind."""
    if len(runs) < 2 or (value in runs and not value % 1):
        return False
    last_digit = 10.0 ** -len(repr(float(f"{value:.4g}")).partition(".")[2].rstrip("0"))
    miss = min(abs(value - runs.mean()), abs(value - runs.sum()))
    return bool(miss < min(_ROUNDING * runs.std(), last_digit))


def hold_statistics(alternatives: Sequence[Floats]) -> bool:
    """Whether the first value, or the same one of the last few, is a statistic of the rest in each."""
    if len(alternatives) < 2:
        return False
    # Three whole numbers too often add up to a fourth.
    fewest = 3 if any(np.any(own[:9] % 1) for own in alternatives) else 4
    ends = range(1, min(5, min(map(len, alternatives)) - fewest) + 1)
    if ends and all(is_statistic(own[0], own[1:]) for own in alternatives):
        return True
    return any(all(is_statistic(own[-back], own[:-back]) for own in alternatives) for back in ends)
