"""How good the choice is: chances and the expected loss, from draws of the true means.

The draws come from the posterior of `shrinkage`, with every error widened, as real runs are not normal
and a selection tends to stop when its leader has been lucky. They have a fixed seed, so the same runs
always give the same claims. A stated chance has a numerical error of at most 0.004.

No posterior knows of an event that has never been seen. So a share of the chance is set aside for each
rival having one in its favour: see `unseen_chances`.
"""

import math
from collections.abc import Iterator

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.learning.pairing import Evidence
from sweep_kernels.learning.shrinkage import mixture, standing

# Factors on the variances, from replays of real scores. The first is larger because real leaders are often
# almost equal, so that the choice is often not the best although little is lost.
WIDER_FOR_CHANCES, _WIDER_FOR_LOSS = 1.4, 1.3
# One problem in a hundred is taken to be decided by an event of one run in ten.
_DECIDED_BY_A_RARE_EVENT, _RARE = 0.01, 0.1
_DRAWS, _NUMBERS_AT_ONCE, _POINTS = 2**14, 2**20, 32
_HOPELESS = 6.0  # standard deviations behind the leader


def unseen_chances(leader: int, counts: Floats, cases: float) -> Floats:
    """For each rival, the chance that a rare event makes it the best, and has not come up in the runs."""
    runs = np.minimum(counts, counts[leader])
    chances = _DECIDED_BY_A_RARE_EVENT / max(len(counts) - 1, 1) * (1 - _RARE) ** runs * (1 - runs / cases)
    chances[leader] = 0
    return np.asarray(chances)


class Claims:
    """About one leader, for alternatives in the learner's order. Means that differ by `rounding` tie."""

    def __init__(
        self, evidence: Evidence, leader: int, counts: Floats, cases: float, rounding: float
    ) -> None:
        self._evidence, self._leader, self._counts, self._rounding = evidence, leader, counts, rounding
        self._unseen = unseen_chances(leader, counts, cases)

    def probability_best(self) -> Floats:
        wins = np.zeros(len(self._counts))
        for drawn, means in self._draws(WIDER_FOR_CHANCES):
            is_best = means >= means.max(axis=1, keepdims=True) - self._rounding
            wins[drawn] += (is_best / is_best.sum(axis=1, keepdims=True)).sum(axis=0)
        return np.asarray(wins / _DRAWS * (1 - self._unseen.sum()) + self._unseen)

    def probability_within(self, tolerance: float) -> float:
        is_within = self._losses(WIDER_FOR_CHANCES) <= tolerance + self._rounding
        return float(is_within.mean() * (1 - self._unseen.sum()))

    def expected_loss(self) -> float:
        return float(self._losses(_WIDER_FOR_LOSS).mean())

    def probability_best_after(self, estimates: Floats, variances: Floats, moves: Floats) -> float:
        """That someone else's choice is right, after more runs.

        They hold these `estimates` and `variances`, and their new runs move each estimate the share
        `moves` of the way to those runs' mean.
        """
        rng, right = np.random.default_rng(1), 0
        for drawn, means in self._draws(WIDER_FOR_CHANCES):
            move = moves[drawn]
            errors = np.sqrt(variances[drawn] * move * (1 - move)) * rng.standard_normal(means.shape)
            chosen = np.argmax(estimates[drawn] + move * (means - estimates[drawn]) + errors, axis=1)
            right += int(np.sum(means[np.arange(len(means)), chosen] >= means.max(axis=1) - self._rounding))
        return float(right / _DRAWS * (1 - self._unseen.sum()))

    def _losses(self, wider: float) -> Floats:
        return np.concatenate([means.max(axis=1) - means[:, 0] for _, means in self._draws(wider)])

    def _draws(self, wider: float) -> Iterator[tuple[list[int], Floats]]:
        """Batches of draws, a row each, of the leader and then of the rivals that could beat it."""
        given = self._evidence
        wide = given._replace(loadings=given.loadings * math.sqrt(wider), own=given.own * wider)
        prior = mixture(wide, self._counts[0], _POINTS)
        now = standing(wide, prior)
        reach = _HOPELESS * np.sqrt(now.gap_variance) + self._rounding
        rivals = np.flatnonzero(now.mean[now.leader] - now.mean <= reach).tolist()
        drawn = [self._leader, *(x for x in rivals if x != self._leader)]
        mean, loadings, own = wide.mean[drawn], wide.loadings[drawn], wide.own[drawn]
        rng, at_once = np.random.default_rng(0), max(_NUMBERS_AT_ONCE // len(drawn), 1)
        shares = np.diff(np.rint(np.cumsum(prior.weights) * _DRAWS), prepend=0).astype(int)
        for spread, share, centre, factor in zip(prior.spreads, shares, *prior[2:], strict=True):
            keep = spread / (spread + own)
            sd = np.sqrt(np.where(np.isinf(own), spread, keep * np.nan_to_num(own)))
            for done in range(0, share, at_once):
                size = min(at_once, share - done)
                shared = centre + rng.standard_normal((size, len(centre))) @ np.linalg.inv(factor)
                means = keep * (mean + shared[:, :-1] @ loadings.T) + (1 - keep) * shared[:, -1:]
                yield drawn, means + sd * rng.standard_normal((size, len(drawn)))
