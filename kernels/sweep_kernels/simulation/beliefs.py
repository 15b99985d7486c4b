"""The second seam of the simulator: what the rules are shown after a sample."""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.beta_state import BetaState, mean_after
from sweep_kernels.belief.state import State, place, reset
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.struct import Fixed, Struct, compiled
from sweep_kernels.single.model import FLAT, LEAST_NOISE, TrueMeans
from sweep_kernels.sources.source import Source

_UNSAMPLED = -1e120  # the mean of an alternative of which nothing is known


class Belief(Struct):
    """The belief about a problem. A sample with the standard score z adds s z to its alternative's mean."""

    pilot: Fixed  # the samples of each alternative that `begin` takes

    @compiled
    def begin(self, state: State, source: Source) -> None:
        reset(state)

    @compiled
    def take(self, state: State, source: Source, x: int, value: float) -> bool:
        """It tells whether others than x have changed. The caller must bring the leaders up to date."""
        row, mean = state.row[x], state.mean[x]
        state.player.observation = mean + value * state.variance[x] * state.per_step[row]
        place(state, x, state.count[x] + 1, mean + state.step[row] * value)
        return False

    @compiled
    def look_ahead(self, state: State, source: Source) -> bool:
        """Show the results that have yet to arrive, until `look_back`. It tells whether there are any."""
        return False

    @compiled
    def look_back(self, state: State) -> None:
        """Hide them again."""


class BetaBelief(Belief):
    """The belief about a problem with Beta priors, whose samples are 0 or 1."""

    @compiled
    def take(self, state: BetaState, source: Source, x: int, value: float) -> bool:  # type: ignore[override]
        state.player.observation, count = value, state.count[x] + 1
        place(state, x, count, mean_after(state, x, count, state.successes[x] + value))
        return False


class KnownVariances(Belief):
    """The belief about a truth. It is made anew from all samples, and from the prior if there is one."""

    has_prior: Fixed
    has_cost: Fixed
    sums: Floats
    squares: Floats  # centred

    def __init__(self, state: State, truth: TrueMeans, takes_pilot: bool) -> None:
        super().__init__()
        self.has_prior, self.has_cost = truth.has_prior, truth.has_cost
        self.pilot, (self.sums, self.squares) = truth.pilot if takes_pilot else 0, np.zeros((2, state.k))
        state.told.of(truth).counts = state.count
        if truth.told_variances_differ or not truth.shows_noise:  # no two have the same variances for long
            state.solves.shared_rows[:] = 0

    @compiled
    def tally(self, x: int, count: int, value: float) -> None:
        """The sample that follows `count` others."""
        self.sums[x] += value

    @compiled
    def learn_noise(self, state: State, x: int, count: int) -> None:
        """Bring the sampling variance up to date."""

    @compiled
    def set_noise(self, state: State, x: int, noise: float) -> None:
        state.sampling_variance[x] = noise
        if not self.has_prior:
            state.prior_variance[x] = FLAT * noise
        if self.has_cost:
            state.diffusion_unit[x] = (state.cost[x] * noise) ** (1 / 3)

    @compiled
    def show(self, state: State, x: int, count: int, centre: float) -> None:
        self.learn_noise(state, x, count)
        mean = self.sums[x] / count + centre
        if self.has_prior:
            prior_samples = state.sampling_variance[x] / state.prior_variance[x]
            mean += (state.prior_mean[x] - mean) * prior_samples / (prior_samples + count)
        place(state, x, count, mean)

    @compiled
    def begin(self, state: State, source: Source) -> None:
        take_pilot(self, state, source)

    @compiled
    def take(self, state: State, source: Source, x: int, value: float) -> bool:
        state.player.observation = source.centre[x] + value
        self.tally(x, state.count[x], value)
        self.show(state, x, state.count[x] + 1, source.centre[x])
        return False


@inline
def take_pilot(belief: KnownVariances, state: State, source: Source) -> None:
    reset(state)
    for x in range(state.k):
        belief.sums[x] = belief.squares[x] = 0.0
        for count in range(belief.pilot):
            belief.tally(x, count, source.draw(x, count))
        if belief.pilot:
            belief.show(state, x, belief.pilot, source.centre[x])
        else:
            place(state, x, 0, state.prior_mean[x] if belief.has_prior else _UNSAMPLED)


class SampleVariances(KnownVariances):
    @compiled
    def tally(self, x: int, count: int, value: float) -> None:
        if count:
            self.squares[x] += (value - self.sums[x] / count) ** 2 * count / (count + 1)
        self.sums[x] += value

    @compiled
    def learn_noise(self, state: State, x: int, count: int) -> None:
        if count > 1:
            self.set_noise(state, x, max(self.squares[x] / (count - 1), LEAST_NOISE))


class Coins(KnownVariances):
    """The sampling variance is p(1 − p), at p = (successes + 1) / (samples + 2)."""

    @compiled
    def learn_noise(self, state: State, x: int, count: int) -> None:
        chance = (self.sums[x] + 1) / (count + 2)
        self.set_noise(state, x, chance * (1 - chance))


class CoinsWithPriors(KnownVariances):
    @compiled
    def show(self, state: BetaState, x: int, count: int, centre: float) -> None:  # type: ignore[override]
        place(state, x, count, mean_after(state, x, count, self.sums[x]))
