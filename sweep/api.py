"""The functions that `sweep` exports. All but `run` work in the calling process."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import logging
import math
import os
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.methods.bounds import PAIR_SOLVES, bound_computation
from sweep.methods.computations import Computation, DirectBound, PolicySimulation, Simulation, Workspace
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.pairs import Optimum
from sweep.methods.policies import PolicyLike, parse_policy
from sweep.methods.precision import Precision
from sweep.problem import Problem, check_is_problem
from sweep.system import process, waits
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import Estimate, policy_results
from sweep_kernels.single import model

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

log = logging.getLogger(__name__)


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
        for free.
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
        samples.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0, 0.2], prior_variance=1, sampling_variance=10, cost=0.05)
    >>> [round(sweep.upper_bound(problem, name).value, 3) for name in ("simple", "whittle", "pairwise")]
    [0.919, 0.261, 0.255]
    """
    precision = Precision.checked(seed, "plain", target_se, replications)
    computation = bound_computation(
        bound, precision.seed, checks.whole("pair_solves", pair_solves, 0, limits.PAIR_SOLVES)
    )
    workspace = Workspace.solved_here(_encoded(problem, check_horizon=computation.reads_solves), computation)
    if isinstance(computation, Simulation):
        estimate = _simulate(workspace, computation, precision)
        return UpperBound(estimate.value, estimate.se)
    value, *d_star = _compute(workspace, computation).tolist()
    return UpperBound(value, 0.0, *d_star)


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
    workspace = Workspace.solved_here(_encoded(problem), computation)
    estimate = _simulate(workspace, computation, precision)
    for note in workspace.notes:
        log.info("%s", note)
    results: dict[str, Any] = policy_results(estimate, float(DirectBound("simple").run(workspace, 0, 1)[0]))
    return Evaluation(se=results.pop("value_se"), **results)


@waits.explained("Solving for the optimum")
def optimal_value(problem: Problem) -> OptimalValue:
    """Compute the value of the best possible policy, for a small problem.

    Parameters
    ----------
    problem : Problem
        It may have two alternatives, or three if none is worth more than about a hundred samples.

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

    encoded, computation = _encoded(problem), Optimum()
    try:
        if problem.k != 2:
            refine.check_size(problem)
        found = OptimalValue(*_compute(Workspace.solved_here(encoded, computation), computation).tolist())
        if math.isnan(found.value):
            raise refine.too_large(problem)
    except refine.TooLarge as error:
        raise SweepError(
            f"{error}. Bracket it instead, with upper_bound(problem, 'pairwise') and evaluate(problem, "
            "'farsighted')."
        ) from None
    return found


def run(
    *overrides: str, client: Client | None = None, config_dir: str | os.PathLike[str] | None = None
) -> xr.Dataset:
    """Run a sweep as ``python -m sweep`` does, and return its results.

    It writes the same folder, and computes only what that folder lacks.

    Parameters
    ----------
    *overrides : str
        Settings as on the command line, such as "+grid=fig2" or "grid.k=[2,3]". ``python -m sweep --help``
        lists them.
    client : distributed.Client, optional
        Run on its cluster, in place of the one in the settings. It is left running.
    config_dir : path, optional
        A folder that has your own files in ``grid/`` and ``cluster/``.

    Returns
    -------
    xarray.Dataset
        The results in memory, along the dimensions k, c and delta. They are also in ``<out>/results.zarr``.

    Raises
    ------
    SweepError
        If a setting is not valid, the cluster is lost, or the work at some point fails. Finished work is
        kept.

    Examples
    --------
    >>> import sweep
    >>> results = sweep.run("grid.k=[2,3]", "grid.c=0.05", "bounds=[whittle]", "policies=[]", "plots=false")
    >>> results.ub.sel(c=0.05, delta=0).values.round(3)
    array([0.106, 0.158])
    """
    with process.exclusive():
        from sweep.store.dataset import to_dataset
        from sweep.workflow import run_sweep

    if not all(isinstance(override, str) for override in overrides):
        raise SweepError('give each setting as its own text, as in run("+grid=fig2", "grid.k=[2,3]").')
    outcome = run_sweep(overrides, None if config_dir is None else os.fspath(config_dir), client)
    if outcome.settings.dry_run:
        with suppress(OSError, ValueError):  # standard output is closed
            print(outcome.report)
    if outcome.failure:
        raise SweepError(outcome.failure)
    return to_dataset(outcome.results, outcome.settings)


def _encoded(problem: Problem, *, check_horizon: bool = True) -> EncodedProblem:
    check_is_problem(problem)
    if check_horizon:
        limits.check_horizons(set(model.kinds(problem)))
    return EncodedProblem.of(problem)


def _compute(workspace: Workspace, computation: Computation) -> Floats:
    from sweep.plan.units import result_or_units

    finished: dict[bytes, Floats] = {}
    while isinstance(found := result_or_units(workspace.problem, computation, finished), list):
        for unit in found:
            own = (
                workspace
                if unit.problem is workspace.problem
                else Workspace.solved_here(unit.problem, unit.computation)
            )
            finished[unit.key] = unit.loaded(finished).run(own)
    return found


def _simulate(workspace: Workspace, computation: Simulation, precision: Precision) -> Estimate:
    from sweep.plan.replications import Replications

    precision.check_reachable(workspace.problem.scale)
    replications = Replications(workspace.problem, computation, precision)
    blocks: dict[bytes, Floats] = {}
    while units := replications.missing(blocks):
        blocks = {unit.key: unit.run(workspace) for unit in units}
    assert replications.estimate is not None
    return replications.estimate
