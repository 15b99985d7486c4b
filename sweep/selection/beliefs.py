"""What a selector believes, and what its policy does about it. Both kinds of belief always maximise."""

import math
from typing import TYPE_CHECKING

import numpy as np

from sweep import limits
from sweep.errors import SweepError
from sweep.methods.content import Content
from sweep.methods.jobs import BoundJob, Workspace
from sweep.methods.policies import PolicyLike, parse_policy
from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.learning.tallies import COUNT, MEAN, Tally, merged, tally_of_one
from sweep_kernels.single import model
from sweep_kernels.single.model import Alternatives, Columns

if TYPE_CHECKING:
    from sweep_kernels.simulation.policy import Policy

_PILOT, _PILOT_FREEDOM = 3, 12  # observations of each alternative, and degrees of freedom in all
# Among many real alternatives the leaders lie closer than a normal prior expects, so sampling gains less.
# Decisions therefore see the variances times a factor that falls from 1 at k = 2 towards this.
_CROWD_DISCOUNT = 0.65
_PENDING_WEIGHT = 2  # a run under way will also move a mean, which tends to settle the question


def _act(policy: "Policy", seed: int) -> int | None:
    from sweep_kernels.belief.state import STOP
    from sweep_kernels.simulation.policy import PolicyFailure

    try:
        action = policy.act(seed)
    except PolicyFailure as failure:
        raise SweepError(str(failure)) from failure.__cause__
    return None if action == STOP else action


class KnownVariances:
    """The model itself. Earlier observations are part of its prior."""

    def __init__(self, problem: Alternatives, earlier: list[Tally], policy: PolicyLike, seed: int) -> None:
        from sweep_kernels.belief.state import prior_state
        from sweep_kernels.simulation.policy import Policy
        from sweep_kernels.single.solve import solve

        tallies, prior, noise = np.array(earlier), problem.prior_variance, problem.sampling_variance
        weights = tallies[:, COUNT] * prior / (noise + tallies[:, COUNT] * prior)
        self._mean = problem.prior_mean + weights * (tallies[:, MEAN] - problem.prior_mean)
        self._count, self._seed = np.zeros(len(prior), np.int64), seed
        self._start = Columns(
            self._mean.copy(), prior / (1 + tallies[:, COUNT] * (prior / noise)), noise, problem.cost
        )
        spec, solutions = parse_policy(policy), None
        if spec.reads_solves:
            limits.check_horizons(kinds := set(model.kinds(self._start)))
            solutions = {
                shape: solve(shape, all_stages=True) for shape in {model.shape(*kind) for kind in kinds}
            }
        self._policy = Policy(spec.name, spec.rules(), prior_state(self._start, solutions))
        self.policy_name = spec.name

    def add(self, x: int, value: float) -> None:
        self._count[x] += 1
        prior = self._start.prior_variance[x]
        self._mean[x] += (
            prior / (self._start.sampling_variance[x] + self._count[x] * prior) * (value - self._mean[x])
        )

    def now(self) -> Columns:
        _, prior, noise, cost = self._start
        return Columns(self._mean.copy(), prior / (1 + self._count * (prior / noise)), noise, cost)

    def choose(self, under_way: Integers) -> int | None:
        """Samples that are under way count as taken, and as having moved no mean."""
        from sweep_kernels.belief.state import set_posterior

        set_posterior(self._policy.state, self._count + under_way, self._mean)
        return _act(self._policy, self._seed)

    def max_gain(self) -> float:
        now = self.now()
        limits.check_horizons(set(model.kinds(now)))
        content = Content.of(now._replace(prior_mean=now.prior_mean - now.prior_mean.max()))
        job = BoundJob("whittle")
        return float(job.run(Workspace.solved_here(content, job), 0, 1)[0])


class LearnedVariances:
    """A pilot, and then `farsighted` on a model that is fitted anew after every observation."""

    policy_name = "farsighted"

    def __init__(self, cost: Floats, earlier: list[Tally]) -> None:
        from sweep_kernels.learning.rounded import rounded_state
        from sweep_kernels.simulation.policy import Policy

        self._cost, self._tallies = cost, np.array(earlier)
        self._fitted: Columns | None = None
        self._pilot = max(_PILOT, 1 + math.ceil(_PILOT_FREEDOM / len(cost)))
        self._policy = Policy(
            self.policy_name, parse_policy(self.policy_name).rules(), rounded_state(len(cost))
        )

    def add(self, x: int, value: float) -> None:
        self._tallies[x], self._fitted = merged(tuple(self._tallies[x].tolist()), tally_of_one(value)), None

    def now(self) -> Columns:
        from sweep_kernels.learning.estimates import fitted_posterior

        if not self._tallies[:, COUNT].any():
            unknown = np.full(len(self._cost), math.inf)
            return Columns(np.zeros(len(self._cost)), unknown, unknown, self._cost)
        if self._fitted is None:
            self._fitted = Columns(*fitted_posterior(self._tallies), self._cost)
        return self._fitted

    def choose(self, under_way: Integers) -> int | None:
        counts, k = self._tallies[:, COUNT], len(self._cost)
        neediest = int(np.argmin(counts + under_way))
        if k > 1 and counts[neediest] + under_way[neediest] < self._pilot:
            return neediest
        if k == 1 or counts.min() < self._pilot - 1:  # there is nothing to choose, or too little to go on yet
            return None
        self._set_state(_PENDING_WEIGHT * under_way, _CROWD_DISCOUNT + (1 - _CROWD_DISCOUNT) * 2 / k)
        return _act(self._policy, 0)

    def max_gain(self) -> float:
        from sweep_kernels.belief.losses import possible_gain

        if not self._tallies[:, COUNT].any():
            return math.inf
        self._set_state(np.zeros(len(self._cost), np.int64), 1.0)
        return possible_gain(self._policy.state)

    def _set_state(self, under_way: Integers, discount: float) -> None:
        from sweep_kernels.learning.rounded import library, set_estimates

        mean, variance, noise, cost = self.now()
        variance = variance / (1 + under_way * (variance / noise))
        set_estimates(self._policy.state, library(), mean, discount * variance, discount * noise, cost)
