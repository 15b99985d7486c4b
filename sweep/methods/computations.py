"""What can be computed for a problem: a bound, an optimum, or a simulation.

A computation applied to a problem is one unit of work, and a simulation is one unit for each block of its
replications. `identity` holds everything but the problem that the numbers depend on, and goes into each
unit's key. Kernels are imported only where they run, so that planning a sweep does not load Numba.
"""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sweep.methods import registry
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.workspace import Workspace
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import COST, Estimate, Totals, at_least_zero


class Need(NamedTuple):
    """A result that a computation reads: that of another computation, perhaps on another problem."""

    problem: EncodedProblem
    computation: "Computation"


class Computation:
    """Something computed once for a problem. `run` gives it as a vector of numbers."""

    reads_solves = True  # whether it needs the alternatives' dynamic programs
    reads_all_stages = False  # of those; a bound reads only the first
    is_kept = True  # whether its key covers all that its result depends on
    path: str | None = None  # computations with the same one can run a block together, see `run_with`
    task_of_its_own: str | None = None  # the name of its tasks, if its units are not batched
    measurings: Mapping[str, "Computation"] = {}  # of further measures of its replications, by their names

    def __init__(self, name: str, identity: str) -> None:
        self.name = name
        self.owner = self  # a step towards another computation, such as a pair's solve, names that one
        self.identity = f"{identity}; solve v{registry.SOLVE_VERSION if self.reads_solves else 0}".encode()

    def suits(self, problem: EncodedProblem) -> bool:
        """Whether it can run on the problem. Where it cannot, its results are left empty."""
        return True

    def needs(self, problem: EncodedProblem, result_of: Callable[[Need], Floats | None]) -> list[Need]:
        """The results that `run` is given, as far as those that are finished tell."""
        return []

    def instead(self, problem: EncodedProblem, values: Floats) -> "Computation | None":
        """The computation whose result counts, if this one's is of no use."""
        return None

    def seconds(self, problem: EncodedProblem) -> float:
        """A rough time for one unit, or for one replication."""
        return 1e-4 + 2e-6 * problem.k

    def run_with(
        self, others: Sequence["Computation"], workspace: Workspace, first: int, count: int
    ) -> Floats:
        """This one's result and theirs, `joined`, in the time of the longest."""
        raise NotImplementedError

    def rehearse(self) -> None:
        """Compile ahead of time what several workers would otherwise wait for."""

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        raise NotImplementedError


def joined(results: Sequence[Floats]) -> Floats:
    """Their lengths, and then all their numbers."""
    return np.concatenate([list(map(len, results)), *results])


class DirectBound(Computation):
    """Gives the bound, followed by d* for `lagrangian`."""

    def __init__(self, name: str) -> None:
        self._bound = registry.bound(name)
        self.reads_solves = self._bound.reads_solves
        super().__init__(name, f"bound {name} v{self._bound.version}")

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        kernel = registry.load(self._bound.target)
        problem = workspace.problem
        found = (
            kernel(workspace.prior)
            if self.reads_solves
            else kernel(problem.priors or workspace.columns, problem.top)
        )
        return np.array(found, ndmin=1)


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
    LARGEST_K, _LARGEST_BETA_K = 3, 1000

    def __init__(self) -> None:
        super().__init__("optimal", f"optimal v{registry.OPTIMAL_VERSION}")

    @classmethod
    def may_reach(cls, problem: EncodedProblem) -> bool:
        """False where it is plainly too large."""
        if problem.priors:
            return problem.k <= cls._LARGEST_BETA_K and not problem.has_cut_tables
        return problem.k <= cls.LARGEST_K

    def seconds(self, problem: EncodedProblem) -> float:
        return float(min(30.0, 0.01 + 1e-4 * problem.longest_horizon ** min(problem.k, self.LARGEST_K)))

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.exact import beta_search, refine

        if workspace.problem.priors:
            value = beta_search.optimal(workspace.state_for_the_optimum())  # type: ignore[arg-type]
            return np.array([value, value if math.isnan(value) else beta_search.ERROR])
        try:
            own, offset = workspace.one_winner()
            value, error = refine.optimal(own.columns, own.solutions)
            return np.array([value + offset, error])
        except refine.TooLarge:
            return np.full(2, math.nan)


class Simulation(Computation):
    """Gives the sums of a block of replications, relative to the reward for stopping at once.

    `seconds_for_blocks` sizes the blocks, whose bounds are in their keys: a change recomputes stored work.
    """

    reads_all_stages = True
    fewest = 1024  # replications before a standard error is trusted
    sample_limit: float | None = None  # of all its replications at one point
    needs_tallies = False  # so that the blocks of an earlier release, which have none, do not serve

    def __init__(self, name: str, identity: str, seed: int, reads_solves: bool = True) -> None:
        self.seed, self.reads_solves = seed, reads_solves
        super().__init__(name, f"{identity}; simulator v{registry.SIMULATOR_VERSION}; seed {seed}")

    def estimate(self, totals: Totals, problem: EncodedProblem) -> Estimate:
        raise NotImplementedError

    def as_released(self, problem: EncodedProblem) -> Computation | None:
        """What an earlier version stored the same replications under, in the form of `released_blocks`."""
        return None

    def seconds_for_blocks(self, problem: EncodedProblem) -> float:
        return self.seconds(problem)

    def least_block(self, problem: EncodedProblem, first: int) -> int:
        """The fewest replications from `first` on that are worth running together."""
        return 1

    def usual_count(self, problem: EncodedProblem) -> int | None:
        """The replications to take in place of meeting a target."""
        return None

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

    def estimate(self, totals: Totals, problem: EncodedProblem) -> Estimate:
        found = totals.of_value(controlled=False)
        if problem.priors and (above := found.value - found.means[COST]) > 0:
            se = found.se if above < 4 * found.se else 0.0
            found = found._replace(value=float(found.means[COST]), se=se)  # there `dual` keeps `whittle`
        return at_least_zero(found)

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
        from sweep_kernels.belief.losses import possible_gain

        problem, kernel = workspace.problem, registry.load(self._bound.target)
        state = None if problem.has_cut_tables else workspace.new_state()  # a cut makes some losses negative
        whittle = possible_gain(workspace.prior) if problem.priors else 0.0
        return np.asarray(kernel(state, self.seed, first, count, whittle))
