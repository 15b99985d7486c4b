"""The read-only view of a state that users' rules are written against. No Numba, as `sweep` exports it."""

from typing import NamedTuple

from sweep_kernels.arrays import Floats, Integers


class Posterior(NamedTuple):
    """What a rule sees: read-only arrays, with one entry for each alternative."""

    mean: Floats
    variance: Floats  # 0 for a known alternative, which must not be sampled
    sampling_variance: Floats
    cost: Floats
    samples: Integers  # taken so far
