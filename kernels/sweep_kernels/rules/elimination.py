"""Rules that sample their survivors in turn, and drop some between rounds. They select those that are left.

They judge by the sums of their own observations, and take no pilot from the simulator. A *pass* is one sample
of each survivor.
"""

import math
from typing import Any

import numba

from sweep_kernels.belief.state import STOP, State
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.rules.choosing import MEMORY, is_new_replication

# The frame has these numbers. The survivors are the part of `order` from FIRST up to END.
_FIRST, _END, _TURN, _PASSES_LEFT, _PASSES_DONE, _LAST_SAMPLED, _ARRAYS = range(MEMORY, MEMORY + 7)


@inline
def _arrays(state: State) -> tuple[Any, Any, Any]:
    """`order` has the accepted alternatives, then the survivors. `sums` and `latest` are by alternative."""
    k, memory = state.k, numba.carray(state.sampling.frame, _ARRAYS + 3 * state.k)[_ARRAYS:]
    return memory[:k], memory[k : 2 * k], memory[2 * k :]


@helper
def _catch_up(state: State) -> bool:
    """Start a new replication and return True, or take in the last observation."""
    memory, (order, sums, latest) = state.sampling.frame, _arrays(state)
    if is_new_replication(state):
        memory[_FIRST] = memory[_TURN] = memory[_PASSES_LEFT] = memory[_PASSES_DONE] = 0
        memory[_END] = state.k
        for x in range(state.k):
            order[x], sums[x] = x, 0.0
        return True
    x = int(memory[_LAST_SAMPLED])
    latest[x] = state.player.observation
    sums[x] += state.player.observation
    return False


@inline
def _survivors(state: State) -> int:
    return int(state.sampling.frame[_END] - state.sampling.frame[_FIRST])


@helper
def _next_in_turn(state: State) -> int:
    memory, order = state.sampling.frame, _arrays(state)[0]
    memory[_LAST_SAMPLED] = order[int(memory[_FIRST] + memory[_TURN])]
    memory[_TURN] += 1
    if memory[_TURN] == _survivors(state):
        memory[_TURN] = 0
        memory[_PASSES_LEFT] -= 1
        memory[_PASSES_DONE] += 1
    return int(memory[_LAST_SAMPLED])


@helper
def _sort_survivors(state: State) -> None:
    """Sort by falling sums, and then by index. Shell's sort compiles far sooner than NumPy's."""
    (order, sums, _), first, size = _arrays(state), int(state.sampling.frame[_FIRST]), _survivors(state)
    step = size
    while step > 1:
        step = max(step * 3 // 7, 1)
        for start in range(first + step, first + size):
            place, x = start, int(order[start])
            while place - step >= first:
                ahead = int(order[place - step])
                if sums[ahead] > sums[x] or (sums[ahead] == sums[x] and ahead < x):
                    break
                order[place], place = ahead, place - step
            order[place] = x


@inline
def _select(state: State) -> int:
    order = _arrays(state)[0]
    state.player.selected = int(order[0])
    for place in range(state.top):
        state.player.picks[place] = int(order[place])
    return STOP


def sample_halving(state: State, budget: float, keep: float) -> int:
    """Sequential halving (Karnin, Koren & Somekh 2013).

    In each of R = ⌈log₂ k⌉ rounds, the S survivors get ⌊budget / (S R)⌋ passes, and the ⌈S/2⌉ with the best
    means in that round stay. With `keep`, the means are those of all rounds so far.
    """
    memory, sums, is_first = state.sampling.frame, _arrays(state)[1], _catch_up(state)
    while memory[_PASSES_LEFT] == 0:
        if not is_first:
            _sort_survivors(state)
            memory[_END] = (_survivors(state) + 1) // 2
        if _survivors(state) == 1:
            return _select(state)
        if not keep:
            sums[:] = 0.0
        is_first = False
        memory[_PASSES_LEFT] = budget // (_survivors(state) * math.ceil(math.log2(state.k)))
    return _next_in_turn(state)


def sample_rejects(state: State, budget: float) -> int:
    """Successive rejects (Audibert, Bubeck & Munos 2010), and accepts (Bubeck, Wang & Viswanathan 2013).

    The S survivors are brought to ⌈(budget − k) / (S H)⌉ samples each, with H = 1/2 + Σ 1/i for i from 2 to
    k. Then the one that is furthest from the other side of the border leaves; it is accepted if it is the
    best.
    """
    memory, (order, sums, _), is_first = state.sampling.frame, _arrays(state), _catch_up(state)
    if memory[_PASSES_LEFT] == 0:
        _sort_survivors(state)
        harmonic = 0.5
        for i in range(2, state.k + 1):
            harmonic += 1 / i
        while memory[_PASSES_LEFT] == 0:
            if not is_first:
                best, worst = int(order[int(memory[_FIRST])]), int(order[int(memory[_END]) - 1])
                last_in, first_out = int(order[state.top - 1]), int(order[state.top])
                if sums[best] - sums[first_out] > sums[last_in] - sums[worst]:
                    memory[_FIRST] += 1
                else:
                    memory[_END] -= 1
            if state.top in (memory[_FIRST], memory[_END]):
                return _select(state)
            each, is_first = math.ceil((budget - state.k) / (_survivors(state) * harmonic) - 1e-9), False
            memory[_PASSES_LEFT] = max(each - memory[_PASSES_DONE], 0)
    return _next_in_turn(state)


@helper
def _note_differences(state: State, squares: Any) -> None:
    """Add a pass to each pair's centred sum of squared differences (Welford 1962)."""
    (order, sums, latest), passes = _arrays(state), state.sampling.frame[_PASSES_DONE]
    for own in range(_survivors(state)):
        for other in range(own):
            i, j = int(order[own]), int(order[other])
            off = latest[i] - latest[j] - (sums[i] - sums[j]) / passes
            squares[i, j] = squares[j, i] = (
                squares[i, j] + off * off * passes / (passes - 1) if passes > 1 else 0.0
            )


@inline
def _known_noise(state: State, i: int, j: int) -> float:
    """The variance of the difference of two samples."""
    told, own, theirs = state.told, state.sampling_variance[i], state.sampling_variance[j]
    if not told.correlated:
        return float(own + theirs)
    at = told.given_place[i] * told.correlated + told.given_place[j] if told.correlated > 1 else 0
    return max(float(own + theirs - 2 * told.correlations[at] * math.sqrt(own * theirs)), 0.0)


@helper
def _drop_the_beaten(state: State, zone: float, width: float, squares: Any, freedom: float) -> None:
    """j removes i if sum_j − sum_i > max(0, h² S² / (2 zone) − r zone / 2), after r passes. `width` is h²."""
    (order, sums, _), size, kept = _arrays(state), _survivors(state), 0
    narrowing, highest, quietest = state.sampling.frame[_PASSES_DONE] * zone / 2, -math.inf, math.inf
    for place in range(size):
        x = int(order[place])
        highest, quietest = max(highest, sums[x]), min(quietest, state.sampling_variance[x])
    for place in range(size):
        i, is_beaten = int(order[place]), False
        least = (
            0.0 if state.told.is_estimated or state.told.correlated else state.sampling_variance[i] + quietest
        )
        for other in range(size if highest - sums[i] >= width * least / (2 * zone) - narrowing else 0):
            j = int(order[other])
            if sums[j] > sums[i] or (sums[j] == sums[i] and j < i):  # a tie ends when nothing is allowed
                noise = squares[i, j] / freedom if state.told.is_estimated else _known_noise(state, i, j)
                if sums[j] - sums[i] > width * noise / (2 * zone) - narrowing:
                    is_beaten = True
                    break
        state.work[kept] = i
        kept += not is_beaten
    for place in range(kept):
        order[place] = state.work[place]
    state.sampling.frame[_END] = kept


def kn(state: State, zone: float, risk: float, update: float) -> int:
    """The fully sequential procedure of Kim & Nelson (2001), and with `update` their KN++ (2006).

    S² is the variance of a pair's difference: the known one, or that in the pilot, or with `update` that in
    all passes so far. Only known and independent noise allows the product of the rivals' chances in place of
    Bonferroni's sum.
    """
    memory, k, pilot = state.sampling.frame, state.k, max(state.told.pilot, 1)
    if not _catch_up(state) and memory[_TURN] == 0:
        size = k if state.told.is_estimated else 0
        squares = numba.carray(memory, _ARRAYS + 3 * k + size * size)[_ARRAYS + 3 * k :].reshape(size, size)
        passes, each_risk = memory[_PASSES_DONE], 2 * risk / (k - 1)
        if state.told.is_estimated and (update or passes <= pilot):
            _note_differences(state, squares)
        if update or state.told.correlated:
            width = -2 * math.log(each_risk)
        elif state.told.is_estimated:
            width = (pilot - 1) * (each_risk ** (-2 / (pilot - 1)) - 1)
        else:
            width = -2 * math.log(2 - 2 * (1 - risk) ** (1 / (k - 1)))
        if passes >= pilot:
            _drop_the_beaten(state, zone, width, squares, (passes if update else pilot) - 1)
    return _select(state) if _survivors(state) == 1 else _next_in_turn(state)
