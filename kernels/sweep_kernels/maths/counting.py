"""The distribution of the number of independent events that happen, at eight points at once.

`chances` has lanes for the numbers 0 to `most`, and forgets higher ones. Adding one event at a time only ever
mixes positive terms, so it loses no digits.
"""

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes


@inline
def start(chances: Floats, most: int) -> None:
    lanes.store(chances, 0, lanes.broadcast(1.0))
    for number in range(1, most + 1):
        lanes.store(chances, number * WIDTH, lanes.broadcast(0.0))


@inline
def add(chances: Floats, highest: int, fails: Lanes) -> None:
    """One more event. `highest` is the least of `most` and the number of events with this one."""
    happens, own = 1.0 - fails, lanes.load(chances, highest * WIDTH)
    for number in range(highest, 0, -1):
        lower = lanes.load(chances, (number - 1) * WIDTH)
        lanes.store(chances, number * WIDTH, lanes.fma(lower, happens, own * fails))
        own = lower
    lanes.store(chances, 0, own * fails)


@inline
def below(chances: Floats, needed: int) -> tuple[Lanes, Lanes]:
    """The chance that fewer than `needed` happen, and by how many they fall short on average."""
    chance = shortfall = lanes.broadcast(0.0)
    for number in range(needed):
        chance += lanes.load(chances, number * WIDTH)
        shortfall += chance
    return chance, shortfall
