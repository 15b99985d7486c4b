"""Where the samples of a replication come from, and what a rule believes after them.

For a problem, samples come from the belief itself. For a *truth* they come from true means that the belief
need not agree with. Either way the n-th sample of an alternative is a function of the seed, the replication
and the alternative's place as it was given, so all rules meet the same samples.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.leaders import Leaders, rank_anew
from sweep_kernels.belief.state import State, copy_alternative, observe, place, reset
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.compiler.struct import Struct
from sweep_kernels.estimators.worlds import worlds_of
from sweep_kernels.maths import streams
from sweep_kernels.simulation.weights import Mixture
from sweep_kernels.single.model import FLAT, LEAST_NOISE, TrueMeans

_UNSAMPLED = -1e120  # the mean of an alternative of which nothing is known


class World(Struct):
    """Its arrays are in the order in which the rules see the alternatives, unless they say `given`."""

    is_truth: int
    is_flat: int  # there is no prior
    shuffles: int
    has_cost: int
    pilot: int  # that the simulator takes
    given_mean: Floats
    given_spread: Floats  # the standard deviation with which a true mean is drawn anew
    given_noise: Floats
    given_place: Integers
    sd: Floats  # of one sample
    shift: Floats  # of its mean from the true one, for importance sampling
    stream: Integers
    upcoming: Floats  # the next sample's random number, drawn ahead so that a step need not wait for it
    sums: Floats  # of the samples: less the true mean for normal noise, which keeps their digits
    squares: Floats  # centred
    scratch: Floats


class Scene(NamedTuple):
    """All that one replication works on. `given` has the state's alternatives in the order given."""

    state: State
    world: World
    leaders: Leaders
    given: State
    mixture: Mixture


def new_scene(state: State, truth: TrueMeans | None, *, takes_pilot: bool, is_weighted: bool) -> Scene:
    k, world = state.k, World()
    world.given_place, world.stream = np.arange(k), np.zeros(k, np.int64)
    world.sd, world.shift, world.upcoming, world.sums, world.squares = np.zeros((5, k))
    state.true_mean, state.true_noise = np.zeros((2, k))
    world.scratch = np.zeros((state.wanted + 1) * WIDTH)
    world.has_cost = truth is None or truth.has_cost
    if truth is not None:
        world.is_truth, world.is_flat, world.shuffles = True, not truth.has_prior, truth.shuffle
        world.pilot = truth.pilot * takes_pilot
        world.given_mean, world.given_spread = truth.mean - state.origin, np.sqrt(truth.mean_variance)
        world.given_noise = truth.sampling_variance
    worlds = worlds_of(truth, state.wanted) if truth and is_weighted else None
    return Scene(state, world, Leaders.of(k), state.alternatives_copied(), Mixture.of(k, worlds))


@inline
def _draw(state: State, world: World, x: int, count: int) -> float:
    own = np.uint64(world.stream[x])
    bits = streams.branch(own, count) if count else own
    return streams.uniform(bits) if state.is_bernoulli else streams.normal(bits)


@inline
def _tally(state: State, world: World, x: int, count: int) -> None:
    """Take the sample of a truth that follows `count` others."""
    if state.is_bernoulli:
        state.observation = value = 1.0 if world.upcoming[x] < state.true_mean[x] + world.shift[x] else 0.0
    else:
        value = world.shift[x] + world.sd[x] * world.upcoming[x]
        state.observation = state.origin + state.true_mean[x] + value
    if state.is_estimated and count:
        world.squares[x] += (value - world.sums[x] / count) ** 2 * count / (count + 1)
    world.sums[x] += value
    world.upcoming[x] = _draw(state, world, x, count + 1)


@inline
def _believe(state: State, world: World, x: int, count: int) -> None:
    """Make the posterior of x from all its samples."""
    mean = world.sums[x] / count
    if state.is_bernoulli or (state.is_estimated and count > 1):
        chance = (world.sums[x] + 1) / (count + 2)
        noise = (
            chance * (1 - chance) if state.is_bernoulli else max(world.squares[x] / (count - 1), LEAST_NOISE)
        )
        state.sampling_variance[x] = noise
        if world.is_flat:
            state.prior_variance[x] = FLAT * noise
        if world.has_cost:
            state.diffusion_unit[x] = (state.cost[x] * noise) ** (1 / 3)
    mean += 0.0 if state.is_bernoulli else state.true_mean[x]
    if not world.is_flat:
        worth = state.sampling_variance[x] / state.prior_variance[x]
        mean += (state.prior_mean[x] - mean) * worth / (worth + count)
    place(state, x, count, mean)


@helper
def begin(
    state: State,
    world: World,
    given: State,
    leaders: Leaders,
    shifts: Floats,
    seed: np.uint64,
    replication: int,
) -> None:
    """Set up a replication, as far as the end of its pilot."""
    order, means = streams.of(seed, streams.ORDER, replication), streams.of(seed, streams.MEANS, replication)
    samples = streams.of(seed, streams.SIMULATION, replication)
    for x in range(state.k if world.shuffles else 0):  # Fisher and Yates's shuffle, from the inside out
        other = int(streams.uniform(streams.branch(order, x)) * (x + 1))
        world.given_place[x] = world.given_place[other]
        world.given_place[other] = x
    for x in range(state.k):
        own = world.given_place[x]
        world.stream[x] = np.int64(streams.branch(samples, own))
        world.upcoming[x] = _draw(state, world, x, 0)
        if world.is_truth:
            copy_alternative(given, own, state, x)
            drawn = world.given_spread[own] and world.given_spread[own] * streams.normal(
                streams.branch(means, own)
            )
            state.true_mean[x] = world.given_mean[own] + drawn
            state.true_noise[x], world.sd[x] = (
                max(world.given_noise[own], LEAST_NOISE),
                math.sqrt(world.given_noise[own]),
            )
            world.shift[x], world.sums[x], world.squares[x] = shifts[own], 0.0, 0.0
    reset(state)
    for x in range(state.k if world.is_truth else 0):
        for count in range(world.pilot):
            _tally(state, world, x, count)
        if world.pilot:
            _believe(state, world, x, world.pilot)
        else:
            place(state, x, 0, _UNSAMPLED if world.is_flat else state.prior_mean[x])
    rank_anew(state, leaders)


@inline
def sample(state: State, world: World, x: int) -> None:
    """The caller must bring the state's leaders up to date."""
    count = state.count[x]
    if world.is_truth:
        _tally(state, world, x, count)
        _believe(state, world, x, count + 1)
    else:
        observe(state, x, world.upcoming[x])
        world.upcoming[x] = _draw(state, world, x, count + 1)
