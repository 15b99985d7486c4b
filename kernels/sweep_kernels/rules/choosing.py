"""What rules share: finding the highest index, random numbers, and a memory for one replication."""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.state import State
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.maths import streams

MEMORY = 1  # where a rule's own part of its frame starts


@inline
def highest(state: State, indices: Floats) -> int:
    """The first alternative with the highest index. The padding must have lower ones."""
    top = lanes.load(indices, 0)
    for i in range(WIDTH, state.stride, WIDTH):
        top = lanes.maximum(lanes.load(indices, i), top)
    return lanes.find(indices, state.stride, lanes.largest(top))


@inline
def if_unknown(state: State, i: int, indices: lanes.Lanes) -> lanes.Lanes:
    """The indices of the eight alternatives from i on, with −∞ for the known ones and the padding."""
    return lanes.where(lanes.load(state.variance, i) > 0.0, indices, -math.inf)


@inline
def bits(state: State) -> np.uint64:
    """The next 64 random bits of this replication's rules."""
    state.rule_draws += 1
    return streams.branch(np.uint64(state.rule_stream), state.rule_draws)


@inline
def uniform(state: State) -> float:
    return streams.uniform(bits(state))


@inline
def is_new_replication(state: State) -> bool:
    """True at a rule's first call in each."""
    is_new = state.sampling_frame[0] != state.resets
    state.sampling_frame[0] = state.resets
    return bool(is_new)
