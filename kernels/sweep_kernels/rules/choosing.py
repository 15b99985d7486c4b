"""What rules share: random numbers, and a memory for one replication."""

import numpy as np

from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import inline
from sweep_kernels.maths import streams

MEMORY = 1  # where a rule's own part of its frame starts


@inline
def bits(state: State) -> np.uint64:
    """The next 64 random bits of this replication's rules."""
    state.player.rule_draws += 1
    return streams.branch(np.uint64(state.player.rule_stream), state.player.rule_draws)


@inline
def uniform(state: State) -> float:
    return streams.uniform(bits(state))


@inline
def is_new_replication(state: State) -> bool:
    """True at a rule's first call in each."""
    is_new = state.sampling.frame[0] != state.player.resets
    state.sampling.frame[0] = state.player.resets
    return bool(is_new)
