"""Rules that stop once the leader is the best with a given confidence, or within the tolerance of it."""

import math

import numba
import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.beta_state import BetaState
from sweep_kernels.belief.evidence import divergence, evidence
from sweep_kernels.belief.state import STOP, State, prior_samples
from sweep_kernels.compiler.jit import helper, inline, stay_a_call
from sweep_kernels.compiler.struct import overridable, overrides
from sweep_kernels.maths import beta, maximum, normal
from sweep_kernels.rules.choosing import MEMORY, is_new_replication

_SURVIVORS, _THRESHOLD, _LIST = range(MEMORY, MEMORY + 3)  # places in the frame of `racing`
_ABOUT_NORMAL = 10  # successes and failures; from there, random pairs of beliefs needed 0.6 of the allowance


def stop_confident(state: State, level: float) -> bool:
    """When the posterior probability that the leader is best reaches a level."""
    return _is_confident(state, level)


@overridable
def _is_confident(state: State, level: float) -> bool:
    """The probability lies between the product and the least of the chances that it beats each rival.

    So the integral is needed only when the level does too. Even then, a rough one mostly tells.
    """
    best, product, ahead = state.best, 1.0, state.best_mean + state.told.tolerance
    for x in range(state.k):
        spread = math.sqrt(state.variance[best] + state.variance[x])
        if x != best and spread > 0:
            beats = 1 - normal.tail((ahead - state.mean[x]) / spread)
            if beats < level:
                return False
            product *= beats
    if product >= level or state.variance[best] == 0:
        return product >= level
    work = numba.carray(state.work, (2, state.k))
    for x in range(state.k):
        work[0, x], work[1, x] = state.mean[x] - ahead, math.sqrt(state.variance[x])
    work[0, best] = 0.0
    rough = maximum.rough_chance_of(work[0], work[1], best)
    if abs(rough - level) > maximum.ROUGH_ERROR:
        return rough > level
    return maximum.chance_of(work[0], work[1], best) >= level


@overrides(_is_confident, BetaState)
def _is_confident_of_beta(state: BetaState, level: float) -> bool:
    """The integral is spared where a normal approximation falls short, even with an allowance for skew."""
    best, tolerance, highest = state.best, state.told.tolerance, 1.0
    for x in range(state.k):
        z = (state.best_mean + tolerance - state.mean[x]) / math.sqrt(
            state.variance[best] + state.variance[x]
        )
        fewest = min(state.alpha[best], state.beta[best], state.alpha[x], state.beta[x])
        if x != best and fewest >= _ABOUT_NORMAL:  # the skewness is at most 2/√fewest
            highest = min(highest, 1 - normal.tail(z + (1 + z * z) / math.sqrt(fewest)))
    return (
        highest >= level
        and beta.chance_of(state.alpha, state.beta, state.k, best, tolerance, state.scratch) >= level
    )


@inline
def _threshold(state: State, risk: float) -> float:
    """g = ln((ln t + 1) / risk), as Garivier & Kaufmann (2016) use in practice. It is not proved."""
    return math.log((math.log(max(state.samples, 1)) + 1) / risk)


def stop_chernoff(state: State, risk: float) -> bool:
    """When the evidence against every rival exceeds g (Garivier & Kaufmann 2016)."""
    threshold = _threshold(state, risk)
    for x in range(state.k):  # noqa: SIM110
        if x != state.best and evidence(state, state.best, x) <= threshold:
            return False
    return True


@inline
def _surprise(state: State, x: int, theta: float) -> float:
    """n times the divergence of its mean from θ. Its *interval* has the θ for which that is at most g."""
    if state.told.is_bernoulli:
        return float((state.count[x] + prior_samples(state, x)) * divergence(state.mean[x], theta))
    return float((state.mean[x] - theta) ** 2 / (2 * state.variance[x]))


@helper
def _upper_end(state: State, x: int, threshold: float) -> float:
    mean, n = state.mean[x], state.count[x] + prior_samples(state, x)
    if not state.told.is_bernoulli:
        return float(mean + math.sqrt(2 * threshold * state.variance[x]))
    # Newton's method on a convex function, from above: Pinsker's inequality gives the start.
    end = min(mean + math.sqrt(threshold / (2 * n)), 1 - 1e-12)
    for _ in range(100):
        step = (_surprise(state, x, end) - threshold) * end * (1 - end) / (n * (end - mean))
        if not (end > mean and step > 1e-9 * (1 - end)):
            break
        end -= step
    return float(max(end, mean))


@inline
def _is_above(state: State, x: int, level: float, threshold: float) -> bool:
    """Whether the lower end of x is above a level less the tolerance."""
    level -= state.told.tolerance
    if state.told.is_bernoulli and level <= 0:
        return bool(level < state.mean[x])
    return bool(level < state.mean[x] and _surprise(state, x, level) > threshold)


def lucb(state: State, risk: float) -> int:
    """Sample the leader and the rival with the highest upper end, until that is below the leader's lower one.

    Kalyanakrishnan, Tewari, Auer & Stone (2012), with the intervals of Kaufmann & Kalyanakrishnan (2013).
    """
    memory = state.sampling.frame
    begins_a_batch = state.told.batch and not state.player.is_waiting
    if not is_new_replication(state) and memory[MEMORY] >= 0 and not begins_a_batch:
        rival, memory[MEMORY] = int(memory[MEMORY]), -1
        return rival
    threshold, rival, highest = _threshold(state, risk), -1, -math.inf
    for x in range(state.k):
        if x != state.best and (state.mean[x] > highest or _surprise(state, x, highest) < threshold):
            rival, highest = x, _upper_end(state, x, threshold)
    if rival < 0 or (not state.player.is_waiting and _is_above(state, state.best, highest, threshold)):
        return STOP
    memory[MEMORY] = rival
    return state.best


@helper
def _has_lost(state: State, worst: int, leader: int, risk: float) -> bool:
    stay_a_call()
    state.sampling.frame[_THRESHOLD] = threshold = _threshold(state, risk)
    return _is_above(state, leader, _upper_end(state, worst, threshold), threshold)


@inline
def _end_a_round(state: State, survivors: Floats, size: int, risk: float) -> bool:
    """It tells whether one has left.

    Mostly the gap is less than twice the narrower interval at the last threshold, which only grows.
    """
    memory, first, last, highest, lowest = state.sampling.frame, 0, 0, -math.inf, math.inf
    for place in range(size):
        mean = state.mean[int(survivors[place])]
        first, last = place if mean > highest else first, place if mean <= lowest else last
        highest, lowest = max(mean, highest), min(mean, lowest)
    leader, worst = int(survivors[first]), int(survivors[last])
    least = 8 * memory[_THRESHOLD] * min(state.variance[leader], state.variance[worst])
    may_leave = state.told.is_bernoulli or (highest - lowest + state.told.tolerance) ** 2 >= least
    if may_leave and _has_lost(state, worst, leader, risk):
        memory[_SURVIVORS], survivors[last] = size - 1, survivors[size - 1]
    return bool(memory[_SURVIVORS] < size)


@helper
def _end_a_batch(state: State, survivors: Floats, risk: float) -> None:
    stay_a_call()
    memory = state.sampling.frame
    while memory[_SURVIVORS] > 1 and _end_a_round(state, survivors, int(memory[_SURVIVORS]), risk):
        state.player.turn = min(state.player.turn, int(memory[_SURVIVORS]) if memory[_SURVIVORS] > 1 else 0)


def racing(state: State, risk: float) -> int:
    """Sample all survivors once a round. The worst leaves when its interval is below the leader's.

    Even-Dar, Mannor & Mansour (2006), with the intervals of `lucb` (Kaufmann & Kalyanakrishnan 2013). In
    batches, all that have lost leave when the results arrive.
    """
    memory, player = state.sampling.frame, state.player
    survivors = numba.carray(memory, _LIST + state.k)[_LIST:]
    if state.told.batch and not player.is_waiting and memory[0] == player.resets:
        _end_a_batch(state, survivors, risk)
    if player.turn == 0:  # it counts down the samples that are left in the round
        if is_new_replication(state):
            memory[_SURVIVORS], memory[_THRESHOLD] = state.k, 0.0
            for x in range(state.k):
                survivors[x] = state.k - 1 - x
        elif not state.told.batch:
            _end_a_round(state, survivors, int(memory[_SURVIVORS]), risk)
        if memory[_SURVIVORS] == 1:
            player.selected = int(survivors[0])
            return STOP
        player.turn = int(memory[_SURVIVORS])
    player.turn -= 1
    return int(survivors[np.uint64(player.turn)])
