"""Where a Beta distribution has its mass, on the scale of the logit t = ln(θ / (1 − θ)). No Numba."""

import math


def logit_limit(alpha: float, beta: float, level: float, side: float) -> float:
    """A logit beyond which lies a chance of at most e^−level: above it for the side +1, below it for −1.

    That is Chernoff's bound, with the exponent (α + β) kl(μ, θ). It is convex in t, so after its first step
    Newton's method stays on the safe side.
    """
    n, centre = alpha + beta, math.log(alpha / beta)
    peak = alpha * math.log(alpha / n) + beta * math.log(beta / n)
    t = centre + side * math.sqrt(2 * level * n / (alpha * beta))
    for _ in range(6):
        small = math.exp(-abs(t))
        exponent = peak + n * math.log1p(small) + (beta * t if t > 0 else -alpha * t)
        slope = beta - n * small / (1 + small) if t > 0 else n * small / (1 + small) - alpha
        t -= (exponent - level) / slope
    return t


def from_logit(t: float) -> float:
    small = math.exp(-abs(t))
    return (1.0 if t > 0 else small) / (1 + small)
