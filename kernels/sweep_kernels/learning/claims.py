"""How good the choice is: chances and the expected loss, from draws of the true means.

The draws come from the posterior of `shrinkage`, with every error widened, as real runs are not normal
and a selection tends to stop when its leader has been lucky. They have a fixed seed, so the same runs
always give the same claims. A stated chance has a numerical error of about 0.005.

Two things would make close leaders seem further apart than they are, and the chances allow for both.

- The prior spaces the best two as it does the whole field, but real leaders are often near copies. So it is
  multiplied by 1 + τ / (2 gap + s), where gap is the distance between the best two means, τ the spread of
  all, and s the error of the closest comparison. Between s and τ, each order of magnitude of the gap is then
  about as likely.
- A cost or a tolerance ends a selection as soon as one is well ahead, which among equals takes only a lucky
  streak. Streaks are short, so the variances are widened more while the runner-up has few runs.

No posterior knows of an event that has never been seen. So a share of the chance is set aside for each
rival having one in its favour: see `unseen_chances`.
"""

import math
from collections.abc import Iterator

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.learning.pairing import Evidence
from sweep_kernels.learning.shrinkage import Standing, mixture, standing

# Factors on the variances, from replays of real scores. The first is larger because real leaders are often
# almost equal, so that the choice is often not the best although little is lost.
WIDER_FOR_CHANCES, _WIDER_FOR_LOSS = 1.4, 1.3
_STREAK_RUNS, _WIDEST = 60.0, 3.0  # where it may stop early: the first over the runs, up to the second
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


def wider_for_chances(counts: Floats, may_stop_early: bool) -> float:
    if not may_stop_early or len(counts) < 2:
        return WIDER_FOR_CHANCES
    return float(np.clip(_STREAK_RUNS / max(counts[1], 1.0), WIDER_FOR_CHANCES, _WIDEST))


def _closest_error(now: Standing) -> float:
    """Of the leader's difference from the rival that is fewest errors behind; 0 if all are known."""
    errors, behind = np.sqrt(now.gap_variance), now.mean[now.leader] - now.mean
    unsure = np.flatnonzero(errors > 0)
    return float(errors[unsure[np.argmin(behind[unsure] / errors[unsure])]]) if len(unsure) else 0.0


def _tie_weights(means: Floats, spread: float, error: float) -> Floats:
    if means.shape[1] < 2 or not error:
        return np.ones(len(means))
    second, first = np.partition(means, -2, axis=1)[:, -2:].T
    return np.asarray(1 + math.sqrt(spread) / (2 * (first - second) + error))


class Claims:
    """About one leader, for alternatives in the learner's order. Means that differ by `rounding` tie."""

    def __init__(
        self, evidence: Evidence, leader: int, counts: Floats, cases: float, rounding: float, wider: float
    ) -> None:
        self._evidence, self._leader, self._counts, self._rounding = evidence, leader, counts, rounding
        self._unseen, self.wider = unseen_chances(leader, counts, cases), wider

    def probability_best(self) -> Floats:
        wins = np.zeros(len(self._counts))
        for drawn, means, weights in self._draws(self.wider):
            is_best = means >= means.max(axis=1, keepdims=True) - self._rounding
            wins[drawn] += (is_best * (weights / is_best.sum(axis=1))[:, None]).sum(axis=0)
        return np.asarray(wins / wins.sum() * (1 - self._unseen.sum()) + self._unseen)

    def probability_within(self, tolerance: float) -> float:
        losses, weights = self._losses(self.wider)
        return float(
            np.average(losses <= tolerance + self._rounding, weights=weights) * (1 - self._unseen.sum())
        )

    def expected_loss(self) -> float:
        """Near ties lose little, so they get no extra weight here."""
        return float(self._losses(_WIDER_FOR_LOSS)[0].mean())

    def probability_best_after(self, estimates: Floats, variances: Floats, moves: Floats) -> float:
        """That someone else's choice is right, after more runs.

        They hold these `estimates` and `variances`, and their new runs move each estimate the share
        `moves` of the way to those runs' mean.
        """
        rng, right, total = np.random.default_rng(1), 0.0, 0.0
        for drawn, means, weights in self._draws(self.wider):
            move = moves[drawn]
            errors = np.sqrt(variances[drawn] * move * (1 - move)) * rng.standard_normal(means.shape)
            chosen = np.argmax(estimates[drawn] + move * (means - estimates[drawn]) + errors, axis=1)
            is_right = means[np.arange(len(means)), chosen] >= means.max(axis=1) - self._rounding
            right, total = right + weights[is_right].sum(), total + weights.sum()
        return float(right / total * (1 - self._unseen.sum()))

    def _losses(self, wider: float) -> Floats:
        """A row of the draws' losses, and one of their weights."""
        return np.hstack(
            [[means.max(axis=1) - means[:, 0], weights] for _, means, weights in self._draws(wider)]
        )

    def _draws(self, wider: float) -> Iterator[tuple[list[int], Floats, Floats]]:
        """Batches of draws of the leader and the rivals that could beat it, with their weights."""
        given = self._evidence
        wide = given._replace(loadings=given.loadings * math.sqrt(wider), own=given.own * wider)
        prior = mixture(wide, self._counts[0], _POINTS)
        now = standing(wide, prior)
        reach, error = _HOPELESS * np.sqrt(now.gap_variance) + self._rounding, _closest_error(now)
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
                means += sd * rng.standard_normal((size, len(drawn)))
                yield drawn, means, _tie_weights(means, spread, error)
