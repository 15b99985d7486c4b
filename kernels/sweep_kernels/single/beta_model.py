"""The closed forms for samples of 0 or 1 with Beta priors, and the sizes of their solves. No Numba.

A belief Beta(α, β) counts as n = α + β samples. Its mean is μ = α/n, its variance v = μ(1 − μ)/(n + 1), and
the expected variance of a sample is λ = n v. So n = λ/v and s² = v²/(v + λ), as for a normal belief.

Against a standard d, one sample gains at most d(1 − d)/(n + 1). So none pays from n + 1 ≥ d(1 − d)/c on (Hay,
Russell, Tolpin & Shimony 2012), which is the horizon of that standard.
"""

import math
from collections import Counter
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.maths.logits import from_logit, logit_limit

Kind: TypeAlias = tuple[float, float, float]  # (α, β, c)

MOST_STANDARDS, FEWEST_STANDARDS = 1024, 128
USUAL_NUMBERS = 2e7  # in all tables of a problem; there are fewer standards where more would pass this
_TAIL = 7.0  # the `level` of `logit_limit`; for a belief that is about normal, it leaves out a chance of 1e-4
_ALWAYS_KEPT, _DEPTH = 1024, 3.2  # see `depth`


class Priors(NamedTuple):
    """Checked alternatives. The properties make them `model.Alternatives`."""

    alpha: Floats
    beta: Floats
    cost: Floats

    @property
    def prior_mean(self) -> Floats:
        return self.alpha / (self.alpha + self.beta)

    @property
    def prior_variance(self) -> Floats:
        n = self.alpha + self.beta
        return self.alpha * self.beta / (n * n * (n + 1))

    @property
    def sampling_variance(self) -> Floats:
        return self.prior_variance * (self.alpha + self.beta)

    def kinds(self) -> list[Kind]:
        return list(zip(*(column.tolist() for column in self), strict=True))


class Span(NamedTuple):
    """The standards of a problem's tables: 0, so many from `low` to `high`, and 1."""

    low: float
    high: float
    size: int

    def standards(self) -> Floats:
        """Even in arcsin √d, on which scale a sample has the same noise everywhere."""
        angles = np.linspace(math.asin(math.sqrt(self.low)), math.asin(math.sqrt(self.high)), self.size)
        return np.array([0.0, *(math.sin(angle) ** 2 for angle in angles.tolist()), 1.0])


class BetaShape(NamedTuple):
    """All that a solve depends on."""

    alpha: float
    beta: float
    cost: float
    span: Span

    def horizon(self) -> int:
        """That of the standards at which the prior has its mass."""
        return horizon(self.alpha + self.beta, self.cost, *mass_of(self.alpha, self.beta))

    def table_horizon(self) -> int:
        return horizon(self.alpha + self.beta, self.cost, *self.span[:2])

    def depth(self) -> int:
        """How many stages its table has.

        A mean leaves the range in which sampling pays long before a long horizon. In the diffusion limit, it
        stays for t λ^(1/3) c^(−2/3) samples with a chance of about exp(−6 t³).
        """
        usual = _DEPTH * most_noise(*self.span[:2]) ** (1 / 3) * self.cost ** (-2 / 3)
        return min(self.table_horizon(), max(_ALWAYS_KEPT, math.ceil(usual)))

    @property
    def is_cut(self) -> bool:
        """Whether its table ends before the horizon, so that its V are a little too low."""
        return self.depth() < self.table_horizon()

    def numbers(self) -> float:
        """In its table, roughly: one for each state, and a few for each standard at each stage.

        Those few are the successes that a mean needs to cross its interval, about (λ²/c)^(1/3).
        """
        depth, n, (low, high, size) = self.depth(), self.alpha + self.beta, self.span
        if not depth:
            return 0.0
        noise = most_noise(low, high)
        crossing: float = 0.4 * (noise**2 / self.cost) ** (1 / 3) * (1 - n / (n + depth))
        return depth * (min(depth / 2, (n + depth / 2) * (high - low)) + (0.3 + crossing / 2) * size)


@lru_cache(maxsize=4096)
def mass_of(alpha: float, beta: float, level: float = _TAIL) -> tuple[float, float]:
    """The range in which θ all but surely lies."""
    low, high = (from_logit(logit_limit(alpha, beta, level, side)) for side in (-1, 1))
    return max(low, 1e-12), min(high, 1 - 1e-12)


def most_noise(low: float, high: float) -> float:
    """The largest d(1 − d) in a range."""
    nearest = min(max(0.5, low), high)
    return nearest * (1 - nearest)


def horizon(prior_samples: float, cost: float, low: float, high: float) -> int:
    """The number of stages at which a sample can pay against some standard in a range."""
    return math.ceil(max(most_noise(low, high) / cost - prior_samples - 1, 0.0))


def shapes(priors: Priors, top: int, further: tuple[float, ...] = ()) -> dict[Kind, BetaShape]:
    """Of each distinct alternative.

    Alternatives meet only where the `top`-th best may lie and the next may reach, so the standards are there.
    They also span the `further` means.
    """
    kinds = Counter(priors.kinds())
    level = _TAIL + max(math.log(kinds.total() / 100), 0.0)
    ends = np.array([mass_of(alpha, beta, level) for alpha, beta, _ in kinds])
    lows, highs = np.sort(np.repeat(ends, list(kinds.values()), axis=0), axis=0)[::-1].T.tolist()
    means = lows[top - 1], highs[min(top, len(highs) - 1)], *further
    span = Span(max(min(means) - 1e-9, 1e-12), min(max(means) + 1e-9, 1 - 1e-12), MOST_STANDARDS)
    while True:
        found = {kind: BetaShape(*kind, span) for kind in kinds}
        if span.size == FEWEST_STANDARDS or sum(each.numbers() for each in found.values()) <= USUAL_NUMBERS:
            return found
        span = span._replace(size=span.size // 2)
