"""The posterior of a problem, with everything that rules and bounds read about it.

What depends only on an alternative's kind (v, λ, c) and its number of samples sits in a *row* of
shared tables. Past the tabulated stages an alternative uses a row of its own, rewritten each sample.
Means are stored relative to the best prior mean, `origin`, so a large offset costs no digits.
"""

import math
from collections.abc import Mapping

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.compiler.lanes import padded
from sweep_kernels.compiler.struct import Struct
from sweep_kernels.single import model
from sweep_kernels.single.model import Alternatives, Shape
from sweep_kernels.single.solve import BOUNDARY, OUTER_TERMS, PLAIN_REACH, REACH, START, TERMS, Solution

STOP, FAILED = -1, -2  # the actions that are not an alternative
WORK_ARRAYS = 7
_EXTRA_ROWS = 64  # some rules sample past the horizon
_MOST_UNSOLVED_ROWS = 2**18

# Past the horizon −C′(z) is the normal tail, for every alternative.
_PLAIN_OUTER = np.polynomial.chebyshev.chebinterpolate(
    np.vectorize(lambda t: 0.5 * math.erfc(PLAIN_REACH * (t + 1) / math.sqrt(8))), OUTER_TERMS - 1
)


class State(Struct):
    """Build it with `prior_state`."""

    k: int
    stride: int  # k rounded up to whole lanes; the padding holds known, hopeless alternatives
    origin: float
    first_unknown: int  # −1 if every alternative is known
    samples: int  # taken so far
    best: int
    best_mean: float
    second_mean: float

    # For each alternative.
    prior_mean: Floats
    prior_variance: Floats
    sampling_variance: Floats
    cost: Floats
    diffusion_unit: Floats  # (cλ)^(1/3)
    mean: Floats
    variance: Floats
    count: Integers
    row: Integers
    first_row: Integers
    shared_rows: Integers

    # For each row. Rows 0 to k − 1 are the alternatives' own.
    row_variance: Floats
    step: Floats  # s
    per_step: Floats  # 1/s
    boundary: Floats
    reach: Floats
    start: Integers  # of the row's series
    terms: Integers
    sampling_memo: Floats  # one number that the rule in use may keep; NaN until it does
    stopping_memo: Floats
    series: Floats

    # The intervals μ ± b, kept by `losses.rank`.
    top: Floats
    order: Integers  # by falling top
    floor_holder: int  # has the highest lower end
    floor: float
    second_floor: float

    # The policy, set by `policy.Policy`.
    sampling_rule: int
    stopping_rule: int
    hint: int  # a guess that speeds a rule up, and never changes its answer
    work: Floats  # WORK_ARRAYS strides of scratch space


def prior_state(
    problem: Alternatives, solutions: Mapping[Shape, Solution] | None, *, sampled: bool = True
) -> State:
    """The state before any sample. Without solutions, boundaries and Bellman losses are void."""
    k = len(problem.prior_mean)
    kinds = model.kinds(problem)
    shapes = {kind: model.shape(*kind) for kind in dict.fromkeys(kinds)}
    spare = _MOST_UNSOLVED_ROWS // len(shapes) + 1
    spans, stages, series = {}, [np.zeros((k, 4))], [_PLAIN_OUTER]
    rows, used = k, OUTER_TERMS
    for kind, shape in shapes.items():
        solved = np.zeros((0, 4))
        if solutions is not None:
            solution = solutions[shape] if sampled else solutions[shape].first_stage()
            solved = solution.stages.copy()
            solved[:, START] += used
            series.append(solution.series)
            used += len(series[-1])
        unsolved = min(spare, _EXTRA_ROWS + model.horizon(*shape) - len(solved)) if sampled else 1
        stages += [solved, np.zeros((unsolved, 4))]
        spans[kind] = rows, len(solved) + unsolved
        rows += len(solved) + unsolved

    state = State()
    state.k = k
    state.first_unknown = next((x for x, kind in enumerate(kinds) if kind[0] > 0), -1)
    state.stride = stride = padded(k)
    state.origin = origin = problem.prior_mean.max()
    columns = np.empty((6, stride))
    columns[:] = [[-1e150], [0.0], [1.0], [1.0], [-1e150], [0.0]]
    columns[:4, :k] = (
        problem.prior_mean - origin,
        problem.prior_variance,
        problem.sampling_variance,
        problem.cost,
    )
    (
        state.prior_mean,
        state.prior_variance,
        state.sampling_variance,
        state.cost,
        state.mean,
        state.variance,
    ) = columns
    state.first_row, state.shared_rows = np.array([spans[kind] for kind in kinds]).T
    state.count, state.row = np.zeros((2, k), np.int64)
    state.row_variance, state.step, state.per_step, state.boundary, state.reach = np.zeros((5, rows))
    state.sampling_memo, state.stopping_memo = np.zeros((2, rows))
    state.start, state.terms = np.zeros((2, rows), np.int64)
    state.series = np.concatenate(series)
    state.top, state.diffusion_unit = np.zeros((2, k))
    state.work = np.zeros(WORK_ARRAYS * stride)
    _fill_rows(state, np.concatenate(stages))
    state.order = np.argsort(-state.top, kind="stable")
    return state


@helper
def _write_row(state: State, row: int, x: int, count: int) -> None:
    """The row of x after `count` samples, as if past the horizon."""
    noise = state.sampling_variance[x]
    variance = state.prior_variance[x] / (1 + count * (state.prior_variance[x] / noise))
    step = variance / math.sqrt(variance + noise)
    state.row_variance[row], state.step[row], state.per_step[row] = variance, step, 1 / step
    state.reach[row] = PLAIN_REACH * step
    state.sampling_memo[row] = state.stopping_memo[row] = math.nan


@kernel
def _fill_rows(state: State, stages: Floats) -> None:
    filled = 0
    for x in range(state.k):
        if state.first_row[x] > filled:
            filled = state.first_row[x]
            for count in range(state.shared_rows[x]):
                row = filled + count
                _write_row(state, row, x, count)
                if stages[row, TERMS] > 0:
                    state.boundary[row] = stages[row, BOUNDARY] * state.step[row]
                    state.reach[row] = stages[row, REACH] * state.step[row]
                    state.start[row], state.terms[row] = int(stages[row, START]), int(stages[row, TERMS])
        state.top[x] = state.prior_mean[x] + state.boundary[state.first_row[x]]
        state.diffusion_unit[x] = (state.cost[x] * state.sampling_variance[x]) ** (1 / 3)
    reset(state)
    find_best(state)


@inline
def find_best(state: State) -> None:
    """Update the best alternative and the two highest means."""
    best, highest, second = 0, state.mean[0], -math.inf
    for x in range(1, state.k):
        mean = state.mean[x]
        best = x if mean > highest else best
        second = max(second, min(mean, highest))
        highest = max(mean, highest)
    state.best, state.best_mean, state.second_mean = best, highest, second


@inline
def reset(state: State) -> None:
    """Go back to the prior. Call `find_best` afterwards."""
    for x in range(state.k):
        state.mean[x], state.variance[x] = state.prior_mean[x], state.prior_variance[x]
        state.count[x], state.row[x] = 0, state.first_row[x]
    state.samples = 0


@inline
def place(state: State, x: int, count: int, mean: float) -> None:
    """Give x a number of samples and a mean. Call `find_best` afterwards."""
    row = state.first_row[x] + count
    if count >= state.shared_rows[x]:
        row = x
        _write_row(state, row, x, count)
    state.samples += count - state.count[x]
    state.count[x], state.row[x] = count, row
    state.mean[x], state.variance[x] = mean, state.row_variance[row]


@kernel
def set_posterior(state: State, count: Integers, mean: Floats) -> None:
    """Move every alternative to a number of samples and an absolute mean."""
    for x in range(state.k):
        place(state, x, count[x], mean[x] - state.origin)
    find_best(state)


@inline
def distance(state: State, x: int) -> float:
    """Δ: how far the mean of x is from the best of the others."""
    return state.best_mean - min(state.mean[x], state.second_mean)


@inline
def twins(state: State, x: int, y: int) -> bool:
    """Whether nothing but their index tells two alternatives apart."""
    return bool((state.row[x] == state.row[y]) & (state.mean[x] == state.mean[y]))
