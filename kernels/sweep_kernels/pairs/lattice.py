"""The tables of a pair (i, j), and the expectation of a table over one sample.

A table holds h, from `shares`, at one stage of each. d is the best that the other alternatives offer. It has
rows for d − μ_i, from the top of the interval of i down, and columns for μ_i − μ_j, out to
where the intervals part. So a sample of j moves along a row, and a sample of i along a diagonal. Below
its last row a table is continued as a constant. With no other alternative d = −∞, and there is one row.

Later stages have narrower intervals, and lattices that are finer by a power of two. Such a table is
first brought to the coarser lattice with triangular weights, and the normal step is narrowed to match. The
result goes on a *canvas*: a scratch array with a margin of zeros, so that sums need not check their ends.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes, padded
from sweep_kernels.compiler.struct import Struct
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.pairs.batches import Batches

FIRST, SECOND = np.int64(0), np.int64(1)  # the two sides of a pair, i and j

_DEPTH = 2.0  # of the rows below the interval of i, in units of the narrower boundary
_TAIL = 5.0  # standard deviations of a step
_NARROWEST = 0.6  # a sampled normal density with less variance than this has the wrong variance


class Lattice(Struct):
    """Build it with `new_lattice`."""

    alone: int  # whether there is no other alternative
    # For each pair of stages. Row r is at d − μ_i = top − 1 − r, and column `half` at μ_i = μ_j.
    spacing: Floats
    top: Integers
    depth: Integers  # the last row is at −depth
    half: Integers

    tables: Floats  # one for each stage of j, overwritten at each stage of i
    pitch: int
    table_size: int
    canvases: Floats  # the table after a sample of each alternative, on this stage's lattice
    margin: int
    canvas_pitch: int
    canvas_size: int
    # Each canvas is 0 outside these.
    first_row: Integers
    first_column: Integers
    last_column: Integers
    weights: Floats  # for each alternative, of the offsets 0 to margin


def finest_scale(side: Batches) -> Floats:
    """What a lattice has to resolve at each stage. It never widens as samples are taken.

    The first interval gets many points: among many alternatives, only its top counts.
    """
    boundary = side.boundary
    return np.minimum.accumulate(np.minimum(np.minimum(side.step, boundary / 2), boundary[0] / 12))


def new_lattice(first: Batches, second: Batches, first_spacing: float, alone: bool) -> Lattice:
    lattice = Lattice()
    scale = np.maximum.outer(finest_scale(first), finest_scale(second))
    halvings = np.frexp(scale[0, 0] / scale * math.sqrt(2))[1] - 1
    lattice.alone, lattice.spacing = alone, np.ldexp(first_spacing, -halvings)
    own, other = first.boundary[:, None] / lattice.spacing, second.boundary / lattice.spacing
    lattice.top, lattice.half = np.floor(own) + 1, np.floor(own + other) + 1
    lattice.depth = np.floor(np.maximum(own, other) if alone else own + _DEPTH * np.minimum(own, other)) + 2
    rows, half = 1 if alone else int((lattice.top + lattice.depth).max()), int(lattice.half.max())
    lattice.pitch = padded(2 * half + 1) + WIDTH
    lattice.tables = np.zeros((len(second.step), rows, lattice.pitch))
    lattice.table_size = rows * lattice.pitch
    widest = (np.maximum.outer(first.step, second.step) / lattice.spacing).max()
    lattice.margin = margin = int(min(_TAIL * widest, 2 * half)) + 2
    lattice.canvas_pitch = lattice.pitch + 2 * margin
    lattice.canvas_size = (rows + 2 * margin * (not alone)) * lattice.canvas_pitch
    lattice.canvases, lattice.weights = np.zeros(2 * lattice.canvas_size), np.zeros(2 * margin + 2)
    lattice.first_row, lattice.first_column, lattice.last_column = np.zeros((3, 2), np.int64)
    return lattice


@inline
def rows_of(lattice: Lattice, stage: int) -> int:
    return 1 if lattice.alone else int(lattice.top[stage] + lattice.depth[stage])


@inline
def _slope(lattice: Lattice, side: np.int64) -> int:
    """The rows that a sample moves for each column."""
    return 1 if side == FIRST and not lattice.alone else 0


@inline
def _canvas_row(lattice: Lattice, side: np.int64, row: int) -> int:
    above = lattice.margin * _slope(lattice, side)
    return int(side * lattice.canvas_size + (row + above) * lattice.canvas_pitch + lattice.margin)


@inline
def _write_weights(lattice: Lattice, side: np.int64, sd: float, ratio: int, most: int) -> int:
    """The weights of a step of `sd` points. Return the last offset, which is at most `most`."""
    weights, at = lattice.weights, side * (lattice.margin + 1)
    variance = max(sd * sd - (1 - 1 / float(ratio) ** 2) / 6, 0.0)
    if variance < _NARROWEST:
        weights[at], weights[at + 1] = 1 - variance, variance / 2
        return 1
    last, factor = int(min(_TAIL * sd + 1, most)), math.exp(-0.5 / variance)
    weight, decay = DENSITY_AT_ZERO / math.sqrt(variance), factor * factor
    for offset in range(last + 1):
        weights[at + offset] = weight
        weight, factor = weight * factor, factor * decay
    return last


@helper
def prepare_sample(lattice: Lattice, side: np.int64, stage: int, later: int, slot: int, step: float) -> int:
    """Paint the table of the `later` stage on the side's canvas. Return the reach of a step, in points."""
    half, later_half, slope = lattice.half[stage], lattice.half[later], _slope(lattice, side)
    ratio, last_row = int(lattice.spacing[stage] / lattice.spacing[later]), rows_of(lattice, later) - 1
    most = min(half + later_half // ratio + 1, lattice.margin)  # further on, the later table is 0
    taps = _write_weights(lattice, side, step / lattice.spacing[stage], ratio, most)
    extent = -(-later_half // ratio)
    source, reach = slot * lattice.table_size + later_half, min(extent, half + taps)
    lattice.first_row[side] = lattice.top[stage] - 2 - lattice.top[later] // ratio if slope else -taps
    lattice.first_column[side], lattice.last_column[side] = half - extent, half + extent + WIDTH - 1
    for row in range(-taps * slope, rows_of(lattice, stage) + taps * slope):
        at = _canvas_row(lattice, side, row) + half
        later_row = 0 if lattice.alone else lattice.top[later] - 1 - (lattice.top[stage] - 1 - row) * ratio
        for column in range(-half - taps, half + taps + WIDTH, WIDTH):
            lanes.store(lattice.canvases, at + column, lanes.broadcast(0.0))
        if ratio > 1:
            for column in range(-reach, reach + 1):
                middle, total = column * ratio, 0.0
                for fine in range(max(middle - ratio + 1, -later_half), min(middle + ratio, later_half + 1)):
                    fine_row = min(later_row + (fine - middle) * slope, last_row)
                    if fine_row >= 0:
                        value = lattice.tables[source + fine_row * lattice.pitch + fine]
                        total += (ratio - abs(fine - middle)) * value
                lattice.canvases[at + column] = total / float(ratio) ** 2
        elif later_row >= 0:
            line = source + min(later_row, last_row) * lattice.pitch
            for column in range(-reach, reach + 1, WIDTH):  # a row ends in zeros
                lanes.store(lattice.canvases, at + column, lanes.load(lattice.tables, line + column))
    return taps


@inline
def _add_one(lattice: Lattice, at: int, stride: int, weights: int, offset: int, total: Lanes) -> Lanes:
    return lanes.fma(
        lanes.load(lattice.canvases, at + offset * stride), lattice.weights[weights + offset], total
    )


@inline
def _add_both(lattice: Lattice, at: int, stride: int, weights: int, offset: int, total: Lanes) -> Lanes:
    canvases = lattice.canvases
    both = lanes.load(canvases, at - offset * stride) + lanes.load(canvases, at + offset * stride)
    return lanes.fma(both, lattice.weights[weights + offset], total)


@inline
def after_sample(lattice: Lattice, side: np.int64, taps: int, row: int, column: int) -> Lanes:
    """The expectation of the table that `prepare_sample` painted, over `taps` points each way; 0 for none."""
    # Three sums, so that each addition need not wait for the last.
    first = second = third = lanes.broadcast(0.0)
    if taps == 0:
        return first
    at, weights = _canvas_row(lattice, side, row) + column, int(side * (lattice.margin + 1))
    stride, offset = 1 + _slope(lattice, side) * lattice.canvas_pitch, taps
    # Loads are the cost, so leave out those that would find only zeros: on both sides, and then on one.
    behind = min(row - lattice.first_row[side], column + WIDTH - 1 - lattice.first_column[side])
    ahead = lattice.last_column[side] - column
    offset -= 3 * (max(offset - max(behind, ahead, 0), 0) // 3)
    nearer, onward = max(min(behind, ahead), 0), stride if ahead > behind else -stride
    while offset - 2 > nearer:
        first = _add_one(lattice, at, onward, weights, offset, first)
        second = _add_one(lattice, at, onward, weights, offset - 1, second)
        third = _add_one(lattice, at, onward, weights, offset - 2, third)
        offset -= 3
    while offset >= 3:
        first = _add_both(lattice, at, stride, weights, offset, first)
        second = _add_both(lattice, at, stride, weights, offset - 1, second)
        third = _add_both(lattice, at, stride, weights, offset - 2, third)
        offset -= 3
    while offset:
        first, offset = _add_both(lattice, at, stride, weights, offset, first), offset - 1
    return lanes.fma(lanes.load(lattice.canvases, at), lattice.weights[weights], first) + (second + third)
