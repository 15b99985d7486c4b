"""What can be computed for a problem: a bound, an optimum, or the simulation of a policy.

A computation applied to a problem is one unit of work, and a simulation is one unit for each block of its
replications. `identity` holds everything but the problem that the numbers depend on, and goes into each
unit's key. Kernels are imported only where they run, so that planning a sweep does not load Numba.
"""

import hashlib
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sweep.errors import SweepError
from sweep.methods import registry
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import PolicySpec
from sweep.methods.precision import ESTIMATORS, Precision
from sweep.system import waits
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import BELLMAN, Estimate, Totals, at_least_zero
from sweep_kernels.single import model
from sweep_kernels.single.model import Shape

if TYPE_CHECKING:
    from sweep_kernels.belief.state import State
    from sweep_kernels.simulation.policy import Policy
    from sweep_kernels.single.solve import Solution


class Workspace:
    """One problem and its solves, with what consecutive units on it can share."""

    def __init__(self, problem: EncodedProblem, solutions: Mapping[Shape, "Solution"]) -> None:
        self.problem, self.columns, self.solutions = problem, problem.expanded(), solutions
        self.policies: dict[Computation, Policy] = {}
        self.notes: set[str] = set()  # for the person who runs the sweep

    @classmethod
    def solved_here(cls, problem: EncodedProblem, computation: "Computation") -> "Workspace":
        waits.prepare_for_kernels()
        if not computation.reads_solves:
            return cls(problem, {})
        from sweep_kernels.single.solve import solve_all

        return cls(problem, solve_all(problem.horizons, all_stages=computation.reads_all_stages))

    def new_state(self, *, sampled: bool = True) -> "State":
        from sweep_kernels.belief.state import prior_state

        return prior_state(self.columns, self.solutions, sampled=sampled)

    @cached_property
    def all_horizons(self) -> int:
        return sum(model.horizons(self.columns))

    @cached_property
    def prior(self) -> "State":
        """The state before any sample, which the bounds share and must not change."""
        return self.new_state(sampled=False)


class Need(NamedTuple):
    """A result that a computation reads: that of another computation, perhaps on another problem."""

    problem: EncodedProblem
    computation: "Computation"


class Computation:
    """Something computed once for a problem. `run` gives it as a vector of numbers."""

    reads_solves = True  # whether it needs the alternatives' dynamic programs
    reads_all_stages = False  # of those; a bound reads only the first
    task_of_its_own: str | None = None  # the name of its tasks, if its units are not batched

    def __init__(self, name: str, identity: str) -> None:
        self.name = name
        self.owner = self  # a step towards another computation, such as a pair's solve, names that one
        self.identity = f"{identity}; solve v{registry.SOLVE_VERSION * self.reads_solves}".encode()

    def needs(self, problem: EncodedProblem, result_of: Callable[[Need], Floats | None]) -> list[Need]:
        """The results that `run` is given, as far as those that are finished tell."""
        return []

    def instead(self, problem: EncodedProblem, values: Floats) -> "Computation | None":
        """The computation whose result counts, if this one's is of no use."""
        return None

    def seconds(self, problem: EncodedProblem) -> float:
        """A rough time for one unit, or for one replication."""
        return 1e-4 + 2e-6 * problem.k

    def rehearse(self) -> None:
        """Compile ahead of time what several workers would otherwise wait for."""

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        raise NotImplementedError


class DirectBound(Computation):
    """Gives the bound, followed by d* for `lagrangian`."""

    def __init__(self, name: str) -> None:
        self._bound = registry.bound(name)
        self.reads_solves = self._bound.reads_solves
        super().__init__(name, f"bound {name} v{self._bound.version}")

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        kernel = registry.load(self._bound.target)
        return np.array(kernel(workspace.prior if self.reads_solves else workspace.columns), ndmin=1)


class LagrangianShare(Computation):
    """Gives R_x of the last alternative at each standard d."""

    def __init__(self, standards: tuple[float, ...]) -> None:
        self._standards = np.array(standards, "<f8")
        digest = hashlib.sha256(self._standards.tobytes()).hexdigest()
        super().__init__("R_x", f"R_x v{registry.BOUNDS['lagrangian'].version} {digest}")

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.bounds.lagrangian import last_share

        return last_share(workspace.prior, self._standards)


class LatticeOptimum(Computation):
    """Gives the optimal value and its error, or NaN for a problem that is too large."""

    reads_all_stages = True
    LARGEST_K = 3

    def __init__(self) -> None:
        super().__init__("optimal", f"optimal v{registry.OPTIMAL_VERSION}")

    def seconds(self, problem: EncodedProblem) -> float:
        return float(min(30.0, 0.01 + 1e-4 * problem.longest_horizon**problem.k))

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.exact import refine

        try:
            return np.array(refine.optimal(workspace.columns, workspace.solutions))
        except refine.TooLarge:
            return np.full(2, math.nan)


class Simulation(Computation):
    """Gives the sums of a block of replications, relative to the best prior mean.

    `seconds` sizes the blocks, whose bounds are in their keys: a change recomputes stored work.
    """

    reads_all_stages = True
    fewest = 1024  # replications before a standard error is trusted
    sample_limit: float | None = None  # of all its replications at one point

    def __init__(self, name: str, identity: str, seed: int) -> None:
        self.seed = seed
        super().__init__(name, f"{identity}; simulator v{registry.SIMULATOR_VERSION}; seed {seed}")

    def estimate(self, totals: Totals) -> Estimate:
        raise NotImplementedError

    def origin(self, problem: EncodedProblem) -> float:
        """What the sums are relative to."""
        return problem.best_mean

    def pilot(self, problem: EncodedProblem) -> int | None:
        """A smaller number of replications to start with, where many would be wasted."""
        return None

    @staticmethod
    def typical_samples(problem: EncodedProblem) -> float:
        return 1 + min(problem.k, 50) * math.sqrt(problem.longest_horizon) / 2


class SimulatedBound(Simulation):
    fewest = 256

    def __init__(self, name: str, seed: int) -> None:
        self._bound = registry.bound(name)
        super().__init__(name, f"bound {name} v{self._bound.version}", seed)

    def estimate(self, totals: Totals) -> Estimate:
        return at_least_zero(totals.estimate(controlled=False))

    def pilot(self, problem: EncodedProblem) -> int | None:
        """On long runs the search ends early, so its draws are slow, alike, and looser than `pairwise`.

        No pilot is a power of two. The usual first block is one, so the two never have the same key, and
        `Replications` can tell which of them a record holds.
        """
        if problem.long_runners < 2:
            return None
        return 24 if problem.k <= 8 else 12 if problem.k <= 16 else 3

    def seconds(self, problem: EncodedProblem) -> float:
        return 2e-7 * problem.k * min(self.typical_samples(problem) ** 2 / 2, 1000)

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        return np.asarray(registry.load(self._bound.target)(workspace.new_state(), self.seed, first, count))


class PolicySimulation(Simulation):
    def __init__(self, policy: PolicySpec, precision: Precision) -> None:
        self._policy, self._estimator = policy, ESTIMATORS[precision.estimator]
        self.sample_limit = precision.sample_limit
        self._controlled = precision.estimator == "combined"
        self.reads_solves = policy.reads_solves or self._estimator == BELLMAN
        super().__init__(
            policy.name, f"policy {policy.identity()}; estimator {self._estimator}", precision.seed
        )

    def estimate(self, totals: Totals) -> Estimate:
        return totals.estimate(controlled=self._controlled)

    def seconds(self, problem: EncodedProblem) -> float:
        samples = self.typical_samples(problem) if self._policy.budget is None else self._policy.budget + 1
        return 1e-9 * samples * (problem.k + 8) * (self._policy.pace + 10)

    def policy(self, workspace: Workspace) -> "Policy":
        from sweep_kernels.belief.state import prior_state
        from sweep_kernels.simulation.policy import Policy

        if self not in workspace.policies:
            rules = self._policy.rules()
            workspace.notes |= {
                f"{self.name} runs as plain Python, as Numba cannot compile it: {rule.compiled}"
                for rule in rules
                if isinstance(rule.compiled, str)
            }
            state = workspace.new_state() if self.reads_solves else prior_state(workspace.columns, None)
            workspace.policies = {self: Policy(self.name, rules, state)}
        return workspace.policies[self]

    def rehearse(self) -> None:
        """Compile the rules and the simulator, by a run on known alternatives, which need no solve."""
        from sweep_kernels.single.induction import NO_STAGES
        from sweep_kernels.single.solve import Solution

        problem = EncodedProblem.of_like_alternatives(2, 0.0, (0.0, 1.0, 1.0))
        if self._policy.is_builtin:
            self.run(Workspace(problem, dict.fromkeys(problem.horizons, Solution(NO_STAGES))), 0, 1)

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.simulation.policy import PolicyFailure
        from sweep_kernels.simulation.simulate import simulate

        most_samples = max(100_000, 10 * workspace.all_horizons, self._policy.budget or 0)
        try:
            return simulate(self.policy(workspace), self._estimator, self.seed, first, count, most_samples)
        except PolicyFailure as failure:
            raise SweepError(str(failure)) from failure.__cause__
