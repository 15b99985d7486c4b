"""Samples of any law F, as F⁻¹(Φ(z)) for a standard normal z. That function is tabulated in cubic pieces.

A table starts with its number of cells for each unit of z, from −REACH on. Then comes the place of the first
piece in each cell, and then the pieces. Each has its upper end u, and four coefficients in powers of z − u.
The tables of several laws follow one another, after the place of each.
"""

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.state import State
from sweep_kernels.compiler.struct import compiled
from sweep_kernels.maths import streams
from sweep_kernels.single.model import PIECE, REACH, TrueMeans
from sweep_kernels.sources.source import AsGiven, Noise
from sweep_kernels.sources.worlds import Worlds


class Shaped(Noise):
    """The tables are of laws with the mean 0 and the variance 1, or there is one for all alternatives."""

    shared = Noise.shared | {"tables", "starts"}

    tables: Floats
    starts: Integers  # by given place

    def __init__(self, state: State, truth: TrueMeans, worlds: Worlds) -> None:
        super().__init__(state, truth, worlds)
        self.tables = truth.numbers
        self.starts = np.broadcast_to(truth.numbers[: int(truth.numbers[0])], state.k)

    @compiled
    def number(self, x: int, bits: np.uint64, count: int) -> float:
        return self.of_score(x, streams.normal(bits))

    @compiled
    def of_score(self, x: int, z: float) -> float:
        tables, start, z = self.tables, self.starts[self.given_place[x]], min(max(z, -REACH), REACH)
        at = start + int(tables[start + 1 + int((z + REACH) * tables[start])])
        while z > tables[at]:
            at += PIECE
        t = z - tables[at]
        return float(tables[at + 1] + t * tables[at + 2] + t * t * (tables[at + 3] + t * tables[at + 4]))


class Laws(AsGiven, Shaped):
    """The tables are of each alternative's own law."""
