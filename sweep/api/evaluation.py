"""`evaluate`, in the calling process."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from sweep.api.here import encoded, simulate, warn
from sweep.methods.cautions import UNSTOPPED
from sweep.methods.computations import DirectBound
from sweep.methods.measures import Measured, by_variable, measured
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
    pfs : float
        The probability of a false selection, whose standard error is `pcs_se`.
    unstopped : float
        On a `Truth`, the share of the replications that were cut off at `max_samples`.
    sample_floor : float
        On a `Truth`, the fewest samples that any policy with the same promised risk can take on average. It
        is NaN where there is no such promise, as with a prior or sample variances.
    shares, shares_se : tuple of float
        On a `Truth`, each alternative's mean share of the samples, and its standard error.
    effective_errors : float
        How many false selections the estimate rests on. With `rare_errors`, its standard error cannot be
        trusted below 100.
    measures : mapping
        Every measure by its name, with its `mean` and `se`.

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
    measures: Mapping[str, Measured] = field(default_factory=dict, repr=False, compare=False)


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
    simulation = (TruthSimulation if own.truth else PolicySimulation)(spec, precision)
    workspace = Workspace.solved_here(own, simulation)
    (estimate,) = simulate(workspace, [simulation], precision)
    if not own.truth:
        estimate = with_loss(estimate, float(DirectBound("simple").run(workspace, 0, 1)[0]))
    results = by_variable(found := measured(estimate, own, simulation.on))
    results |= {name: tuple(results[name].tolist()) for name in ("shares", "shares_se")}
    results |= {"se": results["value_se"], "measures": found, "sample_floor": math.nan}
    if spec.promised_risk:
        time = float(OptimalShares().run(workspace, 0, 1)[0])
        results["sample_floor"] = sample_floor(spec, own, time, results["unstopped"])
    if share := results["unstopped"]:
        limit = f"{simulation.stops(workspace)[0]:,} samples"
        warn([UNSTOPPED % (spec.name, 100 * share, limit, "max_samples")])
    return Evaluation(**{each.name: results[each.name] for each in fields(Evaluation)})
