"""ESP_b, the economics-of-selection rule of Chick & Frazier (2012).

The index is b̃(t) − Δ / (cλ)^(1/3) with t = λ^(1/3) / (c^(2/3) n), where b̃ is their fit to the
stopping boundary of the diffusion limit. Sampling goes on while some index is positive.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.state import State, distance
from sweep_kernels.compiler.jit import helper, inline


@helper
def _fitted_boundary(t: float) -> float:
    if t <= 1:
        return 0.233 * t**2
    if t <= 3:
        return 0.00537 * t**4 - 0.06906 * t**3 + 0.3167 * t**2 - 0.02326 * t
    if t <= 40:
        return 0.705 * math.sqrt(t) * math.log(t)
    return 0.642 * math.sqrt(t * (2 * math.log(t)) ** 1.4 - math.log(32 * math.pi))


@inline
def _index(state: State, x: int, memo: Floats) -> float:
    row, unit = state.row[x], state.diffusion_unit[x]
    if math.isnan(memo[row]):
        memo[row] = _fitted_boundary(state.variance[x] / unit**2)
    return float(memo[row] - distance(state, x) / unit)


def sample_esp_b(state: State) -> int:
    choice, highest = state.first_unknown, -math.inf
    for x in range(state.k):
        if state.variance[x] > 0:
            index = _index(state, x, state.sampling_memo)
            choice, highest = x if index > highest else choice, max(index, highest)
    return choice


def stop_esp_b(state: State) -> bool:
    stop = True
    for x in range(state.k):
        stop &= _index(state, x, state.stopping_memo) <= 0
    return stop
