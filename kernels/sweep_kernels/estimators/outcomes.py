"""What replications come to, at a budget or at their own stop. NumPy only.

A replication is a row of outcomes, which ends with each alternative's share of its samples. A block is stored
as its count, the mean of each outcome, and its centred sum of squares.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import Estimate

WRONG, LOSS, VALUE, SAMPLES, SPENT, UNSTOPPED, SHARES = range(7)  # the loss is the opportunity cost

_UNSEEN = 2  # mistakes that an error allows for, beside those that were made


class OutcomeTotals:
    """Consecutive blocks from replication 0 on, merged as in Chan, Golub & LeVeque (1979)."""

    def __init__(self) -> None:
        self.count = 0
        self._mean = self._squares = np.zeros(1)

    def add(self, block: Floats) -> None:
        added, total = int(block[0]), self.count + int(block[0])
        mean, squares = block[1:].reshape(2, -1)
        change = mean - self._mean
        self._squares = self._squares + squares + change**2 * (self.count * added / total)
        self._mean, self.count = self._mean + change * (added / total), total

    def estimate(self, column: int, smallest_loss: float) -> Estimate:
        """Its value is that of one column. `smallest_loss` is the least that a mistake can cost.

        That no replication went wrong does not show that none can. So the chance of a mistake has the error
        of Agresti & Coull (1998), which adds two of each outcome, and the loss and the value allow for two
        more of the smallest mistakes.
        """
        n, means = self.count, self._mean.copy()
        squares = np.maximum(self._squares, 0.0)
        squares[[LOSS, VALUE]] += _UNSEEN * smallest_loss**2
        errors = np.sqrt(squares / (n * (n - 1))) if n > 1 else np.full(len(means), math.nan)
        means[[WRONG, UNSTOPPED]] = np.rint(n * means[[WRONG, UNSTOPPED]]) / n
        softened = (n * means[WRONG] + _UNSEEN) / (n + 2 * _UNSEEN)
        errors[WRONG] = math.sqrt(softened * (1 - softened) / n)
        return Estimate(n, float(means[column]), float(errors[column]), means, errors, np.zeros(0), math.nan)
