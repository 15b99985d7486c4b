"""h(d), the least expected sum of one pair's shares of the losses; see `bounds.pairwise`.

d stands for the largest Y of all other alternatives. In the terms of `profiles`, the shares of (i, j) are

    stop     = min(S_i(d) G_j(d), S_j(d) G_i(d)) − ∫_d^∞ S_i S_j du
    sample i = ℓ⁻_i(d) S_j(d) + ∫_d^∞ S_j dℓ_i,

and h = min(stop, sample i + E h after it, sample j + E h after it), lowered until −h′ ≤ S_i S_j. It is 0
once either alternative is past its horizon. The integrals are running sums down the columns of a table.
"""

from typing import NamedTuple

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.compiler.lanes import WIDTH, Lanes
from sweep_kernels.pairs.batches import Batches
from sweep_kernels.pairs.lattice import FIRST, SECOND, Lattice, after_sample, new_lattice, prepare_sample
from sweep_kernels.pairs.profiles import (
    ABOVE,
    ATOM,
    ATOM_PLACE,
    EXCESS,
    LOSS_RISE,
    LOW_LOSS,
    MEAN_ABOVE,
    Side,
    loss_reach,
    new_side,
    profile,
)


class Table(NamedTuple):
    """h at d − μ_i = (top − 1 − row) × spacing, and μ_i − μ_j = (column − the middle one) × spacing."""

    spacing: float
    top: int
    values: Floats


def solve_shares(first: Batches, second: Batches, spacing: float, *, alone: bool) -> Table:
    """h at the prior. If the pair is `alone`, the one row is for d = −∞."""
    lattice = new_lattice(first, second, spacing, alone)
    extent = int(lattice.depth.max() + 3 * lattice.half.max()) + WIDTH
    _backward_induction(lattice, new_side(first, extent), new_side(second, extent))
    top, depth, half = (int(each[0, 0]) for each in (lattice.top, lattice.depth, lattice.half))
    return Table(spacing, top, lattice.tables[0, : top + depth, : 2 * half + 1].copy())


@inline
def _one(side: Side, at: int, row: int) -> float:
    return float(side.profiles[at + row * side.pitch])


@inline
def _eight(side: Side, at: int, row: int) -> Lanes:
    return lanes.load(side.profiles, at + row * side.pitch)


@helper
def _solve_stage(lattice: Lattice, i: Side, j: Side, a: int, b: int) -> None:
    stage = a * j.stages + b
    spacing = lattice.spacing[stage]
    top = lattice.top[stage]
    depth = lattice.depth[stage]
    half = lattice.half[stage]
    i_centre, j_centre = profile(i, a, spacing), profile(j, b, spacing) - half
    i_taps = prepare_sample(lattice, FIRST, stage, stage + j.stages, b, i.step[a]) if a + 1 < i.stages else 0
    j_taps = prepare_sample(lattice, SECOND, stage, stage + 1, b + 1, j.step[b]) if b + 1 < j.stages else 0
    highest, table = int(min(top + loss_reach(i, a) / spacing, 2 * half)), b * lattice.table_size
    for column in range(0, (1 if lattice.alone else 2) * half + 1, WIDTH):
        overlap = i_loss = j_loss = h = lanes.broadcast(0.0)
        for height in range(highest, top - 1, -1):
            rise = _one(i, i_centre + height, LOSS_RISE)
            i_loss = lanes.fma(_eight(j, j_centre + height + column, MEAN_ABOVE), rise, i_loss)
        for height in range(top - 1, -depth - 1, -1):
            own, other = i_centre + height, j_centre + height + column
            i_mean, j_mean = _one(i, own, MEAN_ABOVE), _eight(j, other, MEAN_ABOVE)
            steepest = j_mean * (i_mean * spacing)
            i_loss = lanes.fma(j_mean, _one(i, own, LOSS_RISE), i_loss)
            j_loss = lanes.fma(_eight(j, other, LOSS_RISE), i_mean, j_loss)
            if _one(i, own, ATOM) > 0:
                # Above, a product's mean over a cell is taken as the product of the means. That is wrong
                # where both factors jump in the cell, as those of twins do, so their covariance is added.
                place, places = _one(i, own, ATOM_PLACE), _eight(j, other, ATOM_PLACE)
                together = (lanes.minimum(places, place) - places * place) * _eight(j, other, ATOM)
                together *= _one(i, own, ATOM) * spacing
                steepest, i_loss, j_loss = steepest + together, i_loss - together, j_loss - together
            overlap += steepest
            if lattice.alone and height > -depth:
                continue
            i_above, j_above = _one(i, own, ABOVE), _eight(j, other, ABOVE)
            stop = lanes.minimum(_eight(j, other, EXCESS) * i_above, j_above * _one(i, own, EXCESS)) - overlap
            h, row = (stop, 0) if lattice.alone else (lanes.minimum(h + steepest, stop), top - 1 - height)
            h = lanes.maximum(h, 0.0)
            # What follows a sample is not negative, so it matters only where the sample may be the least.
            sample_i = lanes.fma(j_above, _one(i, own, LOW_LOSS), i_loss)
            if lanes.first_true(lanes.maximum(sample_i, 0.0) < h) < WIDTH:
                h = lanes.minimum(h, sample_i + after_sample(lattice, FIRST, i_taps, row, column))
            sample_j = lanes.fma(_eight(j, other, LOW_LOSS), i_above, j_loss)
            if lanes.first_true(lanes.maximum(sample_j, 0.0) < h) < WIDTH:
                h = lanes.minimum(h, sample_j + after_sample(lattice, SECOND, j_taps, row, column))
            h = lanes.maximum(h, 0.0)
            lanes.store(lattice.tables, table + row * lattice.pitch + column, h)
    if lattice.alone:  # h is even
        lanes.store(lattice.tables, table + 2 * half + 1, lanes.broadcast(0.0))
        for column in range(half):
            lattice.tables[table + 2 * half - column] = lattice.tables[table + column]


@kernel
def _backward_induction(lattice: Lattice, first: Side, second: Side) -> None:
    for a in range(first.stages - 1, -1, -1):
        for b in range(second.stages - 1, -1, -1):
            _solve_stage(lattice, first, second, a, b)
