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
from sweep_kernels.single.model import Alternatives, Kind, Shape, TrueMeans
from sweep_kernels.single.solve import Solution

STOP, FAILED = -1, -2  # the actions that are not an alternative
WORK_ARRAYS = 7
KEPT_PIECES, PIECE_SIZE = 64, 2 + WIDTH
_EXTRA_ROWS = 64  # beyond the horizon, as some rules sample on
_MOST_EXTRA_ROWS = 4096
_MOST_SHARED_ROWS = 2**17
_IS_START = 1.0 * (np.arange(4) == START)  # picks the column of a stage that moves when series are joined

_OF_AN_ALTERNATIVE: tuple[str, ...] = (
    "prior_mean",
    "prior_variance",
    "sampling_variance",
    "cost",
    "diffusion_unit",
)
_OF_AN_ALTERNATIVE += "first_stage", "solved", "ladder", "horizon", "first_row", "shared_rows", "own_start"

# The outer series of `induction` for a stage past the horizon, where −C′(z) is the normal tail.
_PLAIN_OUTER = np.polynomial.chebyshev.chebinterpolate(
    np.vectorize(lambda t: 0.5 * math.erfc(PLAIN_REACH * (t + 1) / math.sqrt(8))), OUTER_TERMS - 1
)


class State(Struct):
    """Build it with `prior_state`. The fields are grouped by who writes them; anyone may read them."""

    # 1. The problem. `prior_state` writes it once. The arrays have an entry for each alternative.
    k: int
    stride: int  # k rounded up to whole lanes; the padding holds known, hopeless alternatives
    origin: float  # the best prior mean
    wanted: int  # how many alternatives are selected
    first_unknown: int  # the first alternative with a variance, or −1 if every one is known
    prior_mean: Floats
    prior_variance: Floats
    sampling_variance: Floats
    cost: Floats
    diffusion_unit: Floats  # (cλ)^(1/3), the scale on which the rule `esp_b` measures a mean
    # For a truth, `world` writes those anew in each replication, and these too.
    is_bernoulli: int
    is_estimated: int  # the sampling variances are those of the samples so far
    pilot: int
    true_mean: Floats  # of the rules, only `oracle` reads these two
    true_noise: Floats

    # 2. The solves. `_load_solves` joins those of all kinds into flat arrays, and notes for each alternative
    # where its own are.
    stages: Floats  # four numbers for each solved stage, as in `induction.Stages.table`
    ladders: Floats  # from which the later stages of a long horizon are interpolated
    first_stage: Integers  # in `stages`
    solved: Integers  # how many of its stages are there
    ladder: Integers  # where its ladder starts in `ladders`
    horizon: Integers  # how many stages it has, solved or on the ladder
    first_row: Integers  # its row before any sample
    shared_rows: Integers  # how many rows follow from there
    own_start: Integers  # where in `series` there is room for a row of its own

    # 3. The rows. `_write_row` fills one when an alternative first comes to it. The arrays have an entry for
    # each row, and rows 0 to k − 1 are the alternatives' own.
    row_variance: Floats
    step: Floats  # s
    per_step: Floats  # 1/s, or 0 until the row is written
    boundary: Floats  # b
    reach: Floats  # how far beyond b the loss of a sample still grows
    start: Integers  # of the row's Chebyshev series in `series`
    terms: Integers  # of those series; 0 past the horizon
    series: Floats  # those of the solved stages, and then those that are interpolated here
    series_used: int

    # 4. The posterior. `place` and `reset` write it, and `find_best` brings the best means up to date.
    samples: int  # taken so far, of all alternatives
    count: Integers  # taken so far, of each
    row: Integers
    mean: Floats
    variance: Floats
    best: int
    best_mean: float  # the lowest among the `wanted` highest means
    second_mean: float  # the next
    by_mean: Integers  # the alternatives by falling mean, if more than one is wanted
    resets: int  # `reset` counts them, so that a rule with a memory can tell a new replication
    observation: float  # the latest sample, which the simulator writes

    # 5. The intervals μ ± b. `losses.rank` writes them, and they hold until the posterior changes.
    top: Floats  # μ + b
    order: Integers  # the alternatives by falling top
    floor_holder: int  # the alternative with the highest μ − b
    floor: float  # its μ − b
    second_floor: float  # the highest among the others
    pieces: Floats  # of the integrals in `losses`: both ends of each, and the product of the F at its nodes
    pieces_kept: int
    # With several wanted, `losses` asks the function of `several` at this address, through the next two.
    several_losses: int
    asked: int
    answer: float
    chances: Floats  # its scratch space

    # 6. The policy. `policy.Policy` writes it once.
    sampling_rule: int  # the address of its compiled code, or of a whole policy's
    stopping_rule: int  # 0 for a whole policy
    sampling_parameters: Floats
    stopping_parameters: Floats
    may_select: int  # whether the sampling rule may write `selected`
    may_stop: int  # whether it is more than a sampling rule
    reseeds: int  # whether `np.random` and `random` start from `rule_stream` in each replication
    rule_stream: int  # of random numbers, which the simulator gives each replication

    # 7. The notes of the rules. Only the rule in use writes them.
    chosen_loss: float  # the loss of the sample that it chose, or NaN if it has not worked that out
    hint: int  # a guess that speeds it up, and never changes its answer
    sampling_memo: Floats  # one number for each row; NaN until it keeps one
    stopping_memo: Floats
    work: Floats  # WORK_ARRAYS strides of scratch space
    shown: Floats  # the means with the origin added, for a Posterior, and then a generator's mailbox
    sampling_frame: Floats  # the memory of a rule that has one
    stopping_frame: Floats
    selected: int  # the alternative that it selects, or −1 for the leader
    picks: Integers  # all that are selected; a rule writes them if it selects several
    sides: Integers  # scratch space, one for each alternative
    rule_draws: int  # taken from `rule_stream`
    turn: int  # no alternative before this one has only the `fewest` samples, and none has fewer
    fewest: int

    def alternatives_copied(self) -> "State":
        """For `copy_alternative`."""
        copy = State()
        for name in _OF_AN_ALTERNATIVE:
            setattr(copy, name, getattr(self, name).copy())
        return copy

    def shown_columns(self) -> list[Any]:
        """The arrays of a Posterior after its means, as views that follow the state."""
        return [column[: self.k] for column in (self.variance, self.sampling_variance, self.cost, self.count)]


def prior_state(
    problem: Alternatives,
    solutions: Mapping[Shape, Solution] | None,
    *,
    sampled: bool = True,
    wanted: int = 1,
    truth: TrueMeans | None = None,
) -> State:
    """The state before any sample.

    A state that is never `sampled` keeps only each first stage. Without solutions it serves only rules that
    read no boundary or loss.
    """
    k = len(problem.prior_mean)
    kinds = model.kinds(problem)
    state = State()
    state.k, state.wanted = k, wanted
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
    if truth is not None:
        state.is_bernoulli, state.is_estimated, state.pilot = (
            truth.is_bernoulli,
            truth.is_estimated,
            truth.pilot,
        )
        if truth.is_bernoulli or truth.is_estimated:  # no two have the same variances for long
            state.shared_rows = np.zeros(k, np.int64)
    state.count, state.row = np.zeros((2, k), np.int64)
    if wanted > 1:
        state.by_mean = (-problem.prior_mean).argsort(kind="stable")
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
        # Without solves a row is small, and the horizon says little about how far a rule goes.
        shared = max(min(most_rows, length + (_EXTRA_ROWS if solutions else _MOST_EXTRA_ROWS)), len(table))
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


@helper
def _sort_by_mean(state: State) -> None:
    for start in range(1, state.k):  # insertion sort: a sample moves only one
        place, x = start, state.by_mean[start]
        while place > 0:
            ahead = state.by_mean[place - 1]
            if state.mean[ahead] > state.mean[x] or (state.mean[ahead] == state.mean[x] and ahead < x):
                break
            state.by_mean[place], place = ahead, place - 1
        state.by_mean[place] = x
    state.best = state.by_mean[0]
    state.best_mean = state.mean[state.by_mean[state.wanted - 1]]
    state.second_mean = state.mean[state.by_mean[state.wanted]]


@inline
def find_best(state: State) -> None:
    """Update the leader, and the two means at the border of those that are wanted."""
    if state.wanted > 1:
        _sort_by_mean(state)
        return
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
    state.samples, state.selected = 0, -1
    state.turn = state.fewest = 0
    state.resets += 1


@inline
def copy_alternative(source: State, own: int, state: State, x: int) -> None:
    """Put an alternative in the place x. Call `reset` afterwards."""
    state.prior_mean[x], state.prior_variance[x] = source.prior_mean[own], source.prior_variance[own]
    state.sampling_variance[x], state.cost[x] = source.sampling_variance[own], source.cost[own]
    state.diffusion_unit[x], state.first_stage[x] = source.diffusion_unit[own], source.first_stage[own]
    state.solved[x], state.ladder[x], state.horizon[x] = (
        source.solved[own],
        source.ladder[own],
        source.horizon[own],
    )
    state.first_row[x], state.shared_rows[x] = source.first_row[own], source.shared_rows[own]
    state.own_start[x] = source.own_start[own]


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
    state.turn, state.fewest = 0, count.min()
    find_best(state)


@inline
def distance(state: State, x: int) -> float:
    """Δ: how far the mean of x is from the best of the others, or from the `wanted`-th best."""
    return float(max(state.best_mean - state.mean[x], state.mean[x] - state.second_mean))


@inline
def best_sum(state: State) -> float:
    """Of the `wanted` highest means."""
    total = state.best_mean
    for place in range(state.wanted - 1):
        total += state.mean[state.by_mean[place]]
    return total


@inline
def observe(state: State, x: int, z: float) -> None:
    """Take the sample of x that lies z standard deviations from its predicted mean. Call `find_best` next."""
    row, mean = state.row[x], state.mean[x]
    state.observation = state.origin + mean + z * state.variance[x] * state.per_step[row]
    place(state, x, state.count[x] + 1, mean + state.step[row] * z)


@inline
def twins(state: State, x: int, y: int) -> bool:
    """Whether nothing but their index tells two alternatives apart."""
    return bool((state.row[x] == state.row[y]) & (state.mean[x] == state.mean[y]))


def posterior_of(state: State) -> Posterior:
    """A copy of the state's posterior."""
    posterior = Posterior(state.mean[: state.k] + state.origin, *map(np.copy, state.shown_columns()))
    for array in posterior:
        array.flags.writeable = False
    return posterior


def best_now(state: State) -> float:
    """The reward for stopping at once."""
    above = state.mean[state.by_mean[: state.wanted - 1]].sum() if state.wanted > 1 else 0.0
    return float(state.wanted * state.origin + state.best_mean + above)
