"""From blocks of replications to estimates with standard errors. NumPy only.

A replication is a row of eight *core* columns, and perhaps further ones. For a policy on a problem, four of
the core are *controls*: they have the mean zero, so regressing the value on them removes noise.

A block is stored as the count of its rows, the core's means and centred cross-products, and the centred sums
of each *group*: row i belongs to group i mod 32. Rules share random numbers by replication, so their groups
give paired standard errors. Any further columns follow with their means and centred squares, and then the
count of replications and the sums of their weights. With importance sampling, only replications of the truth
itself give a row, and the chance of a mistake and the loss come from the weights of all.
A block ends with its `tallies`, unless an earlier release stored it.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.tallies import Tallies, se_of_groups, split

PLAIN, INCREMENTS, BELLMAN = range(3)
VALUE, LOSS, WRONG, UNSTOPPED, LOG_WEIGHT, SAMPLES, COST, CORRECT, CORE = range(9)
CONTROLS = 1  # the first of four, which take the places of LOSS to LOG_WEIGHT
# A row ends with three columns that are not summed: the loss by the true means that it was judged by, the sum
# of the sampled alternatives' gaps, and the latest observation.
LOST, REGRET, LATEST = range(-(LAST_COLUMNS := 3), 0)
TALLIED = CORRECT, LOST, SAMPLES, COST, REGRET
GROUPS = 32
NO_WEIGHT = -1e300  # the logarithm of the weights' unit before any mistake
PLAIN_EVERY = 4  # with importance sampling, one replication in so many is of the truth itself
MOST_PAIRS = 1000  # across the border of the selected that it makes meet; of more, it takes the closest
MOST_UNEVEN = 25  # no such pair meets more often than another by a larger factor
TRUSTED_ERRORS = 100  # with fewer effective ones, a standard error from weights is often far too small

_UPPER = np.triu_indices(CORE)
_GROUPS_AT = 1 + CORE + len(_UPPER[0])
_FURTHER_AT = _GROUPS_AT + GROUPS * SAMPLES
_POWERS = np.array([1, 1, 2, 2])  # of the unit, in the sums of w and w × loss and of their squares
_FEWEST_FOR_CONTROLS = 512  # fitted coefficients bias a mean by O(1/n), and understate a small sample's error
_UNSEEN = 2  # mistakes that an error allows for, beside those that were made
FEW = 5  # mistakes, whose own spread says too little


def pack(
    rows: int, mean: Floats, products: Floats, groups: Floats, squares: Floats, count: int, weights: Floats
) -> Floats:
    """A block for each entry of the arrays' first axis."""
    ones = np.ones((len(mean), 1))
    core = rows * ones, mean[:, :CORE], products[:, *_UPPER], groups[..., :SAMPLES].reshape(len(mean), -1)
    further = (mean[:, CORE:], squares, count * ones, weights) if squares.size else ()
    return np.concatenate([*core, *further], 1)


class Estimate(NamedTuple):
    """The mean that decides when there are enough replications, and the means and errors of all columns."""

    replications: int
    value: float
    se: float
    means: Floats
    errors: Floats
    group_errors: Floats  # each group's share of the error of the mean of VALUE
    loss_errors: Floats  # the same for LOSS
    tallies: Tallies | None  # of the columns TALLIED
    effective_errors: float = math.nan  # (Σw)² / Σw² over the false selections, where those are counted
    formulas: Mapping[str, Tallies] = {}  # further measures, by their names


class Totals:
    """Consecutive blocks from replication 0 on, merged as in Chan, Golub & LeVeque (1979)."""

    def __init__(self) -> None:
        self.count = self._rows = 0
        self._mean, self._squares = np.zeros((2, 1))  # the squares are those of the further columns
        self._products = np.zeros((CORE, CORE))  # the upper triangle is kept
        self._groups = np.zeros((GROUPS, SAMPLES))
        self._log_unit, self._weights = NO_WEIGHT, np.zeros(4)
        self._tallies: Tallies | None = None

    def add(self, block: Floats) -> None:
        block, tallies = split(block)
        self._tallies = self._tallies and tallies and self._tallies.merged(tallies) if self.count else tallies
        added, mean, squares = int(block[0]), block[1 : 1 + CORE], block[:0]
        if len(block) > _FURTHER_AT:
            further, squares = block[_FURTHER_AT:-6].reshape(2, -1)
            mean, unit = np.concatenate([mean, further]), max(self._log_unit, block[-5])
            self._weights *= math.exp(self._log_unit - unit) ** _POWERS
            self._weights += block[-4:] * math.exp(block[-5] - unit) ** _POWERS
            self._log_unit = unit
        self.count += int(block[-6]) if squares.size else added
        if not added:
            return
        total, change = self._rows + added, mean - self._mean
        between = change * (self._rows * added / total)
        self._products[_UPPER] += block[1 + CORE : _GROUPS_AT]
        self._products += np.outer(change[:CORE], between[:CORE])
        self._squares = self._squares + squares + change[CORE:] * between[CORE:]
        before, after = group_sizes(self._rows), group_sizes(total)
        self._groups += block[_GROUPS_AT:_FURTHER_AT].reshape(GROUPS, SAMPLES)
        self._groups += np.outer(after - before - after * (added / total), change[:SAMPLES])
        self._mean, self._rows = self._mean + change * (added / total), total

    def _all_squares(self) -> Floats:
        return np.concatenate([np.diag(self._products), self._squares]).clip(min=0.0)

    def of_value(self, *, controlled: bool) -> Estimate:
        """Estimate a policy's value on a problem. The error of its loss is that of value plus cost."""
        n, means = self._rows, self._mean.copy()
        weights, squares, freedom = np.eye(SAMPLES)[VALUE], self._products[VALUE, VALUE], n - 1
        if controlled and n >= _FEWEST_FOR_CONTROLS:
            weights, squares, used = _regress(self._products[:SAMPLES, :SAMPLES])
            freedom -= used
        per_mean = 1 / (freedom * n) if freedom else math.nan
        # A good policy loses rarely, so all replications may agree by chance. The error therefore allows for
        # one more that wastes the cost of a sample.
        unseen = means[COST] / means[SAMPLES] / n if means[SAMPLES] else 0.0
        with_cost = squares + self._products[COST, COST]
        with_cost += 2 * math.fsum(weights * self._products[:SAMPLES, COST])
        value, errors = math.fsum(weights * means[:SAMPLES]), np.sqrt(self._all_squares() * per_mean)
        se, errors[LOSS] = (math.sqrt(max(each, 0.0) * per_mean + unseen**2) for each in (squares, with_cost))
        means[CONTROLS:SAMPLES] = math.nan, 1 - means[CORRECT], 0.0, 0.0
        if n * min(means[WRONG], means[CORRECT]) < FEW:
            errors[CORRECT] = error_of_a_chance(n * means[WRONG], n)
        errors[WRONG] = errors[CORRECT]
        groups = (self._groups * weights).sum(axis=1) / n
        spent = self._tallies.spread(TALLIED.index(COST)).errors if self._tallies else math.nan * groups
        lost = -groups - spent.reshape(-1, GROUPS).sum(axis=0)
        return Estimate(n, value, se, means, errors, groups, lost, self._tallies)

    def of_selections(self, column: int, smallest_loss: float, reach: float) -> Estimate:
        """Estimate one column of judged selections. The errors allow for small mistakes that were not seen.

        The weights vouch for chances above exp(−reach × samples). Below, only the truth's own mistakes do.
        """
        n, means, squares = self._rows, self._mean.copy(), self._all_squares()
        squares[[LOSS, VALUE]] += _UNSEEN * smallest_loss**2
        errors = np.sqrt(squares / (n * (n - 1))) if n > 1 else np.full(len(means), math.nan)
        mistakes, unstopped = np.rint(n * means[[WRONG, UNSTOPPED]])
        means[WRONG], means[UNSTOPPED] = mistakes / n, unstopped / n
        errors[WRONG], groups = error_of_a_chance(mistakes, n), self._groups.T[[VALUE, LOSS]] / n
        if self._weights[2]:
            (sums, squares), count, unit = self._weights.reshape(2, 2), self.count, math.exp(self._log_unit)
            means[[WRONG, LOSS]] = unit * sums / count
            spread = np.maximum(squares - sums**2 / count, 0)
            errors[[WRONG, LOSS]] = unit * np.sqrt(spread / (count * (count - 1)))
            is_in_reach = means[WRONG] > math.exp(-reach * max(means[SAMPLES], 1))
            mistakes = min(sums[0] ** 2 / squares[0], math.inf if is_in_reach else mistakes)
        means[CORRECT], errors[CORRECT] = 1 - means[WRONG], errors[WRONG]
        value, se = float(means[column]), float(errors[column])
        return Estimate(
            self.count, value, se, means, errors, groups[0], groups[1], self._tallies, float(mistakes)
        )


def error_of_a_chance(mistakes: float, rows: int) -> float:
    """That no replication went wrong does not show that none can (Agresti & Coull 1998)."""
    softened = (mistakes + _UNSEEN) / (rows + 2 * _UNSEEN)
    return math.sqrt(softened * (1 - softened) / rows)


def at_least_zero(estimate: Estimate) -> Estimate:
    """The larger of a mean and 0, which has no error once the mean is clearly below 0."""
    se = estimate.se if estimate.value > -4 * estimate.se else 0.0
    return estimate._replace(value=max(estimate.value, 0.0), se=se)


def paired_se(first: Estimate, second: Estimate) -> float:
    """The standard error of the difference of two values that share random numbers."""
    return se_of_groups(
        first.group_errors - second.group_errors, max(first.replications, second.replications)
    )


def with_loss(policy: Estimate, simple: float) -> Estimate:
    """`simple` is E max θ, and a policy's value is that less its loss and its spending."""
    means, errors = policy.means.copy(), policy.errors.copy()
    means[VALUE], means[LOSS], errors[VALUE] = policy.value, simple - policy.value - means[COST], policy.se
    return policy._replace(means=means, errors=errors)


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
