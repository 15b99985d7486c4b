"""The recursion of `sweep_kernels.pairs.shares` in plain NumPy, on the same stages and lattices."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebint, chebval

from sweep_kernels.arrays import Floats
from sweep_kernels.pairs.batches import Batches
from sweep_kernels.pairs.lattice import new_lattice
from sweep_kernels.single.induction import OUTER_TERMS


class _Profile(NamedTuple):
    excess: Floats
    above: Floats
    low_loss: Floats
    mean_above: Floats
    loss_rise: Floats
    atom: Floats
    atom_place: Floats


def _profile(side: Batches, stage: int, spacing: float, extent: int) -> _Profile:
    boundary, reach, start, terms = side.stages.table[stage]
    value, slope, outer, _ = np.split(
        side.stages.series[int(start) :], np.cumsum([terms, terms, OUTER_TERMS], dtype=int)
    )
    step, points = side.step[stage], np.arange(-extent, extent + 2)
    z = points * spacing / step
    inside, t = np.abs(z) < boundary, np.minimum(2 * (z / boundary) ** 2 - 1, 1)
    excess = step * np.where(inside, chebval(t, value) - z / 2, np.maximum(-z, 0))
    above = np.where(inside, 0.5 - z * chebval(t, slope), z < 0)
    loss = (
        step
        * reach
        / 2
        * chebval(np.clip(2 * (np.abs(z) - boundary) / reach - 1, -1, 1), chebint(outer, lbnd=-1))
    )
    place = np.where(points < 0, -1, 1) * boundary * step / spacing - points
    atom = np.where((place > 0) & (place <= 1), 0.5 - boundary * chebval(1, slope), 0)
    return _Profile(excess, above, loss * (z < 0), -np.diff(excess) / spacing, np.diff(loss), atom, place)


def _after_sample(
    later: Floats, later_top: int, ratio: int, sd: float, slope: int, top: int, shape: tuple[int, ...]
) -> Floats:
    variance = max(sd**2 - (1 - 1 / ratio**2) / 6, 0)
    taps = 1 if variance < 0.6 else int(5 * sd + 1)
    offsets = np.arange(-taps, taps + 1)
    weights = np.array([variance / 2, 1 - variance, variance / 2])
    if variance >= 0.6:
        weights = np.exp(-(offsets**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    rows = later_top - (top - 1 - np.arange(-taps * slope, shape[0] + taps * slope)) * ratio
    columns = later.shape[1] // 2 + 1 + (np.arange(-taps, shape[1] + taps) - shape[1] // 2) * ratio
    padded, canvas = np.pad(later, 1), np.zeros((len(rows), len(columns)))
    for fine in range(1 - ratio, ratio):
        at = np.ix_(
            np.clip(rows + fine * slope, 0, len(later)), np.clip(columns + fine, 0, later.shape[1] + 1)
        )
        canvas += (ratio - abs(fine)) / ratio**2 * padded[at]
    result = np.zeros(shape)
    for shift, weight in enumerate(weights):
        result += weight * canvas[shift * slope : shift * slope + shape[0], shift : shift + shape[1]]
    return result


def solve_shares(first: Batches, second: Batches, first_spacing: float) -> Floats:
    lattice, tables = new_lattice(first, second, first_spacing, False), dict[int, Floats]()
    extent, sides = int(lattice.depth.max() + 3 * lattice.half.max()), (first, second)
    profile = cache(lambda side, stage, spacing: _profile(sides[side], stage, spacing, extent))
    for a, b in reversed(list(np.ndindex(lattice.top.shape))):
        spacing, top, half = float(lattice.spacing[a, b]), int(lattice.top[a, b]), int(lattice.half[a, b])
        highest = min(top + int(first.stages.table[a, 1] * first.step[a] / spacing), 2 * half)
        heights = extent + np.arange(highest, -int(lattice.depth[a, b]) - 1, -1)[:, None]
        i = _Profile(*(row[heights] for row in profile(0, a, spacing)))
        places = heights + np.arange(-half, half + 1)
        j = _Profile(*(row[places] for row in profile(1, b, spacing)))
        together = (
            spacing * i.atom * j.atom * (np.minimum(i.atom_place, j.atom_place) - i.atom_place * j.atom_place)
        )
        overlap = np.cumsum(spacing * i.mean_above * j.mean_above + together, axis=0)
        stop = np.minimum(i.above * j.excess, j.above * i.excess) - overlap
        sample_i = i.low_loss * j.above + np.cumsum(j.mean_above * i.loss_rise - together, axis=0)
        sample_j = j.low_loss * i.above + np.cumsum(i.mean_above * j.loss_rise - together, axis=0)
        overlap, h, sample_i, sample_j = (
            each[highest + 1 - top :] for each in (overlap, stop, sample_i, sample_j)
        )
        for share, step, slope, later in (
            (sample_i, first.step[a], 1, (a + 1, b)),
            (sample_j, second.step[b], 0, (a, b + 1)),
        ):
            if later[0] < len(first.step) and later[1] < len(second.step):
                ratio = round(spacing / lattice.spacing[later])
                share += _after_sample(
                    tables[later[1]], lattice.top[later], ratio, float(step) / spacing, slope, top, h.shape
                )
            h = np.minimum(h, share)
        tables[b] = np.maximum(overlap + np.minimum(np.minimum.accumulate(h - overlap), 0), 0)
    return tables[0]
