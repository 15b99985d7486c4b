"""The normal tail Q(u) = 1 − Φ(u) and loss function Ψ(u) = φ(u) − u Q(u), for u ≥ 0.

Each is a table of degree-7 Taylor polynomials up to u = 16, and an asymptotic series beyond.
Absolute errors are about 1e-16 for Q and Ψ, and under 1e-10 for log Ψ.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import Lanes
from sweep_kernels.maths.constants import DENSITY_AT_ZERO

_END = 16.0
_PER_UNIT = 16
_TERMS = 8


def _taylor_tables() -> tuple[Floats, Floats, Floats]:
    u = np.arange(int(_END) * _PER_UNIT + 1) / _PER_UNIT
    tail = np.array([0.5 * math.erfc(point / math.sqrt(2)) for point in u])
    density = np.array([DENSITY_AT_ZERO * math.exp(-0.5 * point * point) for point in u])
    derivatives = [density - u * tail, -tail, density, -u * density]
    for order in range(1, _TERMS - 2):  # Hermite's recurrence
        derivatives.append(-u * derivatives[-1] - order * derivatives[-2])
    loss = [derivatives[i] / math.factorial(i) for i in range(_TERMS)]
    tails = [-derivatives[i + 1] / math.factorial(i) for i in range(_TERMS)]
    logs = [np.array([math.log(value) for value in loss[0]])]
    for i in range(1, _TERMS):  # from Ψ (log Ψ)′ = Ψ′
        logs.append((loss[i] - sum(j * logs[j] * loss[i - j] for j in range(1, i)) / i) / loss[0])
    return np.stack(tails, 1), np.stack(loss, 1), np.stack(logs, 1)


_TAIL, _LOSS, _LOG_LOSS = _taylor_tables()


@inline
def _look_up(table: Floats, u: float) -> float:
    nearest = np.rint(u * _PER_UNIT)
    row, t = np.uint32(nearest), u - nearest / _PER_UNIT
    square = t * t
    low = table[row, 0] + table[row, 1] * t + square * (table[row, 2] + table[row, 3] * t)
    high = table[row, 4] + table[row, 5] * t + square * (table[row, 6] + table[row, 7] * t)
    return float(low + square * square * high)


@helper
def _far_log_loss(u: float) -> float:
    w = 1 / (u * u)
    series = 1 - 3 * w * (1 - 5 * w * (1 - 7 * w * (1 - 9 * w * (1 - 11 * w * (1 - 13 * w)))))
    return -0.5 * u * u + math.log(DENSITY_AT_ZERO * w * series)


@inline
def log_loss(u: float) -> float:
    """log Ψ(u), for rules that compare indices too small for a double."""
    return _look_up(_LOG_LOSS, u) if u < _END else _far_log_loss(u)


@inline
def loss(u: float) -> float:
    """Ψ(u), taken as 0 where it is under 1e-58."""
    return _look_up(_LOSS, u) if u < _END else 0.0


@inline
def tail(u: float) -> float:
    """Q(u), taken as 0 where it is under 1e-57."""
    return _look_up(_TAIL, u) if u < _END else 0.0


@inline
def below(z: float) -> float:
    """Φ(z), for any z."""
    beyond = tail(abs(z))
    return beyond if z < 0 else 1 - beyond


@helper
def tail_ratio(u: float, nearer: float) -> float:
    """Q(u) / Q(nearer), for u ≥ nearer > 13, from the asymptotic series of Q(u) u / φ(u)."""
    own, other = 1 / (u * u), 1 / (nearer * nearer)
    own = 1 - own * (1 - 3 * own * (1 - 5 * own * (1 - 7 * own)))
    other = 1 - other * (1 - 3 * other * (1 - 5 * other * (1 - 7 * other)))
    return math.exp(-0.5 * (u - nearer) * (u + nearer)) * nearer / u * own / other


def _scaled_loss_polynomial() -> tuple[float, ...]:
    """Ψ(u) / φ(u) on [0, 16], as a polynomial in t = (16 − 5.5 u) / (16 + 3.5 u)."""

    def scaled_loss(t: float) -> float:
        u = _END * (1 - t) / (5.5 + 3.5 * t)
        return DENSITY_AT_ZERO - u * 0.5 * math.erfc(u / math.sqrt(2)) * math.exp(0.5 * u * u)

    series = np.polynomial.chebyshev.chebinterpolate(np.vectorize(scaled_loss), 15)
    return tuple(np.polynomial.chebyshev.cheb2poly(series).tolist())


_SCALED_LOSS = _scaled_loss_polynomial()


@inline
def loss_of_lanes(u: Lanes) -> Lanes:
    """Ψ(u) for eight points, with no table to gather from; the absolute error is under 1e-11."""
    u = lanes.minimum(u, _END)
    t = lanes.fma(u, -5.5, _END) / lanes.fma(u, 3.5, _END)
    square = t * t
    even, odd = lanes.broadcast(_SCALED_LOSS[14]), lanes.broadcast(_SCALED_LOSS[15])
    for power in range(12, -1, -2):
        even = lanes.fma(even, square, _SCALED_LOSS[power])
        odd = lanes.fma(odd, square, _SCALED_LOSS[power + 1])
    return lanes.fma(odd, t, even) * lanes.exp(-0.5 * u * u)
