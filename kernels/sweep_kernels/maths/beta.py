"""Draws from Beta distributions, and integrals over the largest of independent Beta variables θ.

Both work on the logit t = ln(θ / (1 − θ)). There the density θ^α (1 − θ)^β / B(α, β) is smooth for any α and
β, and no θ is rounded to 0 or 1. An integral goes down from the top in pieces of eight Gauss-Legendre nodes.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH, Lanes
from sweep_kernels.maths import counting, logits, streams
from sweep_kernels.maths.polynomials import LANE_NODES, LANE_WEIGHTS

# Places in the scratch space: θ, 1 − θ and their logarithms at the nodes, and then the limits of each logit.
_THETA, _REST, _LOG_THETA, _LOG_REST, _LIMITS = range(0, 5 * WIDTH, WIDTH)
_TAIL = 30.0  # the chance beyond a limit is at most e to the minus this
_WIDEST = 1.5  # a piece, in units of the scale on which a density changes

from_logit, _logit_limit = inline(logits.from_logit), helper(logits.logit_limit)


def new_scratch(k: int, top: int = 1) -> Floats:
    return np.zeros(_LIMITS + 2 * k + (top + 1) * WIDTH)


@helper
def _log_gamma_draw(shape: float, stream: np.uint64) -> float:
    """Marsaglia & Tsang (2000). A shape under 1 is raised by 1, and its draw is shrunk to make up for it."""
    shrink = math.log(streams.uniform(streams.branch(stream, 0))) / shape if shape < 1 else 0.0
    centre, attempt = shape + (shape < 1) - 1 / 3, 1
    while True:
        z = streams.normal(streams.branch(stream, attempt))
        u, cube = streams.uniform(streams.branch(stream, attempt + 1)), (1 + z / math.sqrt(9 * centre)) ** 3
        if cube > 0 and (
            u < 1 - 0.0331 * z**4 or math.log(u) < z * z / 2 + centre * (1 - cube + math.log(cube))
        ):
            return math.log(centre * cube) + shrink
        attempt += 2


@inline
def draw_logit(alpha: float, beta: float, stream: np.uint64) -> float:
    ones, zeros = streams.branch(stream, 0), streams.branch(stream, 1)
    return _log_gamma_draw(alpha, ones) - _log_gamma_draw(beta, zeros)


@inline
def log_beta(alpha: float, beta: float) -> float:
    return math.lgamma(alpha) + math.lgamma(beta) - math.lgamma(alpha + beta)


@helper
def _write_nodes(scratch: Floats, low: float, high: float, shift: float) -> None:
    """For the logits of a piece, with `shift` added to each θ."""
    for node in range(WIDTH):
        t = low + (high - low) * LANE_NODES[node]
        theta, rest = from_logit(t) + shift, max(from_logit(-t) - shift, 1e-300 * shift)
        common = math.log1p(math.exp(-abs(t)))
        scratch[_THETA + node], scratch[_REST + node] = theta, rest
        scratch[_LOG_THETA + node] = math.log(theta) if shift else min(t, 0.0) - common
        scratch[_LOG_REST + node] = math.log(rest) if shift else min(-t, 0.0) - common


@inline
def _density(scratch: Floats, alpha: float, beta: float) -> Lanes:
    logs = alpha * lanes.load(scratch, _LOG_THETA) + beta * lanes.load(scratch, _LOG_REST)
    return lanes.exp(logs - log_beta(alpha, beta))


@helper
def _below(scratch: Floats, alpha: float, beta: float) -> Lanes:
    """The distribution function at the nodes, by the continued fraction of its nearer tail (DLMF 8.17.22)."""
    n, theta = alpha + beta, lanes.load(scratch, _THETA)
    is_upper = theta > (alpha + 1) / (n + 2)
    a, x = lanes.where(is_upper, beta, alpha), lanes.where(is_upper, lanes.load(scratch, _REST), theta)
    # The last two convergents are earlier / earlier_divisor and latest / 1.
    earlier, earlier_divisor, latest = lanes.broadcast(0.0), lanes.broadcast(1.0), lanes.broadcast(1.0)
    m, change = 0, 1.0
    while change > 1e-13 + 1e-15 * n:  # rounding grows with n
        shared = x / ((a + 2 * m) * (a + 2 * m + 1) * (a + 2 * m + 2))
        odd = (a + m) * (a + 2 * m + 2) * -(n + m) * shared
        even = (n - a - (m + 1)) * (a + 2 * m) * (m + 1) * shared
        between, between_divisor = latest + odd * earlier, 1.0 + odd * earlier_divisor
        scale, before = 1.0 / (between_divisor + even), latest
        earlier, earlier_divisor = between * scale, between_divisor * scale
        latest = (between + even * before) * scale
        m, change = m + 1, lanes.largest(lanes.absolute(1.0 - before / latest))
    tail = _density(scratch, alpha, beta) * latest / a
    return lanes.where(is_upper, 1.0 - tail, tail)


@inline
def _write_limits(scratch: Floats, alpha: Floats, beta: Floats, k: int) -> None:
    for x in range(k):
        for side in range(2):
            scratch[_LIMITS + 2 * x + side] = _logit_limit(alpha[x], beta[x], _TAIL, 2.0 * side - 1)


@inline
def _piece_end(scratch: Floats, x: int, alpha: float, beta: float, k: int, high: float) -> float:
    """How far down from `high` a piece may go for the sake of x."""
    if high <= scratch[_LIMITS + 2 * x]:
        return -math.inf
    theta, rest = from_logit(high), from_logit(-high)
    bend = math.sqrt((alpha + beta) * theta * rest * (1 + math.log(k)))  # the largest of many is sharper
    far_out = max(abs(high) - math.log1p(alpha + beta), 0.0)  # where the logarithm of the density is straight
    width = min(_WIDEST / (bend + abs(alpha * rest - beta * theta) / 4), 1 + far_out / 3)
    return min(high - width, scratch[_LIMITS + 2 * x + 1])


@inline
def _shifted(t: float, shift: float) -> float:
    """The logit of θ + shift."""
    if not shift:
        return t
    return math.log(max(from_logit(t) + shift, 0.0)) - math.log(max(from_logit(-t) - shift, 0.0))


@helper
def chance_of(alpha: Floats, beta: Floats, k: int, x: int, tolerance: float, scratch: Floats) -> float:
    """The chance that no other θ is more than the tolerance above θ_x."""
    _write_limits(scratch, alpha, beta, k)
    low, high, chance = scratch[_LIMITS + 2 * x], scratch[_LIMITS + 2 * x + 1], 0.0
    edge = math.log(1 / tolerance - 1) - 1e-12 if tolerance else math.inf
    if edge < high:  # above it, nothing can be better by the tolerance
        _write_nodes(scratch, edge, edge, 0.0)
        high, chance = edge, 1 - lanes.largest(_below(scratch, alpha[x], beta[x]))
    while high > low:
        end, ahead = _piece_end(scratch, x, alpha[x], beta[x], k, high), _shifted(high, tolerance)
        for y in range(k):
            if y != x:
                end = max(end, _shifted(_piece_end(scratch, y, alpha[y], beta[y], k, ahead), -tolerance))
        end = min(end, high - 1e-13 * (1 + abs(high)))
        _write_nodes(scratch, end, high, 0.0)
        weights = _density(scratch, alpha[x], beta[x]) * lanes.load(LANE_WEIGHTS, 0)
        if tolerance:
            _write_nodes(scratch, end, high, tolerance)
        behind, others = _shifted(end, tolerance), lanes.broadcast(1.0)
        for y in range(k):
            if y != x and behind < scratch[_LIMITS + 2 * y + 1]:
                others *= _below(scratch, alpha[y], beta[y])
        chance += (high - end) * lanes.total(weights * others)
        high = end if lanes.largest(others) > 1e-13 else low
    return min(chance, 1.0)


@helper
def expected_top(alpha: Floats, beta: Floats, k: int, top: int, scratch: Floats) -> float:
    """The expected sum of the m largest θ, as m − ∫ E(m − the number above u)⁺ du."""
    _write_limits(scratch, alpha, beta, k)
    chances, high, result = scratch[_LIMITS + 2 * k :], _TAIL, float(top)
    below = lanes.broadcast(0.0)
    while high > -_TAIL:
        end = high - 1.0
        for x in range(k):
            end = max(end, _piece_end(scratch, x, alpha[x], beta[x], k, high))
        _write_nodes(scratch, end, high, 0.0)
        counting.start(chances, top - 1)
        for x in range(k):
            if end < scratch[_LIMITS + 2 * x + 1]:
                if x == 0 or alpha[x] != alpha[x - 1] or beta[x] != beta[x - 1]:
                    below = _below(scratch, alpha[x], beta[x])
                counting.add(chances, top - 1, below)
        shortfall = counting.below(chances, top)[1]
        weights = lanes.load(scratch, _THETA) * lanes.load(scratch, _REST) * lanes.load(LANE_WEIGHTS, 0)
        result -= (high - end) * lanes.total(shortfall * weights)
        high = end if lanes.largest(shortfall) > 1e-15 else -_TAIL
    return result
