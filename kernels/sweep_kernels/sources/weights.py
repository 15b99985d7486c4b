"""Draw a replication's world, and weigh a false selection. `estimators.worlds` explains both."""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler.jit import helper
from sweep_kernels.compiler.struct import Fixed, Struct
from sweep_kernels.estimators.worlds import PLAIN_EVERY, Worlds
from sweep_kernels.maths import streams


class Mixture(Struct):
    """The arrays of Worlds, and scratch space by alternative, in the order given."""

    size: Fixed  # 0 for plain simulation
    log_chance: Floats
    up_to: Floats
    starts: Integers
    alternative: Integers
    shift: Floats
    slope: Floats
    offset: Floats
    shifts: Floats  # in the world that was drawn last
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


@helper
def draw_world(mixture: Mixture, k: int, seed: np.uint64, replication: int) -> None:
    for x in range(k):
        mixture.shifts[x] = 0.0
    if mixture.size and replication % PLAIN_EVERY:
        level, world = streams.uniform(streams.of(seed, streams.WORLDS, replication)), 0
        while world < mixture.size - 1 and mixture.up_to[world] < level:
            world += 1
        for at in range(mixture.starts[world], mixture.starts[world + 1]):
            mixture.shifts[mixture.alternative[at]] = mixture.shift[at]


@helper
def log_weight(mixture: Mixture, k: int, given_place: Integers, sums: Floats, counts: Integers) -> float:
    for x in range(k):
        mixture.sums[given_place[x]], mixture.counts[given_place[x]] = sums[x], counts[x]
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
    return -largest - math.log(scaled)
