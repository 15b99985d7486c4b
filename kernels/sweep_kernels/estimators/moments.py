"""Running sums over a block's replications, and their reduction to what `estimate` reads.

The sums are one array of rows of COLUMNS numbers. A kernel writes a replication's outcomes to row 0
and calls `add`. Sums are taken of differences from the block's first replication, which keeps a
constant column exact.
"""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import inline
from sweep_kernels.estimators.estimate import COLUMNS, GROUPS, group_sizes, pack

_SHIFT, _PRODUCTS = 1, 2
_GROUPS = _PRODUCTS + COLUMNS


def new_sums() -> Floats:
    return np.zeros((_GROUPS + GROUPS) * COLUMNS)


@inline
def add(sums: Floats, replication: int, is_first: bool) -> None:
    if is_first:
        lanes.store(sums, _SHIFT * COLUMNS, lanes.load(sums, 0))
    shifted = lanes.load(sums, 0) - lanes.load(sums, _SHIFT * COLUMNS)
    group = (_GROUPS + (replication & (GROUPS - 1))) * COLUMNS
    lanes.store(sums, group, lanes.load(sums, group) + shifted)
    for column in range(COLUMNS):
        at, factor = (_PRODUCTS + column) * COLUMNS, sums[column] - sums[_SHIFT * COLUMNS + column]
        lanes.store(sums, at, lanes.fma(shifted, factor, lanes.load(sums, at)))


def to_block(sums: Floats, first: int, count: int) -> Floats:
    """The stored form of the sums of replications first, …, first + count − 1."""
    rows = sums.reshape(-1, COLUMNS)
    offset = rows[_GROUPS:].sum(axis=0) / count
    products = rows[_PRODUCTS:_GROUPS] - count * np.outer(offset, offset)
    groups = rows[_GROUPS:] - np.outer(group_sizes(first + count) - group_sizes(first), offset)
    return pack(count, rows[_SHIFT] + offset, products, groups)
