"""Reduce some columns of a block's rows to `tallies`.

As in `sums`, rows are taken in order and measured from the first, so it does not matter how many come at
once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler.jit import bare_kernel, inline
from sweep_kernels.estimators.tallies import (
    BIN_BITS,
    CENTRE,
    COUNT,
    CYCLE,
    FIRST_GROUP,
    GROUPS,
    MEAN,
    SQUARES,
    WIDTH,
    Tallies,
)

_SHIFT, _EMPTY = WIDTH, -1  # a further column of the table; a free slot among the keys
_DROPPED = 64 - BIN_BITS
_LARGEST_EXACT, _COARSER = 2.0 ** (BIN_BITS - 11), BIN_BITS - 19


class Column(NamedTuple):
    place: int  # in a row
    has_histogram: bool = True
    cycle: int = 1
    log_weight: int = -1  # its place in a row. Without one, only the first replication of each cycle counts


class Tallying:
    """For each stop. The bins of all share one hash table. `centres` are by stop and column."""

    def __init__(self, stops: int, columns: Sequence[Column], centres: Floats | Sequence[float]) -> None:
        self._columns, self._table = np.array(columns, np.int64), np.zeros((stops, len(columns), WIDTH + 1))
        self._table[..., CENTRE] = centres
        self._table[..., CYCLE] = [each.cycle if each.log_weight >= 0 else 1 for each in columns]
        self._bins_a_row = stops * sum(each.has_histogram for each in columns)
        self._keys, self._masses, self._used = np.full(1, _EMPTY), np.zeros(1), 0

    def add(self, first: int, rows: Floats) -> None:
        """The rows of the next replications, by replication, stop and column."""
        needed = self._used + (len(rows) + 1) * self._bins_a_row
        if needed + self._used >= len(self._keys):
            size, keys, masses = 1 << (needed + self._used).bit_length(), self._keys, self._masses
            self._keys, self._masses = np.full(size, _EMPTY), np.zeros(size)
            if self._used:
                _move(keys, masses, self._keys, self._masses)
        self._used += _add(rows, first, self._columns, self._table, self._keys, self._masses)

    def tallies(self) -> list[Tallies]:
        table, count = self._table[..., :WIDTH].copy(), np.maximum(self._table[..., COUNT], 1)
        table[..., SQUARES] -= table[..., MEAN] ** 2 / count
        table[..., MEAN] = self._table[..., _SHIFT] + table[..., MEAN] / count
        used = np.flatnonzero(self._keys != _EMPTY)
        used = used[np.argsort(self._keys[used])]
        stops, keys = np.divmod(self._keys[used], len(self._columns) << BIN_BITS)
        ends, masses = np.searchsorted(stops, range(len(table) + 1)).tolist(), self._masses[used]
        return [
            Tallies(own, keys[a:b], masses[a:b]) for own, a, b in zip(table, ends, ends[1:], strict=False)
        ]


@inline
def _put(keys: Integers, masses: Floats, key: int, mass: float) -> bool:
    """Whether the key is new."""
    slot = (key * 0x5851F42D4C957F2D) >> 36 & (len(keys) - 1)
    while keys[slot] != key and keys[slot] != _EMPTY:
        slot = (slot + 1) & (len(keys) - 1)
    is_new, keys[slot] = keys[slot] == _EMPTY, key
    masses[slot] += mass
    return bool(is_new)


@inline
def _bin(value: float) -> int:
    bits = np.float64(value + 0.0).view(np.int64)  # the sum turns −0 into 0
    if not (abs(value) <= _LARGEST_EXACT and value == np.rint(value)):
        bits = (bits + (1 << _DROPPED + _COARSER - 1)) >> _DROPPED + _COARSER << _DROPPED + _COARSER
    return int(bits >> _DROPPED & ((1 << BIN_BITS) - 1))


@bare_kernel
def _move(old_keys: Integers, old_masses: Floats, keys: Integers, masses: Floats) -> None:
    for slot in range(len(old_keys)):
        if old_keys[slot] != _EMPTY:
            _put(keys, masses, old_keys[slot], old_masses[slot])


@bare_kernel
def _add(rows: Floats, first: int, columns: Integers, table: Floats, keys: Integers, masses: Floats) -> int:
    """It returns the number of new bins."""
    new = 0
    for series in range(table.shape[0] * len(columns)):
        stop, column = divmod(series, len(columns))
        at, has_histogram, cycle, log_weight = columns[column]
        own, every = table[stop, column], cycle if log_weight < 0 else 1
        centre, shift, count, total, squares = own[CENTRE], own[_SHIFT], own[COUNT], own[MEAN], own[SQUARES]
        for place in range(-first % every, len(rows), every):
            value = rows[place, stop, at]
            weight = 1.0 if log_weight < 0 else math.exp(rows[place, stop, log_weight])
            change, number = (
                weight * (value - centre),
                first + place if cycle == 1 else (first + place) // cycle,
            )
            shift = shift if count else change
            count, total, squares = count + 1, total + (change - shift), squares + (change - shift) ** 2
            own[FIRST_GROUP + (number & (GROUPS - 1))] += change
            if has_histogram:
                new += _put(keys, masses, series << BIN_BITS | _bin(value), weight)
                if weight != 1:
                    new += _put(keys, masses, series << BIN_BITS | _bin(centre), 1 - weight)
        own[_SHIFT], own[COUNT], own[MEAN], own[SQUARES] = shift, count, total, squares
    return new
