"""What a rule is for, and the read-only view of a state that it sees. No Numba, as `sweep` exports it."""

from typing import Literal, NamedTuple, TypeAlias

from sweep_kernels.arrays import Floats, Integers

Role: TypeAlias = Literal["sampling", "stopping", "policy"]


class Posterior(NamedTuple):
    """What a rule sees: read-only arrays, with one entry for each alternative."""

    mean: Floats
    variance: Floats  # 0 for a known alternative, which must not be sampled
    sampling_variance: Floats
    cost: Floats
    samples: Integers  # taken so far
