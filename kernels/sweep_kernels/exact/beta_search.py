"""The optimal value and policy for Beta priors, by Bellman's recursion over the states that it may reach.

The optimum is B less the least expected sum of losses, L = min(loss(stop), loss(sample x) + E L after it).
No loss is negative, so a sample is dropped once the part of its sum that is known reaches the least so far.
Nothing else is cut. States that differ only in the order of the alternatives are one: a state's *name* is the
sum of a random number for each alternative's table, count and successes.

A *plan* is the same search with less work. If that cannot finish, it goes only so many samples deep, guesses
L there, and is trusted for the first part of that depth.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.beta_losses import BetaState
from sweep_kernels.belief.beta_state import Plan, mean_after
from sweep_kernels.belief.losses import (
    gain_at_border,
    losses_ahead,
    possible_gain,
    rank,
    sample_loss,
    stop_loss,
)
from sweep_kernels.belief.state import (
    STOP,
    WAIT,
    best_now,
    find_best,
    is_within_horizon,
    place,
    set_posterior,
    twins,
)
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.compiler.struct import Fixed, Struct
from sweep_kernels.maths import streams

ERROR = 1e-11  # that rounding stays within
UNPLANNED = WAIT - 1  # in place of an action
_MOST_WORK, _WORK_OF_A_PLAN = 5e7, 2e6  # states × (k + 8), or a third of a path's `work`
_STAGES_OF_A_PLAN = 2000  # of all alternatives together; with more, its guesses would outweigh what it sees
_AT_ONCE, _DEEPEST = 100_000, 4096
_TRUSTED = {6: 2, 10: 5, 16: 10, 24: 18, 48: 40, _DEEPEST: _DEEPEST}  # samples, by the depth of a plan
_LEAST_WASTE = 0.25  # the share of its cost that a guess takes each later sample to lose


class _Path(Struct):
    """From the prior to the current state. The arrays have an entry for each depth."""

    deepest: Fixed
    has_guessed: int
    finished: int  # the states in the plan
    work: int  # k m + 8 for each loss that was found
    depth: int
    name: Integers
    least: Floats  # the sum of its best action so far
    choice: Integers  # that action, as a Plan has it
    losses: Floats  # of a sample of each alternative, or ∞ once that is done with
    sampled: Integers  # this and the next lead to the following state
    outcome: Integers


def optimal(state: BetaState) -> float:
    """From the prior, or NaN if that takes too many states."""
    _, path = _search(state, _MOST_WORK, _DEEPEST)
    if path.depth >= 0 or path.has_guessed:
        return math.nan
    return best_now(state) + possible_gain(state) - float(path.least[0])


def with_a_plan(state: BetaState, stages: int) -> BetaState:
    """The deepest that is quickly found. `stages` are those of all its alternatives."""
    for deepest, trusted in _TRUSTED.items() if stages <= _STAGES_OF_A_PLAN else ():
        plan, path = _search(state, _WORK_OF_A_PLAN, deepest)
        if path.depth < 0:
            state.plan, plan.samples = plan, trusted if path.has_guessed else _DEEPEST
        if path.depth >= 0 or not path.has_guessed:
            break
    return state


def _search(state: BetaState, work: float, deepest: int) -> tuple[Plan, _Path]:
    """It has finished if the path's depth is negative. The state is left at the prior."""
    plan, path, most = Plan(), _Path(), int(work / (state.k + 8))
    slots = 1 << (5 * (most + _AT_ONCE // 8 + deepest) // 4).bit_length()
    plan.names, plan.choices = np.zeros((2, slots), np.int64)
    plan.mask, plan.least, path.deepest = slots - 1, np.empty(slots), deepest
    path.name, path.choice, path.sampled, path.outcome = np.empty((4, deepest + 1), np.int64)
    path.least, path.losses = np.empty(deepest + 1), np.empty((deepest + 1) * state.k)
    while path.depth >= 0 and path.finished < most and path.work < 3 * work:
        _go_on(plan, path, state, path.work + _AT_ONCE)  # in between, Python can act on Ctrl-C
    set_posterior(state, np.zeros(state.k, np.int64), state.prior_mean)
    return plan, path


@inline
def _number(state: BetaState, x: int, samples: int, successes: int) -> int:
    """Of x after so many more samples and successes."""
    table = streams.branch(np.uint64(0), state.tables[x])
    return int(np.int64(streams.of(table, state.count[x] + samples, state.successes[x] + successes)))


@inline
def _name(state: BetaState) -> int:
    name = 0
    for x in range(state.k):
        name += _number(state, x, 0, 0)
    return name


@inline
def _slot(plan: Plan, name: int) -> int:
    slot = name & plan.mask
    while plan.names[slot] != name and plan.names[slot]:
        slot = (slot + 1) & plan.mask
    return int(slot)


@helper
def planned(state: BetaState) -> int:
    """The plan's action, or UNPLANNED."""
    plan = state.plan
    if state.samples >= plan.samples:
        return UNPLANNED
    slot = _slot(plan, _name(state))
    if not plan.names[slot]:
        return UNPLANNED
    for x in range(state.k):
        if _number(state, x, 0, 0) == plan.choices[slot]:
            return x
    return STOP


@inline
def _move(state: BetaState, x: int, samples: int, successes: int) -> None:
    count = state.count[x] + samples
    place(state, x, count, mean_after(state, x, count, state.successes[x] + successes))


@helper
def _open(path: _Path, state: BetaState) -> None:
    find_best(state)
    rank(state)
    path.least[path.depth] = least = stop_loss(state, True)
    path.name[path.depth], path.choice[path.depth] = _name(state), 0
    path.work += state.k * state.top + 8
    for position in range(state.k):
        x = state.intervals.order[position]
        is_repeated = position > 0 and twins(state, x, state.intervals.order[position - 1])
        may_pay = least > 0 and is_within_horizon(state, x) and not is_repeated
        loss = sample_loss(state, x, least) if may_pay else math.inf
        path.work += state.k * state.top + 8 if may_pay else 0
        if path.depth == path.deepest and loss < least:
            guess = max(loss, _LEAST_WASTE * state.cost[x]) * losses_ahead(state, x)
            guess = min(guess, least - gain_at_border(state, x))  # which sampling x alone surely reaches
            path.least[path.depth], path.has_guessed, loss = min(path.least[path.depth], guess), 1, math.inf
        path.losses[path.depth * state.k + x] = loss


@kernel
def _go_on(plan: Plan, path: _Path, state: BetaState, until: int) -> None:
    if not path.work:
        _open(path, state)
    while path.work < until and path.depth >= 0:
        depth, at, x = path.depth, path.depth * state.k, 0
        for y in range(state.k):
            x = y if path.losses[at + y] < path.losses[at + x] else x
        if path.losses[at + x] >= path.least[depth]:
            slot = _slot(plan, path.name[depth])
            plan.names[slot], plan.least[slot] = path.name[depth], path.least[depth]
            plan.choices[slot], path.finished, path.depth = path.choice[depth], path.finished + 1, depth - 1
            if depth:
                _move(state, path.sampled[depth - 1], -1, -path.outcome[depth - 1])
            continue
        own, total, missing = _number(state, x, 0, 0), path.losses[at + x], -1
        for outcome in range(2):
            slot = _slot(plan, path.name[depth] - own + _number(state, x, 1, outcome))
            if plan.names[slot]:
                total += (state.mean[x] if outcome else 1 - state.mean[x]) * plan.least[slot]
            elif missing < 0 or state.mean[x] > 0.5:  # the likelier first
                missing = outcome
        if missing >= 0 and total < path.least[depth]:
            path.sampled[depth], path.outcome[depth], path.depth = x, missing, depth + 1
            _move(state, x, 1, missing)
            _open(path, state)
            continue
        path.losses[at + x] = math.inf
        if total < path.least[depth]:
            path.least[depth], path.choice[depth] = total, own
