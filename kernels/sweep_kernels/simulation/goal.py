"""The goal: what is selected when sampling ends, and how good that is."""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.maths import streams


@inline
def pick(state: State) -> None:
    """Write `picks`: what the rule has selected, or else the best means. Ties go to the first place."""
    player = state.player
    if state.top == 1:
        player.picks[0] = state.best if player.selected < 0 else player.selected
    elif player.selected < 0:
        for place in range(state.top):
            player.picks[place] = state.by_mean[place]


@helper
def repick_ties(state: State, stream: np.uint64) -> None:
    """Give all that tie at the border the same chance, by reservoir sampling."""
    if state.player.selected < 0 and state.best_mean == state.second_mean:
        above = tied = 0
        for x in range(state.k):
            above += state.mean[x] > state.best_mean
        for x in range(state.k):
            if state.mean[x] == state.best_mean:
                drawn = int(streams.uniform(streams.branch(stream, x)) * (tied + 1))
                place, tied = above + (tied if above + tied < state.top else drawn), tied + 1
                if place < state.top:
                    state.player.picks[place] = x


@helper
def score(state: State, theta: Floats) -> tuple[float, float, bool]:
    """The sum of the picks' θ, by how much it falls short of the best, and whether they count as correct.

    They do if none is further than the tolerance below the m-th best. Of several, the worst pick is exchanged
    for the best of the others for as long as that gains, which leaves the m-th best as the worst.
    """
    if state.top == 1:
        own = highest = theta[state.player.picks[0]]
        for x in range(state.k):
            highest = max(highest, theta[x])
        return own, highest - own, highest - own <= state.told.tolerance
    total, loss, lowest, low = 0.0, 0.0, math.inf, math.inf
    for x in range(state.k):
        state.sides[x] = 0
    for place in range(state.top):
        state.sides[state.player.picks[place]] = 1
        total += theta[state.player.picks[place]]
    for _ in range(state.top + 1):
        worst, best, low, high = 0, 0, math.inf, -math.inf
        for x in range(state.k):
            if state.sides[x]:
                worst, low = x if theta[x] < low else worst, min(theta[x], low)
            else:
                best, high = x if theta[x] > high else best, max(theta[x], high)
        lowest = min(lowest, low)
        if high <= low:
            break
        state.sides[worst], state.sides[best], loss = 0, 1, loss + (high - low)
    return total, loss, low - lowest <= state.told.tolerance
