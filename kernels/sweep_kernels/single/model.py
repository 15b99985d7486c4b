"""The model's closed forms. No Numba, so that planning a sweep need not load it.

An alternative has prior N(μ, v), sampling variance λ and cost c. Its prior counts as n = λ/v
samples, and one more sample moves its posterior mean by N(0, s²), s² = λ / (n (n + 1)).
"""

import math
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.arrays import Floats
from sweep_kernels.maths.constants import DENSITY_AT_ZERO

Kind: TypeAlias = tuple[float, float, float]  # (v, λ, c)
Shape: TypeAlias = tuple[float, float]  # (n, c/√λ): all that a solve depends on

LONGEST_DIRECT = 512  # a longer horizon is solved by interpolation


FLAT = 2.0**79  # having no prior is having one with this many times the sampling variance
FAR = 1e6  # standard deviations of a sample; a mean further from its origin has too few digits for the noise
LEAST_NOISE = 1e-100  # stands in for a sampling variance of 0, so that no true mean counts as known
REACH = 8.3  # of the normal scores at which a law is tabulated; beyond it lies a chance of 1e-16
PIECE = 5  # numbers in each piece of such a table


class Alternatives(Protocol):
    """A problem: one entry of each array for each alternative."""

    @property
    def prior_mean(self) -> Floats: ...
    @property
    def prior_variance(self) -> Floats: ...
    @property
    def sampling_variance(self) -> Floats: ...
    @property
    def cost(self) -> Floats: ...


class Columns(NamedTuple):
    """Alternatives that have been checked already."""

    prior_mean: Floats
    prior_variance: Floats
    sampling_variance: Floats
    cost: Floats


class Rows(NamedTuple):
    """Each array has a row for each instance of a truth, or one row for all."""

    mean: Floats
    sampling_variance: Floats
    mean_variance: Floats
    prior_mean: Floats  # of Beta priors, this is α and the next is β
    prior_variance: Floats


class TrueMeans(NamedTuple):
    """What a truth's samples are drawn from, and what its rules are told. Of `rows`, it has the first."""

    mean: Floats
    sampling_variance: Floats
    mean_variance: Floats
    noise: str
    is_estimated: bool  # rules see sample variances
    shuffle: bool
    has_prior: bool
    has_cost: bool
    pilot: int
    tolerance: float = 0.0
    correlation: float = 0.0
    batch: int = 1
    is_paired: bool = False
    sign: float = 1.0  # −1 if the samples that `numbers` give are negated, as the means have been
    numbers: Floats = np.zeros(0)  # the runs of a table, or tabulated laws
    rows: Rows | None = None
    has_beta_priors: bool = False

    @property
    def is_bernoulli(self) -> bool:
        return self.noise == "bernoulli"

    @property
    def shows_noise(self) -> bool:
        """Whether the rules are told the sampling variances."""
        return not (self.is_bernoulli or self.is_estimated)

    @property
    def told_variances_differ(self) -> bool:
        """From one instance to another."""
        if not (rows := self.rows):
            return False
        if self.has_beta_priors and len(rows.prior_mean) > 1:
            return True
        return len(rows.prior_variance) > 1 or (self.shows_noise and len(rows.sampling_variance) > 1)

    @property
    def all_means(self) -> Floats:
        """A row for each instance."""
        return self.rows.mean if self.rows else self.mean[None]

    @property
    def allowed_shortfall(self) -> float:
        """The tolerance, with room for rounding: 0.7 is within 0.3 of 1, although 1 − 0.7 > 0.3."""
        return self.tolerance and self.tolerance + 2 * math.ulp(
            max(abs(self.all_means).max(), self.tolerance)
        )

    def correct(self, top: int = 1) -> NDArray[np.bool_]:
        """Which alternatives a correct selection may have, if the means are fixed."""
        return np.asarray(np.sort(self.mean)[-top] - self.mean <= self.allowed_shortfall)


def kinds(problem: Alternatives) -> list[Kind]:
    """Each alternative's kind."""
    columns = problem.prior_variance, problem.sampling_variance, problem.cost
    return list(zip(*(column.tolist() for column in columns), strict=True))


def shape(prior_variance: float, sampling_variance: float, cost: float) -> Shape:
    """The shape of a kind; n is infinite for a known alternative."""
    prior_samples = sampling_variance / prior_variance if prior_variance else math.inf
    return prior_samples, cost / math.sqrt(sampling_variance)


def horizon(prior_samples: float, scaled_cost: float) -> int:
    """The number of stages with s φ(0) > c; after them no sample can pay."""
    limit = DENSITY_AT_ZERO / scaled_cost
    last = limit * (limit / (math.hypot(0.5, limit) + 0.5))  # solves n (n + 1) = limit²
    return math.ceil(max(last - prior_samples, 0.0))


def horizons(problem: Alternatives) -> list[int]:
    """Each alternative's horizon."""
    return [horizon(*shape(*kind)) for kind in kinds(problem)]
