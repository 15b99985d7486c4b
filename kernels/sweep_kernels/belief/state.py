"""The posterior of a problem, with everything that rules and bounds read about it.

What depends only on an alternative's kind (v, λ, c) and its number of samples sits in a *row* of
shared tables, written when it is first needed. Past those rows an alternative uses a row of its own,
rewritten each sample.
Means are stored relative to `origin`, by default the best prior mean, so a large offset costs no digits.

What is `overridable` here and in `losses` is all in which the Beta beliefs of `beta_state` differ.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.player import Player, Seat, Told
from sweep_kernels.compiler.jit import helper, inline, kernel, stay_a_call
from sweep_kernels.compiler.lanes import WIDTH, padded
from sweep_kernels.compiler.struct import Fixed, Struct, overridable
from sweep_kernels.maths import normal, streams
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

STOP, FAILED, WAIT = -1, -2, -3  # actions that are no alternative; the last awaits a rule that takes a Batch
OF_AN_ALTERNATIVE, OF_A_SOLVE = 5, 7  # how many arrays are in `alternatives`, and in `places`
WORK_ARRAYS = 7
KEPT_PIECES, PIECE_SIZE = 64, 2 + WIDTH
_EXTRA_ROWS = 64  # beyond the horizon, as some rules sample on
_MOST_EXTRA_ROWS = 4096
_MOST_SHARED_ROWS = 2**17
_IS_START = 1.0 * (np.arange(4) == START)  # picks the column of a stage that moves when series are joined

# The outer series of `induction` for a stage past the horizon, where −C′(z) is the normal tail.
_PLAIN_OUTER = np.polynomial.chebyshev.chebinterpolate(
    np.vectorize(lambda t: 0.5 * math.erfc(PLAIN_REACH * (t + 1) / math.sqrt(8))), OUTER_TERMS - 1
)


class Solves(Struct):
    """The solves of all kinds, joined into flat arrays, and for each alternative where its own are."""

    shared = "stages", "ladders"

    stages: Floats  # four numbers for each solved stage, as in `induction.Stages.table`
    ladders: Floats  # from which the later stages of a long horizon are interpolated
    places: Integers  # holds the arrays below, one after another
    first_stage: Integers  # in `stages`
    solved: Integers  # how many of its stages are there
    ladder: Integers  # where its ladder starts in `ladders`
    horizon: Integers  # how many stages it has, solved or on the ladder
    first_row: Integers  # its row before any sample
    shared_rows: Integers  # how many rows follow from there
    own_start: Integers  # where in the state's `series` there is room for a row of its own
    own_size: Fixed  # of that room, for all alternatives together


class Intervals(Struct):
    """The intervals μ ± b. `losses.rank` writes them, and they hold until the posterior changes."""

    upper: Floats  # μ + b
    order: Integers  # the alternatives by falling upper end
    bottom_holder: int  # the alternative with the highest μ − b
    best_bottom: float  # its μ − b
    second_bottom: float  # the highest among the others
    pieces: Floats  # of the integrals in `losses`: both ends of each, and the product of the F at its nodes
    pieces_kept: int
    # For the best m, `losses` asks the function of `several` at this address, through the next two.
    several_losses: Fixed
    asked: int
    answer: float
    chances: Floats  # its scratch space


class State(Struct):
    """Build it with `prior_state`. The fields are grouped by who writes them; anyone may read them."""

    shared = frozenset((
        *("row_variance", "step", "per_step", "boundary", "reach", "start", "terms"),
        *("series", "series_used", "sampling_memo", "stopping_memo"),
    ))  # fmt: skip

    # 1. The problem. The arrays have an entry for each alternative.
    k: Fixed
    stride: Fixed  # k rounded up to whole lanes; the padding holds known, hopeless alternatives
    origin: float
    top: Fixed  # how many alternatives are selected
    first_unknown: Fixed  # the first alternative with a variance, or −1 if every one is known
    quantities: Fixed  # how many arrays the next one holds, one after another
    alternatives: Floats  # first the next five
    prior_mean: Floats
    prior_variance: Floats
    sampling_variance: Floats
    cost: Floats
    diffusion_unit: Floats  # (cλ)^(1/3), the scale on which the rule `esp_b` measures a mean
    solves: Solves

    # 2. The rows. `_write_row` fills one when an alternative first comes to it. The arrays have an entry for
    # each row. The first k are the alternatives' own, and each copy of the state has k more.
    copy: Fixed  # its number among the copies
    row_variance: Floats
    step: Floats  # s
    per_step: Floats  # 1/s, or 0 until the row is written
    boundary: Floats  # b
    reach: Floats  # how far beyond b the loss of a sample still grows
    start: Integers  # of the row's Chebyshev series in `series`
    terms: Integers  # of those series; 0 past the horizon
    series: Floats  # those of the solved stages, and then those that are interpolated here
    series_used: Integers  # one number
    sampling_memo: Floats  # a number that the sampling rule keeps for the row; NaN until it does
    stopping_memo: Floats

    # 3. The posterior. `place` and `reset` write it, and `find_best` brings the best means up to date.
    samples: int  # taken so far, of all alternatives
    count: Integers  # taken so far, of each
    row: Integers
    mean: Floats
    variance: Floats
    best: int
    best_mean: float  # the lowest among the `top` highest means
    second_mean: float  # the next
    by_mean: Integers  # the alternatives by falling mean, if more than one is selected
    intervals: Intervals

    # 4. What only a state with a policy has.
    told: Told
    player: Player
    sampling: Seat
    stopping: Seat
    work: Floats  # WORK_ARRAYS strides of scratch space
    sides: Integers  # more of it, one for each alternative


AnyState = TypeVar("AnyState", bound=State)


def prior_state(
    problem: Alternatives,
    solutions: Mapping[Shape, Solution] | None,
    *,
    sampled: bool = True,
    top: int = 1,
    origin: float | None = None,
    copies: int = 1,
) -> State:
    """The state before any sample.

    A state that is never `sampled` keeps only each first stage. Without solutions it serves only rules that
    read no boundary or loss. Its rows have room for so many `copies` of it.
    """
    lay_out(state := State(), problem, solutions, sampled=sampled, top=top, origin=origin, copies=copies)
    return at_the_prior(state)


def lay_out(
    state: State,
    problem: Alternatives,
    solutions: Mapping[Shape, Solution] | None,
    *,
    sampled: bool,
    top: int,
    origin: float | None,
    copies: int,
    further: Sequence[Floats] = (),
) -> None:
    """Make a state's arrays. The `further` quantities come last in `alternatives`."""
    k = len(problem.prior_mean)
    kinds = model.kinds(problem)
    state.k, state.top = k, top
    state.first_unknown = next((x for x, kind in enumerate(kinds) if kind[0] > 0), -1)
    state.stride = stride = padded(k)
    state.origin = origin = problem.prior_mean.max() if origin is None else origin
    state.quantities = OF_AN_ALTERNATIVE + len(further)
    columns = np.ones((state.quantities + 2, stride))
    columns[:2] = columns[-2:] = [[-1e150], [0.0]]
    for row, quantity in enumerate(further, OF_AN_ALTERNATIVE):
        columns[row, :k] = quantity
    columns[:4, :k] = (
        problem.prior_mean - origin,
        problem.prior_variance,
        problem.sampling_variance,
        problem.cost,
    )
    state.prior_mean, state.prior_variance, state.sampling_variance, state.cost = columns[:4]
    state.diffusion_unit, state.mean, state.variance = columns[4], columns[-2], columns[-1]
    state.alternatives = columns[:-2]
    rows = _load_solves(state, kinds, solutions, sampled, copies)
    state.count, state.row = np.zeros((2, k), np.int64)
    if top > 1:
        state.by_mean = (-problem.prior_mean).argsort(kind="stable")
    state.row_variance, state.step, state.per_step, state.boundary, state.reach = np.zeros((5, rows))
    state.sampling_memo, state.stopping_memo = np.zeros((2, rows))
    state.start, state.terms = np.zeros((2, rows), np.int64)
    state.intervals = intervals = Intervals()
    intervals.upper, state.told = np.zeros(k), Told()
    state.work = np.zeros(WORK_ARRAYS * stride)
    intervals.pieces = np.empty(KEPT_PIECES * PIECE_SIZE)


def at_the_prior(state: AnyState) -> AnyState:
    _write_first_rows(state)
    state.intervals.order = (-state.intervals.upper).argsort(kind="stable")
    return state


def _load_solves(
    state: State, kinds: list[Kind], solutions: Mapping[Shape, Solution] | None, sampled: bool, copies: int
) -> int:
    """Give each kind its stages, its ladder and its span of rows, and return the number of rows."""
    shapes = {kind: model.shape(*kind) for kind in dict.fromkeys(kinds)}
    most_rows = _MOST_SHARED_ROWS // len(shapes) + 1 if sampled else 1
    tables, series, ladders, spans = [], [_PLAIN_OUTER], [], {}
    rows, stages, used, rungs, room = copies * len(kinds), 0, OUTER_TERMS, 0, 0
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
    state.solves = solves = Solves()
    solves.places, widths = columns, columns[-1].copy()
    solves.first_row, solves.shared_rows, solves.first_stage, solves.solved = columns[:4]
    solves.horizon, solves.ladder, solves.own_start = columns[4:]
    solves.stages, solves.ladders = np.concatenate(tables), np.concatenate(ladders)
    ends = used + widths.cumsum()
    solves.own_start[:], solves.own_size = ends - widths, widths.sum()
    state.series_used = np.array([used + copies * solves.own_size])
    state.series = np.empty(state.series_used[0] + room)  # the system gives it memory as it is written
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
    stay_a_call()
    boundary, reach, start, terms = 0.0, PLAIN_REACH, 0, 0
    if count < state.solves.solved[x]:
        at = 4 * (state.solves.first_stage[x] + count)
        boundary, reach = state.solves.stages[at + BOUNDARY], state.solves.stages[at + REACH]
        start, terms = int(state.solves.stages[at + START]), int(state.solves.stages[at + TERMS])
    elif count < state.solves.horizon[x]:
        n = state.sampling_variance[x] / state.prior_variance[x] + count
        is_own = row == state.copy * state.k + x
        start = (
            state.solves.own_start[x] + state.copy * state.solves.own_size if is_own else state.series_used[0]
        )
        boundary, reach, terms = write_stage(
            state.solves.ladders, state.solves.ladder[x], n, SIMULATION_TOLERANCE, state.series, start
        )
        state.series_used[0] += 0 if is_own else 2 * terms + OUTER_TERMS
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
        state.intervals.upper[x] = upper_end(state, x)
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
    state.best_mean = state.mean[state.by_mean[state.top - 1]]
    state.second_mean = state.mean[state.by_mean[state.top]]


@inline
def find_best(state: State) -> None:
    """Update the leader, and the two means at the border of those that are selected."""
    if state.top > 1:
        _sort_by_mean(state)
        return
    best, highest, second = 0, state.mean[0], -math.inf
    for x in range(1, state.k):
        mean = state.mean[x]
        best = x if mean > highest else best
        second = max(second, min(mean, highest))
        highest = max(mean, highest)
    state.best, state.best_mean, state.second_mean = best, highest, second


@overridable
def reset(state: State) -> None:
    """Go back to the prior. Call `find_best` afterwards."""
    for x in range(state.k):
        state.mean[x], state.variance[x] = state.prior_mean[x], state.prior_variance[x]
        state.count[x], state.row[x] = 0, state.solves.first_row[x]
    state.samples = 0


@overridable
def place(state: State, x: int, count: int, mean: float) -> None:
    """Give x a number of samples and a mean. Call `find_best` afterwards."""
    is_own = count >= state.solves.shared_rows[x]
    row = state.copy * state.k + x if is_own else state.solves.first_row[x] + count
    if is_own or state.per_step[row] == 0:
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
    """Δ: how far the mean of x is from the best of the others, or from the `top`-th best."""
    return float(max(state.best_mean - state.mean[x], state.mean[x] - state.second_mean))


@inline
def border(state: State, x: int) -> float:
    """That mean of the others."""
    return float(state.second_mean if state.mean[x] >= state.best_mean else state.best_mean)


@overridable
def gain_of_one(state: State, x: int) -> float:
    """By how much one sample of x is expected to raise the reward for stopping."""
    row = state.row[x]
    return float(state.step[row] * normal.loss(distance(state, x) * state.per_step[row]))


@overridable
def move_by(state: State, x: int, value: float) -> float:
    """How far a problem's sample, which is a standard score, will move the mean of x."""
    return float(state.step[state.row[x]] * value)


@overridable
def prior_samples(state: State, x: int) -> float:
    """How many samples of 0 or 1 the prior of x counts as. Only a Beta prior counts as any."""
    return 0.0


@overridable
def draw_mean(state: State, x: int, count: int, mean: float, bits: np.uint64) -> float:
    """The mean of x after one more sample, from this count and mean."""
    return mean + step_after(state, x, count) * streams.normal(bits)


@overridable
def lower_end(state: State, x: int) -> float:
    """Of the interval of standards against which sampling x pays."""
    return float(state.mean[x] - state.boundary[state.row[x]])


@overridable
def upper_end(state: State, x: int) -> float:
    return float(state.mean[x] + state.boundary[state.row[x]])


@overridable
def is_within_horizon(state: State, x: int) -> bool:
    """Whether sampling x pays against any standard. If not, an optimal policy never samples it."""
    return bool(state.terms[state.row[x]])


@inline
def best_sum(state: State) -> float:
    """The sum of the `top` highest means."""
    total = state.best_mean
    for place in range(state.top - 1):
        total += state.mean[state.by_mean[place]]
    return total


@overridable
def twins(state: State, x: int, y: int) -> bool:
    """Whether nothing but their index tells two alternatives apart."""
    return bool((state.row[x] == state.row[y]) & (state.mean[x] == state.mean[y]))


@inline
def checked(state: State, x: int) -> int:
    """A rule's choice, or FAILED if it is no alternative that can be sampled."""
    return x if 0 <= x < state.k and state.variance[x] > 0 else FAILED


def posterior_of(state: State, *, follows: bool = False) -> Posterior:
    """A copy of the state's posterior, or else views of it and of the means that the player is shown."""
    mean = state.player.shown if follows else state.mean + state.origin
    columns = mean, state.variance, state.sampling_variance, state.cost, state.count
    posterior = Posterior._make(each[: state.k] if follows else each[: state.k].copy() for each in columns)
    for array in posterior:
        array.flags.writeable = False
    return posterior


def best_now(state: State) -> float:
    """The reward for stopping at once."""
    above = state.mean[state.by_mean[: state.top - 1]].sum() if state.top > 1 else 0.0
    return float(state.top * state.origin + state.best_mean + above)
