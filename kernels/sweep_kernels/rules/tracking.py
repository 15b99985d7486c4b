"""Rules that follow the optimal shares w of `evidence`, with n samples of an alternative and t in all."""

import math

import numba

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.evidence import evidence, optimal_shares, shares_for
from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.rules.choosing import MEMORY, is_new_replication
from sweep_kernels.rules.plain import least_sampled

_PRECISION = 1e-4  # of a share, relatively


@inline
def _furthest_behind(state: State, shares: Floats, total: float) -> int:
    choice, largest = 0, -math.inf
    for x in range(state.k):
        shortfall = total * shares[x] - state.count[x]
        choice, largest = x if shortfall > largest else choice, max(shortfall, largest)
    return choice


@helper
def _starved(state: State) -> int:
    """The least sampled if its n ≤ √t − k/2. Otherwise −1, with the shares of the current means in `work`."""
    x = least_sampled(state)
    if state.count[x] <= max(math.sqrt(state.samples) - state.k / 2, 0):
        return x
    shares_for(state.best, state.mean, state.sampling_variance, state.k, state.told, _PRECISION, state.work)
    return -1


def sample_track(state: State) -> int:
    """D-Tracking (Garivier & Kaufmann 2016): the largest w − n/t."""
    starved = _starved(state)
    return starved if starved >= 0 else _furthest_behind(state, state.work, state.samples)


def sample_best_challenger(state: State) -> int:
    """The leader or the rival of least evidence, whichever has the smaller n/w (the same authors)."""
    starved = _starved(state)
    if starved >= 0:
        return starved
    best, challenger, least = state.best, state.best, math.inf
    for x in range(state.k):
        against = evidence(state, best, x)
        if x != best and against < least:
            challenger, least = x, against
    is_behind = state.count[best] * state.work[challenger] < state.count[challenger] * state.work[best]
    return best if is_behind else challenger


def sample_oracle(state: State) -> int:
    """The largest (t + 1) w − n, with the shares of the true means. It cheats: no real rule knows those."""
    shares = numba.carray(state.sampling.frame, MEMORY + state.k)[MEMORY:]
    if is_new_replication(state):
        optimal_shares(state.told.true_mean, state.told.true_noise, state.k, state.told, 1e-10, shares)
    return _furthest_behind(state, shares, state.samples + 1)
