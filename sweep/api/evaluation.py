"""`evaluate`, in the calling process."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import logging
import math
from dataclasses import dataclass
from typing import Any

from sweep.api.here import encoded, simulate
from sweep.methods.computations import DirectBound, PolicySimulation
from sweep.methods.policies import PolicyLike, parse_policy
from sweep.methods.precision import Precision
from sweep.methods.workspace import Workspace
from sweep.problem import Problem
from sweep.system import waits
from sweep_kernels.estimators.estimate import policy_results

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Evaluation:
    """What `evaluate` returns: how a policy does on average.

    Attributes
    ----------
    value, se : float
        The expected true mean of the selected alternative less the cost of the samples, and its standard
        error.
    samples, samples_se : float
        The mean number of samples that the policy takes, and its standard error.
    opportunity_cost, opportunity_cost_se : float
        By how much the selected alternative is expected to fall short of the best, and its standard error.
    pcs, pcs_se : float
        The probability of correct selection, which is that the best is selected, and its standard error.
    replications : int
        How often the policy was simulated.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0, 0.2], prior_variance=1, sampling_variance=10, cost=0.05)
    >>> found = sweep.evaluate(problem, "equal/budget_6", replications=1000)
    >>> found.samples, found.replications
    (6.0, 1000)
    """

    value: float
    se: float
    samples: float
    samples_se: float
    opportunity_cost: float
    pcs: float
    pcs_se: float
    replications: int
    opportunity_cost_se: float = math.nan


@waits.explained("Simulating the policy")
def evaluate(
    problem: Problem,
    policy: PolicyLike,
    *,
    replications: int | None = None,
    target_se: float | None = None,
    seed: int = 0,
    estimator: str = "combined",
) -> Evaluation:
    """Simulate a policy on a problem. The numbers equal those of a sweep with the same settings.

    Parameters
    ----------
    problem : Problem
        The alternatives, with their priors and costs.
    policy : str, callable or tuple
        A name such as "farsighted", which is recommended, or "kg1/eoc" for a sampling rule and a stopping
        rule. Or your own function, which takes a `Posterior` and returns the index to sample, or None to
        stop. Or a pair (sampling rule, stopping rule) of names or functions; a stopping rule returns True to
        stop.
    replications : int, optional
        Simulate exactly this many times.
    target_se : float, optional
        Otherwise, simulate until the standard error is this small. The default is 5e-4 of the largest prior
        standard deviation.
    seed : int
        Decides the random numbers.
    estimator : {"combined", "bellman", "increments", "plain"}
        All estimate the same value. The default needs by far the fewest replications.

    Returns
    -------
    Evaluation
        The policy's value, samples, opportunity cost and probability of correct selection, with their errors.

    Raises
    ------
    SweepError
        If an argument is not valid, or if the policy raises, makes an invalid choice or never stops.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0, 0.2], prior_variance=1, sampling_variance=10, cost=0.05)
    >>> found = sweep.evaluate(problem, "farsighted")
    >>> round(found.value, 2), round(found.samples)
    (0.25, 3)
    """
    precision = Precision.checked(seed, estimator, target_se, replications)
    computation = PolicySimulation(parse_policy(policy), precision)
    workspace = Workspace.solved_here(encoded(problem), computation)
    estimate = simulate(workspace, computation, precision)
    for note in workspace.notes:
        log.info("%s", note)
    for doubt in workspace.doubts:
        log.warning("%s", doubt)
    results: dict[str, Any] = policy_results(estimate, float(DirectBound("simple").run(workspace, 0, 1)[0]))
    return Evaluation(se=results.pop("value_se"), **results)
