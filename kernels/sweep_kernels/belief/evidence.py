"""The evidence against a rival, and the shares of the samples that raise its least value fastest.

Let a be the leader and x a rival, with n_a and n_x samples. The likeliest way for x to be as good is that
both true means are u, the mean of all their samples weighed by their precision. The *evidence* against that
is Z = n_a d(μ_a, u) + n_x d(μ_x, u), where d is the Kullback-Leibler divergence of one sample. For normal
noise it comes to (μ_a − μ_x)² / (2 (v_a + v_x)). With a tolerance ε, x must be better by ε: its mean is put
at u + ε, and the normal gap grows by ε (Garivier & Kaufmann 2021).

The *optimal shares* w, taken as the n, maximise the least Z, and that value is 1/T* (Glynn & Juneja 2004;
Garivier & Kaufmann 2016). They make all Z equal, and Σ_x d(μ_a, u_x) / d(μ_x, u_x) = 1.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.player import Told
from sweep_kernels.belief.state import State, prior_samples
from sweep_kernels.compiler.jit import helper, inline, kernel

_MOST_STEPS = 200
_EDGE = 1e-9  # with a tolerance, Bernoulli means are kept this far from 0 and 1


@inline
def divergence(p: float, q: float) -> float:
    """The divergence of Bernoulli distributions, in a form that keeps its digits when they are close."""
    successes = p * math.log1p((p - q) / q) if p > 0 else 0.0
    return max(successes + ((1 - p) * math.log1p((q - p) / (1 - q)) if p < 1 else 0.0), 0.0)


@helper
def _divergences_apart(high: float, low: float, ratio: float, tolerance: float) -> tuple[float, float]:
    """Z is convex in u, so Newton's method finds its least value. Bisection keeps it within its limits."""
    high, low = min(max(high, _EDGE), 1 - _EDGE), min(max(low, _EDGE), 1 - _EDGE)
    bottom, top = max(low - tolerance, 0.0), min(high, 1 - tolerance)
    u = (high + ratio * (low - tolerance)) / (1 + ratio)
    for _ in range(_MOST_STEPS):
        u = u if bottom < u < top else (bottom + top) / 2
        v = u + tolerance
        slope = (u - high) / (u * (1 - u)) + ratio * (v - low) / (v * (1 - v))
        bend = high / u**2 + (1 - high) / (1 - u) ** 2 + ratio * (low / v**2 + (1 - low) / (1 - v) ** 2)
        if not min(abs(slope / bend), top - bottom) > 1e-11 * min(u, 1 - v) + 4e-16 * u:
            break
        bottom, top = (bottom, u) if slope > 0 else (u, top)
        u -= slope / bend
    return divergence(high, u), divergence(low, u + tolerance)


@inline
def _divergences(high: float, low: float, ratio: float, tolerance: float) -> tuple[float, float]:
    """Those of two Bernoulli means in Z. The rival has the mean `low`, and `ratio` times the samples."""
    if tolerance:
        return _divergences_apart(high, low, ratio, tolerance)
    pooled = (high + ratio * low) / (1 + ratio)
    return divergence(high, pooled), divergence(low, pooled)


@helper
def coin_evidence(high: float, low: float, count: float, their_count: float, tolerance: float) -> float:
    """Z for Bernoulli noise."""
    if high - low + tolerance <= 0:
        return 0.0
    own, theirs = _divergences(high, low, their_count / count, tolerance)
    return count * own + their_count * theirs


@inline
def evidence(state: State, leader: int, x: int) -> float:
    """Z of a rival."""
    high, low, tolerance = state.mean[leader], state.mean[x], state.told.tolerance
    if state.told.is_bernoulli:
        own, theirs = state.told.counts[leader], state.told.counts[x]
        return coin_evidence(
            high, low, own + prior_samples(state, leader), theirs + prior_samples(state, x), tolerance
        )
    gap = high - low + tolerance
    return float(gap * gap / (2 * (state.variance[leader] + state.variance[x]))) if gap > 0 else 0.0


@helper
def _bernoulli_ratio(
    high: float, low: float, tolerance: float, level: float, ratio: float, precision: float
) -> tuple[float, float]:
    """The w_x / w_a at which Z / w_a has a level, by Newton's method from a guess, and d_a / d_x there."""
    own = theirs = 1.0
    for _ in range(_MOST_STEPS):
        own, theirs = _divergences(high, low, ratio, tolerance)
        before, ratio = ratio, max((level - own) / theirs, ratio / 10)
        if not abs(ratio - before) > precision * ratio:
            break
    return ratio, own / theirs


@helper
def shares_for(
    best: int, mean: Floats, noise: Floats, k: int, told: Told, precision: float, shares: Floats
) -> float:
    """Write the shares that confirm one answer, and return their least Z. Without a tolerance, alternatives
    that tie for the lead share all, and Z is 0.

    The unknown is the logarithm of w_c / w_a for the closest rival c, which decides all the other ratios. The
    logarithm of the sum that must be 1 rises with it almost in a straight line, so the secant method is
    quick.
    """
    closest, tied, is_bernoulli, tolerance = -1, 0, told.is_bernoulli, told.tolerance
    for x in range(k):
        closest = x if x != best and (closest < 0 or mean[x] > mean[closest]) else closest
        tied += mean[x] >= mean[best] + tolerance or x == best
    if tied > 1 or k == 1:
        for x in range(k):
            shares[x] = (mean[x] >= mean[best]) / tied
        return 0.0 if tied > 1 else math.inf
    least_gap = mean[best] - mean[closest] + tolerance
    guess = 0.0 if is_bernoulli else 0.5 * math.log(noise[closest] / noise[best])
    low, high, last_guess, last_excess, level = -math.inf, math.inf, math.nan, math.nan, 0.0
    for step in range(_MOST_STEPS):
        ratio = math.exp(guess)
        if is_bernoulli:
            own, theirs = _divergences(mean[best], mean[closest], ratio, tolerance)
            level, total = own + ratio * theirs, own / theirs
        else:
            level = least_gap**2 / (2 * (noise[best] + noise[closest] / ratio))
            total = ratio**2 * noise[best] / noise[closest]
        for x in range(k):
            if x in (best, closest):
                continue
            further = ((mean[best] - mean[x] + tolerance) / least_gap) ** 2
            if is_bernoulli:
                start = shares[x] if step else 1 / (further - 1 + further / ratio)
                shares[x], part = _bernoulli_ratio(mean[best], mean[x], tolerance, level, start, precision)
            else:
                shares[x] = noise[x] / ((further - 1) * noise[best] + further * noise[closest] / ratio)
                part = shares[x] ** 2 * noise[best] / noise[x]
            total += part
        shares[best], shares[closest], excess = 1.0, ratio, math.log(total)
        low, high = (low, guess) if excess > 0 else (guess, high)
        if not abs(excess) > precision or high - low < precision:
            break
        slope = (excess - last_excess) / (guess - last_guess)
        last_guess, last_excess = guess, excess
        guess -= excess / (slope if slope > 0.1 else 2.0)
        guess = guess if low < guess < high else (low + high) / 2
    total = 0.0
    for x in range(k):
        total += shares[x]
    for x in range(k):
        shares[x] /= total
    return level / total


@helper
def optimal_shares(
    mean: Floats, noise: Floats, k: int, told: Told, precision: float, shares: Floats
) -> float:
    """Write the shares for the correct answer that is the soonest confirmed, and return 1/T*.

    An answer can beat one with a higher mean only if it has less normal noise.
    """
    answer, best, most, highest, noisiest = 0, 0, -1.0, -math.inf, math.inf
    while True:
        found = -1
        for x in range(k):
            if noise[x] < noisiest and mean[x] > highest - told.tolerance:
                found = x if found < 0 or mean[x] > mean[found] else found
        if found < 0:
            break
        answer, highest, noisiest = (
            found,
            max(highest, mean[found]),
            0.0 if told.is_bernoulli else noise[found],
        )
        least = shares_for(answer, mean, noise, k, told, precision, shares)
        best, most = answer if least > most else best, max(least, most)
    return most if best == answer else shares_for(best, mean, noise, k, told, precision, shares)


@kernel
def best_allocation(mean: Floats, noise: Floats, told: Told, shares: Floats) -> float:
    """`optimal_shares` to all digits."""
    return optimal_shares(mean, noise, len(mean), told, 1e-13, shares)
