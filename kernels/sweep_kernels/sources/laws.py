"""Samples of any law F, as F⁻¹(Φ(z)) for a standard normal z. That function is tabulated in cubic pieces.

A table starts with its number of cells for each unit of z, from −REACH on. Then comes the place of the first
piece in each cell, and then the pieces. Each has its upper end u, and four coefficients in powers of z − u.
The tables of several laws follow one another, after the place of each.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import helper, inline, stay_a_call
from sweep_kernels.compiler.struct import compiled
from sweep_kernels.maths import streams
from sweep_kernels.single.model import PIECE, REACH, TrueMeans
from sweep_kernels.sources.source import AsGiven, Noise
from sweep_kernels.sources.worlds import Worlds

_AT_A_TIME = 8


class Shaped(Noise):
    """The tables are of laws with the mean 0 and the variance 1, and one may serve all alternatives.

    A value is a long chain of steps away from its score. So several are drawn at a time, and their chains
    overlap.
    """

    shared = Noise.shared | {"tables", "starts"}

    tables: Floats
    starts: Integers  # by given place
    drawn: Floats  # a row for each alternative

    def __init__(self, state: State, truth: TrueMeans, worlds: Worlds) -> None:
        super().__init__(state, truth, worlds)
        self.tables, self.drawn = truth.numbers, np.zeros((state.k, _AT_A_TIME))
        self.starts = np.broadcast_to(truth.numbers[: int(truth.numbers[0])], state.k).astype(np.int64)

    @compiled
    def draw_first(self, x: int, stream: np.uint64) -> None:
        """Left to `draw`."""

    @compiled
    def draw(self, x: int, count: int) -> float:
        step = count & (_AT_A_TIME - 1)
        if step == 0:
            _draw_more(self, x, count)
        return self.sample(x, self.drawn[x * _AT_A_TIME + step])

    @compiled
    def at_score(self, x: int, z: float) -> float:
        return _value(self.tables, self.starts[self.given_place[x]], z)


class Laws(AsGiven, Shaped):
    """The tables are of each alternative's own law."""


@inline
def _value(tables: Floats, start: int, z: float) -> float:
    at = start + int(tables[start + 1 + int((z + REACH) * tables[start])])
    while z > tables[at]:
        at += PIECE
    t = z - tables[at]
    return float(tables[at + 1] + t * (tables[at + 2] + t * (tables[at + 3] + t * tables[at + 4])))


@helper
def _draw_more(source: Shaped, x: int, first: int) -> None:
    stay_a_call()
    stream, start, at = np.uint64(source.stream[x]), source.starts[source.given_place[x]], x * _AT_A_TIME
    for step in range(_AT_A_TIME):
        z = source.number(x, streams.branch(stream, first + step), first + step)
        source.drawn[at + step] = z if abs(z) <= REACH else math.copysign(REACH, z)
    for step in range(_AT_A_TIME):
        source.drawn[at + step] = _value(source.tables, start, source.drawn[at + step])
