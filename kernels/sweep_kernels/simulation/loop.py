"""The one loop of replications. It joins a source, a belief, a policy and a judge.

It is compiled once for each combination of their classes. A replication is judged at each of some rising
*stops*, which are numbers of samples, so one path serves all budgets.

A *lane* plays one replication after another. A rule that takes a Batch has eight: each goes on until it must
wait for that rule, which then decides for all. Every replication has its own random numbers and its own row,
so the lanes change no result.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numba
import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.leaders import Leaders, rank_after, rank_anew
from sweep_kernels.belief.state import FAILED, STOP, WAIT, State, find_best
from sweep_kernels.compiler.jit import helper, inline, kernel, stay_a_call
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.compiler.struct import Fixed, Struct, at_address, call
from sweep_kernels.estimators.sums import Sums
from sweep_kernels.posterior import Outcome
from sweep_kernels.simulation.batches import choice_in, show
from sweep_kernels.simulation.beliefs import Belief
from sweep_kernels.simulation.judges import Judge
from sweep_kernels.simulation.policy import NEVER, Policy, Rule, decide, start_playing
from sweep_kernels.sources.source import Source

Parts: TypeAlias = tuple[Source, Belief, Judge]

_UNDECIDED, _FINISHED, _UNSTOPPED = range(WAIT - 3, WAIT)  # in place of an action
_NUMBERS_AT_ONCE = 2**15  # in the rows that are held before they are summed
_MOST_COPIED = 2**20  # numbers of the solves, of which each lane has a copy
_OUTCOME = len(Outcome._fields)


class Task(Struct):
    """Some consecutive replications, for the lanes to share out."""

    lanes: Integers  # their addresses
    lane_count: Fixed
    stops: Integers
    stop_count: Fixed
    seed: Fixed
    block_start: Fixed  # the first replication of the whole block
    first: Fixed
    count: Fixed
    started: int  # how many have been taken up
    rows: Floats  # by replication, stop and column
    columns: Fixed
    ends: Floats  # by replication, stop, field of an Outcome and alternative
    has_ends: Fixed


class Lane(Struct):
    state: State
    leaders: Leaders
    source: Fixed  # the addresses of its parts
    belief: Fixed
    judge: Fixed
    is_ranked: Fixed  # whether anything reads the leaders between the stops
    reseeds: Fixed  # whether `np.random` and `random` start anew in each replication, or only in each block
    opens_alike: Fixed  # whether every replication has the same first action, which is then kept
    opening: int
    opening_loss: float
    row: int  # of its replication
    stop: int  # the place of the next one
    until: int  # its samples there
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
        first, lane = self.policies[0], self._lanes[0]
        # Lanes would take turns at `np.random`, so a rule that may draw from it has only one.
        if first.batch and not first.uses_generators and first.state.series.size <= _MOST_COPIED:
            first.batch.is_shared, first.batch.finds_leaders = True, len(rules) == first.state.top == 1
            for _ in range(1, WIDTH):
                self._add_lane(name, rules, new_state(), new_parts)
        self._task = task = Task()
        task.lanes, task.lane_count = np.array([each.address for each in self._lanes]), len(self._lanes)
        source, _, judge = self._parts[0]
        lane.opens_alike = first.repeatable and type(source) is Source and len(self._lanes) == 1
        is_ranked = judge.must_stop or any(rule.reads_leaders for rule in rules)
        for lane in self._lanes:
            lane.is_ranked = is_ranked and not (first.batch and first.batch.finds_leaders)
            lane.reseeds = not judge.must_stop  # or a longer path would change the next replication's draws

    def _add_lane(
        self, name: str, rules: Sequence[Rule], state: State, new_parts: Callable[..., Parts]
    ) -> None:
        lane, (source, belief, judge) = Lane(), new_parts(state)
        policy = Policy(name, rules, state, self.policies)
        lane.state, lane.leaders, lane.opening = state, Leaders.of(state.k), _UNDECIDED
        lane.source, lane.belief, lane.judge = source.address, belief.address, judge.address
        self.policies.append(policy)
        self._parts.append((source, belief, judge))
        self._lanes.append(lane)

    def _task_for(self, stops: int, formulas: int) -> Task:
        """It is kept, as fresh memory is slow."""
        k, columns = self.policies[0].state.k, self._parts[0][2].columns + formulas
        if (task := self._task).stop_count != stops or task.columns != columns:
            described = _OUTCOME if formulas else 0
            at_once = WIDTH * max(_NUMBERS_AT_ONCE // (WIDTH * stops * (columns + described * k)), 1)
            task.stops, task.stop_count, task.columns = np.zeros(stops, np.int64), stops, columns
            task.rows, task.ends = (
                np.zeros((at_once, stops, columns)),
                np.zeros((at_once, stops, described, k)),
            )
            task.has_ends = bool(formulas)
        return task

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
        task, own = self._task_for(len(stops), len(formulas)), self._parts[0][2].columns
        task.stops[:], task.seed, task.block_start, at_once = stops, seed, first, len(task.rows)
        sums = Sums(len(stops), own + len(formulas), first, is_weighted)
        with self.policies[0].generators_kept():
            for start in range(first, first + count, at_once):
                task.first, task.count = start, min(at_once, first + count - start)
                if (place := _replicate(task, self._lanes[0], *self._parts[0])) >= 0:
                    raise self.policies[place].failure(self._lanes[place].action)
                rows, ends = task.rows[: task.count], task.ends[: task.count]
                for column, formula in enumerate(formulas, own):
                    for stop in range(len(stops)):
                        rows[:, stop, column] = formula(Outcome.of(ends[:, stop]))
                sums.add(rows)
        return sums.blocks()


@helper
def _begin(task: Task, lane: Lane, source: Source, belief: Belief, judge: Judge) -> None:
    """Take up the next replication, as far as the end of its pilot."""
    state, seed, replication = lane.state, np.uint64(task.seed), task.first + task.started
    lane.row, lane.stop, task.started = task.started, 0, task.started + 1
    source.arrange(state, seed, replication)
    belief.begin(state, source)
    rank_anew(state, lane.leaders)
    judge.note_start(state)
    start_playing(state, seed, replication, lane.reseeds != 0 or replication == task.block_start)


@inline
def _sample(lane: Lane, source: Source, belief: Belief, judge: Judge, x: int) -> None:
    state, value = lane.state, source.draw(x, lane.state.count[x])
    judge.note(state, x, value)
    belief.take(state, source, x, value)
    state.player.sampled = x
    if lane.is_ranked:
        rank_after(state, lane.leaders, x)


@helper
def _write_row(task: Task, lane: Lane, source: Source, judge: Any, has_stopped: bool) -> None:
    state, at = lane.state, lane.row * task.stop_count + lane.stop
    if not lane.is_ranked:
        find_best(state)
    row = numba.carray(task.rows, (at + 1, task.columns))[at]
    judge.finish(state, source, np.uint64(task.seed), task.first + lane.row, has_stopped, row)
    if task.has_ends:
        end = numba.carray(task.ends, (at + 1, _OUTCOME, state.k))[at]
        for x in range(state.k):
            own = source.given_place[x]
            end[0, own], end[1, own] = judge.theta[x] + state.origin, state.mean[x] + state.origin
            end[2, own], end[3, own], end[4, own] = state.variance[x], state.count[x], 0.0
        for place in range(state.top):
            end[4, source.given_place[state.player.picks[place]]] = 1.0


@helper
def _play(task: Task, lane: Lane, source: Source, belief: Belief, judge: Judge, action: int) -> int:
    """Go on until the lane must WAIT, has _FINISHED with no replication left, or breaks down at an action."""
    stay_a_call()
    state, player = lane.state, lane.state.player
    while action != _FINISHED or task.started < task.count:
        if action == _FINISHED:
            _begin(task, lane, source, belief, judge)
            action, player.chosen_loss = lane.opening, lane.opening_loss
        lane.until = stop = task.stops[lane.stop]
        while True:
            if action == _UNDECIDED and (state.samples < stop or player.may_stop or player.may_select):
                action = decide(state)
                if lane.opens_alike and state.samples == 0:
                    lane.opening, lane.opening_loss = action, player.chosen_loss
            if action < 0 or state.samples >= stop:
                break
            _sample(lane, source, belief, judge, action)
            if lane.opens_alike and state.samples == 1:
                lane.opening_loss = player.chosen_loss  # which the judge may have worked out
            action = _UNDECIDED
        if action == FAILED or (action != STOP and (judge.must_stop or state.samples < stop)):
            return action if state.samples < stop or action == FAILED else _UNSTOPPED
        _write_row(task, lane, source, judge, action == STOP)
        lane.stop += 1
        action = _FINISHED if lane.stop == task.stop_count else action
    return action


@helper
def _hurry(task: Task, lane: Lane, source: Source, belief: Belief) -> None:
    """Where a batch's rule is all that reads the states, take the samples before any lane's next stop."""
    stay_a_call()
    batch, steps = lane.state.player.batch, NEVER
    for place in range(WIDTH):
        lane = at_address(task.lanes[place], lane)
        steps = min(steps, lane.until - lane.state.samples - 1)
    for _ in range(steps):
        call(batch.rule, batch)
        for place in range(WIDTH):
            lane = at_address(task.lanes[place], lane)
            state, source = lane.state, at_address(lane.source, source)
            x = choice_in(batch, place, state)
            at_address(lane.belief, belief).take(state, source, x, source.draw(x, state.count[x]))
            show(batch, place, state, x)


@kernel
def _replicate(task: Task, lane: Lane, source: Source, belief: Belief, judge: Judge) -> int:
    """Fill the rows and return −1, or else the lane that broke down. The last four only give classes."""
    batch, waiting, task.started = lane.state.player.batch, 0, 0
    for place in range(task.lane_count):
        at_address(task.lanes[place], lane).action = _FINISHED
    while True:
        for place in range(task.lane_count):
            lane = at_address(task.lanes[place], lane)
            source, belief = at_address(lane.source, source), at_address(lane.belief, belief)
            state, judge, action = lane.state, at_address(lane.judge, judge), lane.action
            if action == WAIT:  # the usual step of a batch, for which `_play` would be slow to enter
                _sample(lane, source, belief, judge, choice_in(batch, place, state))
                action = decide(state) if state.samples < lane.until else _UNDECIDED
                if action == WAIT:
                    continue
                waiting -= 1
            lane.action = action = _play(task, lane, source, belief, judge, action)
            waiting += action == WAIT
            if action in (FAILED, _UNSTOPPED):
                return place
        if not waiting:
            return -1
        if waiting == WIDTH and not lane.is_ranked:
            _hurry(task, lane, source, belief)
        call(batch.rule, batch)
