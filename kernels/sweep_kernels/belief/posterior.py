"""The read-only view of a state that users' rules and the baselines are written against."""

from typing import Any, NamedTuple

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.state import State


class Posterior(NamedTuple):
    """What a rule sees: read-only arrays, with one entry for each alternative."""

    mean: Floats
    variance: Floats  # 0 for a known alternative, which must not be sampled
    sampling_variance: Floats
    cost: Floats
    samples: Integers  # taken so far


def posterior_of(state: State) -> Posterior:
    """A copy of the state's posterior."""
    k = state.k
    arrays: tuple[Any, ...] = (
        state.mean[:k] + state.origin,
        state.variance[:k],
        state.sampling_variance[:k],
        state.cost[:k],
        state.count,
    )
    posterior = Posterior(*(array.copy() for array in arrays))
    for array in posterior:
        array.flags.writeable = False
    return posterior
