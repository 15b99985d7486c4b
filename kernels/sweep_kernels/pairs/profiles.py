"""An alternative's stages on a lattice: all that the shares of a pair are made from.

With u measured from the mean: G(u) = E(Y − u)⁺, S(u) = P(Y > u), and ℓ(u) = max(0, −C(u)), the loss
from a sample when the best of the others is at u. ℓ⁻ is its part below the interval.
"""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.struct import Struct
from sweep_kernels.maths.polynomials import series_at
from sweep_kernels.pairs.batches import Batches
from sweep_kernels.single.induction import BOUNDARY, OUTER_TERMS, REACH, START, TERMS

# The rows of a profile. At each point of the lattice: G, S and ℓ⁻. For the cell above the point: the
# mean of S, the rise of ℓ, and the mass and the place of an atom of Y in it.
EXCESS, ABOVE, LOW_LOSS, MEAN_ABOVE, LOSS_RISE, ATOM, ATOM_PLACE, _ROWS = range(8)


class Side(Struct):
    """One alternative of a pair. Build it with `new_side`."""

    stages: int
    step: Floats
    table: Floats
    series: Floats
    loss_series: Floats  # of ℓ outside the interval: OUTER_TERMS + 1 terms for each stage
    extent: int  # points on each side of the mean
    pitch: int
    profiles: Floats
    spacing: Floats  # at which each stage's profile was last written


def new_side(batches: Batches, extent: int) -> Side:
    table, series = batches.stages
    outer = series[(table[:, START] + 2 * table[:, TERMS]).astype(int)[:, None] + np.arange(OUTER_TERMS)]
    side = Side()
    side.stages, side.step, side.table, side.series = len(table), batches.step, table, series
    side.loss_series = np.polynomial.chebyshev.chebint(outer, lbnd=-1, axis=1)
    side.extent, side.pitch = extent, 2 * extent + 1
    side.profiles, side.spacing = np.zeros((len(table), _ROWS, 2 * extent + 1)), np.zeros(len(table))
    return side


@inline
def loss_reach(side: Side, stage: int) -> float:
    """How far outside the interval ℓ still rises."""
    return float(side.table[4 * stage + REACH] * side.step[stage])


@inline
def _put(side: Side, centre: int, row: int, point: int, value: float, mirrored: float) -> None:
    """Write a point or a cell above the mean, and its mirror image below."""
    side.profiles[centre + row * side.pitch - point - (row >= MEAN_ABOVE)] = mirrored
    side.profiles[centre + row * side.pitch + point] = value


@helper
def profile(side: Side, stage: int, spacing: float) -> int:
    """Where the first row of the stage's profile has the mean, after writing it if need be."""
    centre = stage * _ROWS * side.pitch + side.extent
    if side.spacing[stage] == spacing:
        return centre
    side.spacing[stage] = spacing
    step, boundary, reach = side.step[stage], side.table[4 * stage + BOUNDARY], side.table[4 * stage + REACH]
    start, terms = int(side.table[4 * stage + START]), int(side.table[4 * stage + TERMS])
    atom, end = 0.5 - boundary * series_at(side.series, start + terms, terms, 1.0), boundary * step / spacing
    excess = loss = outside = 0.0
    for point in range(side.extent + 1):
        z, nearer_excess, nearer_loss = point * spacing / step, excess, loss
        excess = above = 0.0
        if point < end:
            t = 2 * (z / boundary) ** 2 - 1
            excess = step * (series_at(side.series, start, terms, t) - z / 2)
            above = 0.5 - z * series_at(side.series, start + terms, terms, t)
        elif outside < 1:
            outside = min(2 * (z - boundary) / reach - 1, 1.0)
            rise = series_at(side.loss_series, stage * (OUTER_TERMS + 1), OUTER_TERMS + 1, outside)
            loss = step * reach / 2 * rise
        _put(side, centre, EXCESS, point, excess, excess + point * spacing)
        _put(side, centre, ABOVE, point, above, 1 - above)
        _put(side, centre, LOW_LOSS, point, 0.0, loss)
        if point:
            cell, mean = point - 1, (nearer_excess - excess) / spacing
            mass = atom if cell < end <= point else 0.0
            _put(side, centre, MEAN_ABOVE, cell, mean, 1 - mean)
            _put(side, centre, LOSS_RISE, cell, loss - nearer_loss, nearer_loss - loss)
            _put(side, centre, ATOM, cell, mass, mass)
            _put(side, centre, ATOM_PLACE, cell, end - cell, point - end)
    return centre
