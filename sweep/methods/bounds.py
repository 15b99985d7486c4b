"""From a bound's name to its job."""

from sweep.methods import registry
from sweep.methods.computations import BoundJob, Job, SimulatedBoundJob
from sweep.methods.pairs import PairwiseJob

PAIR_SOLVES = 300  # the default, as in conf/config.yaml


def bound_job(name: str, seed: int, pair_solves: int) -> Job:
    """The job that computes a bound."""
    kind = registry.bound(name).job
    if kind == "pairs":
        return PairwiseJob(name, pair_solves)
    return SimulatedBoundJob(name, seed) if kind == "simulated" else BoundJob(name)
