"""The simplest rules, against which others are measured."""

import math

from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import inline
from sweep_kernels.rules.choosing import uniform


@inline
def least_sampled(state: State) -> int:
    """The first of them. Counts only grow, so the search goes on from where it last ended.

    No alternative before `turn` has only the `fewest` samples, and none has fewer.
    """
    x, fewest = state.player.turn, state.player.fewest
    while state.count[x] > fewest or state.variance[x] == 0:
        x += 1
        if x == state.k:
            x, fewest = 0, fewest + 1
    state.player.turn, state.player.fewest = x, fewest
    return x


def sample_equal(state: State) -> int:
    """Take turns."""
    return least_sampled(state)


def sample_random(state: State) -> int:
    """Any alternative, with equal chances."""
    while True:
        x = int(uniform(state) * state.k)
        if state.variance[x] > 0:
            return x


def sample_greedy(state: State) -> int:
    """The leader, or the best that can be sampled."""
    if state.variance[state.best] > 0:
        return state.best
    choice = state.first_unknown
    for x in range(state.k):
        choice = x if state.variance[x] > 0 and state.mean[x] > state.mean[choice] else choice
    return choice


def sample_ucb_e(state: State, a: float, scaled: float) -> int:
    """The largest μ + √(a/n) (Audibert, Bubeck & Munos 2010). If `scaled`, a is in units of each λ."""
    choice, best_index = 0, -math.inf
    for x in range(state.k):
        index = state.mean[x] + math.sqrt((a * state.sampling_variance[x] if scaled else a) / state.count[x])
        choice, best_index = x if index > best_index else choice, max(index, best_index)
    return choice


def stop_at_budget(state: State, samples: float) -> bool:
    return state.samples >= samples
