"""Play many lanes of the loop side by side, a sample at a time, for a policy that has a vectorized rule.

What such a rule draws for one replication depends on the others that it is given. So replications are always
played in the same *tiles*, whichever of them are wanted. A tile begins at a multiple of its size.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.state import FAILED, STOP, State
from sweep_kernels.compiler.copies import Copies
from sweep_kernels.compiler.jit import inline, kernel
from sweep_kernels.compiler.struct import at_address
from sweep_kernels.estimators.tiles import largest_tile, tile_of
from sweep_kernels.posterior import Posterior
from sweep_kernels.simulation import loop
from sweep_kernels.simulation.global_generators import generators_restored, seed_globals
from sweep_kernels.simulation.loop import ENDLESS, UNDECIDED, Lane, Parts, Simulator, Task
from sweep_kernels.simulation.policy import Policy, Rule, decide
from sweep_kernels.simulation.vectorized_rules import VectorizedRule, in_its_seat
from sweep_kernels.simulation.wide_lane import WideLane

_MEAN, _VARIANCE, _NOISE, _COST = range(4)


class Lockstep(Simulator):
    """Its one lane is the original, and copies of it play."""

    def __init__(self, name: str, rules: Sequence[Rule], new_parts: Callable[[int], Parts], k: int) -> None:
        self._size, self.rules, self.task = largest_tile(k), rules, Task()
        self._seated = [in_its_seat(rule) if rule.is_vectorized else rule for rule in rules]
        self.lanes = [lane := loop.new_lane(self.task, new_parts(self._size), rules)]
        self.policies = [Policy(name, self._seated, lane.state)]
        self._copies = Copies(lane, self._size)
        self._copies.member(lane.state, "copy")[:] = range(self._size)
        self.task.lanes = self._copies.addresses
        self._shown, self._counts = np.zeros((4, self._size, k)), np.zeros((self._size, k), np.int64)
        self._observations = np.zeros(self._size)
        self._posterior = Posterior._make((*self._shown, self._counts))
        self._wide = WideLane(lane, self._copies, self._posterior) if WideLane.suits(lane) else None
        # A rule in plain Python is tied to one state, so each copy gets its own.
        is_tied = any(rule.is_plain for rule in self._seated)
        self._tied = [self._policy_of(place) for place in range(self._size if is_tied else 0)]

    def _policy_of(self, place: int) -> Policy:
        return self.policies[0].for_copy(self._copies.one(self.lanes[0].state, place))

    def _at_once(self, stops: int, has_ends: bool) -> int:
        return self._size

    def _stretches(self, replications: range, at_once: int) -> Iterator[range]:
        start = replications.start
        while start < replications.stop:
            yield (tile := tile_of(start, self.lanes[0].state.k))
            start = tile.stop

    def _play_task(self) -> None:
        task, lane, arrays = self.task, self.lanes[0], (self._shown, self._counts, self._observations)
        posterior = Posterior._make(each[: task.count] for each in self._posterior)
        for array in posterior:
            array.flags.writeable = False
        self._copies.member(lane.judge, "weighs_all")[:] = task.has_ends
        rules = [
            VectorizedRule(r, lane, self._copies, posterior) for r in self.rules[::-1] if r.is_vectorized
        ]
        stops = task.stops.tolist()
        is_waiting = self._copies.member(lane.state.player, "is_waiting")[: task.count]
        with generators_restored():
            seed_globals(task.seed, task.first)
            taken, action = _begin_all(lane, *arrays[:2]), UNDECIDED
            while action == UNDECIDED:
                for rule in rules:
                    if rule.stops and is_waiting.any():  # then all that go on are within a batch
                        continue
                    if taken < stops[-1] or rule.generator or self.rules[-1].role != "sampling":
                        rule.ask(self._observations)
                if self._wide:  # the last sample before a stop is left to the lanes, which show it in a row
                    steps = stops[bisect_left(stops, taken)] - taken - 1
                    taken += self._wide.hurry(steps, rules[0], self._observations)
                (place, action), taken = _step_all(lane, *arrays), taken + 1
        if action != STOP:
            error = next(filter(None, (rule.error_in(place) for rule in rules)), None)
            policy = self._tied[place] if self._tied else self._policy_of(place)
            raise loop.in_replication(policy.failure(action, error), task.first + place)


@inline
def _show(state: State, place: int, x: int, shown: Floats, counts: Integers) -> None:
    shown[_MEAN, place, x], shown[_VARIANCE, place, x] = state.mean[x] + state.origin, state.variance[x]
    shown[_NOISE, place, x], counts[place, x] = state.sampling_variance[x], state.count[x]


@kernel
def _begin_all(original: Lane, shown: Floats, counts: Integers) -> int:
    """It returns the samples of the pilot."""
    task, samples = original.task, 0
    for place in range(task.count):
        lane = at_address(task.lanes[place], original)
        loop.begin(lane)
        for x in range(lane.state.k):
            _show(lane.state, place, x, shown, counts)
            shown[_COST, place, x], samples = lane.state.cost[x], lane.state.samples
    return samples


@kernel
def _step_all(original: Lane, shown: Floats, counts: Integers, observations: Floats) -> tuple[int, int]:
    """It returns UNDECIDED while some lane goes on, and else STOP; or a lane's place and its breakdown."""
    task, outcome = original.task, STOP
    for place in range(task.count):
        lane = at_address(task.lanes[place], original)
        if lane.stop == task.stop_count:
            continue
        state, player = lane.state, lane.state.player
        is_asked = state.samples < task.stops[task.stop_count - 1] or player.may_stop or player.may_select
        action = decide(state) if is_asked else UNDECIDED
        if action == FAILED:
            return place, FAILED
        while lane.stop < task.stop_count and (action == STOP or state.samples >= task.stops[lane.stop]):
            if loop.is_endless(lane, action):
                return place, ENDLESS
            loop.write_row(lane, action == STOP)
            lane.stop += 1
        if lane.stop < task.stop_count:
            if loop.sample(lane, action):
                for x in range(state.k):
                    _show(state, place, x, shown, counts)
            _show(state, place, action, shown, counts)
            observations[place], outcome = state.origin + player.observation, UNDECIDED
    return 0, outcome
