"""`upper_bound`, in the calling process."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import math
from dataclasses import dataclass

from sweep import limits
from sweep.api.here import compute, encoded, simulate
from sweep.inputs import checks
from sweep.methods.bounds import PAIR_SOLVES, bound_computation
from sweep.methods.computations import Simulation
from sweep.methods.precision import Precision
from sweep.methods.suitability import check_bound_suits
from sweep.methods.workspace import Workspace
from sweep.problem import Problem, check_is_problem
from sweep.system import waits


@dataclass(frozen=True)
class UpperBound:
    """What `upper_bound` returns: a value that no policy can exceed.

    Attributes
    ----------
    value : float
        The bound, in the unit of the means.
    se : float
        Its standard error, which is 0 for every bound but "dual".
    d_star : float
        For "lagrangian", the standard d at which that bound is tightest. For the others it is NaN.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0, 0.2], prior_variance=1, sampling_variance=10, cost=0.05)
    >>> bound = sweep.upper_bound(problem, "lagrangian")
    >>> round(bound.value, 3), bound.se, round(bound.d_star, 3)
    (0.302, 0.0, 0.219)
    """

    value: float
    se: float
    d_star: float = math.nan


@waits.explained("Computing the bound")
def upper_bound(
    problem: Problem,
    bound: str = "whittle",
    *,
    replications: int | None = None,
    target_se: float | None = None,
    seed: int = 0,
    pair_solves: int = PAIR_SOLVES,
) -> UpperBound:
    """Compute a value that no policy can exceed on a problem.

    Parameters
    ----------
    problem : Problem
        The alternatives, with their priors and costs.
    bound : {"whittle", "pairwise", "dual", "lagrangian", "simple"}
        "pairwise" is the tightest on most problems, and "whittle" is much quicker. "dual" can be tighter for
        like alternatives and short runs; it alone is simulated, and so reads the next three arguments.
        "lagrangian" is the bound of Xie & Frazier (2013). "simple" is the value of learning every true mean
        for free. With Beta priors there is no "pairwise", and "whittle" and "lagrangian" are too high by
        at most 1e-7 for each alternative, if no more than about 20 are distinct.
    replications : int, optional
        Simulate exactly this many times.
    target_se : float, optional
        Otherwise, simulate until the standard error is this small. The default is 5e-4 of the largest prior
        standard deviation.
    seed : int
        Decides the random numbers.
    pair_solves : int
        The most pairs of alternatives that "pairwise" solves, each in about 0.1 s. More can only tighten it.

    Returns
    -------
    UpperBound
        Its `value` is the bound.

    Raises
    ------
    SweepError
        If an argument is not valid, or a cost is so small that an alternative could be worth over 2,000,000
        samples, or 500,000 with Beta priors.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0, 0.2], prior_variance=1, sampling_variance=10, cost=0.05)
    >>> [round(sweep.upper_bound(problem, name).value, 3) for name in ("simple", "whittle", "pairwise")]
    [0.919, 0.261, 0.255]
    """
    check_is_problem(problem)
    precision = Precision.checked(seed, "plain", target_se, replications)
    computation = bound_computation(
        bound, precision.seed, checks.whole("pair_solves", pair_solves, 0, limits.PAIR_SOLVES)
    )
    check_bound_suits(bound, own := encoded(problem, check_horizon=computation.reads_solves))
    workspace = Workspace.solved_here(own, computation)
    if isinstance(computation, Simulation):
        (estimate,) = simulate(workspace, [computation], precision)
        return UpperBound(estimate.value, estimate.se)
    value, *d_star = compute(workspace, computation).tolist()
    return UpperBound(value, 0.0, *d_star)
