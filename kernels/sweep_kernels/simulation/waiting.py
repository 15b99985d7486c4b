"""The belief of a truth whose results arrive in batches. A sample is *pending* until its batch has ended."""

from functools import cache

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.state import State, place
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.struct import Fixed, compiled
from sweep_kernels.simulation.beliefs import KnownVariances, take_pilot
from sweep_kernels.sources.source import Source


class Waiting(KnownVariances):
    """Its sums have every sample, but the state shows only the number of those that are pending."""

    size: Fixed
    last: Fixed  # a number of samples that ends a batch early
    anticipates: Fixed  # whether the variances are those that the pending samples will leave
    pending: int
    heard: Integers  # each alternative's samples that have arrived
    standing_mean: Floats  # what those gave, for an alternative that waits for more
    standing_noise: Floats

    def wait(self, state: State, size: int, last: int, anticipates: bool) -> None:
        self.size, self.last, self.anticipates = size, last, anticipates
        self.heard = np.zeros(state.k, np.int64)
        self.standing_mean, self.standing_noise = np.zeros((2, state.k))
        state.told.batch, state.told.counts = size, state.count if anticipates else self.heard

    @compiled
    def begin(self, state: State, source: Source) -> None:
        take_pilot(self, state, source)
        _end_batch(self, state)

    @compiled
    def take(self, state: State, source: Source, x: int, value: float) -> bool:
        state.player.observation, count = source.centre[x] + value, state.count[x]
        if count == self.heard[x]:
            self.standing_mean[x], self.standing_noise[x] = state.mean[x], state.sampling_variance[x]
        self.tally(x, count, value)
        _stand(self, state, x, count + 1)
        self.pending, state.player.is_waiting = self.pending + 1, 1
        if self.pending < self.size and state.samples != self.last:
            return False
        self.look_ahead(state, source)
        _end_batch(self, state)
        return True

    @compiled
    def look_ahead(self, state: State, source: Source) -> bool:
        for x in range(state.k):
            if state.count[x] > self.heard[x]:
                self.show(state, x, state.count[x], source.centre[x])
        return self.pending > 0

    @compiled
    def look_back(self, state: State) -> None:
        for x in range(state.k):
            if state.count[x] > self.heard[x]:
                if not state.told.shows_noise:
                    self.set_noise(state, x, self.standing_noise[x])
                _stand(self, state, x, state.count[x])


@inline
def _stand(belief: Waiting, state: State, x: int, count: int) -> None:
    place(state, x, count if belief.anticipates else belief.heard[x], belief.standing_mean[x])
    state.samples += count - state.count[x]
    state.count[x] = count


@inline
def _end_batch(belief: Waiting, state: State) -> None:
    for x in range(state.k):
        belief.heard[x] = state.count[x]
    belief.pending = state.player.is_waiting = 0


@cache
def waiting(belief: type[KnownVariances]) -> type[Waiting]:
    """That kind of belief, in batches."""
    if belief is KnownVariances:
        return Waiting
    return type(f"Waiting{belief.__name__}", (Waiting, belief), {})
