"""Running sums over the rows of a block's replications, and their reduction to what `estimate` stores.

Sums are taken of differences from the block's first row, which keeps a constant column exact. They are taken
in the order of the replications, so it does not matter how many rows are added at once.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import bare_kernel
from sweep_kernels.estimators import estimate
from sweep_kernels.estimators.estimate import CORE, GROUPS, LOG_WEIGHT, LOSS, WRONG, group_sizes

_SHIFT, _PRODUCTS, _GROUPS = 0, 1, 1 + CORE  # rows of the sums of the core columns
_SUM, _SQUARES = 1, 2  # of the further ones, after the shift


class Sums:
    """For each stop. If they are weighted, only the replications of the truth itself count as rows."""

    def __init__(self, stops: int, columns: int, first: int, is_weighted: bool = False) -> None:
        self._every = estimate.PLAIN_EVERY if is_weighted else 1
        self._first = self._next = first
        self._core = np.zeros((stops, _GROUPS + GROUPS, CORE))
        self._further = np.zeros((stops, 3, columns - CORE))
        self._weights = np.tile([estimate.NO_WEIGHT, 0, 0, 0, 0], (stops, 1))

    def _rows_before(self, replication: int) -> int:
        return -(-replication // self._every)

    def add(self, rows: Floats) -> None:
        """Add the rows of the next replications, which are by replication, stop and column."""
        start, number = -self._next % self._every, self._rows_before(self._next)
        _add(rows, start, self._every, number, self._rows_before(self._first), self._core, self._further)
        if self._every > 1:
            _add_weights(rows, self._weights)
        self._next += len(rows)

    def blocks(self) -> Floats:
        before, after = self._rows_before(self._first), self._rows_before(self._next)
        rows, core, further = after - before, self._core, self._further
        offset, own = core[:, _GROUPS:].sum(axis=1) / max(rows, 1), further[:, _SUM] / max(rows, 1)
        mean = np.concatenate([core[:, _SHIFT] + offset, further[:, _SHIFT] + own], 1)
        products = core[:, _PRODUCTS:_GROUPS] - rows * (offset[:, :, None] * offset[:, None])
        groups = core[:, _GROUPS:] - (group_sizes(after) - group_sizes(before))[:, None] * offset[:, None]
        squares = further[:, _SQUARES] - rows * own**2
        return estimate.pack(rows, mean, products, groups, squares, self._next - self._first, self._weights)


@bare_kernel
def _add(
    rows: Floats, start: int, every: int, number: int, first: int, core: Floats, further: Floats
) -> None:
    """`number` is that of the row at `start` among all that count, and `first` that of the block's first."""
    for stop in range(rows.shape[1]):
        sums, others, own = core[stop], further[stop], number
        for place in range(start, len(rows), every):
            row = rows[place, stop]
            if own == first:
                lanes.store(sums, _SHIFT * CORE, lanes.load(row, 0))
            shifted = lanes.load(row, 0) - lanes.load(sums, _SHIFT * CORE)
            group = (_GROUPS + (own & (GROUPS - 1))) * CORE
            lanes.store(sums, group, lanes.load(sums, group) + shifted)
            for column in range(CORE):
                at, factor = (_PRODUCTS + column) * CORE, row[column] - sums[_SHIFT, column]
                lanes.store(sums, at, lanes.fma(shifted, factor, lanes.load(sums, at)))
            for column in range(others.shape[1]):
                if own == first:
                    others[_SHIFT, column] = row[CORE + column]
                change = row[CORE + column] - others[_SHIFT, column]
                others[_SUM, column] += change
                others[_SQUARES, column] += change * change
            own += 1


@bare_kernel
def _add_weights(rows: Floats, weights: Floats) -> None:
    """Sum the weights of the mistakes, in the unit of the largest so far, whose logarithm comes first."""
    for place in range(len(rows)):
        for stop in range(rows.shape[1]):
            row, sums = rows[place, stop], weights[stop]
            if row[LOSS]:
                unit = max(sums[0], row[LOG_WEIGHT])
                kept, weight = math.exp(sums[0] - unit), math.exp(row[LOG_WEIGHT] - unit)
                for at, value in enumerate((weight * row[WRONG], weight * row[LOSS])):
                    sums[1 + at] = sums[1 + at] * kept + value
                    sums[3 + at] = sums[3 + at] * kept * kept + value * value
                sums[0] = unit
