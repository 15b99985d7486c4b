"""Whether a rule can run on a problem or a truth, as far as that is known before any work."""

from collections.abc import Sequence

import numpy as np

from sweep.errors import SweepError
from sweep.methods import registry
from sweep.methods.cautions import cautions
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import PolicySpec
from sweep_kernels.posterior import CANNOT_WAIT

_MOST_WEIGHTED = 1000  # alternatives: each way to err needs its share of the replications
_MOST_IN_PAIRS = 3000  # alternatives, for a rule that keeps a number for each pair
# By each trait of a problem that can rule a rule out: why, and the way out.
_REASONS = {
    "no cost": "needs the cost of a sample, and the truth has none. Give it one, as in cost=0.01",
    "bernoulli": "is made for normal noise, and not for Bernoulli samples. Choose another rule",
    "coins without a prior": "needs a prior to solve for. Give the truth prior_alpha and prior_beta, or "
    "choose another rule",
    "beta": "is made for normal beliefs, and does not carry over to Beta priors. Choose another, such as "
    "'kg_star' or the policy 'farsighted'",
    "estimated": "needs known variances. Leave out known_variance=False, or choose another rule",
    "problem": "reads the true means, which only a sweep.Truth has",
    "tie": "needs the optimal shares, and there are none when the best true mean is tied",
    "other noise": "needs the optimal shares, which are known here only for normal and Bernoulli noise",
    "correlated": "needs the optimal shares, which are known here only for independent samples",
    "batch": "needs each observation at once, and with a batch the results arrive later. Leave out batch, or "
    "choose another rule",
    "rows of variances": "needs the same variances in all rows, as it solves for each. Choose another rule",
    "known": "must be able to sample every alternative, and one is known (variance 0). Choose another rule",
    "several": "selects one winner, and does not carry over to the best several. Choose another rule",
}
_OTHER_KINDS = {"several": "the best several", "beta": "Beta priors"}


class Unsuited(SweepError):
    """A method cannot run on a problem. In a grid, its entries are left empty there."""


class DoesNotCarryOver(Unsuited):
    """To another kind of problem, where a default of this method is left out."""

    def __init__(self, message: str, trait: str = "several") -> None:
        super().__init__(message)
        self.to = _OTHER_KINDS[trait]


def fits(spec: PolicySpec, problem: EncodedProblem, budget: int | None) -> bool:
    return not (_objection(spec, problem) or _too_small(spec, problem, budget))


def _objection(spec: PolicySpec, problem: EncodedProblem) -> Unsuited | None:
    for part in spec.parts:
        if part.builtin and (traits := [each for each in part.builtin.unsuited if each in problem.traits]):
            message = f"the rule '{part.name}' {_REASONS[traits[0]]}."
            return DoesNotCarryOver(message, traits[0]) if traits[0] in _OTHER_KINDS else Unsuited(message)
        if "batch" in problem.traits and part.reads_observations:
            return Unsuited(f"the rule '{part.name}' {CANNOT_WAIT}.")
        if part.builtin and part.builtin.keeps_pairs:
            if part.numbers.get("update") and "estimated" not in problem.traits:
                return Unsuited(
                    f"{part.label} updates sample variances. Give it a Truth with known_variance=False."
                )
            has_pairs = "estimated" in problem.traits or {"correlated", "other noise"} <= problem.traits
            if has_pairs and problem.k > _MOST_IN_PAIRS:
                return Unsuited(
                    f"with a variance for each pair, '{part.name}' takes at most {_MOST_IN_PAIRS:,} "
                    "alternatives."
                )
    return None


def _too_small(spec: PolicySpec, problem: EncodedProblem, budget: int | None) -> Unsuited | None:
    budget = min((each for each in (budget, spec.budget) if each is not None), default=None)
    if budget is not None and spec.takes_own_pilot and budget < problem.k:
        return Unsuited(
            f"a budget of {budget:,} is too small for '{spec.name}' on {problem.k:,} alternatives. Raise it."
        )
    if budget is not None and not spec.takes_own_pilot and budget < problem.least_budget:
        return Unsuited(
            f"a budget of {budget:,} is below the pilot, which takes {problem.least_budget:,} samples and "
            "counts towards it. Raise the budget, or lower the pilot."
        )
    return None


def check_suits(spec: PolicySpec, problem: EncodedProblem, budget: int | None = None) -> list[str]:
    """Raise if the rules cannot run, and else return any cautions. `budget` is the most that they get."""
    if error := _objection(spec, problem) or _too_small(spec, problem, budget):
        raise error
    if spec.reads_solves and problem.truth:
        problem.check_solvable(all_stages=True)
    return list(cautions(spec, problem))


def check_budget(rules: Sequence[PolicySpec], budget: int, problem: EncodedProblem) -> list[str]:
    """Raise if it is too small for all the rules."""
    objections = [
        _too_small(rule, problem, budget) for rule in {r.takes_own_pilot: r for r in rules}.values()
    ]
    if all(objections) and objections[0]:
        raise objections[0]
    return ["entries are left empty where a budget is too small for their rule."] if any(objections) else []


def check_bound_suits(name: str, problem: EncodedProblem) -> None:
    if registry.bound(name).kind == "pairs" and problem.priors:
        raise DoesNotCarryOver(
            f"the bound '{name}' does not carry over to Beta priors. Use 'whittle' or 'dual'.", "beta"
        )
    if registry.bound(name).kind == "pairs" and not problem.is_like_one_winner:
        raise DoesNotCarryOver(
            f"the bound '{name}' holds for the best one, or for all but one, and not for {problem.top:,} of "
            f"{problem.k:,}. Use 'whittle' or 'dual'."
        )


def check_can_be_weighted(problem: EncodedProblem) -> list[str]:
    """For `rare_errors`. It returns the cautions."""
    truth, reason = problem.truth, None
    if truth is None or problem.traits & {"drawn", "rows"}:
        reason = "fixed true means for its weights. Give a Truth without mean_variance or rows"
    elif problem.traits & {"other noise", "correlated"}:
        reason = "independent normal or Bernoulli noise, for which it knows the weights"
    elif truth.is_estimated:
        reason = "known variances, as it cannot find the errors that come from an unlucky sample variance"
    elif problem.k > _MOST_WEIGHTED:
        reason = f"at most {_MOST_WEIGHTED:,} alternatives"
    elif problem.top > 1 and np.ptp(np.sort(truth.mean)[-problem.top - 1 :][:2]) == 0:
        reason = "a gap between the best `top` true means and the others"
    elif problem.top > 1 and truth.correct(problem.top).sum() > problem.top:
        reason = "a tolerance below the gap between the best `top` true means and the others"
    if reason:
        raise SweepError(f"rare_errors needs {reason}. Or leave it out, and take more replications.")
    if not problem.missing_worlds:
        return []
    return [
        f"with {problem.missing_worlds}, rare_errors may leave out ways to fail, and give too low a chance. "
        "Only the mistakes that plain simulation makes then count as effective errors."
    ]
