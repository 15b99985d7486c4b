"""Run the units of one computation in the calling process, as a sweep would on its workers."""

from sweep import limits
from sweep.methods.computations import Computation, Simulation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.precision import Precision
from sweep.methods.workspace import Workspace
from sweep.problem import Problem, check_is_problem
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import Estimate
from sweep_kernels.single import model


def encoded(problem: Problem, *, check_horizon: bool = True) -> EncodedProblem:
    check_is_problem(problem)
    if check_horizon:
        limits.check_horizons(set(model.kinds(problem)))
    return EncodedProblem.of(problem)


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


def simulate(workspace: Workspace, computation: Simulation, precision: Precision) -> Estimate:
    from sweep.plan.replications import Replications

    precision.check_reachable(workspace.problem.scale)
    replications = Replications(workspace.problem, computation, precision)
    blocks: dict[bytes, Floats] = {}
    while units := replications.missing(blocks):
        blocks = {unit.key: unit.run(workspace) for unit in units}
    assert replications.estimate is not None
    return replications.estimate
