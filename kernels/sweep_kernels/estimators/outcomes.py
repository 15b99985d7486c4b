"""What replications come to, at a budget or at their own stop. NumPy only.

A replication is a row of outcomes, which ends with each alternative's share of its samples. A block is stored
as its count, its sums of weights, the count of the rows, the mean of each outcome, and its centred sum of
squares. With importance sampling, only replications of the truth itself give a row, and the chance of a
mistake and the loss come from the weights of all.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import Estimate

WRONG, LOSS, VALUE, SAMPLES, SPENT, UNSTOPPED, SHARES = range(7)  # the loss is the opportunity cost
# Over the mistakes: the logarithm of a unit, and in that unit the sums of w and w × loss, and of their
# squares.
LOG_UNIT, WEIGHTS, WEIGHT_TOTALS = 0, 1, 5
NO_WEIGHT = -1e300  # that logarithm before any mistake
TRUSTED_ERRORS = 100  # with fewer effective ones, a standard error from weights is often far too small

_UNSEEN = 2  # mistakes that an error allows for, beside those that were made


class OutcomeTotals:
    """Consecutive blocks from replication 0 on, merged as in Chan, Golub & LeVeque (1979)."""

    def __init__(self) -> None:
        self.count = self._rows = 0
        self._mean = self._squares = np.zeros(1)
        self._log_unit, self._weights = NO_WEIGHT, np.zeros(4)

    def add(self, block: Floats) -> None:
        self.count += int(block[0])
        own_unit, powers = block[1 + LOG_UNIT], np.array([1, 1, 2, 2])
        unit = max(self._log_unit, own_unit)
        self._weights *= math.exp(self._log_unit - unit) ** powers
        self._weights += block[1 + WEIGHTS : 1 + WEIGHT_TOTALS] * math.exp(own_unit - unit) ** powers
        self._log_unit = unit
        if added := int(block[1 + WEIGHT_TOTALS]):
            (mean, squares), total = block[2 + WEIGHT_TOTALS :].reshape(2, -1), self._rows + added
            change = mean - self._mean
            self._squares = self._squares + squares + change**2 * (self._rows * added / total)
            self._mean, self._rows = self._mean + change * (added / total), total

    def estimate(self, column: int, smallest_loss: float) -> Estimate:
        """Its value is that of one column. `smallest_loss` is the least that a mistake can cost.

        That no replication went wrong does not show that none can. So the chance of a mistake has the error
        of Agresti & Coull (1998), which adds two of each outcome, and the loss and the value allow for two
        more of the smallest mistakes.
        """
        n, means = self._rows, self._mean.copy()
        squares = np.maximum(self._squares, 0.0)
        squares[[LOSS, VALUE]] += _UNSEEN * smallest_loss**2
        errors = np.sqrt(squares / (n * (n - 1))) if n > 1 else np.full(len(means), math.nan)
        mistakes, unstopped = np.rint(n * means[[WRONG, UNSTOPPED]])
        means[WRONG], means[UNSTOPPED] = mistakes / n, unstopped / n
        softened = (mistakes + _UNSEEN) / (n + 2 * _UNSEEN)
        errors[WRONG] = math.sqrt(softened * (1 - softened) / n)
        if self._weights[0]:
            (sums, squares), count, unit = self._weights.reshape(2, 2), self.count, math.exp(self._log_unit)
            means[[WRONG, LOSS]] = unit * sums / count
            errors[[WRONG, LOSS]] = unit * np.sqrt(
                np.maximum(squares - sums**2 / count, 0) / (count * (count - 1))
            )
            mistakes = sums[0] ** 2 / squares[0]
        value, se = float(means[column]), float(errors[column])
        return Estimate(self.count, value, se, means, errors, np.zeros(0), math.nan, float(mistakes))
