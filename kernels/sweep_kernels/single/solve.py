"""The solve of one shape: every stage of a short horizon, or the first few and a ladder of a long one."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.single import ladder
from sweep_kernels.single.induction import BOUNDARY, Stages, induce_samples
from sweep_kernels.single.model import LONGEST_DIRECT, Shape, horizon

_NO_LADDER = np.empty(0)
# Past this horizon, solving the references that `ladder` interpolates between takes over a second. A problem
# with at most so many such kinds is done sooner by solving each in full.
_WORTH_SOLVING_ALONE, _MOST_ALONE = 100_000, 4


class Solution(NamedTuple):
    """`head` has the first stages. `ladder` gives the rest, or is empty."""

    head: Stages
    ladder: Floats = _NO_LADDER

    def first_stage(self) -> "Solution":
        return Solution(self.head.first())

    def boundaries(self, shape: Shape) -> Floats:
        """b/s at every stage before the horizon."""
        solved = self.head.table[:, BOUNDARY]
        rest = shape[0] + np.arange(len(solved), horizon(*shape), dtype=float)
        return np.concatenate([solved, ladder.boundaries(self.ladder, rest)]) if len(rest) else solved


def solve_all(shapes: Collection[Shape], *, all_stages: bool) -> dict[Shape, Solution]:
    """The solves of one problem, for a process that may never meet another.

    A tile pays only for many alternatives, so the first stages of a few very long ones are solved alone.
    """
    long = [shape for shape in shapes if horizon(*shape) > max(_WORTH_SOLVING_ALONE, shape[0])]
    alone = long if len(long) <= _MOST_ALONE and not all_stages else []
    return {
        shape: Solution(ladder.first_stage_alone(*shape))
        if shape in alone
        else solve(shape, all_stages=all_stages)
        for shape in shapes
    }


def solve(shape: Shape, *, all_stages: bool) -> Solution:
    """Solve one shape. The bounds need only the first stage; simulations need them all."""
    length = horizon(*shape)
    if length <= LONGEST_DIRECT:
        return Solution(induce_samples(shape, length, length if all_stages else min(length, 1)))
    rungs = ladder.ladder_of(shape[1])
    length = max(math.ceil(ladder.first_reliable(rungs) - shape[0]), 1)
    head = induce_samples(
        shape, length, length if all_stages else 1, ladder.stage_of(rungs, shape[0] + length)
    )
    return Solution(head, rungs) if all_stages else Solution(head)
