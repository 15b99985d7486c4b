"""The least opportunity cost for a number of samples, and its inverse, in the calling process."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweep import limits
from sweep.api.bound import upper_bound
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.methods.bounds import PAIR_SOLVES
from sweep.problem import Problem, check_is_problem
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.floor import mean_cost
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.single import beta_model

_WITHIN = 0.004  # of the best over all costs
_FINEST_RATIO = 1.001  # of two costs; closer ones differ by less than the bound's own error


def least_opportunity_cost(
    problem: Problem, samples: ArrayLike, *, bound: str | None = None, pair_solves: int = PAIR_SOLVES
) -> Any:
    """A floor under the opportunity cost of every policy that takes at most so many samples on average.

    The opportunity cost is the expected true mean of the best alternative, minus that of the selected one.
    The floor holds for policies that stop adaptively too, so one with a fixed budget may not get near it.

    Parameters
    ----------
    problem : Problem
        Only the ratios of its costs matter. If they are unequal, a sample counts as its cost over the mean
        cost of the alternatives that can be sampled.
    samples : float or array_like
        Zero or more.
    bound : {"pairwise", "whittle", "lagrangian"}, optional
        The default is "pairwise", or "whittle" for Beta priors and for a `top` to which that does not carry
        over. The bound that the floor comes from. It is computed at about ten costs, which are chosen to come
        within 0.4% of the floor that the best cost gives. "whittle" is quicker, and gives a lower floor.
    pair_solves : int
        The most pairs of alternatives that "pairwise" solves at each cost.

    Returns
    -------
    float or numpy.ndarray
        A float for a number, and an array of the same shape for an array.

    Raises
    ------
    SweepError
        If an argument is not valid.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0, 0], prior_variance=1, sampling_variance=10, cost=1)
    >>> round(sweep.least_opportunity_cost(problem, 20), 2)
    0.22
    """
    search = _Search(problem, bound, pair_solves)
    return search.highest("samples", samples, lambda cost, regret, n: regret - cost * n)


def fewest_samples(
    problem: Problem, opportunity_cost: ArrayLike, *, bound: str | None = None, pair_solves: int = PAIR_SOLVES
) -> Any:
    """No policy reaches this opportunity cost with fewer samples on average.

    It is the inverse of `least_opportunity_cost`.

    Parameters
    ----------
    problem : Problem
        Only the ratios of its costs matter. If they are unequal, a sample counts as its cost over their mean.
    opportunity_cost : float or array_like
        Above zero, in the unit of the means.
    bound : {"pairwise", "whittle", "lagrangian"}, optional
        The default is "pairwise", or "whittle" for Beta priors and for a `top` to which that does not carry
        over. The bound that the answer comes from. "whittle" is quicker, and gives a lower one.
    pair_solves : int
        The most pairs of alternatives that "pairwise" solves at each cost.

    Returns
    -------
    float or numpy.ndarray
        A float for a number, and an array of the same shape for an array.

    Raises
    ------
    SweepError
        If an argument is not valid.

    Examples
    --------
    >>> import sweep
    >>> problem = sweep.Problem([0, 0, 0], prior_variance=1, sampling_variance=10, cost=1)
    >>> round(sweep.fewest_samples(problem, 0.216))
    20
    """
    search = _Search(problem, bound, pair_solves)
    return search.highest(
        "opportunity_cost", opportunity_cost, lambda cost, regret, loss: (regret - loss) / cost
    )


class _Search:
    """The least regret at each mean cost that has been tried.

    It is concave in the cost, as a minimum over policies of straight lines. So the chords on either side of
    an interval limit what a cost inside it could add, and that tells where to try next.
    """

    def __init__(self, problem: Problem, bound: str | None, pair_solves: int) -> None:
        check_is_problem(problem)
        if bound is None:
            bound = "pairwise" if problem.top in (1, problem.k - 1) and problem.alpha is None else "whittle"
        if bound not in (usable := ("pairwise", "whittle", "lagrangian")):
            raise SweepError(f"the floor needs one of the bounds {', '.join(usable)}, not {bound!r}.")
        self._problem, self._bound, self._pair_solves = problem, bound, pair_solves
        self._weights = problem.cost / mean_cost(problem)
        self._simple = upper_bound(at_unit_cost := self._at(1.0), "simple").value
        highest, lowest = (float(np.max(each / self._weights)) for each in _useful_costs(problem))
        dearest, self._cheapest = highest or 1.0, 1.01 * lowest
        unsampled = self._simple - float(np.sort(at_unit_cost.prior_mean)[-problem.top :].sum())
        self._regrets = {0.0: 0.0, dearest: unsampled, 2 * dearest: unsampled}
        self._is_limited = False

    def highest(self, label: str, given: Any, limit: Callable[[Any, Any, float], Any]) -> Any:
        """For each of the given numbers, the most that `limit(cost, least regret, number)` is at any cost."""
        shape = np.shape(given) if isinstance(given, np.ndarray) else None
        wanted = checks.in_range(label, checks.floats(label, given.ravel() if shape else given))
        if np.any(wanted < 0) or (label != "samples" and np.any(wanted == 0)):
            raise SweepError(
                f"{label} must be {'zero or ' if label == 'samples' else ''}positive, not {wanted.min():g}."
            )
        for number in np.unique(wanted).tolist():
            while (cost := self._next_cost(lambda c, g, number=number: limit(c, g, number))) is not None:
                bound = upper_bound(self._at(cost), self._bound, pair_solves=self._pair_solves)
                self._regrets[cost] = self._simple - bound.value
        if self._is_limited:
            warnings.warn(
                f"the best cost for this {label} would pass the limit on horizons. The result holds, but is "
                "lower than it could be. Count a batch of runs as one sample.",
                stacklevel=3,
            )
        costs, regrets = (column[1:] for column in self._tried())
        found = [max(float(np.max(limit(costs, regrets, number))), 0.0) for number in wanted.ravel().tolist()]
        return np.reshape(found, shape or wanted.shape) if wanted.ndim else found[0]

    def _tried(self) -> Floats:
        return np.array(sorted(self._regrets.items())).T

    def _next_cost(self, limit: Callable[..., Any]) -> float | None:
        costs, regrets = self._tried()
        values, slopes = limit(costs[1:], regrets[1:]), np.diff(regrets) / np.diff(costs)
        best, enough = 1 + int(np.argmax(values)), max(values.max(), 0) * (1 + _WITHIN)
        # Below the lowest cost tried, only the chord to its right limits the regret.
        at_no_cost = limit(costs[1] * 1e-9, regrets[1] - slopes[1] * costs[1])
        if (best == 1 or not enough) and at_no_cost > enough:
            if costs[1] > self._cheapest:
                return float(max(costs[1] / 4, self._cheapest))
            self._is_limited = True
        for low in range(max(best - 1, 1), min(best + 1, len(costs) - 2)):
            left, own, right = slopes[low - 1 : low + 2]
            share = (own - right) / (left - right) if left > own >= right else 0.0
            width = share * (costs[low + 1] - costs[low])
            peak = limit(costs[low] + width, regrets[low] + left * width)
            if peak > enough and costs[low + 1] > _FINEST_RATIO * costs[low]:
                return math.sqrt(costs[low] * costs[low + 1])
        return None

    def _at(self, cost: float) -> Problem:
        given, costs = self._problem, cost * self._weights
        if priors := given._priors:
            return Problem.bernoulli(priors.alpha, priors.beta, costs, top=given.top)
        behind = given.prior_mean - given.prior_mean.max()
        return Problem(behind, given.prior_variance, given.sampling_variance, costs, top=given.top)


def _useful_costs(problem: Problem) -> tuple[Floats, Floats]:
    """For each alternative: above the first no sample pays, and below the second its horizon is too long."""
    variance, noise = problem.prior_variance, problem.sampling_variance
    if priors := problem._priors:
        ranges = map(beta_model.mass_of, priors.alpha.tolist(), priors.beta.tolist())
        most = np.array([beta_model.most_noise(*each) for each in ranges])
        return variance, most / (limits.BETA_HORIZON + priors.alpha + priors.beta)
    dearest = DENSITY_AT_ZERO * variance / np.sqrt(variance + noise)
    return dearest, DENSITY_AT_ZERO * np.sqrt(noise) * variance / (limits.HORIZON * variance + noise)
