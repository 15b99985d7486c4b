"""AOAP (Peng, Chong, Chen & Fu 2018; for the best m, Zhang, Peng, Zhang & Zhou 2023).

Each pair of a selected alternative i and another j has the evidence Z = (μ_i − μ_j)² / (2 (v_i + v_j)). It
samples the alternative whose next sample would raise the least Z most, if no mean moved. Only the two of the
weakest pair can raise it at all. If neither does, as when their means tie, the less certain is sampled.
"""

import math

from sweep_kernels.belief.state import State
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes, load, where


@inline
def _doubts(state: State, inside: int, own_variance: float, i: int, variances: Lanes) -> Lanes:
    """1 / (2Z) of a selected alternative against the eight from i on, or −1 where that is no such pair."""
    mean = load(state.mean, i)
    gap, spread = state.mean[inside] - mean, own_variance + variances
    doubt = where(spread > 0.0, spread / (gap * gap), -1.0)
    return where(mean > state.second_mean, -1.0, where(lanes.places(i) == inside, -1.0, doubt))


@inline
def _selected(state: State, place: int) -> int:
    return state.best if state.wanted == 1 else int(state.by_mean[place])


@inline
def _doubt_after(state: State, x: int) -> float:
    """The largest of all pairs, once x has had another sample."""
    own, noise = state.variance[x], state.sampling_variance[x]
    after, largest = own * noise / (own + noise), lanes.broadcast(-1.0)
    for place in range(state.wanted):
        inside = _selected(state, place)
        for i in range(0, state.stride, WIDTH):
            variances = where(lanes.places(i) == x, after, load(state.variance, i))
            doubts = _doubts(state, inside, after if inside == x else state.variance[inside], i, variances)
            largest = lanes.maximum(doubts, largest)
    return float(lanes.largest(largest))


def sample_aoap(state: State) -> int:
    first, second, most = state.first_unknown, state.first_unknown, -math.inf
    for place in range(state.wanted):
        inside, largest = _selected(state, place), lanes.broadcast(-1.0)
        for i in range(0, state.stride, WIDTH):
            doubts = _doubts(state, inside, state.variance[inside], i, load(state.variance, i))
            lanes.store(state.work, i, doubts)
            largest = lanes.maximum(doubts, largest)
        doubt = lanes.largest(largest)
        if doubt > most:
            first, second, most = inside, lanes.find(state.work, state.stride, doubt), doubt
    if second >= state.k or most < 0:  # there is no pair that can be sampled
        return state.first_unknown
    first, second = min(first, second), max(first, second)
    after_first, after_second = _doubt_after(state, first), _doubt_after(state, second)
    if after_first == after_second:
        return second if state.variance[second] > state.variance[first] else first
    return second if after_second < after_first else first
