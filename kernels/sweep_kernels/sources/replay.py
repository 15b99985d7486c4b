"""Samples from a table of runs. Its numbers are where each column starts, and then the runs."""

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.struct import Fixed, compiled
from sweep_kernels.maths import normal, streams
from sweep_kernels.single.model import TrueMeans
from sweep_kernels.sources.source import AsGiven, Noise
from sweep_kernels.sources.worlds import Worlds

_MIXING_BITS = 24  # of the halves of a place, over all rounds of a shuffle
_FEWEST_ROUNDS = 4
_SIZE, _WIDTH, _HEIGHT, _ROUNDS, _SHAPE = range(5)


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
    def of_score(self, x: int, z: float) -> float:
        """Each column must be sorted."""
        return _run_at(self, x, min(normal.below(z), 1 - 2.0**-53))


@inline
def _run_at(source: Replay, x: int, share: float) -> float:
    own = source.given_place[x]
    start = source.starts[own]
    return float(source.runs[start + int(share * (source.starts[own + 1] - start))])


class Shuffled(Replay):
    """Without replacement, and with a new shuffle after each pass.

    A shuffle needs no memory. It is a Feistel network on a rectangle that just holds the runs, and is applied
    again to a place past the last (Black & Rogaway 2002). Small rectangles need more rounds to be mixed well.
    """

    shared = Replay.shared | {"shapes"}

    shapes: Integers  # four numbers for each given place

    def __init__(self, state: State, truth: TrueMeans, worlds: Worlds) -> None:
        super().__init__(state, truth, worlds)
        sizes = np.diff(self.starts)
        widths = 2 * np.ceil(np.sqrt(sizes) / 2)  # with two odd sides, only even permutations would arise
        heights = np.maximum(np.ceil(sizes / widths), 2)
        rounds = np.maximum(np.ceil(_MIXING_BITS / np.log2(heights)), _FEWEST_ROUNDS)
        self.shapes = np.column_stack([sizes, widths, heights, np.ceil(rounds / 2)])

    @compiled
    def number(self, x: int, bits: np.uint64, count: int) -> float:
        own, shapes, passes = self.given_place[x], self.shapes, 0
        size, width, height = (
            shapes[_SHAPE * own],
            shapes[_SHAPE * own + _WIDTH],
            shapes[_SHAPE * own + _HEIGHT],
        )
        if count >= size:
            passes, count = divmod(count, size)
        key, row = streams.branch(np.uint64(self.stream[x]), passes), int((count + 0.5) / width)
        column = count - row * width
        while True:
            for turn in range(shapes[_SHAPE * own + _ROUNDS]):
                row = _moved(row, height, streams.branch(key, column << 8 | 2 * turn))
                column = _moved(column, width, streams.branch(key, row << 8 | 2 * turn + 1))
            if row * width + column < size:
                return float(self.runs[self.starts[own] + row * width + column])


@inline
def _moved(place: int, length: int, bits: np.uint64) -> int:
    """On by a random step, around a ring."""
    place += int(np.int64(bits >> np.uint64(32))) * length >> 32
    return place - length if place >= length else place
