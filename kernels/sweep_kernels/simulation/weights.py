"""Draw a replication's world, and sum the weights of false selections. `worlds` explains both."""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.struct import Struct
from sweep_kernels.estimators.outcomes import LOG_UNIT, WEIGHTS
from sweep_kernels.estimators.worlds import PLAIN_EVERY, Worlds
from sweep_kernels.maths import streams


class Mixture(Struct):
    """The arrays of Worlds, and others by alternative, in the order given."""

    size: int  # 0 for plain simulation
    log_chance: Floats
    up_to: Floats
    starts: Integers
    alternative: Integers
    shift: Floats
    slope: Floats
    offset: Floats
    shifts: Floats  # in this replication
    sums: Floats
    counts: Floats

    @classmethod
    def of(cls, k: int, worlds: Worlds | None) -> "Mixture":
        mixture = cls()
        mixture.shifts, mixture.sums, mixture.counts = np.zeros((3, k))
        if worlds:
            mixture.size = len(worlds.up_to)
            for name, array in worlds._asdict().items():
                setattr(mixture, name, array)
        return mixture


@inline
def is_plain(mixture: Mixture, replication: int) -> bool:
    """Whether its samples come from the truth itself."""
    return mixture.size == 0 or replication % PLAIN_EVERY == 0


@helper
def draw_world(mixture: Mixture, k: int, seed: np.uint64, replication: int) -> None:
    for x in range(k):
        mixture.shifts[x] = 0.0
    if not is_plain(mixture, replication):
        level, world = streams.uniform(streams.of(seed, streams.WORLDS, replication)), 0
        while world < mixture.size - 1 and mixture.up_to[world] < level:
            world += 1
        for at in range(mixture.starts[world], mixture.starts[world + 1]):
            mixture.shifts[mixture.alternative[at]] = mixture.shift[at]


@helper
def add_mistake(mixture: Mixture, loss: float, totals: Floats) -> None:
    """Weigh it by `sums` and `counts`. The totals are in the unit of the largest weight so far."""
    largest, scaled = -math.log(PLAIN_EVERY), 1.0  # the sum of the terms is scaled × exp(largest)
    for world in range(mixture.size):
        term = mixture.log_chance[world]
        for at in range(mixture.starts[world], mixture.starts[world + 1]):
            x = mixture.alternative[at]
            term += mixture.slope[at] * mixture.sums[x] - mixture.offset[at] * mixture.counts[x]
        if term > largest:
            largest, scaled = term, scaled * math.exp(largest - term) + 1
        elif term > largest - 40:
            scaled += math.exp(term - largest)
    log_weight = -largest - math.log(scaled)
    unit = max(totals[LOG_UNIT], log_weight)
    kept, weight = math.exp(totals[LOG_UNIT] - unit), math.exp(log_weight - unit)
    for place, value in enumerate((weight, weight * loss)):
        totals[WEIGHTS + place] = totals[WEIGHTS + place] * kept + value
        totals[WEIGHTS + 2 + place] = totals[WEIGHTS + 2 + place] * kept * kept + value * value
    totals[LOG_UNIT] = unit
