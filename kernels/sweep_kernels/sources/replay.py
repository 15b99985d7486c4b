"""Samples from a table of runs. Its numbers are where each column starts, and then the runs."""

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.struct import Fixed, compiled, prefetch
from sweep_kernels.maths import normal, streams
from sweep_kernels.single.model import TrueMeans
from sweep_kernels.sources.source import AsGiven, Noise
from sweep_kernels.sources.worlds import Worlds

_MIXING_BITS = 18  # of a place, times the pairs of rounds of a shuffle
_FEWEST_PAIRS, _MOST_PAIRS = 2, _MIXING_BITS // 2  # of rounds


class Replay(AsGiven):
    """With replacement. If paired, all alternatives have one stream, and so read the same rows."""

    shared = Noise.shared | {"runs", "starts"}

    is_paired: Fixed
    runs: Floats
    starts: Integers  # by given place, and then the end of the last

    def __init__(self, state: State, truth: TrueMeans, worlds: Worlds) -> None:
        super().__init__(state, truth, worlds)
        self.is_paired, self.runs = truth.is_paired, truth.numbers
        self.starts = truth.numbers[: state.k + 1].astype(np.int64)

    @compiled
    def open_stream(self, x: int, samples: np.uint64) -> np.uint64:
        return streams.branch(samples, 0 if self.is_paired else self.given_place[x])

    @compiled
    def number(self, x: int, bits: np.uint64, count: int) -> float:
        return _run_at(self, x, streams.uniform(bits))

    @compiled
    def sample(self, x: int, random: float) -> float:
        return float(self.sign * self.runs[int(random)] - self.origin)

    @compiled
    def at_score(self, x: int, z: float) -> float:
        return float(self.runs[int(self.of_score(x, z))])

    @compiled
    def of_score(self, x: int, z: float) -> float:
        """Each column must be sorted."""
        return _run_at(self, x, min(normal.below(z), 1 - 2.0**-53))


@inline
def _run_at(source: Replay, x: int, share: float) -> float:
    own = source.given_place[x]
    start = source.starts[own]
    return _on_its_way(source, start + int(share * (source.starts[own + 1] - start)))


@inline
def _on_its_way(source: Replay, place: int) -> float:
    """A random number is the place of a run, which can come from memory while the rule decides."""
    prefetch(source.runs, place)
    return float(place)


class Shuffled(Replay):
    """Without replacement, and with a new shuffle after each pass.

    A shuffle needs no memory. It is a Feistel network on a rectangle that just holds the runs, and is applied
    again to a place past the last (Black & Rogaway 2002). Small rectangles need more rounds to be mixed well.
    Neighbours in the table stay together a little too often, so its runs must be in a random order already.
    """

    shared = Replay.shared | {"shapes"}

    shapes: Integers  # for each given place: the bits of the width, the height, and the pairs of rounds

    def __init__(self, state: State, truth: TrueMeans, worlds: Worlds) -> None:
        super().__init__(state, truth, worlds)
        sizes = np.diff(self.starts)
        bits = np.maximum(np.round(np.log2(sizes) / 2), 1)
        heights = np.maximum(np.ceil(sizes / 2**bits), 2)
        pairs = np.ceil(_MIXING_BITS / (bits + np.log2(heights)))
        self.shapes = np.column_stack([bits, heights, pairs])

    @compiled
    def number(self, x: int, bits: np.uint64, count: int) -> float:
        own, key = self.given_place[x], np.uint64(self.stream[x])
        start, size = self.starts[own], self.starts[own + 1] - self.starts[own]
        shift, height, pairs = self.shapes[3 * own], self.shapes[3 * own + 1], self.shapes[3 * own + 2]
        if count >= size:
            key, count = streams.branch(key, count // size), count % size
        mask = (1 << shift) - 1
        while True:
            row, column = count >> shift, count & mask
            for pair in range(_MOST_PAIRS):  # a constant, so that the loop is unrolled
                row += (_scrambled(key, 2 * pair, column) * height >> 32) - height
                row += row >> 63 & height  # around a ring, without a branch
                column ^= _scrambled(key, 2 * pair + 1, row) & mask
                if pair + 1 >= _FEWEST_PAIRS and pair + 1 >= pairs:  # unrolled, the first test is free
                    break
            count = row << shift | column
            if count < size:
                return _on_its_way(self, start + count)


@inline
def _scrambled(key: np.uint64, turn: int, half: int) -> int:
    """32 random bits, at half the cost of a stream's."""
    bits = (key ^ np.uint64(turn << 16 | half)) * np.uint64(0xBF58476D1CE4E5B9)
    return int(np.int64((bits ^ bits >> np.uint64(32)) * np.uint64(0x94D049BB133111EB) >> np.uint64(32)))
