"""From a bound's name to its computation."""

from sweep.methods import registry
from sweep.methods.computations import Computation, DirectBound, SimulatedBound
from sweep.methods.pairs import PairwiseBound

PAIR_SOLVES = 300  # the default, as in conf/config.yaml


def bound_computation(name: str, seed: int, pair_solves: int) -> Computation:
    """The computation that computes a bound."""
    kind = registry.bound(name).kind
    if kind == "pairs":
        return PairwiseBound(name, pair_solves)
    return SimulatedBound(name, seed) if kind == "simulated" else DirectBound(name)
