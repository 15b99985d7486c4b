"""The dynamic program of one alternative against a known standard (Xie & Frazier 2013).

With z the posterior mean minus the standard, the gain from one more sample and optimal play after
it, and the gain from optimal play, are

    C_n(z) = −c + s Ψ(|z|/s) + E V_{n+1}(z + sZ),        V_n = max(0, C_n).

V_n is even, positive exactly on |z| < b_n, and zero from the horizon on, so nothing is truncated.
It is analytic on (0, b_n), so it is kept at 12 + 3 b_n/s or more Gauss-Legendre nodes there, which
gives about 12 digits. The boundary b_n is the root of C_n.

Each stage that is kept leaves three Chebyshev series, with z and values in units of its s:

    value   C(z) + |z|/2 inside the boundary, in t = 2 (z/b)² − 1
    slope   the derivative of that, over z, in the same t
    outer   −C′(z) on [b, b + reach], beyond which C is −c to seven digits
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline, kernel
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.maths import normal
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.maths.polynomials import chebyshev_points, fit_series, gauss_legendre, series_at

OUTER_TERMS = 16
PLAIN_REACH = 5.3  # the reach where b = 0
BOUNDARY, REACH, START, TERMS = range(4)  # the columns of Stages.table

_CAPACITY = 768  # the most nodes; enough, as b/s reaches only 0.7 times the cube root of the horizon
_BAND = 8.6  # the normal density is under 1e-16 of its peak from here on
_BOUND_TOLERANCE = 1e-14  # for the first stage, which the bounds read
SIMULATION_TOLERANCE = 1e-8


class Stages(NamedTuple):
    """A row of `table` for each stage, and the value, slope and outer series of each, in that order."""

    table: Floats
    series: Floats

    def first(self) -> "Stages":
        if len(self.table) <= 1:
            return self
        row = self.table[:1].copy()
        start, row[0, START] = int(row[0, START]), 0
        return Stages(row, self.series[start:])  # the first stage is solved, and written, last


NO_STAGES = Stages(np.empty((0, 4)), np.empty(0))


def induce(costs: Floats, shrinks: Floats, kept: int, later: Stages = NO_STAGES) -> Stages:
    """Solve backwards from the first stage of `later`, or from V = 0, and keep the first stages.

    For each stage, `costs` has its cost over its s, and `shrinks` the next stage's s over its own.
    """
    return Stages(*_backward_induction(costs, shrinks, kept, *later))


def induce_samples(shape: tuple[float, float], length: int, kept: int, later: Stages = NO_STAGES) -> Stages:
    """`induce` over single samples, from n on, for a shape (n, c/√λ)."""
    n = shape[0] + np.arange(length + 1.0)
    return induce(shape[1] * np.sqrt(n[:-1] * (n[:-1] + 1)), np.sqrt(n[:-1] / (n[1:] + 1)), kept, later)


@inline
def _size(wanted: float) -> int:
    return WIDTH * math.ceil(wanted / WIDTH)


@inline
def _nodes_for(boundary: float) -> int:
    if not 12 + 3 * boundary <= _CAPACITY:
        raise ArithmeticError("the boundary outgrew the quadrature")
    return _size(12 + 3 * boundary)


@inline
def _gain(z: float, cost: float, size: int, nodes: Floats, masses: Floats) -> tuple[float, float]:
    """C(z) and C′(z) for z ≥ 0, in units of s; masses are V_{n+1} times quadrature weights."""
    value = slope = lanes.broadcast(0.0)
    for i in range(0, size, WIDTH):
        if nodes[i] > z + _BAND:
            break
        if nodes[i + WIDTH - 1] < z - _BAND:
            continue
        y, mass = lanes.load(nodes, i), lanes.load(masses, i)
        term = mass * lanes.exp(-0.5 * (y - z) * (y - z))
        value += term
        slope += term * (y - z)
        if nodes[i] + z < _BAND:  # the mirror image of V on the negative side
            term = mass * lanes.exp(-0.5 * (y + z) * (y + z))
            value += term
            slope -= term * (y + z)
    return lanes.total(value) + normal.loss(z) - cost, lanes.total(slope) - normal.tail(z)


@helper
def _boundary(z: float, cost: float, size: int, nodes: Floats, masses: Floats) -> tuple[float, float]:
    """The root of C from a guess, and the slope there.

    C is convex for z > 0, so Newton's method cannot overshoot from the left.
    """
    slope = -0.5
    for _ in range(500):
        value, slope = _gain(z, cost, size, nodes, masses)
        if value < -0.5 * cost:  # too flat here for a tangent
            z *= 0.8
            continue
        change = value / slope
        z = max(z - change, 0.0)
        if abs(change) < 1e-8 or z == 0:  # the error left is the square of the last change
            break
    return z, slope


@inline
def trim_series(series: Floats, start: int, most: int, boundary: float, tolerance: float) -> int:
    """Cut a value's and a slope's series to the terms that matter, close the gap, and return that number."""
    terms = most
    while terms > 1 and abs(series[start + most + terms - 1]) * boundary < tolerance:
        terms -= 1
    terms = min(terms + 1, most)  # the value is one degree above its slope
    for i in range(terms):
        series[start + terms + i] = series[start + most + i]
    return terms


@helper
def _fit_stage(
    stage: Floats, cost: float, size: int, nodes: Floats, masses: Floats, work: Floats, series: Floats,
    tolerance: float,
) -> int:  # fmt: skip
    """Write a stage's three series from stage[START] on, and return where they end."""
    points, values, slopes, outer_points = work[0], work[1], work[2], work[3]
    boundary, start = stage[BOUNDARY], int(stage[START])
    fitted = _size(10 + 2.5 * boundary if tolerance == _BOUND_TOLERANCE else 5.5 + 1.5 * boundary)
    chebyshev_points(fitted, points)
    for i in range(fitted):
        z = max(boundary * math.sqrt((points[i] + 1) / 2), 1e-300)
        value, slope = _gain(z, cost, size, nodes, masses)
        values[i], slopes[i] = value + z / 2, (slope + 0.5) / z
    fit_series(fitted, points, slopes, series, start + fitted)
    fit_series(fitted, points, values, series, start)
    stage[TERMS] = terms = trim_series(series, start, fitted, boundary, tolerance)
    for i in range(OUTER_TERMS):
        z = boundary + stage[REACH] * (outer_points[i] + 1) / 2
        slopes[i] = -_gain(z, cost, size, nodes, masses)[1]
    fit_series(OUTER_TERMS, outer_points, slopes, series, start + 2 * terms)
    return start + 2 * terms + OUTER_TERMS


@helper
def _resized(array: Floats, size: int) -> Floats:
    result = np.empty(size)
    for i in range(min(size, len(array))):
        result[i] = array[i]
    return result


@inline
def _place_masses(
    boundary: float, shrink: float, size: int, rule: Floats, values: Floats, nodes: Floats, masses: Floats
) -> None:
    """Turn V at the rule's nodes into what the stage before integrates, in units of its own s."""
    for i in range(size):
        nodes[i] = boundary * shrink * rule[0, i]
        masses[i] = DENSITY_AT_ZERO * boundary * shrink**2 * rule[1, i] * values[i]


@kernel
def _backward_induction(
    costs: Floats, shrinks: Floats, kept: int, later: Floats, later_series: Floats
) -> tuple[Floats, Floats]:
    nodes, masses, values = np.empty(_CAPACITY), np.empty(_CAPACITY), np.empty(_CAPACITY)
    rule, work = np.empty((2, _CAPACITY)), np.empty((4, _CAPACITY))
    chebyshev_points(OUTER_TERMS, work[3])
    stages, series = np.empty((kept, 4)), np.empty(32 * kept + 3 * _CAPACITY)
    size = used = 0
    boundary = growth = 0.0
    if len(later) and len(costs):
        boundary, start, terms = later[0, BOUNDARY], int(later[0, START]), int(later[0, TERMS])
        size = _nodes_for(boundary)
        gauss_legendre(size, rule[0], rule[1])
        for i in range(size):
            values[i] = (
                series_at(later_series, start, terms, 2 * rule[0, i] ** 2 - 1) - boundary * rule[0, i] / 2
            )
        _place_masses(boundary, shrinks[len(costs) - 1], size, rule, values, nodes, masses)
    for stage in range(len(costs) - 1, -1, -1):
        cost, previous = costs[stage], boundary
        boundary, slope = _boundary(max(boundary + growth, 0.0), cost, size, nodes, masses)
        growth = boundary - previous
        new_size = _nodes_for(boundary)
        if stage < kept:
            decay = max(-slope / cost - 0.5 / DENSITY_AT_ZERO, 0.0)  # beyond that of Ψ at 0
            stages[stage, BOUNDARY], stages[stage, START] = boundary, used
            stages[stage, REACH] = math.sqrt(decay**2 + PLAIN_REACH**2) - decay
            if used + 3 * _CAPACITY > len(series):
                series = _resized(series, 2 * len(series))
            tolerance = SIMULATION_TOLERANCE if stage else _BOUND_TOLERANCE
            used = _fit_stage(stages[stage], cost, size, nodes, masses, work, series, tolerance)
        if stage == 0:
            break
        if new_size != size:
            gauss_legendre(new_size, rule[0], rule[1])
        for i in range(new_size):
            values[i] = _gain(boundary * rule[0, i], cost, size, nodes, masses)[0]
        size = new_size
        _place_masses(boundary, shrinks[stage - 1], size, rule, values, nodes, masses)
    return stages, _resized(series, used)
