"""The posterior of a problem, with everything that rules and bounds read about it.

What depends only on an alternative's kind (v, λ, c) and its number of samples sits in a *row* of
shared tables, written when it is first needed. Past those rows an alternative uses a row of its own,
rewritten each sample.
Means are stored relative to the best prior mean, `origin`, so a large offset costs no digits.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.compiler.lanes import WIDTH, padded
from sweep_kernels.compiler.struct import Struct
from sweep_kernels.maths.polynomials import STENCIL
from sweep_kernels.posterior import Posterior
from sweep_kernels.single import model
from sweep_kernels.single.induction import (
    BOUNDARY,
    NO_STAGES,
    OUTER_TERMS,
    PLAIN_REACH,
    REACH,
    SIMULATION_TOLERANCE,
    START,
    TERMS,
)
from sweep_kernels.single.ladder import RUNG_WIDTH, write_stage
from sweep_kernels.single.model import Alternatives, Kind, Shape
from sweep_kernels.single.solve import Solution

STOP, FAILED = -1, -2  # the actions that are not an alternative
WORK_ARRAYS = 7
KEPT_PIECES, PIECE_SIZE = 64, 2 + WIDTH
_EXTRA_ROWS = 64  # some rules sample past the horizon
_MOST_SHARED_ROWS = 2**17
_IS_START = 1.0 * (np.arange(4) == START)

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
    first_stage: Integers  # in `stages`
    solved: Integers  # the stages that are there
    horizon: Integers  # the stages that are there or on the ladder
    ladder: Integers  # where it starts in `ladders`
    own_start: Integers  # of the series of its own row

    # For each row. Rows 0 to k − 1 are the alternatives' own.
    row_variance: Floats
    step: Floats  # s
    per_step: Floats  # 1/s, or 0 until the row is written
    boundary: Floats
    reach: Floats
    start: Integers  # of the row's series
    terms: Integers
    sampling_memo: Floats  # one number that the rule in use may keep; NaN until it does
    stopping_memo: Floats

    # The solves.
    stages: Floats
    ladders: Floats
    series: Floats
    series_used: int

    # The intervals μ ± b, kept by `losses.rank`.
    top: Floats
    order: Integers  # by falling top
    floor_holder: int  # has the highest lower end
    floor: float
    second_floor: float
    pieces: Floats  # of the integrals since then: both ends of each, and the product of the F at its nodes
    pieces_kept: int

    # The policy, set by `policy.Policy`.
    sampling_rule: int
    stopping_rule: int
    chosen_loss: float  # the Bellman loss of the chosen sample, or NaN if the rule has not worked it out
    hint: int  # a guess that speeds a rule up, and never changes its answer
    work: Floats  # WORK_ARRAYS strides of scratch space


def prior_state(
    problem: Alternatives, solutions: Mapping[Shape, Solution] | None, *, sampled: bool = True
) -> State:
    """The state before any sample. Without solutions, boundaries and Bellman losses are void."""
    k = len(problem.prior_mean)
    kinds = model.kinds(problem)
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
    state.prior_mean, state.prior_variance, state.sampling_variance, state.cost = columns[:4]
    state.mean, state.variance = columns[4:]
    rows = _load_solves(state, kinds, solutions, sampled)
    state.count, state.row = np.zeros((2, k), np.int64)
    state.row_variance, state.step, state.per_step, state.boundary, state.reach = np.zeros((5, rows))
    state.sampling_memo, state.stopping_memo = np.zeros((2, rows))
    state.start, state.terms = np.zeros((2, rows), np.int64)
    state.top, state.diffusion_unit = np.zeros((2, k))
    state.work = np.zeros(WORK_ARRAYS * stride)
    state.pieces = np.empty(KEPT_PIECES * PIECE_SIZE)
    _write_first_rows(state)
    state.order = (-state.top).argsort(kind="stable")
    return state


def _load_solves(
    state: State, kinds: list[Kind], solutions: Mapping[Shape, Solution] | None, sampled: bool
) -> int:
    """Give each kind its stages, its ladder and its span of rows, and return the number of rows."""
    shapes = {kind: model.shape(*kind) for kind in dict.fromkeys(kinds)}
    most_rows = _MOST_SHARED_ROWS // len(shapes) + 1 if sampled else 1
    tables, series, ladders, spans = [], [_PLAIN_OUTER], [], {}
    rows, stages, used, rungs, room = len(kinds), 0, OUTER_TERMS, 0, 0
    for kind, shape in shapes.items():
        solution = Solution(NO_STAGES) if solutions is None else solutions[shape]
        (table, own_series), ladder = solution if sampled else solution.first_stage()
        length = model.horizon(*shape)
        shared = max(min(most_rows, length + _EXTRA_ROWS), len(table))
        width = int(ladder[RUNG_WIDTH]) + STENCIL if len(ladder) else 0
        spans[kind] = rows, shared, stages, len(table), length if width else len(table), rungs, width
        tables.append(table + used * _IS_START)
        series.append(own_series)
        ladders.append(ladder)
        rows, stages, rungs = rows + shared, stages + len(table), rungs + len(ladder)
        used, room = used + len(own_series), room + shared * width
    columns = np.array([spans[kind] for kind in kinds]).T.copy()
    state.first_row, state.shared_rows, state.first_stage, state.solved = columns[:4]
    state.horizon, state.ladder, widths = columns[4:]
    state.stages, state.ladders = np.concatenate(tables), np.concatenate(ladders)
    ends = used + widths.cumsum()
    state.own_start, state.series_used = ends - widths, ends[-1]
    state.series = np.empty(state.series_used + room)  # the system gives it memory as it is written
    np.concatenate(series, out=state.series[:used])
    return rows


@inline
def _variance_after(state: State, x: int, count: int) -> float:
    prior = state.prior_variance[x]
    return float(prior / (1 + count * (prior / state.sampling_variance[x])))


@inline
def step_after(state: State, x: int, count: int) -> float:
    """The s of x after `count` samples."""
    variance = _variance_after(state, x, count)
    return variance / math.sqrt(variance + state.sampling_variance[x])


@helper
def _write_row(state: State, row: int, x: int, count: int) -> None:
    """The row of x after `count` samples."""
    boundary, reach, start, terms = 0.0, PLAIN_REACH, 0, 0
    if count < state.solved[x]:
        at = 4 * (state.first_stage[x] + count)
        boundary, reach = state.stages[at + BOUNDARY], state.stages[at + REACH]
        start, terms = int(state.stages[at + START]), int(state.stages[at + TERMS])
    elif count < state.horizon[x]:
        n = state.sampling_variance[x] / state.prior_variance[x] + count
        start = state.own_start[x] if row == x else state.series_used
        boundary, reach, terms = write_stage(
            state.ladders, state.ladder[x], n, SIMULATION_TOLERANCE, state.series, start
        )
        state.series_used += 0 if row == x else 2 * terms + OUTER_TERMS
    step = step_after(state, x, count)
    state.row_variance[row] = _variance_after(state, x, count)
    state.step[row] = step
    state.per_step[row] = 1 / step
    state.boundary[row], state.reach[row] = boundary * step, reach * step
    state.start[row], state.terms[row] = start, terms
    state.sampling_memo[row] = state.stopping_memo[row] = math.nan


@kernel
def _write_first_rows(state: State) -> None:
    for x in range(state.k):
        place(state, x, state.count[x], state.prior_mean[x])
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
    row = state.first_row[x] + count if count < state.shared_rows[x] else x
    if row == x or state.per_step[row] == 0:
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


def posterior_of(state: State) -> Posterior:
    """A copy of the state's posterior."""
    k = state.k
    arrays: tuple[Any, ...] = (
        state.mean[:k] + state.origin,
        state.variance[:k],
        state.sampling_variance[:k],
        state.cost[:k],
        state.count,
    )
    posterior = Posterior(*(array.copy() for array in arrays))
    for array in posterior:
        array.flags.writeable = False
    return posterior
