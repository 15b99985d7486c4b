"""`evaluate`, in the calling process."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import math
from dataclasses import dataclass
from typing import Any

from sweep.api.here import encoded, setting_of, simulate, warn
from sweep.api.results import Result, Rows, Run
from sweep.methods.cautions import UNSTOPPED
from sweep.methods.computations import DirectBound
from sweep.methods.formulas import parse_measures
from sweep.methods.measures import measured
from sweep.methods.optimal_shares import OptimalShares, sample_floor
from sweep.methods.policies import PolicyLike, parse_policy
from sweep.methods.precision import Precision
from sweep.methods.simulations import PolicySimulation, TruthSimulation
from sweep.methods.suitability import check_suits
from sweep.methods.workspace import Workspace
from sweep.problem import Problem
from sweep.system import waits
from sweep.truth import Truth
from sweep_kernels.estimators.estimate import with_loss


@dataclass(frozen=True)
class Evaluation(Result):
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
    pfs : float
        The probability of a false selection, whose standard error is `pcs_se`.
    unstopped : float
        On a `Truth`, the share of the replications that were cut off at `max_samples`.
    sample_floor : float
        On a `Truth`, the fewest samples that any policy with the same promised risk can take on average. It
        is NaN where there is no such promise, as with a prior or sample variances, and with several
        correct answers.
    shares, shares_se : tuple of float
        On a `Truth`, each alternative's mean share of the samples, and its standard error.
    effective_errors : float
        How many false selections the estimate rests on. With `rare_errors`, its standard error cannot be
        trusted below 100.
    cumulative_regret, cumulative_regret_se : float
        The sum over all samples of how far the sampled alternative is below the best, and its standard error.
    measures : mapping
        Every measure by its name, yours too, with its `mean` and `se` and the method `quantile`.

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
    pfs: float = math.nan
    unstopped: float = 0.0
    sample_floor: float = math.nan
    shares: tuple[float, ...] = ()
    shares_se: tuple[float, ...] = ()
    effective_errors: float = math.nan
    cumulative_regret: float = math.nan
    cumulative_regret_se: float = math.nan


@waits.explained("Simulating the policy")
def evaluate(
    problem: Problem | Truth,
    policy: PolicyLike,
    *,
    replications: int | None = None,
    target_se: float | None = None,
    seed: int = 0,
    estimator: str = "combined",
    max_samples: int | None = None,
    rare_errors: bool = False,
    measures: Any = None,
) -> Evaluation:
    """Simulate a policy on a problem. The numbers equal those of a sweep with the same settings.

    Parameters
    ----------
    problem : Problem or Truth
        The alternatives, with their priors and costs or with their true means.
    policy : str, callable or tuple
        A name such as "farsighted", which is recommended, or "kg1/eoc" for a sampling rule and a stopping
        rule. Or your own function, which takes a `Posterior` and returns the index to sample, or None to
        stop. Or a pair (sampling rule, stopping rule) of names or functions; a stopping rule returns True to
        stop.
    replications : int, optional
        Simulate exactly this many times.
    target_se : float, optional
        Otherwise, simulate until the standard error is this small. The default is 5e-4 of the largest prior
        standard deviation. On a `Truth` it is the error of `pcs`, and the default is 10,000 replications.
    seed : int
        Decides the random numbers.
    estimator : {"combined", "bellman", "increments", "plain"}
        All estimate the same value. The default needs by far the fewest replications. A `Truth` has no such
        choice.
    max_samples : int, optional
        The limit on one replication. On a `Truth`, a run that reaches it selects its leader, and counts in
        `unstopped`; the default is 10,000 for each alternative, or 100,000 if that is more. On a `Problem`
        such a run is an error.
    rare_errors : bool
        On a `Truth` with fixed means and known variances or Bernoulli noise, find small chances of error by
        importance sampling. Samples and shares then rest on a quarter of the replications.
    measures : callable, list or mapping, optional
        Your own. Each takes how many replications ended, as `outcomes` has it but in NumPy arrays, and
        returns a number for each. A mapping gives them other names than their functions'.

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
    precision = Precision.checked(
        seed, estimator, target_se, replications, max_samples=max_samples, rare_errors=rare_errors
    )
    spec, own = parse_policy(policy), encoded(problem)
    warn(check_suits(spec, own, max_samples if own.truth else None))
    formulas = parse_measures(measures, {})
    simulation = (TruthSimulation if own.truth else PolicySimulation)(spec, precision, formulas)

    def rows_in(workspace: Workspace, count: int | None) -> Rows:
        (estimate,) = simulate(workspace, [simulation], precision._replace(replications=count))
        if not own.truth:
            estimate = with_loss(estimate, float(DirectBound("simple").run(workspace, 0, 1)[0]))
        return [measured(estimate, own, simulation.on)]

    workspace = Workspace.solved_here(own, simulation)
    run = Run(
        setting_of(own, precision),
        rows_in(workspace, precision.replications),
        lambda count: rows_in(Workspace.solved_here(own, simulation), count),
        [*spec.own, *(each.function for each in formulas)],
    )
    found, floor = run.rows[0], math.nan
    if spec.promised_risk:
        floor = sample_floor(
            spec, own, float(OptimalShares().run(workspace, 0, 1)[0]), found["unstopped"].mean
        )
    if share := found["unstopped"].mean:
        warn([UNSTOPPED % (spec.name, 100 * share, f"{simulation.stop(workspace):,} samples", "max_samples")])
    shares, errors = (tuple(each.tolist()) for each in (found["shares"].mean, found["shares"].se))
    return Evaluation._of(
        run, found, se=found["value"].se, sample_floor=floor, shares=shares, shares_se=errors
    )
