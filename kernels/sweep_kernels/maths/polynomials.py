"""Gauss-Legendre rules, Chebyshev series and Lagrange weights, in a form that compiled code can call."""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes

# The rule that fills one set of lanes, on [0, 1].
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(WIDTH)
LANE_NODES, LANE_WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2

STENCIL = 8  # equally spaced points in a local interpolation
_STENCIL_SCALES = np.array([1 / math.prod(i - j for j in range(STENCIL) if j != i) for i in range(STENCIL)])


@helper
def gauss_legendre(size: int, nodes: Floats, weights: Floats) -> None:
    """Write the rule of an even size on [0, 1], by Newton's method on Legendre's polynomial."""
    for i in range(size // 2):
        x = math.cos(math.pi * (i + 0.75) / (size + 0.5)) * (1 - (size - 1) / (8 * size**3))
        slope = 1.0
        for _ in range(3):
            previous, value = 1.0, x
            for degree in range(1, size):
                following = ((2 * degree + 1) * x * value - degree * previous) * (1 / (degree + 1))
                previous, value = value, following
            slope = size * (x * value - previous) / (x * x - 1)
            x -= value / slope
        nodes[i], nodes[size - 1 - i] = (1 - x) / 2, (1 + x) / 2
        weights[i] = weights[size - 1 - i] = 1 / ((1 - x * x) * slope * slope)


@helper
def chebyshev_points(size: int, points: Floats) -> None:
    """Write the zeros of T_size."""
    for i in range(size):
        points[i] = math.cos(math.pi * (i + 0.5) / size)


@helper
def fit_series(size: int, points: Floats, values: Floats, series: Floats, start: int) -> None:
    """Write the Chebyshev series through values at `chebyshev_points`; size is whole lanes."""
    for degree in range(size):
        series[start + degree] = 0.0
    for i in range(0, size, WIDTH):
        t, scaled = lanes.load(points, i), lanes.load(values, i) * (2 / size)
        previous, current = t, lanes.broadcast(1.0)
        for degree in range(size):
            series[start + degree] += lanes.total(scaled * current)
            previous, current = current, 2 * t * current - previous
    series[start] /= 2


@inline
def series_at(series: Floats, start: int, terms: int, t: float) -> float:
    """A Chebyshev series at t in [−1, 1], by Clenshaw's recurrence."""
    later = last = 0.0
    for i in range(start + terms - 1, start, -1):
        later, last = last, 2 * t * last + (series[i] - later)
    return float(t * last + (series[start] - later))


@inline
def series_at_lanes(series: Floats, start: int, terms: int, t: Lanes) -> Lanes:
    """`series_at` for eight points."""
    later = last = lanes.broadcast(0.0)
    twice = t + t
    for i in range(start + terms - 1, start, -1):
        later, last = last, lanes.fma(twice, last, series[i] - later)
    return lanes.fma(t, last, series[start] - later)


@inline
def stencil_weights(position: float, size: int, weights: Floats, start: int) -> int:
    """Write the weights that interpolate points 0, …, size − 1 at a position; return the first point used."""
    first = min(max(math.floor(position) - STENCIL // 2 + 1, 0), size - STENCIL)
    offset, before, after = position - first, 1.0, 1.0
    for i in range(STENCIL):
        weights[start + i] = before * _STENCIL_SCALES[i]
        before *= offset - i
    for i in range(STENCIL - 1, -1, -1):
        weights[start + i] *= after
        after *= offset - i
    return first


def lagrange_weights(points: Floats, at: Floats) -> Floats:
    """The weights of the polynomial through `points`, which is the last axis, at each of `at`."""
    weights = np.ones(np.broadcast_shapes(points.shape, (*at.shape, 1)))
    for j in range(points.shape[-1]):
        others, root = np.arange(points.shape[-1]) != j, points[..., j, None]
        weights[..., others] *= (at[..., None] - root) / (points[..., others] - root)
    return weights
