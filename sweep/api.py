"""The functions that `sweep` exports. All but `run` work in the calling process."""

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
    """`se` is 0 unless the bound is simulated. `d_star` is NaN for all but "lagrangian"."""

    value: float
    se: float
    d_star: float = math.nan


@dataclass(frozen=True)
class Evaluation:
    """A policy's value, mean number of samples, and probability of correct selection, with errors."""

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
    """`error` estimates the numerical error of `value`."""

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
    """An upper bound on the optimal value: "simple", "lagrangian", "whittle", "pairwise" or "dual".

    "pairwise" is the tightest on most problems; it solves up to `pair_solves` pairs of alternatives.
    "dual" can be tighter for like alternatives and short runs. It alone is simulated, and takes the
    other keywords as `evaluate` does.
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
    """Simulate a policy. The numbers equal those of a sweep with the same settings.

    `policy` is a name such as "farsighted" or "kg1/eoc", your own function of the posterior, or a
    pair (sampling rule, stopping rule) of names or functions. It runs exactly `replications` times
    if that is given, and otherwise until the standard error is `target_se`, by default 5e-4 of the
    largest prior standard deviation. `estimator` is "combined", "bellman", "increments" or "plain".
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
    """The Bayes-optimal value: for k = 2, and for k = 3 with short horizons. Else it raises SweepError."""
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
    *overrides: str, client: "Client | None" = None, config_dir: str | os.PathLike[str] | None = None
) -> "xr.Dataset":
    """Run a sweep as `python -m sweep` does, and return its results, in memory.

    `client` is a Dask client to use in place of the `cluster` settings; it is left running.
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
    series = Replications(workspace.problem, computation, precision)
    blocks: dict[bytes, Floats] = {}
    while units := series.missing(blocks):
        blocks = {unit.key: unit.run(workspace) for unit in units}
    assert series.estimate is not None
    return series.estimate
