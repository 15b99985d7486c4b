"""The one loop of replications. It joins a source, a belief, a policy and a judge.

It is compiled once for each combination of their classes. A replication is judged at each of some rising
*stops*, which are numbers of samples, so one path serves all budgets.

A *lane* plays one replication after another. A rule that takes a Batch has eight: each goes on until it must
wait for that rule, which then decides for all. Every replication has its own random numbers and its own row,
so the lanes change no result.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.leaders import Leaders, rank_after, rank_anew
from sweep_kernels.belief.state import FAILED, STOP, WAIT, State
from sweep_kernels.compiler.jit import helper, kernel
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.compiler.struct import Struct, at_address, call
from sweep_kernels.estimators.sums import Sums
from sweep_kernels.posterior import Outcome
from sweep_kernels.simulation.batches import batch_choice
from sweep_kernels.simulation.beliefs import Belief
from sweep_kernels.simulation.judges import Judge
from sweep_kernels.simulation.policy import Policy, Rule, decide, start_playing
from sweep_kernels.sources.source import Source

Parts: TypeAlias = tuple[Source, Belief, Judge]

_UNDECIDED, _FINISHED = WAIT - 1, WAIT - 2  # in place of an action
_NUMBERS_AT_ONCE = 2**16  # in the rows that are held before they are summed
_MOST_COPIED = 2**20  # numbers of the solves, of which each lane has a copy
_OUTCOME = len(Outcome._fields)


class Lane(Struct):
    state: State
    leaders: Leaders
    source: int  # the addresses of its parts
    belief: int
    judge: int
    reseeds: (
        int  # whether `np.random` and `random` start anew in each replication, or only in a block's first
    )
    opens_alike: int  # whether every replication has the same first action, which is then kept
    opening: int
    opening_loss: float
    row: int  # of its replication
    stop: int  # the place of the next one
    action: int


class Simulator:
    """`new_parts` makes the parts for a state, and may prepare that."""

    def __init__(
        self,
        name: str,
        rules: Sequence[Rule],
        new_state: Callable[[], State],
        new_parts: Callable[[State], Parts],
    ) -> None:
        self.policies: list[Policy] = []
        self._parts: list[Parts] = []
        self._lanes: list[Lane] = []
        self._add_lane(name, rules, new_state(), new_parts)
        first = self.policies[0]
        # Lanes would take turns at `np.random`, so a rule that may draw from it has only one.
        if first.batch and not first.uses_generators and first.state.series.size <= _MOST_COPIED:
            first.batch.is_shared, self._lanes[0].opens_alike = True, False
            for _ in range(1, WIDTH):
                self._add_lane(name, rules, new_state(), new_parts)
        self._addresses = np.array([lane.address for lane in self._lanes])

    def _add_lane(
        self, name: str, rules: Sequence[Rule], state: State, new_parts: Callable[..., Parts]
    ) -> None:
        lane, (source, belief, judge) = Lane(), new_parts(state)
        policy = Policy(name, rules, state, self.policies)
        lane.state, lane.leaders, lane.opening = state, Leaders.of(state.k), _UNDECIDED
        lane.source, lane.belief, lane.judge = source.address, belief.address, judge.address
        lane.reseeds = not judge.must_stop  # or a longer path would change the draws of the next replication
        lane.opens_alike = policy.repeatable and type(source) is Source and not self._lanes
        self.policies.append(policy)
        self._parts.append((source, belief, judge))
        self._lanes.append(lane)

    def blocks(
        self,
        stops: Sequence[int],
        seed: int,
        first: int,
        count: int,
        formulas: Sequence[Callable[[Outcome], Any]] = (),
        is_weighted: bool = False,
    ) -> Floats:
        """For each stop, the sums of replications first, …, first + count − 1. Formulas add columns."""
        k, own = self.policies[0].state.k, self._parts[0][2].columns
        columns, described = own + len(formulas), _OUTCOME if formulas else 0
        at_once = max(_NUMBERS_AT_ONCE // (len(stops) * (columns + described * k)), len(self._lanes))
        all_rows = np.zeros((min(at_once, count), len(stops), columns))
        all_ends = np.zeros((*all_rows.shape[:2], described, k))
        sums, limits = Sums(len(stops), columns, first, is_weighted), np.array(stops)
        with self.policies[0].generators_kept():
            for start in range(first, first + count, at_once):
                rows, ends = all_rows[: first + count - start], all_ends[: first + count - start]
                given = limits, np.uint64(seed), first, start, rows, ends
                if (lane := _replicate(self._lanes[0], *self._parts[0], self._addresses, *given)) >= 0:
                    raise self.policies[lane].failure(self._lanes[lane].action)
                for column, formula in enumerate(formulas, own):
                    for stop in range(len(stops)):
                        rows[:, stop, column] = formula(Outcome.of(ends[:, stop]))
                sums.add(rows)
        return sums.blocks()


@helper
def _describe(state: State, source: Source, theta: Floats, end: Floats) -> None:
    """Write the fields of an Outcome."""
    for x in range(state.k):
        own = source.given_place[x]
        end[0, own], end[1, own] = theta[x] + state.origin, state.mean[x] + state.origin
        end[2, own], end[3, own], end[4, own] = state.variance[x], state.count[x], 0.0
    for place in range(state.top):
        end[4, source.given_place[state.player.picks[place]]] = 1.0


@kernel
def _replicate(
    lane: Lane,
    source: Any,
    belief: Any,
    judge: Any,
    addresses: Integers,
    stops: Integers,
    seed: np.uint64,
    block_start: int,
    first: int,
    rows: Floats,
    ends: Floats,
) -> int:
    """Fill the rows and return −1, or return the lane that broke down. The first four give the classes."""
    started, is_waiting = 0, False
    while True:
        is_resuming, is_waiting = is_waiting, False
        for place in range(len(addresses)):
            lane = at_address(addresses[place], lane)
            source, belief = at_address(lane.source, source), at_address(lane.belief, belief)
            state, player, judge = lane.state, lane.state.player, at_address(lane.judge, judge)
            action = batch_choice(state) if is_resuming and lane.action == WAIT else _FINISHED
            while action != _FINISHED or started < len(rows):
                if action == _FINISHED:
                    lane.row, lane.stop, replication, started = started, 0, first + started, started + 1
                    source.arrange(state, seed, replication)
                    belief.begin(state, source)
                    rank_anew(state, lane.leaders)
                    judge.note_start(state)
                    start_playing(state, seed, replication, lane.reseeds or replication == block_start)
                    action, player.chosen_loss = lane.opening, lane.opening_loss
                is_due = state.samples >= stops[lane.stop]
                if action == _UNDECIDED and (not is_due or player.may_stop or player.may_select):
                    action = decide(state)
                    if lane.opens_alike and state.samples == 0:
                        lane.opening, lane.opening_loss = action, player.chosen_loss
                if action >= 0 and not is_due:
                    value = source.draw(action, state.count[action])
                    judge.note(state, action, value)
                    if lane.opens_alike and state.samples == 0:
                        lane.opening_loss = player.chosen_loss
                    belief.take(state, source, action, value)
                    rank_after(state, lane.leaders, action)
                    player.sampled, action = action, _UNDECIDED
                elif action == WAIT and not is_due:
                    is_waiting = True
                    break
                elif action == FAILED or (judge.must_stop and action != STOP):
                    lane.action = action
                    return place
                else:
                    judge.finish(
                        state, source, seed, first + lane.row, action == STOP, rows[lane.row, lane.stop]
                    )
                    if ends.size:
                        _describe(state, source, judge.theta, ends[lane.row, lane.stop])
                    lane.stop += 1
                    action = _FINISHED if lane.stop == len(stops) else action
            lane.action = action
        if not is_waiting:
            return -1
        call(lane.state.player.batch.rule, lane.state.player.batch)
