"""Take many samples in all copies of a lane, where nothing happens between them but a vectorized rule.

A source and a belief handle a sample by that alternative's own entries. So one *wide* lane, whose arrays hold
the alternatives of all copies, can take the samples of them all. It reads less than half as much memory.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.copies import Copies, Kind, own_members
from sweep_kernels.compiler.jit import kernel
from sweep_kernels.posterior import Posterior
from sweep_kernels.simulation.loop import Lane
from sweep_kernels.simulation.vectorized_rules import VectorizedRule
from sweep_kernels.sources.source import Source

_FEWEST_STEPS = 4  # for each alternative; fewer do not pay for the copying


class WideLane:
    """`shown` has a row for each copy. Three of its arrays serve as the wide state's own."""

    def __init__(self, lane: Lane, copies: Copies, shown: Posterior) -> None:
        state, self._copies, self._means = lane.state, copies, shown.mean.ravel()
        self._original, self._pairs = state, list[tuple[NDArray[Any], NDArray[Any]]]()
        self._answers = copies.of(state.sampling.parameters)
        self._lane = wide = self._widened(lane)
        wide.source, wide.belief = self._widened(lane.source), self._widened(lane.belief)
        wide.state = self._widened(
            state, variance=shown.variance, sampling_variance=shown.sampling_variance, count=shown.samples
        )
        wide.state.solves = self._widened(state.solves)

    @staticmethod
    def suits(lane: Lane) -> bool:
        """Not if a source or a belief keeps a number for the whole replication."""
        is_by_alternative = not (lane.source._numba_type_.changing or lane.belief._numba_type_.changing)
        return is_by_alternative and not (lane.state.player.may_stop or lane.is_ranked)

    def _widened(self, struct: Kind, **given: NDArray[Any]) -> Kind:
        wide, k = struct.clone(), self._original.k
        for name, own in own_members(struct):
            # A source's matrices have a row for each alternative.
            is_by_rows = isinstance(struct, Source) and getattr(own, "ndim", 0) == 2
            if is_by_rows or (isinstance(own, np.ndarray) and own.shape in ((k,), (self._original.stride,))):
                width = k * own[0].size
                matrix = given[name] if name in given else np.empty((len(self._answers), width), own.dtype)
                setattr(wide, name, matrix)
                self._pairs.append((matrix, self._copies.of(own)[:, :width]))
        return wide

    def hurry(self, steps: int, rule: VectorizedRule, observations: Floats) -> int:
        """Sample as the rule has answered, and ask it again, until it errs or ends. It returns how often."""
        if steps < _FEWEST_STEPS * self._original.k:
            return 0
        for joined, apart in self._pairs:
            joined[:] = apart
        taken = 0
        while taken < steps and _step(self._lane, self._answers, self._means, observations):
            rule.ask(observations)
            taken += 1
        for joined, apart in self._pairs:
            apart[:] = joined
        self._copies.member(self._original, "samples")[:] += taken
        return taken


@kernel
def _step(wide: Lane, answers: Floats, means: Floats, observations: Floats) -> bool:
    """It takes no sample unless every answer is an alternative that can be sampled."""
    state, k, rows = wide.state, wide.state.k, range(wide.task.count)
    for place in rows:
        x = int(answers[place, 0])
        if not (0 <= x < k and state.variance[place * k + x] > 0):
            return False
    for place in rows:  # short loops keep more reads under way at once
        at = place * k + int(answers[place, 0])
        observations[place] = wide.source.draw(at, state.count[at])
    for place in rows:
        at = place * k + int(answers[place, 0])
        wide.belief.take(state, wide.source, at, observations[place])
        means[np.uint64(at)] = state.mean[at] + state.origin
        observations[place] = state.player.observation + state.origin
    return True
