"""OCBA, optimal computing budget allocation: sample the alternative that is furthest below its share.

For one winner a (Chen, Lin, Yücesan & Chick 2000), a rival has the share λ / (μ_a − μ)², and a has
√(λ_a Σ share² / λ). For the best m (Chen, He, Fu & Lee 2008), each has λ / (μ − d)², where the border d is
(λ_q μ_p + λ_p μ_q) / (λ_p + λ_q) for the m-th alternative p and the next, q.

A belief counts as λ/v samples. Those that tie with a, or lie on the border, take all of the others' part, as
they do in the limit. Sums go through the alternatives in order, as their rounding decides some ties.
"""

import math

import numba

from sweep_kernels.belief.state import State
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import WIDTH, load, store, where
from sweep_kernels.rules.choosing import highest, if_unknown


@inline
def _border(state: State) -> float:
    if state.wanted == 1:
        return state.best_mean + state.origin
    inside = state.sampling_variance[state.by_mean[state.wanted - 1]]
    outside = state.sampling_variance[state.by_mean[state.wanted]]
    return float(
        state.origin
        + state.second_mean
        + (state.best_mean - state.second_mean) * outside / (inside + outside)
    )


def sample_ocba(state: State) -> int:
    stride, winner, border = state.stride, state.best if state.wanted == 1 else -1, _border(state)
    work = numba.carray(state.work, (4, stride))
    gaps, shares, squares, counts = work[0], work[1], work[2], work[3]
    closest = lanes.broadcast(math.inf)
    for i in range(0, stride, WIDTH):
        gap = lanes.absolute(border - (load(state.mean, i) + state.origin))
        gap = where(load(state.variance, i) > 0.0, where(lanes.places(i) == winner, math.inf, gap), math.inf)
        store(gaps, i, gap)
        closest = lanes.minimum(gap, closest)
    nearest = lanes.smallest(closest)
    if nearest == math.inf:
        return state.best
    for i in range(0, stride, WIDTH):
        gap, noise, variance = load(gaps, i), load(state.sampling_variance, i), load(state.variance, i)
        ratio = where(gap == nearest, 1.0, nearest / gap)
        share = noise * (ratio * ratio)
        store(shares, i, share)
        store(squares, i, share * share / noise)
        store(counts, i, where(variance > 0.0, noise / variance, 0.0))
    taken, all_squares, all_shares = 1.0, 0.0, 0.0
    for x in range(state.k):
        taken, all_squares = taken + counts[x], all_squares + squares[x]
    can_lead = winner >= 0 and state.variance[winner] > 0
    winners_share = math.sqrt(state.sampling_variance[winner] * all_squares) if can_lead else 0.0
    for x in range(state.k):
        all_shares += winners_share if x == winner else shares[x]
    for i in range(0, stride, WIDTH):
        share = where(lanes.places(i) == winner, winners_share, load(shares, i))
        store(gaps, i, if_unknown(state, i, share * (taken / all_shares) - load(counts, i)))
    return highest(state, gaps)
