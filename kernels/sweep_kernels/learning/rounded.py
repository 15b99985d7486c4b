"""A state whose variances change with every observation.

Solving anew each time would be slow, so each alternative is rounded to a stage in a fixed library of
solves. What matters to a long run is v and cλ. Both are kept, while n = λ/v is rounded to a whole
number, and lowered, as for batches, until the horizon is within the library. Then the cost is rounded
by 2% at most.
"""

import math
from functools import cache

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.state import State, find_best, place, prior_state
from sweep_kernels.compiler.jit import kernel
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.single import model
from sweep_kernels.single.model import LONGEST_DIRECT, Columns
from sweep_kernels.single.solve import solve

_PER_DOUBLING = 16
_SOLVES = round(math.log2(LONGEST_DIRECT) * _PER_DOUBLING) + 1


@cache
def library() -> State:
    """Alternative j has n = 1, λ = 1 and φ(0)/c = 2^(j/16). It is never changed."""
    costs = np.array([DENSITY_AT_ZERO / 2 ** (j / _PER_DOUBLING) for j in range(_SOLVES)])
    problem = Columns(np.zeros(_SOLVES), np.ones(_SOLVES), np.ones(_SOLVES), costs)
    shapes = [model.shape(*kind) for kind in model.kinds(problem)]
    return prior_state(problem, {shape: solve(shape, all_stages=True) for shape in shapes})


def rounded_state(k: int) -> State:
    """A state for `set_estimates`."""
    state = prior_state(Columns(np.zeros(k), np.ones(k), np.ones(k), np.ones(k)), None, sampled=False)
    state.stages, state.series, state.shared_rows = library().stages, library().series, np.zeros(k, np.int64)
    return state


@kernel
def set_estimates(
    state: State, solves: State, mean: Floats, variance: Floats, noise: Floats, cost: Floats
) -> None:
    """Move the state to these posterior means and variances, sampling variances and costs."""
    highest = mean.max()
    for x in range(state.k):
        n, limit = noise[x] / variance[x], DENSITY_AT_ZERO * math.sqrt(noise[x]) / cost[x]
        whole = max(min(np.rint(min(n, 1e15)), np.floor(n * (LONGEST_DIRECT / limit) ** (2 / 3))), 1.0)
        j = int(min(max(np.rint(_PER_DOUBLING * math.log2(limit * (whole / n) ** 1.5)), 0), _SOLVES - 1))
        state.prior_variance[x] = state.sampling_variance[x] = variance[x] * whole
        state.cost[x] = solves.cost[j] * math.sqrt(variance[x] * whole)
        state.first_stage[x], state.solved[x] = solves.first_stage[j], solves.solved[j]
        place(state, x, int(whole) - 1, mean[x] - highest)
    find_best(state)
