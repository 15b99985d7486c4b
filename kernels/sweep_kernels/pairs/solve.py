"""The solve of one pair of kinds: h at the prior, lowered by its estimated error.

h, from `shares`, is the least that the pair must lose, and g, from `batches`, is the rate at which its
batches of samples grow. Three runs give it: one with batches of growth g, one with 2g, and one with 2g on a
lattice of twice the spacing. Batches make h too small, and h is close to linear in g, so the line through the
first two runs gives h at g = 0. A lattice makes h too large, by a third of the change from the third run to
the second where the error is quadratic. All of that change is taken off.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.pairs.batches import Batches, growth_for
from sweep_kernels.pairs.lattice import finest_scale
from sweep_kernels.pairs.shares import Table, solve_shares
from sweep_kernels.single.model import Kind


class Effort(NamedTuple):
    stages: int  # of each alternative, at most
    points: float  # of the lattice for each s, with that many stages
    most_points: float  # with few stages


AMONG_OTHERS, ALONE = Effort(32, 4.0, 6.0), Effort(160, 4.0, 24.0)
_SPARE = 0.02  # of h among others, for the extrapolation and for reading between the table's points
_SPACING, _TOP, _ROWS, _ERROR, _HEADER = range(5)


def solve_pair(first: Kind, second: Kind, *, alone: bool, effort: Effort | None = None) -> Floats:
    """What `read_pair` reads. Both kinds must have a horizon. `alone` is for k = 2."""
    effort = effort or (ALONE if alone else AMONG_OTHERS)
    growths = [growth_for(kind, effort.stages) for kind in (first, second)]
    sides = Batches.of(first, growths[0]), Batches.of(second, growths[1])
    doubled = Batches.of(first, 2 * growths[0]), Batches.of(second, 2 * growths[1])
    fewer = effort.stages**2 / (len(sides[0].step) * len(sides[1].step))
    points = min(effort.points * math.sqrt(fewer), effort.most_points)
    spacing = max(finest_scale(side)[0] for side in sides) / points
    tables = [solve_shares(*sides, spacing, alone=alone)]
    tables.append(solve_shares(*doubled, spacing, alone=alone) if any(growths) else tables[0])
    tables.append(solve_shares(*doubled, 2 * spacing, alone=alone))

    # What is stored has every other point at most, which is all that the third run has.
    stored = spacing * (2 if alone else 2 * round(points / 2))
    half = math.ceil(max(table.values.shape[1] // 2 * table.spacing for table in tables) / stored) + 1
    top = math.ceil(tables[0].top * spacing / stored)
    heights = np.arange(
        top - 1, math.floor((tables[0].top - len(tables[0].values)) * spacing / stored) - 1, -1
    )
    fine, double, coarse = (_sampled(table, stored, heights, half) for table in tables)
    change = np.abs(coarse - double)
    # A change can vanish by chance, so each point takes the largest of its neighbours', or of its row's.
    margin = (
        np.max(change + 0.1 * np.abs(fine - double)) if alone else _largest_nearby(change) + _SPARE * fine
    )
    return np.concatenate([[stored, top, len(fine), margin.max()], (2 * fine - double - margin).ravel()])


def read_pair(solved: Floats) -> tuple[Table, float]:
    """The lowered h, which can be negative, and the most by which it was lowered."""
    values = solved[_HEADER:].reshape(int(solved[_ROWS]), -1)
    return Table(float(solved[_SPACING]), int(solved[_TOP]), values), float(solved[_ERROR])


def _sampled(table: Table, spacing: float, heights: Integers, half: int) -> Floats:
    """The table at points of its own lattice, or of a coarser one. It is 0 above and beside."""
    stride, (rows, columns) = round(spacing / table.spacing), table.values.shape
    row = np.clip(table.top - heights * stride, 0, rows) if rows > 1 else [1]
    column = np.clip(np.arange(-half, half + 1) * stride + columns // 2 + 1, 0, columns + 1)
    return np.asarray(np.pad(table.values, 1)[np.ix_(row, column)])


def _largest_nearby(values: Floats) -> Floats:
    padded = np.pad(values, ((0, 0), (1, 1)))
    return np.asarray(np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), values))
