"""The chances in the advice on raw observations. They come from the learner, and not from the sweep's model.

That model takes its variances as known and its means as unrelated, which makes it too sure on real data.
"""

import math
from collections.abc import Sequence

import numpy as np

from sweep.readers.observations import Runs, Samples
from sweep_kernels.arrays import Floats
from sweep_kernels.learning import tallies
from sweep_kernels.single.model import Columns

_LEAST_CORRELATION = 0.2  # below it, pairing would save few runs
_SIGNIFICANT = 2.5  # standard errors


def paired_correlation(runs: Sequence[Runs] | None) -> float | None:
    """The mean correlation between alternatives over the cases that they share, if that shows pairing."""
    varying = [each for each in runs or () if len(each.values) > 2 and np.ptp(each.values) > 0]
    if len(varying) < 2:
        return None
    scores = np.concatenate([(each.values - each.values.mean()) / each.values.std() for each in varying])
    _, cases = np.unique(np.concatenate([each.cases for each in varying]), return_inverse=True)
    sizes, sums, squares = (np.bincount(cases, weights) for weights in (None, scores, scores**2))
    if not (pairs := float(np.sum(sizes * (sizes - 1))) / 2):
        return None
    correlation = min(float(np.sum(sums**2 - squares)) / 2 / pairs, 1.0)
    return correlation if correlation > max(_LEAST_CORRELATION, _SIGNIFICANT / math.sqrt(pairs)) else None


class Chances:
    """`problem` is the sweep's. It has the samples' first alternatives, perhaps moved or negated."""

    def __init__(self, samples: Samples, problem: Columns, sign: float) -> None:
        from sweep_kernels.learning.learner import Learner

        k, self._problem = len(problem.prior_mean), problem
        runs = samples.runs and samples.runs[:k]
        self.correlation = paired_correlation(runs)
        learner = Learner(k, is_paired=self.correlation is not None)
        for x, given in enumerate(samples.tallies[:k]):
            tally = tallies.negated(given) if sign < 0 else given
            shift = problem.prior_mean[x] - tally[tallies.MEAN]
            learner.add_tally(x, tallies.shifted(tally, shift))
            if learner.table and runs:
                for case, value in zip(
                    runs[x].cases.tolist(), (sign * runs[x].values + shift).tolist(), strict=True
                ):
                    learner.table.add(x, case, value)
        fit = learner.fit()
        assert fit is not None
        self._order, self._claims = fit.order, fit.claims
        self._origin, self.now = fit.origin, fit.by_alternative(fit.claims.probability_best(), k, 0.0)

    def after(self, samples: Floats) -> float:
        """The chance that the sweep's model chooses the best, after so many more samples of each."""
        mean, variance, noise, _ = (column[self._order] for column in self._problem)
        moves = variance * samples[self._order] / (noise + variance * samples[self._order])
        return self._claims.probability_best_after(mean - self._origin, variance, moves)
