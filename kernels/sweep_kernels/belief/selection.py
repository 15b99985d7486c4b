"""What is selected when sampling ends, and how good that is."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import helper, inline


@inline
def pick(state: State) -> None:
    """Write `picks`: what the rule has selected, or else the best means."""
    if state.wanted == 1:
        state.picks[0] = state.best if state.selected < 0 else state.selected
    elif state.selected < 0:
        for place in range(state.wanted):
            state.picks[place] = state.by_mean[place]


@helper
def judge(state: State, theta: Floats) -> tuple[float, float]:
    """The sum of the picks' θ, and by how much it falls short of the best. That is 0 exactly if it is right.

    The worst pick is exchanged for the best of the others for as long as that gains.
    """
    total = loss = 0.0
    for x in range(state.k):
        state.sides[x] = 0
    for place in range(state.wanted):
        state.sides[state.picks[place]] = 1
        total += theta[state.picks[place]]
    for _ in range(state.wanted):
        worst, best, low, high = 0, 0, math.inf, -math.inf
        for x in range(state.k):
            if state.sides[x]:
                worst, low = x if theta[x] < low else worst, min(theta[x], low)
            else:
                best, high = x if theta[x] > high else best, max(theta[x], high)
        if high <= low:
            break
        state.sides[worst], state.sides[best], loss = 0, 1, loss + (high - low)
    return total, loss
