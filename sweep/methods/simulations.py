"""The simulations of rules: a policy on a problem or on a truth, and a sampling rule at fixed budgets."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sweep import limits
from sweep.methods import released_blocks
from sweep.methods.computations import Computation, Simulation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.formulas import Formula
from sweep.methods.measures import On
from sweep.methods.policies import PolicySpec
from sweep.methods.precision import ESTIMATORS, Precision
from sweep.methods.rule_simulation import RuleSimulation
from sweep.methods.workspace import Workspace
from sweep_kernels.estimators.estimate import (
    LOSS,
    WRONG,
    Estimate,
    Totals,
)

if TYPE_CHECKING:
    pass

_VERSION = 3  # of the simulations that judge selections
_USUAL_REPLICATIONS = 10_000  # on a truth, if no precision is asked for
_BAND = 16  # budgets within this factor of a usual one have the same blocks, and so can share their paths


class PolicySimulation(RuleSimulation):
    """A policy on a problem. Its estimate is of the value."""

    on = On.PROBLEMS

    def __init__(self, policy: PolicySpec, precision: Precision, measures: Sequence[Formula] = ()) -> None:
        self._estimator, self.sample_limit = ESTIMATORS[precision.estimator], precision.sample_limit
        identity = f"policy {policy.identity()}; estimator {self._estimator}"
        super().__init__(policy.name, identity, policy, precision, measures)

    def estimate(self, totals: Totals, problem: EncodedProblem) -> Estimate:
        return totals.of_value(controlled=self._precision.estimator == "combined")

    def seconds(self, problem: EncodedProblem) -> float:
        samples = self.typical_samples(problem) if self.policy.budget is None else self.policy.budget + 1
        return 1e-9 * samples * (problem.k + 8) * (self.policy.pace + 10)

    def rehearse(self) -> None:
        """Compile the rules and the simulator, by a run on known alternatives, which need no solve."""
        from sweep_kernels.single.induction import NO_STAGES
        from sweep_kernels.single.solve import Solution

        problem = EncodedProblem.of_like_alternatives(2, 0.0, (0.0, 1.0, 1.0))
        if not (self.policy.own or any(part.remembers for part in self.policy.parts)):
            self.run(Workspace(problem, dict.fromkeys(problem.horizons, Solution(NO_STAGES))), 0, 1)

    def stop(self, workspace: Workspace) -> int:
        usual = max(limits.RUN, 10 * workspace.all_horizons, self.policy.budget or 0)
        return self._precision.max_samples or usual


class _Selections(RuleSimulation):
    """Estimates the chance of a false selection on a truth, and opportunity cost on a problem."""

    fewest = 256

    def __init__(
        self, name: str, what: str, policy: PolicySpec, precision: Precision, measures: Sequence[Formula]
    ) -> None:
        weighted = "; weighted v1" if precision.rare_errors else ""
        super().__init__(name, f"{what} v{_VERSION}{weighted}", policy, precision, measures)
        self._released = Simulation(name, f"{what} v2{weighted}", self.seed, self.reads_solves)

    def as_released(self, problem: EncodedProblem) -> Computation | None:
        were_right = released_blocks.were_right_on(problem, is_weighted=self._precision.rare_errors)
        return self._released if were_right else None

    def origin(self, problem: EncodedProblem) -> float:
        return 0.0

    def usual_count(self, problem: EncodedProblem) -> int | None:
        return _USUAL_REPLICATIONS if problem.truth and self._precision.is_unspecified else None

    def estimate(self, totals: Totals, problem: EncodedProblem) -> Estimate:
        # No world changes a rule's own draws, by which it may leave an alternative with few samples.
        reach = 1 / (1.5 * problem.k) if self.policy.may_draw else math.inf
        column = WRONG if problem.truth else LOSS
        return totals.of_selections(column, problem.smallest_loss, 0 if problem.missing_worlds else reach)

    def _seconds(self, problem: EncodedProblem, samples: float) -> float:
        """A user's rule is taken to be compiled: blocks that suit plain Python would be very many."""
        return 1e-9 * (samples + 50) * (problem.k + 8) * (min(self.policy.pace, 20) + 10) / 5


class BudgetSimulation(_Selections):
    """A sampling rule at one budget. Only the ratios of a problem's costs matter to it."""

    on = On.BUDGETS
    budget: int

    def __init__(
        self, rule: PolicySpec, budget: int, precision: Precision, measures: Sequence[Formula] = ()
    ) -> None:
        self.budget, self.path = budget, None if rule.needs_budget else rule.identity()
        what = f"rule {rule.identity()}; budget {budget}"
        super().__init__(f"{rule.name} at {budget:,}", what, rule, precision, measures)

    def seconds(self, problem: EncodedProblem) -> float:
        return self._seconds(problem, self.budget)

    def seconds_for_blocks(self, problem: EncodedProblem) -> float:
        usual = max(1000, 10 * problem.k)
        while self.budget > _BAND * usual:
            usual *= _BAND
        return self._seconds(problem, usual)

    def stop(self, workspace: Workspace) -> int:
        return self.budget


class TruthSimulation(_Selections):
    """A policy on a truth. A run that reaches the limit on samples selects its leader, and is counted."""

    on = On.TRUTHS

    def __init__(self, policy: PolicySpec, precision: Precision, measures: Sequence[Formula] = ()) -> None:
        self.sample_limit = precision.sample_limit
        what = f"policy {policy.identity()}; on a truth, up to {precision.max_samples}"
        super().__init__(policy.name, what, policy, precision, measures)

    def seconds(self, problem: EncodedProblem) -> float:
        return self._seconds(problem, self.policy.budget or 200 * problem.k)

    def stop(self, workspace: Workspace) -> int:
        problem = workspace.problem
        usual = limits.RUN, limits.RUN_FOR_EACH * problem.k, self.policy.budget or 0, problem.least_budget
        return self._precision.max_samples or max(usual)
