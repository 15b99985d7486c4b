"""The one loop of replications. It joins a source, a belief, a policy and a judge.

It is compiled once for each combination of their classes. A replication is judged at each of some rising
*stops*, which are numbers of samples, so one path serves all budgets.

A *lane* plays one replication after another. A rule that takes a Batch has eight: each goes on until it must
wait for that rule, which then decides for all. Every replication has its own random numbers and its own row,
so the lanes change no result.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TypeAlias

import numba
import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.leaders import Leaders, rank_after, rank_anew
from sweep_kernels.belief.state import FAILED, STOP, WAIT, State, find_best
from sweep_kernels.compiler.jit import helper, inline, kernel, stay_a_call
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.compiler.struct import Fixed, Struct, at_address, call
from sweep_kernels.estimators.estimate import LAST_COLUMNS, LATEST, REGRET, UNSTOPPED
from sweep_kernels.posterior import Outcome
from sweep_kernels.simulation.batches import choice_in, show, show_ranks
from sweep_kernels.simulation.beliefs import Belief
from sweep_kernels.simulation.judges import Judge
from sweep_kernels.simulation.policy import NEVER, Policy, PolicyFailure, Rule, decide, start_playing
from sweep_kernels.sources.source import Noise, Source

Parts: TypeAlias = tuple[State, Source, Belief, Judge]
# It is given the first of some consecutive replications, and their `rows` and `ends` as a Task has them.
Taker: TypeAlias = Callable[[int, Floats, Floats], object]

UNDECIDED, _FINISHED, ENDLESS = range(WAIT - 3, WAIT)  # in place of an action
_NUMBERS_AT_ONCE = 2**15  # in the rows that are held before they are summed
_ENDS_AT_ONCE = 2**13  # replications × alternatives, at each stop
_MOST_ENDS = 2**20  # the same, at all stops together
_MOST_COPIED = 2**20  # numbers of the solves, of which each lane has a copy
_OUTCOME = len(Outcome._fields)


class Task(Struct):
    """Some consecutive replications, for the lanes to share out."""

    lanes: Integers  # their addresses
    stops: Integers
    stop_count: Fixed
    seed: Fixed
    block_start: Fixed  # the first replication of the whole block
    first: Fixed
    count: Fixed
    started: int  # how many have been taken up
    first_kept: Fixed  # only these are judged; the others are played for the random numbers that they use up
    kept: Fixed
    rows: Floats  # by kept replication, stop and column
    columns: Fixed
    ends: Floats  # by replication, stop, field of an Outcome and alternative
    has_ends: Fixed


class Lane(Struct):
    shared = ("task",)

    task: Task
    state: State
    source: Source
    belief: Belief
    judge: Judge
    leaders: Leaders
    is_ranked: Fixed  # whether anything reads the leaders between the stops
    reseeds: Fixed  # whether `np.random` and `random` start anew in each replication, or only in each block
    opens_alike: Fixed  # whether every replication has the same first action, which is then kept
    opening: int
    opening_loss: float
    replication: int
    stop: int  # the place of the next one
    until: int  # its samples there
    action: int


@cache
def _lane_class(*classes: type[Struct]) -> type[Lane]:
    """A Lane whose parts have these classes, so that the loop is compiled for them."""
    members = dict(zip(("state", "source", "belief", "judge"), classes, strict=True))
    return type("_".join(kind._numba_type_.name for kind in classes), (Lane,), {"__annotations__": members})


def new_lane(task: Task, parts: Parts, rules: Sequence[Rule]) -> Lane:
    lane = _lane_class(*map(type, parts))()
    lane.state, lane.source, lane.belief, lane.judge = parts
    lane.task, lane.leaders, lane.opening = task, Leaders.of(lane.state.k), UNDECIDED
    lane.is_ranked = lane.judge.must_stop or any(rule.reads_leaders for rule in rules)
    lane.reseeds = not lane.judge.must_stop  # or a longer path would change the next replication's draws
    return lane


class Simulator:
    """Plays a policy's replications. `new_parts` is called once for each lane, and told of its copies."""

    def __init__(self, name: str, rules: Sequence[Rule], new_parts: Callable[[int], Parts]) -> None:
        state, source, *_ = first = new_parts(1)
        # Lanes would take turns at `np.random`, so a rule that may draw from it has only one.
        may_share = rules[0].takes_batch and not rules[-1].uses_generators
        is_shared = may_share and state.series.size <= _MOST_COPIED
        finds_leaders = is_shared and len(rules) == state.top == 1 and rules[0].reads_leaders
        self.rules, self.task, self.lanes, self.policies = rules, Task(), list[Lane](), list[Policy]()
        for place in range(WIDTH if is_shared else 1):
            lane = new_lane(self.task, new_parts(1) if place else first, rules)
            policy = Policy(name, rules, lane.state, self.policies)
            lane.is_ranked &= not finds_leaders
            lane.opens_alike = policy.repeatable and not isinstance(source, Noise) and not is_shared
            self.lanes.append(lane)
            self.policies.append(policy)
        self.task.lanes = np.array([lane.address for lane in self.lanes])
        if is_shared:
            state.player.batch.is_shared, state.player.batch.finds_leaders = True, finds_leaders

    @property
    def columns(self) -> int:
        """Of a row, without the last three."""
        return self.lanes[0].judge.columns

    def most_stops(self) -> int:
        """How many to play at once, if the ends of many replications are wanted."""
        return max(_MOST_ENDS // (self._at_once(1, True) * self.lanes[0].state.k), 1)

    def play(
        self,
        stops: Sequence[int],
        seed: int,
        replications: range,
        take: Taker,
        *,
        has_ends: bool = False,
        block_start: int | None = None,
    ) -> None:
        """Play the replications of a block, or with `block_start` only some of them, in order."""
        task, k = self.task, self.lanes[0].state.k
        at_once = min(self._at_once(len(stops), has_ends), len(replications))
        task.stops, task.stop_count, task.seed, task.has_ends = np.array(stops), len(stops), seed, has_ends
        task.block_start = replications.start if block_start is None else block_start
        task.columns = self.columns + LAST_COLUMNS
        task.rows = np.zeros((at_once, len(stops), task.columns))
        task.ends = np.zeros((at_once, len(stops), _OUTCOME * has_ends, k))
        with self.policies[0].generators_kept():
            for played in self._stretches(replications, at_once):
                task.first, task.count, task.started = played.start, len(played), 0
                task.first_kept = first = max(played.start, replications.start)
                task.kept = kept = min(played.stop, replications.stop) - first
                self._play_task()
                take(first, task.rows[:kept], task.ends[:kept])

    def _at_once(self, stops: int, has_ends: bool) -> int:
        """With ends it does not depend on the stops, so neither does what a formula is given at once."""
        if has_ends:
            return max(_ENDS_AT_ONCE // self.lanes[0].state.k, 1)
        return WIDTH * max(_NUMBERS_AT_ONCE // (WIDTH * stops * self.columns), 1)

    def _stretches(self, replications: range, at_once: int) -> Iterator[range]:
        draws_on = not self.lanes[0].reseeds and any(rule.uses_generators for rule in self.rules)
        for start in replications[::at_once]:
            is_behind = draws_on and start == replications.start
            yield range(
                self.task.block_start if is_behind else start, min(start + at_once, replications.stop)
            )

    def _play_task(self) -> None:
        for lane in self.lanes:
            lane.judge.weighs_all = self.task.has_ends
        place, action = _play_together(self.lanes[0]) if self.lanes[1:] else (0, _play(lane, _FINISHED))
        if action != _FINISHED:
            raise in_replication(self.policies[place].failure(action), self.lanes[place].replication)


def in_replication(failure: BaseException, replication: int) -> BaseException:
    if isinstance(failure, PolicyFailure):
        failure.replication = replication
    return failure


@helper
def begin(lane: Lane) -> None:
    """Take up the next replication, as far as the end of its pilot."""
    task, state = lane.task, lane.state
    seed, replication = np.uint64(task.seed), task.first + task.started
    lane.replication, lane.stop, task.started = replication, 0, task.started + 1
    lane.source.arrange(state, seed, replication)
    lane.belief.begin(state, lane.source)
    rank_anew(state, lane.leaders)
    lane.judge.note_start(state)
    start_playing(state, seed, replication, lane.reseeds != 0 or replication == task.block_start)


@inline
def sample(lane: Lane, x: int) -> bool:
    """It tells whether others than x have changed."""
    state, value = lane.state, lane.source.draw(x, lane.state.count[x])
    lane.judge.note(state, x, value)
    moves_others = lane.belief.take(state, lane.source, x, value)
    state.player.sampled = x
    if moves_others:
        rank_anew(state, lane.leaders)
        state.player.shown_in = 0
    elif lane.is_ranked:
        rank_after(state, lane.leaders, x)
    return moves_others


@helper
def write_row(lane: Lane, has_stopped: bool) -> None:
    task, state, theta = lane.task, lane.state, lane.judge.theta
    if not 0 <= lane.replication - task.first_kept < task.kept:
        return
    at = (lane.replication - task.first_kept) * task.stop_count + lane.stop
    has_looked_ahead = lane.belief.look_ahead(state, lane.source)
    if has_looked_ahead or not lane.is_ranked:
        find_best(state)
    row = numba.carray(task.rows, (at + 1, task.columns))[at]
    row[UNSTOPPED] = not has_stopped
    lane.judge.finish(state, lane.source, np.uint64(task.seed), lane.replication, row)
    highest, regret = theta[0], 0.0
    for x in range(state.k):
        highest = max(highest, theta[x])
    for x in range(state.k):
        regret += state.count[x] * (highest - theta[x])
    row[REGRET], row[LATEST] = regret, state.origin + state.player.observation
    if task.has_ends:
        k, ends, given_place = state.k, task.ends, lane.source.given_place
        for x in range(k):
            own = at * _OUTCOME * k + given_place[x]
            ends[own], ends[own + k] = theta[x] + state.origin, state.mean[x] + state.origin
            ends[own + 2 * k], ends[own + 3 * k], ends[own + 4 * k] = state.variance[x], state.count[x], 0.0
        for place in range(state.top):
            ends[(at * _OUTCOME + 4) * k + given_place[state.player.picks[place]]] = 1.0
    if has_looked_ahead:
        lane.belief.look_back(state)
        find_best(state)


@inline
def is_endless(lane: Lane, action: int) -> bool:
    """At a stop: whether it is the last, and the policy goes on although it must not."""
    return bool(action != STOP and lane.judge.must_stop and lane.stop == lane.task.stop_count - 1)


@kernel
def _play(lane: Lane, action: int) -> int:
    """Go on until the lane must WAIT, has _FINISHED with no replication left, or breaks down at an action."""
    stay_a_call()
    task, state, player = lane.task, lane.state, lane.state.player
    while action != _FINISHED or task.started < task.count:
        if action == _FINISHED:
            begin(lane)
            action, player.chosen_loss = lane.opening, lane.opening_loss
        lane.until = stop = task.stops[lane.stop]
        while True:
            if action == UNDECIDED and (state.samples < stop or player.may_stop or player.may_select):
                action = decide(state)
                if lane.opens_alike and state.samples == 0:
                    lane.opening, lane.opening_loss = action, player.chosen_loss
            if action < 0 or state.samples >= stop:
                break
            sample(lane, action)
            if lane.opens_alike and state.samples == 1:
                lane.opening_loss = player.chosen_loss  # which the judge may have worked out
            action = UNDECIDED
        if action == FAILED or (action != STOP and state.samples < stop):
            return action
        if is_endless(lane, action):
            return ENDLESS
        write_row(lane, action == STOP)
        lane.stop += 1
        action = _FINISHED if lane.stop == task.stop_count else action
    return action


@helper
def _hurry(first: Lane) -> None:
    """Where a batch's rule is the only one, take the samples before any lane's next stop."""
    stay_a_call()
    batch, steps = first.state.player.batch, NEVER
    for place in range(WIDTH):
        lane = at_address(first.task.lanes[place], first)
        steps = min(steps, lane.until - lane.state.samples - 1)
    for _ in range(steps):
        call(batch.rule, batch)
        for place in range(WIDTH):
            lane = at_address(first.task.lanes[place], first)
            state, x = lane.state, choice_in(batch, place, lane.state)
            if lane.belief.take(state, lane.source, x, lane.source.draw(x, state.count[x])):
                for other in range(state.k):
                    show(batch, place, state, other)
            show(batch, place, state, x)
            if lane.is_ranked:
                find_best(state)
                show_ranks(batch, place, state)


@kernel
def _play_together(first: Lane) -> tuple[int, int]:
    """Play the lanes of a batch, until all have _FINISHED. If one breaks down, give its place and action."""
    task, batch, waiting = first.task, first.state.player.batch, 0
    for place in range(WIDTH):
        at_address(task.lanes[place], first).action = _FINISHED
    while True:
        for place in range(WIDTH):
            lane = at_address(task.lanes[place], first)
            state, action = lane.state, lane.action
            if action == WAIT:  # the usual step of a batch, for which `_play` would be slow to enter
                sample(lane, choice_in(batch, place, state))
                action = decide(state) if state.samples < lane.until else UNDECIDED
                if action == WAIT:
                    continue
                waiting -= 1
            lane.action = action = _play(lane, action)
            waiting += action == WAIT
            if action in (FAILED, ENDLESS):
                return place, action
        if not waiting:
            return 0, _FINISHED
        if waiting == WIDTH and not first.state.player.may_stop:
            _hurry(first)
        call(batch.rule, batch)
