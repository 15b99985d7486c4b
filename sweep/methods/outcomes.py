"""Simulations that judge a rule by its selections: at fixed budgets, or on a truth until it stops."""

import copy
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import limits
from sweep.methods.computations import Computation, RuleSimulation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import PolicySpec
from sweep.methods.precision import Precision
from sweep.methods.workspace import Workspace
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import Estimate
from sweep_kernels.estimators.outcomes import (
    LOSS,
    SAMPLES,
    SHARES,
    SPENT,
    UNSTOPPED,
    VALUE,
    WRONG,
    OutcomeTotals,
)

if TYPE_CHECKING:
    from sweep_kernels.simulation.policy import Policy

UNSTOPPED_NOTE = (
    "%s had not stopped in %.3g%% of its replications at %s. Those count with the leader that they had "
    "there, so its samples are too low. Raise %s."
)
UNTRUSTED_NOTE = (
    "%s has under %d effective errors for %s. Its standard errors cannot be trusted there: take more "
    "replications."
)
_VERSION = 2
_USUAL_REPLICATIONS = 10_000  # on a truth, if no precision is asked for
_BAND = 16  # budgets within this factor of a usual one have the same blocks, and so can share their paths


class _OutcomeSimulation(RuleSimulation):
    """Its estimate is of the chance of a false selection on a truth, and of opportunity cost on a problem."""

    fewest, samples_column = 256, SAMPLES

    def __init__(self, name: str, what: str, policy: PolicySpec, precision: Precision) -> None:
        self.reads_solves, self._precision = policy.reads_solves, precision
        super().__init__(
            name, f"{what} v{_VERSION}" + "; weighted v1" * precision.rare_errors, precision.seed, policy
        )

    def origin(self, problem: EncodedProblem) -> float:
        return 0.0

    def usual_count(self, problem: EncodedProblem) -> int | None:
        return _USUAL_REPLICATIONS if problem.is_truth and self._precision.is_unspecified else None

    def new_totals(self) -> Any:
        return OutcomeTotals()

    def estimate(self, totals: Any, problem: EncodedProblem) -> Estimate:
        return totals.estimate(WRONG if problem.is_truth else LOSS, problem.smallest_loss)  # type: ignore[no-any-return]

    def _seconds(self, problem: EncodedProblem, samples: float) -> float:
        """A user's rule is taken to be compiled: blocks that suit plain Python would be very many."""
        return 1e-9 * (samples + 50) * (problem.k + 8) * (min(self._policy.pace, 20) + 10) / 5

    def _budgets(self, problem: EncodedProblem) -> Sequence[int]:
        raise NotImplementedError

    def replicate(self, policy: "Policy", workspace: Workspace, first: int, count: int) -> Floats:
        from sweep_kernels.compiler.lanes import WIDTH
        from sweep_kernels.simulation.outcomes import simulate_outcomes
        from sweep_kernels.simulation.policy import Policy
        from sweep_kernels.simulation.world import new_scene

        while len(policy.scenes) < (WIDTH if policy.batch and len(policy.rules) == 1 else 1):
            state, is_first = policy.state, not policy.scenes
            if not is_first:
                state = Policy(
                    policy.name, policy.rules, workspace.new_state(is_solved=self.reads_solves)
                ).state
            takes_pilot, is_weighted = (
                not self._policy.takes_own_pilot,
                is_first and self._precision.rare_errors,
            )
            policy.scenes.append(
                new_scene(state, workspace.problem.truth, takes_pilot=takes_pilot, is_weighted=is_weighted)
            )
        budgets = np.array(self._budgets(workspace.problem))
        return simulate_outcomes(policy, policy.scenes, budgets, self.seed, first, count)


class BudgetSimulation(_OutcomeSimulation):
    """A sampling rule at one budget. Only the ratios of a problem's costs matter to it."""

    def __init__(self, rule: PolicySpec, budget: int, precision: Precision) -> None:
        self.budget, self._all_budgets = budget, [budget]
        super().__init__(
            f"{rule.name} at {budget:,}", f"rule {rule.identity()}; budget {budget}", rule, precision
        )
        self.path = None if rule.needs_budget else rule.identity()

    def with_others(self, others: Sequence[Computation]) -> Computation:
        joint = copy.copy(self)
        joint._all_budgets = [each.budget for each in (self, *others) if isinstance(each, BudgetSimulation)]
        return joint

    def seconds(self, problem: EncodedProblem) -> float:
        return self._seconds(problem, self.budget)

    def seconds_for_blocks(self, problem: EncodedProblem) -> float:
        usual = max(1000, 10 * problem.k)
        while self.budget > _BAND * usual:
            usual *= _BAND
        return self._seconds(problem, usual)

    def policy(self, workspace: Workspace, budget: int | None = None) -> "Policy":
        return super().policy(workspace, self.budget)

    def _budgets(self, problem: EncodedProblem) -> Sequence[int]:
        return sorted(self._all_budgets)

    def replicate(self, policy: "Policy", workspace: Workspace, first: int, count: int) -> Floats:
        blocks = super().replicate(policy, workspace, first, count).reshape(len(self._all_budgets), -1)
        return np.asarray(blocks[np.argsort(np.argsort(self._all_budgets))].ravel())


class TruthSimulation(_OutcomeSimulation):
    """A policy on a truth. A run that reaches the limit on samples selects its leader, and is counted."""

    def __init__(self, policy: PolicySpec, precision: Precision) -> None:
        self.sample_limit = precision.sample_limit
        what = f"policy {policy.identity()}; on a truth, up to {precision.max_samples}"
        super().__init__(policy.name, what, policy, precision)

    def seconds(self, problem: EncodedProblem) -> float:
        return self._seconds(problem, self._policy.budget or 200 * problem.k)

    def limit(self, problem: EncodedProblem) -> int:
        usual = max(
            limits.RUN, limits.RUN_FOR_EACH * problem.k, self._policy.budget or 0, problem.least_budget
        )
        return self._precision.max_samples or usual

    def _budgets(self, problem: EncodedProblem) -> Sequence[int]:
        return [self.limit(problem)]


class OptimalShares(Computation):
    """Gives T*, and then the shares. They are NaN if the best is tied, drawn anew, or one of several."""

    reads_solves = False

    def __init__(self) -> None:
        super().__init__("optimal shares", "optimal shares v1")

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        from sweep_kernels.belief.evidence import best_allocation
        from sweep_kernels.single.model import LEAST_NOISE

        truth, found = workspace.problem.truth, np.full(1 + workspace.problem.k, math.nan)
        if truth and not workspace.problem.traits & {"tie", "drawn", "several"}:
            noise = np.maximum(truth.sampling_variance, LEAST_NOISE)
            found[0] = 1 / best_allocation(truth.mean.copy(), noise, truth.is_bernoulli, found[1:])
        return found


def sample_floor(policy: PolicySpec, time: float) -> float:
    """T* kl(δ, 1 − δ), for a policy that promises to err at most a share δ of the time on every truth."""
    risk = policy.promised_risk
    return math.nan if risk is None else time * max(1 - 2 * risk, 0) * abs(math.log((1 - risk) / risk))


def outcome_results(estimate: Estimate, problem: EncodedProblem) -> dict[str, Any]:
    """What is reported, by the names of the dataset's variables."""
    means, errors = estimate.means, estimate.errors
    found: dict[str, Any] = {"pcs": 1 - means[WRONG], "pfs": means[WRONG], "pcs_se": errors[WRONG]}
    for name, column in ("opportunity_cost", LOSS), ("value", VALUE), ("samples", SAMPLES):
        found |= {name: means[column], f"{name}_se": errors[column]}
    found |= {"weighted_samples": means[SPENT] / problem.mean_cost, "unstopped": means[UNSTOPPED]}
    found["effective_errors"] = estimate.effective_errors
    found = {name: float(value) for name, value in found.items()}
    return found | {
        "replications": estimate.replications,
        "shares": means[SHARES:],
        "shares_se": errors[SHARES:],
    }
