"""The evidence against a rival, and the shares of the samples that raise its least value fastest.

Let a be the leader and x a rival, with n_a and n_x samples. The likeliest way for x to be as good is that
both true means are u, the mean of all their samples weighed by their precision. The *evidence* against that
is Z = n_a d(μ_a, u) + n_x d(μ_x, u), where d is the Kullback-Leibler divergence of one sample. For normal
noise it comes to (μ_a − μ_x)² / (2 (v_a + v_x)).

The *optimal shares* w, taken as the n, maximise the least Z, and that value is 1/T* (Glynn & Juneja 2004;
Garivier & Kaufmann 2016). They make all Z equal, and Σ_x d(μ_a, u_x) / d(μ_x, u_x) = 1.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import helper, inline, kernel

_MOST_STEPS = 200


@inline
def divergence(p: float, q: float) -> float:
    """The divergence of Bernoulli distributions, in a form that keeps its digits when they are close."""
    successes = p * math.log1p((p - q) / q) if p > 0 else 0.0
    return max(successes + ((1 - p) * math.log1p((q - p) / (1 - q)) if p < 1 else 0.0), 0.0)


@inline
def _divergences(high: float, low: float, ratio: float) -> tuple[float, float]:
    """How far two Bernoulli means diverge from their pooled one. The lower has `ratio` times the samples."""
    pooled = (high + ratio * low) / (1 + ratio)
    return divergence(high, pooled), divergence(low, pooled)


@inline
def evidence(state: State, x: int) -> float:
    """Z of a rival."""
    best, gap = state.best, state.best_mean - state.mean[x]
    if gap == 0:
        return 0.0
    if not state.told.is_bernoulli:
        return float(gap * gap / (2 * (state.variance[best] + state.variance[x])))
    own, theirs = _divergences(state.best_mean, state.mean[x], state.count[x] / state.count[best])
    return float(state.count[best] * own + state.count[x] * theirs)


@helper
def _bernoulli_ratio(
    high: float, low: float, level: float, ratio: float, tolerance: float
) -> tuple[float, float]:
    """The w_x / w_a at which Z / w_a has a level, by Newton's method from a guess, and d_a / d_x there."""
    own = theirs = 1.0
    for _ in range(_MOST_STEPS):
        own, theirs = _divergences(high, low, ratio)
        before, ratio = ratio, max((level - own) / theirs, ratio / 10)
        if not abs(ratio - before) > tolerance * ratio:
            break
    return ratio, own / theirs


@helper
def optimal_shares(
    mean: Floats, noise: Floats, k: int, is_bernoulli: bool, tolerance: float, shares: Floats
) -> float:
    """Write the shares, and return 1/T*. Alternatives that tie for the lead share all, and 1/T* is then 0.

    The unknown is the logarithm of w_c / w_a for the closest rival c, which decides all the other ratios. The
    logarithm of the sum that must be 1 rises with it almost in a straight line, so the secant method is
    quick.
    """
    best, closest, tied = 0, -1, 0
    for x in range(k):
        best = x if mean[x] > mean[best] else best
    for x in range(k):
        closest = x if x != best and (closest < 0 or mean[x] > mean[closest]) else closest
        tied += mean[x] == mean[best]
    if tied > 1 or k == 1:
        for x in range(k):
            shares[x] = (mean[x] == mean[best]) / tied
        return 0.0 if tied > 1 else math.inf
    least_gap = mean[best] - mean[closest]
    guess = 0.0 if is_bernoulli else 0.5 * math.log(noise[closest] / noise[best])
    low, high, last_guess, last_excess, level = -math.inf, math.inf, math.nan, math.nan, 0.0
    for step in range(_MOST_STEPS):
        ratio = math.exp(guess)
        if is_bernoulli:
            own, theirs = _divergences(mean[best], mean[closest], ratio)
            level, total = own + ratio * theirs, own / theirs
        else:
            level = least_gap**2 / (2 * (noise[best] + noise[closest] / ratio))
            total = ratio**2 * noise[best] / noise[closest]
        for x in range(k):
            if x in (best, closest):
                continue
            further = ((mean[best] - mean[x]) / least_gap) ** 2
            if is_bernoulli:
                start = shares[x] if step else 1 / (further - 1 + further / ratio)
                shares[x], part = _bernoulli_ratio(mean[best], mean[x], level, start, tolerance)
            else:
                shares[x] = noise[x] / ((further - 1) * noise[best] + further * noise[closest] / ratio)
                part = shares[x] ** 2 * noise[best] / noise[x]
            total += part
        shares[best], shares[closest], excess = 1.0, ratio, math.log(total)
        low, high = (low, guess) if excess > 0 else (guess, high)
        if not abs(excess) > tolerance or high - low < tolerance:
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


@kernel
def best_allocation(mean: Floats, noise: Floats, is_bernoulli: bool, shares: Floats) -> float:
    """`optimal_shares` to all digits."""
    return optimal_shares(mean, noise, len(mean), is_bernoulli, 1e-13, shares)
