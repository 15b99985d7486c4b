"""`optimal_value`, in the calling process."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import math
from dataclasses import dataclass

from sweep.api.here import compute, encoded
from sweep.errors import SweepError
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.pairs import Optimum
from sweep.methods.workspace import Workspace
from sweep.problem import Problem, check_is_problem
from sweep.system import waits


@dataclass(frozen=True)
class OptimalValue:
    """What `optimal_value` returns: the value of the best possible policy.

    Attributes
    ----------
    value : float
        That value, in the unit of the means.
    error : float
        An estimate of its numerical error.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0.2], prior_variance=1, sampling_variance=10, cost=0.05)
    >>> sweep.optimal_value(problem).error < 1e-4
    True
    """

    value: float
    error: float


@waits.explained("Solving for the optimum")
def optimal_value(problem: Problem) -> OptimalValue:
    """Compute the value of the best possible policy, for a small problem.

    Parameters
    ----------
    problem : Problem
        It may have two alternatives, or three if none is worth more than about a hundred samples. With
        Beta priors it may have any number and any `top`, if the costs are high enough.

    Returns
    -------
    OptimalValue
        The value, with an estimate of its numerical error.

    Raises
    ------
    SweepError
        If the problem is too large. `upper_bound` and `evaluate` can then enclose the value.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0.2], prior_variance=1, sampling_variance=10, cost=0.05)
    >>> round(sweep.optimal_value(problem).value, 3)
    0.215
    """
    from sweep_kernels.exact import refine

    check_is_problem(problem)
    own, computation = encoded(problem), Optimum()
    if own.priors:
        return _of_beta_priors(own, computation)
    try:
        if not own.is_like_one_winner:
            raise SweepError(
                f"the optimum is known only for the best one or all but one of at most three, and not for "
                f"{problem.top} of {problem.k}. Bracket it instead, with upper_bound and evaluate."
            )
        if problem.k != 2:
            refine.check_size(problem)
        found = OptimalValue(*compute(Workspace.solved_here(own, computation), computation).tolist())
        if math.isnan(found.value):
            raise refine.too_large(problem)
    except refine.TooLarge as error:
        raise SweepError(
            f"{error}. Bracket it instead, with upper_bound(problem, 'pairwise') and evaluate(problem, "
            "'farsighted')."
        ) from None
    return found


def _of_beta_priors(problem: EncodedProblem, computation: Optimum) -> OptimalValue:
    if problem.k == 1:
        return OptimalValue(problem.best_mean, 0.0)
    if computation.may_reach(problem):
        found = OptimalValue(*compute(Workspace.solved_here(problem, computation), computation).tolist())
        if not math.isnan(found.value):
            return found
    raise SweepError(
        f"at these costs, the exact optimum of {problem.k:,} alternatives has too many states. Raise them, "
        "or bracket it with upper_bound(problem, 'dual') and evaluate(problem, 'farsighted')."
    )
