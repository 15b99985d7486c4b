"""A sampling rule that takes a fixed number of samples. Only the ratios of the costs matter to it."""

from sweep.errors import SweepError
from sweep.methods.computations import PolicySimulation, Simulation, Workspace
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import PolicySpec
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import Estimate, Totals
from sweep_kernels.estimators.floor import mean_cost

_VERSION = 1


class BudgetSimulation(PolicySimulation):
    """Its value is the opportunity cost."""

    fewest = 256
    reads_solves = False

    def __init__(self, rule: PolicySpec, budget: int, seed: int) -> None:
        self._policy, self._budget = rule, budget
        identity = f"rule {rule.identity()}; budget {budget} v{_VERSION}"
        Simulation.__init__(self, f"{rule.name} at {budget:,}", identity, seed)

    def origin(self, problem: EncodedProblem) -> float:
        return 0.0

    def estimate(self, totals: Totals) -> Estimate:
        return totals.estimate(controlled=False)

    def seconds(self, problem: EncodedProblem) -> float:
        return 1e-9 * (self._budget + 50) * (problem.k + 8) * (self._policy.pace + 10)

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.simulation.fixed_budget import simulate_budget
        from sweep_kernels.simulation.policy import PolicyFailure

        weights = workspace.columns.cost / mean_cost(workspace.columns)
        try:
            return simulate_budget(self.policy(workspace), self._budget, weights, self.seed, first, count)
        except PolicyFailure as failure:
            raise SweepError(str(failure)) from failure.__cause__
