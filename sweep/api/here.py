"""Run the units of one computation in the calling process, as a sweep would on its workers."""

import logging
from collections.abc import Iterable, Sequence

from sweep import errors, limits
from sweep.methods.cautions import UNTRUSTED
from sweep.methods.computations import Computation, Simulation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.encoded_truth import EncodedTruth
from sweep.methods.precision import Precision
from sweep.methods.suitability import check_can_be_weighted
from sweep.methods.workspace import Workspace
from sweep.problem import Problem, check_is_problem
from sweep.truth import Truth
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import TRUSTED_ERRORS, Estimate
from sweep_kernels.single import model

log = logging.getLogger(__name__)


def encoded(problem: Problem | Truth, *, check_horizon: bool = True) -> EncodedProblem:
    if isinstance(problem, Truth):
        return EncodedTruth.of_truth(problem)
    check_is_problem(problem)
    if check_horizon:
        limits.check_horizons(set(model.kinds(problem)))
    return EncodedProblem.of(problem)


def warn(cautions: Iterable[str]) -> None:
    for caution in cautions:
        log.warning("%s", caution)


def compute(workspace: Workspace, computation: Computation) -> Floats:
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


def simulate(workspace: Workspace, simulations: Sequence[Simulation], precision: Precision) -> list[Estimate]:
    from sweep.plan.replications import Replications
    from sweep.plan.units import bundled

    precision.check_reachable(workspace.problem.scale)
    warn(check_can_be_weighted(workspace.problem) if precision.rare_errors else ())
    progress = [Replications(workspace.problem, each, precision) for each in simulations]
    blocks: dict[bytes, Floats] = {}
    while units := bundled(unit for each in progress for unit in each.missing(blocks)):
        blocks = {part.key: own for unit in units for part, own in unit.shared_out(unit.run(workspace))}
    warn([*sorted(workspace.notes), *sorted(workspace.doubts)])
    estimates = [each.estimate for each in progress if each.estimate]
    few = [simulations[at].name for at, e in enumerate(estimates) if e.effective_errors < TRUSTED_ERRORS]
    if few and precision.rare_errors:
        log.warning(UNTRUSTED, "the estimate", TRUSTED_ERRORS, errors.listed(few))
    return estimates
