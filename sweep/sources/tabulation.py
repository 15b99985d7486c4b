"""Tabulate a law's value at each standard normal score z, in the form of `sweep_kernels.sources.laws`.

A *piece* is a row: its upper end u, and the coefficients of a cubic in z − u. A continuous law starts with
equal pieces, and those that miss its value within them are halved. A discrete law has a flat piece for
each of its values.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from sweep_kernels.arrays import Floats
from sweep_kernels.single.model import PIECE, REACH

MOST_PIECES = 200_000
_CELLS, _SURE_CELLS = 256, 188  # in all, and within ±6.1; further out, SciPy often has too few digits
# In a piece's widths from its upper end. The last two are checks, as a kink can hide from one.
_NODES = np.array([0, 0.25, 0.75, 1, 0.5, 0.1]) - 1
_TO_CUBIC = np.linalg.inv(np.vander(_NODES[:4], increasing=True)).T
_AT_THE_CHECKS = np.vander(_NODES[4:], 4, increasing=True).T
_OF_THE_VALUE, _OF_THE_SPREAD, _ROUNDING = 1e-6, 1e-10, 1e-14
_LEAST_GAIN = 6  # of a halving, which is 16 for a smooth piece
_CLOSE = 1e-7  # the step in z at which a law's own error is measured
_OVER_NOISE, _MOST_NOISE = 30, 1e-2  # a miss may be so many times that error, up to this share of the value
_UNDERFLOW = 1e-306  # a smaller miss has no digits to mend
_MOST_HALVINGS, _MOST_CELLS = 36, 2**17
_GAUSS = np.polynomial.legendre.leggauss(4)


class TooRough(Exception):
    """The law has more kinks or jumps than MOST_PIECES can follow."""


def continuous(value_at: Callable[[Floats], Floats]) -> Floats:
    """`value_at` takes scores. In the far tails, a value that is not finite or out of order is replaced."""
    edges, outer = np.linspace(-REACH, REACH, _CELLS + 1), (_CELLS - _SURE_CELLS) // 2
    found = []
    for ends, onwards in (edges[outer::-1], np.fmin), (edges[-outer - 1 :], np.fmax):
        values = onwards.accumulate(np.where(np.isfinite(values := value_at(ends)), values, np.nan))
        ends, values = np.sort(ends), np.sort(values)
        found.append(
            np.column_stack([ends[1:], values[1:], np.diff(values) / np.diff(ends), np.zeros((outer, 2))])
        )
    pieces = np.concatenate([*found, *_cubics(value_at, edges[outer:-outer:2])])
    return np.asarray(pieces[np.argsort(pieces[:, 0])])


def _cubics(value_at: Callable[[Floats], Floats], edges: Floats) -> Iterator[Floats]:
    upper, width, count = edges[1:], edges[1] - edges[0], len(edges)
    at, before = value_at(np.add.outer(upper, width * _NODES)), np.full(len(upper), np.inf)
    spread = np.abs(at[:, 4] - at[len(at) // 2, 0]) @ _density(upper) * width
    for left in range(_MOST_HALVINGS, -1, -1):
        cubics, size = (at[:, :4] - at[:, 3:4]) @ _TO_CUBIC, np.abs(at[:, 4])
        missed = np.abs(cubics @ _AT_THE_CHECKS + at[:, 3:4] - at[:, 4:]).max(axis=1)
        allowed = np.minimum(_OF_THE_VALUE * size, _OF_THE_SPREAD * spread / (width * _density(upper)))
        is_off = (missed > allowed + _ROUNDING * size + _UNDERFLOW) & (left > 0)
        doubted = np.flatnonzero(is_off & (before / _LEAST_GAIN < missed) & (missed < _MOST_NOISE * size))
        is_off[doubted] = missed[doubted] > _OVER_NOISE * _noise(value_at, upper[doubted], width)
        yield np.column_stack([upper, at[:, 3], cubics[:, 1:] / width ** np.arange(1, 4)])[~is_off]
        if not is_off.any():
            return
        if (count := count + is_off.sum()) > MOST_PIECES:
            raise TooRough
        width, before, at = width / 2, np.tile(missed[is_off], 2), at[is_off]
        upper = np.r_[upper[is_off] - width, upper[is_off]]
        new = value_at(np.add.outer(upper, width * _NODES[[1, 2, 5]]))
        at = np.insert(np.r_[at[:, [0, 4, 1]], at[:, [4, 3, 2]]], [1, 1, 3], new, axis=1)


def _noise(value_at: Callable[[Floats], Floats], upper: Floats, width: float) -> Floats:
    """The law's own error in each piece, which no halving mends. Unlike kinks, it shows at every scale."""
    scores = np.add.outer(upper, width * _NODES[1:3])[..., None] + min(_CLOSE, width / 100) * np.arange(4)
    return np.asarray(np.abs(np.diff(value_at(scores), 3)).min(axis=(1, 2)))


def discrete(values: Floats, chances: Floats) -> Floats:
    """Each tail is summed from its own end, which keeps its digits."""
    chances = chances / chances.sum()
    below, above = chances.cumsum(), np.r_[chances[:0:-1].cumsum()[::-1], 0.0]
    upper = np.maximum.accumulate(np.where(below < 0.5, ndtri(below), -ndtri(above)).clip(-REACH, REACH))
    is_reached = np.diff(upper, prepend=-REACH) > 0
    return np.column_stack([upper[is_reached], values[is_reached], np.zeros((is_reached.sum(), 3))])


def mean_of(pieces: Floats) -> float:
    upper = pieces[:, 0]
    lower, (nodes, weights) = np.r_[-REACH, upper[:-1]], _GAUSS
    chances = np.where(upper < 0, ndtr(upper) - ndtr(lower), ndtr(-lower) - ndtr(-upper))
    mean = float(chances @ pieces[:, 1])
    if pieces[:, 2:].any():
        t = np.outer(upper - lower, (nodes - 1) / 2)
        rest = t * (pieces[:, 2:3] + t * (pieces[:, 3:4] + t * pieces[:, 4:5]))
        mean += (upper - lower) @ (rest * _density(upper[:, None] + t)) @ weights / 2
    return mean


def standardised(pieces: Floats, mean: float, sd: float) -> Floats:
    return np.asarray((pieces - [0, mean, 0, 0, 0]) / [1, sd, sd, sd, sd])


def joined(laws: Sequence[Floats]) -> Floats:
    """A law that is listed several times is stored once."""
    tables, starts, end = [], dict[int, int](), len(laws)
    for pieces in laws:
        if id(pieces) not in starts:
            tables.append(_with_cells(pieces))
            starts[id(pieces)], end = end, end + len(tables[-1])
    return np.concatenate([[starts[id(pieces)] for pieces in laws], *tables])


def _with_cells(pieces: Floats) -> Floats:
    """Most cells lie within one piece, so that a sample seldom has to look further."""
    cells = min(max(1 << (4 * len(pieces)).bit_length(), 8 * _CELLS), _MOST_CELLS)
    edges = np.linspace(-REACH, REACH, cells + 1) + 1e-14
    first = np.searchsorted(pieces[:, 0], edges).clip(max=len(pieces) - 1)
    return np.concatenate([[cells / (2 * REACH)], 2 + cells + PIECE * first, pieces.ravel()])


def _density(z: Floats) -> Floats:
    return np.asarray(np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
