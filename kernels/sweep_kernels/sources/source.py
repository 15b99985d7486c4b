"""The first seam of the simulator: a source of samples.

The n-th sample of an alternative is a function of the seed, the replication and the alternative's place as it
was given. So all rules meet the same samples.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.state import OF_A_SOLVE, State
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.struct import Constant, Fixed, Struct, compiled
from sweep_kernels.maths import streams
from sweep_kernels.single.model import LEAST_NOISE, TrueMeans
from sweep_kernels.sources.instances import Instances, entry, tell
from sweep_kernels.sources.worlds import Worlds, draw_world


class Source(Struct):
    """The source of a problem, whose samples come from the belief: it gives their standard scores.

    Arrays are in the order in which the rules see the alternatives, unless they say `given`.
    """

    given_place: Integers
    centre: Floats  # what `sample` measures a sample from, which keeps the digits of its noise
    stream: Integers
    upcoming: Floats  # the next sample's random number, drawn ahead so that a step need not wait for it

    def __init__(self, state: State) -> None:
        super().__init__()
        self.given_place, self.stream = np.arange(state.k), np.zeros(state.k, np.int64)
        self.centre, self.upcoming = np.zeros((2, state.k))

    @compiled
    def random(self, bits: np.uint64) -> float:
        """A sample's random number, from 64 random bits."""
        return streams.normal(bits)

    @compiled
    def number(self, x: int, bits: np.uint64, count: int) -> float:
        """The same, where it depends on the alternative, or on how many samples of that came before."""
        return self.random(bits)

    @compiled
    def open_stream(self, x: int, samples: np.uint64) -> np.uint64:
        """The stream of x, from that of a replication's samples."""
        return streams.branch(samples, self.given_place[x])

    @compiled
    def sample(self, x: int, random: float) -> float:
        """The sample that a random number gives, less its centre."""
        return random

    @compiled
    def arrange(self, state: State, seed: np.uint64, replication: int) -> None:
        """Put the alternatives in their places for a replication."""
        start_streams(self, state.k, seed, replication)

    @compiled
    def true_mean_of(self, x: int, from_posterior: float) -> float:
        """For a problem's judge, which offers a draw from the normal posterior."""
        return from_posterior

    @compiled
    def draw_first(self, x: int, stream: np.uint64) -> None:
        self.upcoming[x] = self.number(x, stream, 0)

    @compiled
    def draw(self, x: int, count: int) -> float:
        """The sample of x that follows `count` others."""
        number = self.upcoming[x]
        self.upcoming[x] = self.number(x, streams.branch(np.uint64(self.stream[x]), count + 1), count + 1)
        return self.sample(x, number)


@inline
def start_streams(source: Source, k: int, seed: np.uint64, replication: int) -> None:
    samples = streams.of(seed, streams.SIMULATION, replication)
    for x in range(k):
        own = source.open_stream(x, samples)
        source.stream[x] = np.int64(own)
        source.draw_first(x, own)


class Noise(Source):
    """The source of a truth: normal noise around true means.

    Another law overrides `random`, with numbers of mean 0 and variance 1. To take a correlation, it also
    overrides `of_score`.
    """

    is_centred = True  # on the true means; otherwise the centres are 0
    shared = frozenset(("given_mean", "given_spread", "given_noise", "given_alternatives", "given_solves"))
    shared |= {"worlds", "instances"}

    shuffles: Fixed
    given_mean: Floats
    given_spread: Floats  # the standard deviation with which a true mean is drawn anew
    given_noise: Floats
    given_alternatives: Floats  # copies of the state's tables
    given_solves: Integers
    true_mean: Floats
    sd: Floats  # of one sample
    instances: Instances
    worlds: Worlds
    shift: Floats  # of the samples' mean from the true one, in this replication's world
    shown_place: Integers  # of each given alternative

    def __init__(self, state: State, truth: TrueMeans, worlds: Worlds) -> None:
        super().__init__(state)
        self.shuffles, self.worlds, self.shown_place = truth.shuffle, worlds, np.arange(state.k)
        self.given_mean, self.given_spread = truth.mean - state.origin, np.sqrt(truth.mean_variance)
        self.given_noise, self.instances = truth.sampling_variance, Instances(truth)
        self.given_alternatives, self.given_solves = state.alternatives.copy(), state.solves.places.copy()
        self.sd, self.shift, state.told.true_noise = np.zeros((3, state.k))
        self.true_mean = state.told.true_mean = self.centre if self.is_centred else np.zeros(state.k)

    @compiled
    def of_score(self, x: int, z: float) -> float:
        """The random number of the sample that has the same rank in its law as a standard normal z."""
        return z

    @compiled
    def sample(self, x: int, random: float) -> float:
        return float(self.shift[x] + self.sd[x] * random)

    @compiled
    def arrange(self, state: State, seed: np.uint64, replication: int) -> None:
        k, stride, order = state.k, state.stride, streams.of(seed, streams.ORDER, replication)
        for x in range(k if self.shuffles else 0):  # Fisher and Yates's shuffle, from the inside out
            other = int(streams.uniform(streams.branch(order, x)) * (x + 1))
            self.given_place[x] = self.given_place[other]
            self.given_place[other] = x
        start_streams(self, k, seed, replication)
        means = streams.of(seed, streams.MEANS, replication)
        for x in range(k):
            own = self.given_place[x]
            self.shown_place[own], self.shift[x] = x, 0.0
            for row in range(state.quantities):
                state.alternatives[row * stride + x] = self.given_alternatives[row * stride + own]
            for row in range(OF_A_SOLVE):
                state.solves.places[row * k + x] = self.given_solves[row * k + own]
            self.true_mean[x], noise = self.given_mean[own], self.given_noise[own]
            if self.given_spread[own]:
                self.true_mean[x] += self.given_spread[own] * streams.normal(streams.branch(means, own))
            state.told.true_noise[x], self.sd[x] = max(noise, LEAST_NOISE), math.sqrt(noise)
        draw_world(self.worlds, seed, replication, self.shown_place, self.shift)
        if self.instances.count:
            _draw_instance(self, state, seed, replication)


@helper
def _draw_instance(source: Noise, state: State, seed: np.uint64, replication: int) -> None:
    instances, means = source.instances, streams.of(seed, streams.MEANS, replication)
    row = int(streams.uniform(streams.of(seed, streams.INSTANCES, replication)) * instances.count)
    for x in range(state.k):
        own = source.given_place[x]
        source.true_mean[x] = entry(instances.mean, row, own) - state.origin
        variance = entry(instances.mean_variance, row, own)
        if variance > 0:
            source.true_mean[x] += math.sqrt(variance) * streams.normal(streams.branch(means, own))
        noise = entry(instances.sampling_variance, row, own)
        state.told.true_noise[x], source.sd[x] = max(noise, LEAST_NOISE), math.sqrt(noise)
        tell(instances, row, own, state, x)


class AsGiven(Noise):
    """Its random numbers are the samples themselves, in the user's sign."""

    is_centred = False  # so that whole numbers stay whole, and equal means tie exactly

    sign: Constant
    origin: Constant

    def __init__(self, state: State, truth: TrueMeans, worlds: Worlds) -> None:
        super().__init__(state, truth, worlds)
        self.sign, self.origin = truth.sign, state.origin

    @compiled
    def sample(self, x: int, random: float) -> float:
        return self.sign * random - self.origin
