"""From blocks of replications to estimates with standard errors. NumPy only.

A replication is a row of eight outcomes: the value, four *controls*, the samples, their cost, and whether the
choice was correct. A control has the mean zero, so regressing the value on it removes noise. A block is
stored as its count, its means, its centred cross-products, and the centred sums of each *group*: replication
i belongs to group i mod 32. Policies share random numbers by replication, so their groups give paired
standard errors.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats

PLAIN, INCREMENTS, BELLMAN = range(3)
VALUE, CONTROLS, SAMPLES, COST, CORRECT, COLUMNS = 0, 1, 5, 6, 7, 8  # CONTROLS is the first of four
GROUPS = 32

_UPPER = np.triu_indices(COLUMNS)
_FEWEST_FOR_CONTROLS = 512  # fitted coefficients bias a mean by O(1/n), and understate a small sample's error


def pack(count: int, mean: Floats, products: Floats, groups: Floats) -> Floats:
    """A block as one vector."""
    return np.concatenate([[count], mean, products[_UPPER], groups[:, :SAMPLES].ravel()])


class Estimate(NamedTuple):
    """A mean with controls applied, and the plain means and errors of all columns."""

    replications: int
    value: float
    se: float
    means: Floats
    errors: Floats
    group_errors: Floats  # each group's share of the error in `value`
    with_cost_se: float  # the error of the value plus the mean cost, and so of the opportunity cost
    effective_errors: float = math.nan  # (Σw)² / Σw² over the false selections, where those are counted


class Totals:
    """Consecutive blocks from replication 0 on, merged as in Chan, Golub & LeVeque (1979)."""

    def __init__(self) -> None:
        self.count = 0
        self._mean = np.zeros(COLUMNS)
        self._products = np.zeros((COLUMNS, COLUMNS))  # the upper triangle is kept
        self._groups = np.zeros((GROUPS, SAMPLES))

    def add(self, block: Floats) -> None:
        added, total = int(block[0]), self.count + int(block[0])
        split = 1 + COLUMNS + len(_UPPER[0])
        change = block[1 : 1 + COLUMNS] - self._mean
        self._products[_UPPER] += block[1 + COLUMNS : split]
        self._products += np.outer(change, change * (self.count * added / total))
        before, after = group_sizes(self.count), group_sizes(total)
        self._groups += block[split:].reshape(GROUPS, SAMPLES)
        self._groups += np.outer(after - before - after * (added / total), change[:SAMPLES])
        self._mean += change * (added / total)
        self.count = total

    def estimate(self, *, controlled: bool) -> Estimate:
        weights, squares, freedom = np.eye(SAMPLES)[VALUE], self._products[VALUE, VALUE], self.count - 1
        if controlled and self.count >= _FEWEST_FOR_CONTROLS:
            weights, squares, used = _regress(self._products[:SAMPLES, :SAMPLES])
            freedom -= used
        per_mean = 1 / (freedom * self.count) if freedom else math.nan
        # A good policy loses rarely, so all replications may agree by chance. The error therefore allows for
        # one more that wastes the cost of a sample.
        unseen = self._mean[COST] / self._mean[SAMPLES] / self.count if self._mean[SAMPLES] else 0.0
        with_cost = (
            squares + self._products[COST, COST] + 2 * math.fsum(weights * self._products[:SAMPLES, COST])
        )
        return Estimate(
            self.count,
            math.fsum(weights * self._mean[:SAMPLES]),
            math.sqrt(max(squares, 0.0) * per_mean + unseen**2),
            self._mean.copy(),
            np.sqrt(np.maximum(np.diag(self._products), 0.0) * per_mean),
            (self._groups * weights).sum(axis=1) / self.count,
            math.sqrt(max(with_cost, 0.0) * per_mean + unseen**2),
        )


def at_least_zero(estimate: Estimate) -> Estimate:
    """The larger of a mean and 0, which has no error once the mean is clearly below 0."""
    se = estimate.se if estimate.value > -4 * estimate.se else 0.0
    return estimate._replace(value=max(estimate.value, 0.0), se=se)


def paired_se(first: Estimate, second: Estimate) -> float:
    """The standard error of the difference of two values that share random numbers."""
    groups = min(GROUPS, max(first.replications, second.replications))
    squares = math.fsum((first.group_errors - second.group_errors) ** 2)
    return math.sqrt(squares * groups / (groups - 1)) if groups > 1 else math.nan


def opportunity_cost(policy: Estimate, simple: float) -> float:
    """`simple` is E max θ, and a policy's value is that less its opportunity cost and its spending."""
    return simple - policy.value - float(policy.means[COST])


def policy_results(policy: Estimate, simple: float) -> dict[str, float]:
    """What is reported for a policy."""
    means, errors = policy.means.tolist(), policy.errors.tolist()
    return {
        "value": policy.value,
        "value_se": policy.se,
        "samples": means[SAMPLES],
        "samples_se": errors[SAMPLES],
        "opportunity_cost": opportunity_cost(policy, simple),
        "opportunity_cost_se": policy.with_cost_se,
        "pcs": means[CORRECT],
        "pcs_se": errors[CORRECT],
        "replications": policy.replications,
    }


def excess_regret(gap: float, least_regret: float, ub_se: float, lb_se: float) -> tuple[float, float]:
    """The share by which a policy's regret can exceed the least possible, and its error."""
    if least_regret <= 0:  # nothing is unknown, or no bound is below `simple`
        return (0.0, 0.0) if gap <= 0 else (math.inf, math.inf)
    share = gap / least_regret
    return share, math.hypot((1 + share) * ub_se, lb_se) / least_regret


def group_sizes(count: int) -> Floats:
    """How many of the first replications are in each group."""
    return (count // GROUPS + (np.arange(GROUPS) < count % GROUPS)).astype(float)


def _regress(upper: Floats) -> tuple[Floats, float, int]:
    """Least squares by elimination: column weights, the residual sum of squares, controls used.

    LAPACK's last bits depend on the processor, and would break the promise of identical results.
    """
    products = np.triu(upper) + np.triu(upper, 1).T
    weights, used = np.eye(SAMPLES), 0
    for control in range(CONTROLS, SAMPLES):
        # Skip a control that repeats the others, or that is only quadrature error.
        if products[control, control] > 1e-8 * max(upper[control, control], upper[VALUE, VALUE]):
            slopes = products[control] / products[control, control]
            weights -= np.outer(slopes, weights[control])
            products -= np.outer(slopes, products[control])
            used += 1
    return weights[VALUE], float(products[VALUE, VALUE]), used
