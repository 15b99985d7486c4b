"""Tabulate a law's value at each standard normal score z, in the form of `sweep_kernels.sources.laws`.

A *piece* is a row: its upper end u, and the coefficients of a cubic in z − u. A continuous law starts with
equal pieces, and those that miss its value at their middle are halved. A discrete law has a flat piece for
each of its values.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from sweep_kernels.arrays import Floats
from sweep_kernels.single.model import PIECE, REACH

_CELLS, _SURE_CELLS = 256, 188  # in all, and within ±6.1; further out, SciPy often has too few digits
_NODES = np.array([0, 0.25, 0.75, 1, 0.5]) - 1  # in a piece's widths from its upper end; the last is a check
_TO_CUBIC = np.linalg.inv(np.vander(_NODES[:4], increasing=True)).T
_OF_THE_VALUE, _OF_THE_SPREAD, _ROUNDING = 1e-6, 1e-10, 1e-14
_LEAST_GAIN, _NOISE = 6, 1e-2  # halving a smooth piece gains a factor of 16
_MOST_HALVINGS, _MOST_PIECES, _MOST_CELLS = 36, 20_000, 2**17
_GAUSS = np.polynomial.legendre.leggauss(4)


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
        cubics, size = (at[:, :4] - at[:, 3:4]) @ _TO_CUBIC, np.abs(at[:, 4]) + 1e-300
        missed = np.abs(cubics @ _NODES[4] ** np.arange(4) + at[:, 3] - at[:, 4]) / size
        allowed = np.minimum(_OF_THE_VALUE, _OF_THE_SPREAD * spread / (size * width * _density(upper)))
        is_off = missed > allowed + _ROUNDING
        # A small miss that stays in both halves is the law's own error. One from a kink stays in only one.
        stays = ((missed > before / _LEAST_GAIN) & (missed < _NOISE)).reshape(2, -1).all(axis=0)
        is_off &= ~np.tile(stays, 2) & (left > 0 and count + is_off.sum() <= _MOST_PIECES)
        yield np.column_stack([upper, at[:, 3], cubics[:, 1:] / width ** np.arange(1, 4)])[~is_off]
        if not is_off.any():
            return
        width, count, before, at = width / 2, count + is_off.sum(), np.tile(missed[is_off], 2), at[is_off]
        upper = np.r_[upper[is_off] - width, upper[is_off]]
        new = value_at(np.add.outer(upper, width * _NODES[1:3]))
        at = np.insert(np.r_[at[:, [0, 4, 1]], at[:, [4, 3, 2]]], [1, 1], new, axis=1)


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
