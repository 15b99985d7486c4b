"""Long dynamic programs, by interpolation.

n is the number of samples that the posterior is worth, and a stage is the solve at one n. Write
H = φ(0)/(c/√λ), which is about the n at the horizon; the code calls it `limit`. On a long run a stage is a
smooth function of log n and log H. So a *ladder* keeps a hundred stages, its rungs, evenly spaced in log n,
and gives any stage between them. And a *tile* keeps the ladders of ten values of H, and gives the ladder of
any H within its *panel*, a range of a factor of four. Both interpolate the stages' series, to about 1e-9 of
s.

A ladder is one array: a header, then for each rung its three series, its boundary and its reach.
"""

import math
from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, kernel
from sweep_kernels.compiler.lanes import WIDTH, padded
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.maths.polynomials import STENCIL, lagrange_weights, stencil_weights
from sweep_kernels.single.induction import (
    BOUNDARY,
    NO_STAGES,
    OUTER_TERMS,
    REACH,
    TERMS,
    Stages,
    induce_samples,
    trim_series,
)

RUNGS, SERIES_TERMS, RUNG_WIDTH, LOG_LOWEST, PER_LOG, HEADER = range(6)

_SPACING = 0.08  # of rungs in log n; from n = 16 on, that is more than one sample
_TILE_RATIO, _TILE_LADDERS = 4.0, 10
_FINEST = 1e-11  # of a series' terms
_WHOLE_UP_TO = 4.0**11  # a larger H comes with a large prior n, or its horizon would pass every limit


def ladder_of(scaled_cost: float) -> Floats:
    """The ladder of an alternative with this c/√λ."""
    limit = DENSITY_AT_ZERO / scaled_cost
    panel = math.floor(math.log(limit / 2, _TILE_RATIO))
    limits, tile = _tile(panel)
    rungs = _mix(lagrange_weights(np.log(limits), np.array(math.log(limit))), tile)
    terms, lowest = (rungs.shape[1] - OUTER_TERMS - 2) // 2, _lowest(limit, panel)
    header = len(rungs), terms, rungs.shape[1], math.log(lowest), len(rungs) / math.log(limit / lowest)
    return np.concatenate([header, rungs.ravel()])


def first_stage_alone(prior_samples: float, scaled_cost: float) -> Stages:
    """The first stage of one alternative, with no tile. That takes a twentieth of the time of a new tile."""
    limit = DENSITY_AT_ZERO / scaled_cost
    lowest = max(prior_samples + 1, 16.0)
    count = max(math.floor(math.log(limit / lowest) / _SPACING), 1)
    (n, *_), (stage, *_) = _solve_rungs(limit, lowest, count, prior_samples % 1)
    return induce_samples((prior_samples, scaled_cost), round(n - prior_samples), 1, stage)


def first_reliable(ladder: Floats) -> float:
    """The n from which there are rungs on both sides."""
    return math.exp(ladder[LOG_LOWEST] + STENCIL / 2 / ladder[PER_LOG])


def stage_of(ladder: Floats, n: float) -> Stages:
    """The stage at n, with all its digits."""
    series = np.empty(int(ladder[RUNG_WIDTH]) + STENCIL)
    boundary, reach, terms = _stage(ladder, n, series)
    return Stages(np.array([[boundary, reach, 0.0, terms]]), series)


@helper
def write_stage(
    ladders: Floats, ladder: int, n: float, tolerance: float, series: Floats, start: int
) -> tuple[float, float, int]:
    """Write the series of the stage at n, and return its boundary, reach and terms.

    It needs room for a rung and a stencil.
    """
    most, width = int(ladders[ladder + SERIES_TERMS]), int(ladders[ladder + RUNG_WIDTH])
    position = (math.log(n) - ladders[ladder + LOG_LOWEST]) * ladders[ladder + PER_LOG] - 0.5
    first = stencil_weights(position, int(ladders[ladder + RUNGS]), series, start + width)
    for column in range(0, width, WIDTH):
        mixed, at = lanes.broadcast(0.0), ladder + HEADER + first * width + column
        for i in range(STENCIL):
            mixed = lanes.fma(lanes.load(ladders, at + i * width), series[start + width + i], mixed)
        lanes.store(series, start + column, mixed)
    boundary, reach = max(series[start + width - 2], 1e-12), series[start + width - 1]
    terms = trim_series(series, start, most, boundary, tolerance)
    for i in range(OUTER_TERMS):
        series[start + 2 * terms + i] = series[start + 2 * most + i]
    return boundary, reach, terms


@kernel
def _stage(ladder: Floats, n: float, series: Floats) -> tuple[float, float, int]:
    return write_stage(ladder, 0, n, 0.0, series, 0)


@kernel
def boundaries(ladder: Floats, n: Floats) -> Floats:
    """b/s at each n."""
    result, series = np.empty(len(n)), np.empty(int(ladder[RUNG_WIDTH]) + STENCIL)
    for i in range(len(n)):
        result[i] = write_stage(ladder, 0, n[i], 0.0, series, 0)[0]
    return result


def _mix(weights: Floats, arrays: Floats) -> Floats:
    """Σ weight × array. Not a matrix product, whose last bits depend on the processor."""
    return np.asarray(sum(weight * array for weight, array in zip(weights, arrays, strict=True)))


def _lowest(limit: float, panel: int) -> float:
    return 16.0 if _TILE_RATIO**panel < _WHOLE_UP_TO else limit / 4


@lru_cache(maxsize=32)
def _tile(panel: int) -> tuple[Floats, Floats]:
    """The values of H that stand for a panel, and the rungs of each."""
    points = [math.cos(math.pi * (i + 0.5) / _TILE_LADDERS) for i in range(_TILE_LADDERS)]
    limits = [2 * _TILE_RATIO ** (panel + (point + 1) / 2) for point in points]
    count = math.floor(math.log(min(limits) / _lowest(min(limits), panel)) / _SPACING)
    solved = [_solve_rungs(limit, _lowest(limit, panel), count) for limit in limits]
    most = max(_terms_needed(stage) for _, stages in solved for stage in stages)
    terms = (padded(2 * most + OUTER_TERMS + 2) - OUTER_TERMS - 2) // 2
    tile = []
    for limit, (wholes, stages) in zip(limits, solved, strict=True):
        lowest = _lowest(limit, panel)
        spacing = math.log(limit / lowest) / count
        positions = np.array([math.log(n / lowest) / spacing - 0.5 for n in wholes])
        # Stages lie at whole n, so a little off the even spacing.
        rungs, even = np.array([_as_rung(stage, terms) for stage in stages]), np.arange(count)
        near = np.clip(even - STENCIL // 2, 0, count - STENCIL)[:, None] + np.arange(STENCIL)
        tile.append(_mix(lagrange_weights(positions[near], even.astype(float)).T[..., None], rungs[near.T]))
    return np.array(limits), np.array(tile)


def _solve_rungs(
    limit: float, lowest: float, count: int, fraction: float = 0.0
) -> tuple[list[float], list[Stages]]:
    """The n nearest to the rungs that are a whole number plus `fraction`, and their stages.

    A run seldom stays inside its interval for more than a few times (b/s)² samples. So a stage has
    forgotten what lies further ahead, and the stages up to the next rung can be left out.
    """
    spacing = math.log(limit / lowest) / count
    wholes = [round(lowest * math.exp(spacing * (rung + 0.5))) + fraction for rung in range(count)]
    stages, later, later_n = list[Stages](), NO_STAGES, limit - 1
    for n in reversed(wholes):
        widest = 1.2 * later.table[0, BOUNDARY] + 0.7 if stages else 1.0
        length = int(min(later_n - n + 1e-6 * bool(fraction), 20 * widest**2))
        later, later_n = induce_samples((n, DENSITY_AT_ZERO / limit), length, 1, later), n
        stages.append(later)
    return wholes, stages[::-1]


def _terms_needed(stage: Stages) -> int:
    terms = int(stage.table[0, TERMS])
    slopes = np.abs(stage.series[terms : 2 * terms]) * stage.table[0, BOUNDARY]
    return int(np.flatnonzero(slopes > _FINEST).max(initial=0)) + 2


def _as_rung(stage: Stages, terms: int) -> Floats:
    own = int(stage.table[0, TERMS])
    series = np.zeros((2, max(own, terms)))
    series[:, :own] = stage.series[: 2 * own].reshape(2, own)
    return np.concatenate([*series[:, :terms], stage.series[2 * own :], stage.table[0, [BOUNDARY, REACH]]])
