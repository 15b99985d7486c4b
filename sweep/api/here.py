"""Run the units of one computation in the calling process, as a sweep would on its workers."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sweep import errors
from sweep.methods import encoded_truth
from sweep.methods.cautions import UNTRUSTED, USED_UP, uses_up_a_table
from sweep.methods.computations import Computation, Simulation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.precision import Precision
from sweep.methods.suitability import check_can_be_weighted
from sweep.methods.workspace import Workspace
from sweep.problem import Problem, check_is_problem
from sweep.truth import Truth
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import TRUSTED_ERRORS, Estimate

log = logging.getLogger(__name__)

_AT_ONCE = 4  # blocks of a simulation that are held in memory


def encoded(problem: Problem | Truth, *, check_horizon: bool = True) -> EncodedProblem:
    if not isinstance(problem, Truth):
        check_is_problem(problem)
    own = encoded_truth.encoded(problem)
    if check_horizon and not (own.truth or own.priors):  # Beta priors are checked once it is known what for
        own.check_solvable()
    return own


def setting_of(problem: EncodedProblem, precision: Precision) -> dict[str, Any]:
    """What decides the samples that a rule meets."""
    return {"truth or problem": problem.data, "seed": precision.seed, "rare_errors": precision.rare_errors}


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
    from sweep.plan.units import Unit, bundled

    precision.check_reachable(workspace.problem.scale)
    warn(check_can_be_weighted(workspace.problem) if precision.rare_errors else ())
    progress = [Replications(workspace.problem, each, precision, at_once=_AT_ONCE) for each in simulations]
    blocks: dict[bytes, Floats] = {}

    def missing() -> Iterator[Unit]:
        for simulation, replications in zip(simulations, progress, strict=True):
            yield from replications.missing(blocks)
            for measuring in simulation.measurings.values():
                yield from replications.unmeasured(measuring, blocks)

    while units := bundled(missing()):
        blocks = {part.key: own for unit in units for part, own in unit.shared_out(unit.run(workspace))}
    warn([*sorted(workspace.notes), *sorted(workspace.doubts)])
    estimates = list(filter(None, (each.result() for each in progress)))
    if any(uses_up_a_table(workspace.problem, each) for each in estimates):
        warn([USED_UP])
    few = [simulations[at].name for at, e in enumerate(estimates) if e.effective_errors < TRUSTED_ERRORS]
    if few and precision.rare_errors:
        log.warning(UNTRUSTED, "the estimate", TRUSTED_ERRORS, errors.listed(few))
    return estimates
