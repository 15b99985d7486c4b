"""Backward induction for three alternatives, on one lattice of the differences of their means.

Subtracting the last mean from all leaves two differences and the three counts. No alternative is
worth sampling past its own horizon. A sample moves the differences along one direction of the
lattice, so its expectation is a one-dimensional Gaussian sum.

The gain r − max μ is zero wherever the leader's interval μ ± b lies above all others, because the
Whittle integral is max μ there. Only the remaining band of each lattice is computed and stored.
"""

import math
from collections.abc import Iterator

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, kernel
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.compiler.struct import Struct

KERNEL_REACH = 5.2  # in units of s


class Lattice(Struct):
    """Point (i, j) has μ_0 − μ_2 = first + i·spacing and μ_1 − μ_2 = second + j·spacing."""

    first: float
    second: float
    spacing: float
    rows: int
    columns: int
    pitch: int  # of the dense arrays, which have a margin on all sides
    corner: int  # where (0, 0) sits in them
    directions: Integers  # how far a sample of each alternative moves in them
    cost: Floats
    stages: Integers  # each horizon plus one
    longest: int  # the next two hold this many entries for each alternative
    step: Floats
    boundary: Floats
    reward: Floats  # dense: max μ
    value: Floats  # dense: max μ, with one state's gain added while it is in use
    slots: Integers  # where the band of (n_1, n_2) starts in gains
    gains: Floats  # for the current n_0
    fresh: Floats
    weights: Floats
    band: Integers  # the band in hand: the dense position of each set of lanes
    other_band: Integers


def backward_induction(lattice: Lattice) -> Iterator[int]:
    """Fill the lattice for each count of the first alternative, last first, and yield the count."""
    for count in reversed(range(lattice.stages[0])):
        _fill_layer(lattice, count)
        yield count


def gain_table(lattice: Lattice, n0: int, n1: int, n2: int) -> Floats:
    """r − max μ at every point, for counts in the layer that was filled last."""
    _spread(lattice, n0, n1, n2)
    top, left = divmod(lattice.corner, lattice.pitch)
    gain = (lattice.value - lattice.reward)[top : top + lattice.rows, left : left + lattice.columns]
    lattice.value[:] = lattice.reward
    return gain


@helper
def _find_band(lattice: Lattice, n0: int, n1: int, n2: int, band: Integers) -> int:
    """List the sets of lanes where the leader's interval meets another, and count them."""
    b0 = lattice.boundary[n0]
    b1 = lattice.boundary[lattice.longest + n1]
    b2 = lattice.boundary[2 * lattice.longest + n2]
    size, per_spacing = 0, 1 / lattice.spacing
    for i in range(lattice.rows):
        first = lattice.first + i * lattice.spacing
        high = (max(first + b0, b2) + b1 - lattice.second) * per_spacing
        low = 0.0 if abs(first) < b0 + b2 else (max(first - b0, -b2) - b1 - lattice.second) * per_spacing
        start = math.ceil(min(max(low, 0.0), lattice.columns))
        end = math.ceil(min(max(high, 0.0), lattice.columns))
        for j in range(start - start % WIDTH, end, WIDTH):
            band[size] = lattice.corner + i * lattice.pitch + j
            size += 1
    return size


@kernel
def assign_slots(lattice: Lattice) -> int:
    """Give each band its place in `gains`, and return their total size."""
    used = 0
    for n1 in range(lattice.stages[1]):
        for n2 in range(lattice.stages[2]):
            lattice.slots[n1 * lattice.stages[2] + n2] = used
            used += WIDTH * _find_band(lattice, 0, n1, n2, lattice.band)
    return used


@kernel
def _spread(lattice: Lattice, n0: int, n1: int, n2: int) -> int:
    """Add a stored state's gain to `value`, and leave its band in `other_band`."""
    size = _find_band(lattice, n0, n1, n2, lattice.other_band)
    slot = lattice.slots[n1 * lattice.stages[2] + n2]
    for i in range(size):
        at = lattice.other_band[i]
        lanes.store(
            lattice.value, at, lanes.load(lattice.reward, at) + lanes.load(lattice.gains, slot + WIDTH * i)
        )
    return size


@helper
def _set_weights(lattice: Lattice, step: float) -> int:
    """One side of the distribution of a move, in lattice points; return its length."""
    ratio = step / lattice.spacing
    if ratio < 0.7:  # the sampled density would have the wrong variance
        lattice.weights[0], lattice.weights[1] = 1 - ratio**2, ratio**2 / 2
        return 2
    length, total = math.ceil(KERNEL_REACH * ratio) + 1, -1.0
    for t in range(length):
        lattice.weights[t] = math.exp(-0.5 * (t / ratio) ** 2)
        total += 2 * lattice.weights[t]
    for t in range(length):
        lattice.weights[t] /= total
    return length


@helper
def _try_sample(lattice: Lattice, x: int, count: int, size: int) -> None:
    """Raise `fresh` to the gain from sampling x, with the next state's values in `value`."""
    length = _set_weights(lattice, lattice.step[x * lattice.longest + count])
    direction = lattice.directions[x]
    for i in range(size):
        at = lattice.band[i]
        ahead, behind = lanes.load(lattice.value, at) * lattice.weights[0], lanes.broadcast(-lattice.cost[x])
        for t in range(1, length):
            ahead = lanes.fma(lanes.load(lattice.value, at + t * direction), lattice.weights[t], ahead)
            behind = lanes.fma(lanes.load(lattice.value, at - t * direction), lattice.weights[t], behind)
        gain = ahead + behind - lanes.load(lattice.reward, at)
        lanes.store(lattice.fresh, WIDTH * i, lanes.maximum(gain, lanes.load(lattice.fresh, WIDTH * i)))


@kernel
def _fill_layer(lattice: Lattice, n0: int) -> None:
    """Overwrite the layer n0 + 1 with the layer n0."""
    for n1 in range(lattice.stages[1] - 1, -1, -1):
        for n2 in range(lattice.stages[2] - 1, -1, -1):
            size, counts = _find_band(lattice, n0, n1, n2, lattice.band), (n0, n1, n2)
            for x in range(3):
                if counts[x] + 1 < lattice.stages[x]:
                    spread = _spread(lattice, n0 + (x == 0), n1 + (x == 1), n2 + (x == 2))
                    _try_sample(lattice, x, counts[x], size)
                    for i in range(spread):
                        lanes.store(
                            lattice.value,
                            lattice.other_band[i],
                            lanes.load(lattice.reward, lattice.other_band[i]),
                        )
            slot = lattice.slots[n1 * lattice.stages[2] + n2]
            for i in range(0, WIDTH * size, WIDTH):
                lanes.store(lattice.gains, slot + i, lanes.load(lattice.fresh, i))
                lanes.store(lattice.fresh, i, lanes.broadcast(0.0))
