"""A selector's belief when the problem is given, and what its policy does about it. It always maximises."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sweep.errors import SweepError
from sweep.methods.computations import DirectBound
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import PolicyLike, PolicySpec, parse_policy
from sweep.methods.suitability import check_suits
from sweep.methods.workspace import Workspace
from sweep.problem import Problem
from sweep.system import waits
from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.learning.tallies import COUNT, MEAN, Tally
from sweep_kernels.posterior import CANNOT_REMEMBER
from sweep_kernels.single.model import Columns

if TYPE_CHECKING:
    from sweep_kernels.simulation.policy import Policy


class _Solving(NamedTuple):
    reads_solves: bool
    reads_all_stages: bool = True


def seated(spec: PolicySpec, start: EncodedProblem) -> "Policy":
    """The policy, at the prior of its problem."""
    from sweep_kernels.simulation.policy import Policy

    if any(part.remembers for part in spec.parts):
        raise SweepError(f"policy {spec.name} {CANNOT_REMEMBER}")
    if spec.is_vectorized:
        raise SweepError(
            f"policy {spec.name} is vectorized, and a Selector has only one replication. Write the rule "
            "for one, or simulate it with sweep.evaluate or sweep.run."
        )
    check_suits(spec, start)
    with waits.explained("Solving the alternatives"):
        workspace = Workspace.solved_here(start, _Solving(spec.reads_solves))
        state = workspace.new_state(is_solved=spec.reads_solves, plans=spec.reads_a_plan)
    return Policy(spec.name, spec.rules(start, compiles=False), state)


class GivenProblem:
    """What does not depend on the kind of its priors."""

    policy_name: str
    _mean: Floats  # that the policy sees
    _top: int
    _seed: int

    def now(self) -> Columns:
        raise NotImplementedError

    def _act(self, policy: "Policy", counts: Integers) -> int | str:
        """Samples that are under way count as taken, and as having moved no mean."""
        from sweep_kernels.belief.state import STOP, set_posterior
        from sweep_kernels.simulation.policy import PolicyFailure

        set_posterior(policy.state, counts, self._mean)
        try:
            action = policy.act(self._seed)
        except PolicyFailure as failure:
            raise SweepError(str(failure)) from failure.__cause__
        return "policy" if action == STOP else action

    def best(self) -> int:
        return int(np.argmax(self._mean))

    def selected(self) -> tuple[int, ...]:
        return tuple(np.argsort(-self._mean, kind="stable")[: self._top].tolist())

    def gap_variances(self) -> Floats:
        """Of each mean's difference from that of the best."""
        variance = self.now().prior_variance
        return np.where(np.arange(len(variance)) == self.best(), 0.0, variance + variance[self.best()])


class KnownVariances(GivenProblem):
    """The normal model itself. Earlier observations are part of its prior."""

    def __init__(self, problem: Problem, earlier: list[Tally], policy: PolicyLike, seed: int) -> None:
        tallies, prior, noise = np.array(earlier), problem.prior_variance, problem.sampling_variance
        weights = tallies[:, COUNT] * prior / (noise + tallies[:, COUNT] * prior)
        self._mean = problem.prior_mean + weights * (tallies[:, MEAN] - problem.prior_mean)
        self._count, self._seed = np.zeros(len(prior), np.int64), seed
        self._start = Columns(
            self._mean.copy(), prior / (1 + tallies[:, COUNT] * (prior / noise)), noise, problem.cost
        )
        spec, self._top = parse_policy(policy), problem.top
        self._policy = seated(spec, EncodedProblem.of(self._start).with_top(self._top))
        self.policy_name = spec.name

    def add(self, x: int, value: float, case: None = None) -> None:
        self._count[x] += 1
        prior = self._start.prior_variance[x]
        self._mean[x] += (
            prior / (self._start.sampling_variance[x] + self._count[x] * prior) * (value - self._mean[x])
        )

    def now(self) -> Columns:
        _, prior, noise, cost = self._start
        return Columns(self._mean.copy(), prior / (1 + self._count * (prior / noise)), noise, cost)

    def choose(self, under_way: Integers, spent: int) -> int | str:
        return self._act(self._policy, self._count + under_way)

    def probability_best(self) -> Floats:
        from sweep_kernels.bounds.simple import probability_best

        return probability_best(self._mean, self.now().prior_variance)

    def probability_within(self, tolerance: float) -> float:
        from sweep_kernels.bounds.simple import probability_best

        best, variance = self.best(), self.now().prior_variance
        mean = self._mean - (self._mean[best] + tolerance)
        if not variance[best]:
            mean[variance == 0] -= 1.0  # known rivals cannot be better, so they must not share a tie
        mean[best] = 0.0
        return float(probability_best(mean, variance)[best])

    def expected_loss(self) -> float:
        from sweep_kernels.bounds.simple import simple

        behind = self._mean - self._mean.max()
        return simple(self.now()._replace(prior_mean=behind), self._top) - float(
            behind[[*self.selected()]].sum()
        )

    def max_gain(self) -> float:
        return whittle_gain(self.now(), self._top)


@waits.explained("Computing the most that sampling can gain")
def whittle_gain(problem: Columns, top: int = 1) -> float:
    """The bound `whittle`, less the sum of the `top` highest means."""
    encoded = EncodedProblem.of(problem._replace(prior_mean=problem.prior_mean - problem.prior_mean.max()))
    encoded, computation = encoded.with_top(top), DirectBound("whittle")
    return float(computation.run(Workspace.solved_here(encoded, computation), 0, 1)[0]) - encoded.best_mean
