"""A sampling rule that takes a fixed number of samples. Only the ratios of the costs matter to it."""

from typing import TYPE_CHECKING

from sweep.methods.computations import RuleSimulation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import PolicySpec
from sweep.methods.workspace import Workspace
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import Estimate, Totals
from sweep_kernels.estimators.floor import mean_cost

if TYPE_CHECKING:
    from sweep_kernels.simulation.policy import Policy

_VERSION = 1


class BudgetSimulation(RuleSimulation):
    """Its value is the opportunity cost."""

    fewest = 256
    reads_solves = False

    def __init__(self, rule: PolicySpec, budget: int, seed: int) -> None:
        self._budget = budget
        identity = f"rule {rule.identity()}; budget {budget} v{_VERSION}"
        super().__init__(f"{rule.name} at {budget:,}", identity, seed, rule)

    def origin(self, problem: EncodedProblem) -> float:
        return 0.0

    def estimate(self, totals: Totals) -> Estimate:
        return totals.estimate(controlled=False)

    def seconds(self, problem: EncodedProblem) -> float:
        return 1e-9 * (self._budget + 50) * (problem.k + 8) * (self._policy.pace + 10)

    def policy(self, workspace: Workspace, budget: int | None = None) -> "Policy":
        return super().policy(workspace, self._budget)

    def replicate(self, policy: "Policy", workspace: Workspace, first: int, count: int) -> Floats:
        from sweep_kernels.simulation.fixed_budget import simulate_budget

        weights = workspace.columns.cost / mean_cost(workspace.columns)
        return simulate_budget(policy, self._budget, weights, self.seed, first, count)
