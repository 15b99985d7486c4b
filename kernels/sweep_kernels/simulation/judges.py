"""How a replication becomes a row of the numbers that `estimators.estimate` names."""

import math
from typing import Any

import numba
import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.losses import possible_gain, rank, sample_loss, stop_loss
from sweep_kernels.belief.state import State, best_sum, gain_of_one, move_by
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.compiler.struct import Fixed, Struct, compiled
from sweep_kernels.estimators import estimate
from sweep_kernels.estimators.estimate import (
    CORE,
    CORRECT,
    COST,
    LOG_WEIGHT,
    LOSS,
    LOST,
    SAMPLES,
    VALUE,
    WRONG,
)
from sweep_kernels.maths import maximum, streams
from sweep_kernels.simulation.beliefs import KnownVariances
from sweep_kernels.simulation.goal import pick, repick_ties, score
from sweep_kernels.sources.bernoulli import FromBetaPriors
from sweep_kernels.sources.source import Noise, Source
from sweep_kernels.sources.worlds import log_weight


class Judge(Struct):
    """The loop tells a judge of the start of a replication, of each sample, and of each stop."""

    columns: Fixed  # of a row, without the last three
    weighs_all: Fixed  # with importance sampling, and not only the replications that lose
    must_stop: Fixed  # whether it is an error to reach the last stop and go on
    theta: Floats  # the true means by which it last judged

    def __init__(self, state: State) -> None:
        super().__init__()
        self.columns, self.theta = CORE + state.k, np.zeros(state.k)

    @compiled
    def note_start(self, state: State) -> None:
        """Called once the pilot has been taken."""

    @compiled
    def note(self, state: State, x: int, value: float) -> None:
        """Called with each sample, before the belief takes it."""

    @compiled
    def finish(self, state: State, source: Any, seed: np.uint64, replication: int, row: Floats) -> None:
        """At a stop, write the row. The loop writes UNSTOPPED before, and REGRET and LATEST after."""


@inline
def _write_spending(state: State, source: Source, has_cost: int, row: Floats) -> None:
    """Complete a row that has the picks' true means, less the origin, as its value."""
    spent, per_sample = 0.0, 1 / max(state.samples, 1)
    for x in range(state.k):
        spent += state.cost[x] * state.count[x]
        row[CORE + source.given_place[x]] = state.count[x] * per_sample
    row[SAMPLES], row[COST], row[WRONG] = state.samples, spent, 1 - row[CORRECT]
    row[VALUE] += state.top * state.origin - (spent if has_cost else 0.0)


class ByTruth(Judge):
    has_cost: Fixed
    sums: Floats  # of each alternative's samples, less their centre

    def __init__(self, state: State, source: Noise, belief: KnownVariances) -> None:
        super().__init__(state)
        self.theta, self.has_cost, self.sums = source.true_mean, belief.has_cost, belief.sums

    @compiled
    def finish(self, state: State, source: Noise, seed: np.uint64, replication: int, row: Floats) -> None:
        pick(state)
        if not source.shuffles:  # or the first place is a random one already
            repick_ties(state, streams.of(seed, streams.ORDER, replication))
        row[VALUE], row[LOSS], row[CORRECT] = score(state, self.theta)
        _write_spending(state, source, self.has_cost, row)
        row[LOG_WEIGHT], row[LOST] = 0.0, row[LOSS]
        if source.worlds.size and (row[LOSS] or self.weighs_all):
            row[LOG_WEIGHT] = log_weight(source.worlds, source.shown_place, self.sums, state.count)


class ByPosterior(Judge):
    """The judge of a problem at budgets. It draws the true means from the posterior.

    The loss is that expected under the posterior, which has the same mean and far less variance.
    """

    scratch: Floats

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.scratch = np.zeros((state.top + 1) * WIDTH)

    @compiled
    def finish(self, state: State, source: Source, seed: np.uint64, replication: int, row: Floats) -> None:
        work, stream = numba.carray(state.work, (2, state.k)), streams.of(seed, streams.MEANS, replication)
        behind, sd, chosen, best = work[0], work[1], 0.0, 0.0
        for x in range(state.k):
            behind[x], sd[x] = state.mean[x] - state.best_mean, math.sqrt(state.variance[x])
            self.theta[x] = state.mean[x] + sd[x] * streams.normal(streams.branch(stream, x))
        pick(state)
        for place in range(state.top):
            chosen += behind[state.player.picks[place]]
        if state.top > 1:
            best = max(maximum.expected_top(behind, sd, state.top, self.scratch), chosen)
        elif state.k > 1:
            best = maximum.expected_maximum(behind, sd)
        row[VALUE], row[LOSS] = chosen + state.top * state.best_mean, best - chosen
        _, row[LOST], row[CORRECT] = score(state, self.theta)
        _write_spending(state, source, 1, row)


class ByDrawnMeans(Judge):
    """The judge of a problem with Beta priors at budgets, where the expected loss would take long to find."""

    @compiled
    def finish(
        self, state: State, source: FromBetaPriors, seed: np.uint64, replication: int, row: Floats
    ) -> None:
        for x in range(state.k):
            self.theta[x] = source.true_mean[x]
        pick(state)
        row[VALUE], row[LOSS], row[CORRECT] = score(state, self.theta)
        row[LOST] = row[LOSS]
        _write_spending(state, source, 1, row)


class ByGains(Judge):
    """The judge of a policy on a problem. The value is relative to the reward for stopping at once.

    Three estimators of it have the same expectation:

        plain        max μ at stopping − cost
        increments   max μ at the start + Σ (s Ψ(Δ/s) − c), each sample's expected gain
        bellman      B at the start − Σ loss, with the losses of `belief.losses`

    The last is far less noisy for a good policy. For the best m, max μ is the sum of the m highest. Their
    differences, and the sums of the steps s z of leaders and of rivals, have mean zero, and are the controls.
    """

    estimator: Fixed
    possible: float  # B − max μ at the start
    at_first: float  # max μ there
    cost: float
    expected: float
    lost: float
    leader_steps: float
    rival_steps: float

    def __init__(self, state: State, estimator: int) -> None:
        super().__init__(state)
        self.columns, self.must_stop, self.estimator = CORE, True, estimator
        self.possible = possible_gain(state) if estimator == estimate.BELLMAN else 0.0

    @compiled
    def note_start(self, state: State) -> None:
        self.at_first = best_sum(state)
        self.cost = self.expected = self.lost = self.leader_steps = self.rival_steps = 0.0

    @compiled
    def note(self, state: State, x: int, value: float) -> None:
        loss = state.player.chosen_loss
        self.cost += state.cost[x]
        if self.estimator != estimate.PLAIN:
            self.expected += gain_of_one(state, x)
        if self.estimator == estimate.BELLMAN:
            if math.isnan(loss):
                rank(state)
                loss = state.player.chosen_loss = sample_loss(state, x, math.inf)
            step, leads = move_by(state, x, value), x == state.best or state.mean[x] > state.second_mean
            self.lost += loss
            self.leader_steps += step if leads else 0.0
            self.rival_steps += 0.0 if leads else step

    @compiled
    def finish(self, state: State, source: Source, seed: np.uint64, replication: int, row: Floats) -> None:
        gained, controls = best_sum(state) - self.at_first, row[estimate.CONTROLS :]
        value = gained - self.cost
        if self.estimator != estimate.PLAIN:
            value, controls[0] = self.expected - self.cost, gained - self.expected
        if self.estimator == estimate.BELLMAN:
            rank(state)
            value = self.possible - self.lost - (stop_loss(state, False) if state.samples else self.possible)
            controls[1] = self.expected - self.cost - value
            controls[2], controls[3] = self.leader_steps, self.rival_steps
        pick(state)
        if state.player.selected >= 0:  # the rule may have selected others than the leaders
            value -= best_sum(state) - score(state, state.mean)[0]
        for x in range(state.k):  # with the normal numbers that no sample has used
            self.theta[x] = source.true_mean_of(
                x, state.mean[x] + math.sqrt(state.variance[x]) * source.upcoming[x]
            )
        row[VALUE], row[SAMPLES], row[COST] = value, state.samples, self.cost
        _, row[LOST], row[CORRECT] = score(state, self.theta)
