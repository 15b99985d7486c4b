"""A selector's belief when it must learn the variances: a pilot, then the learner. It always maximises."""

import math

import numpy as np

from sweep.errors import SweepError
from sweep.selection.goal import Goal
from sweep.selection.known_variances import whittle_gain
from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.learning.learner import Aim, Learner, decide
from sweep_kernels.learning.tallies import COUNT
from sweep_kernels.maths.constants import DENSITY_AT_ZERO
from sweep_kernels.single.model import LONGEST_DIRECT, Columns


class LearnedVariances:
    """It has the methods of `KnownVariances`. `cost` is 1 throughout if the goal has none."""

    policy_name = None

    def __init__(self, cost: Floats, goal: Goal) -> None:
        self._k, self._goal = len(cost), goal
        self.learner = Learner(self._k, goal.paired, goal.most_runs)
        self._aim = Aim(cost, goal.has_cost, goal.tolerance or 0.0, goal.confidence)
        self._pilot = goal.pilot_runs(self._k)
        self._may_stop_early = False
        self.lost: list[set[int]] = [set() for _ in cost]  # each one's runs that were given up
        self._losses = np.zeros(self._k, np.int64)  # how many, without the cases that all have lost

    def begin(self) -> None:
        """Call it once the earlier observations are in. They were not stopped for their results."""
        self._may_stop_early = self._goal.has_cost or bool(self._goal.tolerance)
        needed = int(np.maximum(self._pilot - self.learner.tallies[:, COUNT], 0).sum())
        if self._goal.budget is not None and self._goal.budget < needed:
            shorter = ", lower pilot= to as little as 2," if self._pilot > 2 else ""
            raise SweepError(
                f"a budget of {self._goal.budget:,} runs is too small for a pilot of {self._pilot} runs of "
                f"each of {self._k:,} alternatives. Raise budget= to {needed:,} or more{shorter} or leave "
                "out some alternatives."
            )

    def add(self, x: int, value: float, case: int | None = None) -> None:
        self.learner.may_stop_early = self._may_stop_early
        self.learner.add(x, value, case)
        if case in self.lost[x]:
            self.lost[x].remove(case)
            self._recount()

    def lose(self, x: int, number: int) -> None:
        self.lost[x].add(number)
        self._recount()

    def drop(self, x: int) -> None:
        """The last alternative stays, as there would be no best."""
        if len(self.learner.live) > 1:
            self.learner.drop(x)
            self._recount()

    def _recount(self) -> None:
        """A case that no alternative can run is no part of the truth."""
        void = len(set.intersection(*(self.lost[x] for x in self.learner.live)))
        void = int(min(void, self._goal.most_runs - 1))
        self.learner.set_cases(self._goal.most_runs - void)
        self._losses = np.array([len(lost) - void for lost in self.lost])

    def choose(self, under_way: Integers, spent: int) -> int | str:
        """The alternative to run, or why not to. `spent` counts the runs that are no longer under way."""
        live = self.learner.live
        if self._goal.budget is not None and spent + under_way.sum() >= self._goal.budget:
            return "budget"
        counts = self.learner.tallies[live, COUNT]
        started = counts + under_way[live]
        tried = started + self._losses[live]
        is_open = tried < self.learner.cases
        if (is_needy := is_open & (started < self._pilot)).any():
            return int(live[is_needy][np.argmin(tried[is_needy])])  # one that fails does not starve the rest
        if self._k == 1:
            return "exact"
        if counts.min() < (enough := max(self._pilot - 1, 1)) and under_way[live][counts < enough].any():
            return "pilot"  # wait for more of it; that needs runs under way, so it is never a `stop_reason`
        if self.learner.fit() is None:  # every run has failed
            return "exact"
        closed = np.zeros(self._k, np.int64)
        closed[live] = self._losses[live] * ~is_open
        return decide(self.learner, under_way, closed, self._aim)

    def now(self) -> Columns:
        """A dropped alternative has the mean −∞."""
        cost = self._aim.cost * self._goal.has_cost
        if (fit := self.learner.fit()) is None:
            return Columns(np.zeros(self._k), np.full(self._k, math.inf), np.full(self._k, math.inf), cost)
        mean = fit.by_alternative(fit.standing.mean + fit.origin, self._k, -math.inf)
        variance, noise = (
            fit.by_alternative(each, self._k, 0.0) for each in (fit.standing.variance, fit.noise)
        )
        return Columns(mean, variance, noise, cost)

    def best(self) -> int:
        fit = self.learner.fit()
        return int(fit.order[fit.standing.leader] if fit else self.learner.live[0])

    def gap_variances(self) -> Floats:
        """Widened as they are for the chances, so that a plot tells the same story."""
        if (fit := self.learner.fit()) is None:
            return np.full(self._k, math.inf)
        return fit.by_alternative(fit.claims.wider * fit.standing.gap_variance, self._k, 0.0)

    def probability_best(self) -> Floats:
        if (fit := self.learner.fit()) is None:
            return np.bincount(self.learner.live, minlength=self._k) / len(self.learner.live)
        return fit.by_alternative(fit.claims.probability_best(), self._k, 0.0)

    def probability_within(self, tolerance: float) -> float:
        fit = self.learner.fit()
        return fit.claims.probability_within(tolerance) if fit else 1 / len(self.learner.live)

    def expected_loss(self) -> float:
        fit = self.learner.fit()
        return fit.claims.expected_loss() if fit else math.inf

    def max_gain(self) -> float:
        """Runs cannot gain more than the expected loss. `whittle` is tighter, where it applies."""
        if self._goal.paired or not self._goal.has_cost or self.learner.fit() is None:
            return self.expected_loss()
        mean, variance, noise, cost = (column[self.learner.live] for column in self.now())
        noise = np.maximum(noise, 1e-12 * variance + 1e-200)
        # A long run depends on the product of noise and cost alone, so runs are counted in batches that are
        # large enough to keep each solve short.
        batch = np.maximum(DENSITY_AT_ZERO * np.sqrt(noise) / cost / LONGEST_DIRECT, 1.0) ** (2 / 3)
        return whittle_gain(Columns(mean, variance, noise / batch, cost * batch))

    def never_varied(self) -> list[int]:
        """The rivals whose results were all the same, and that have cases left to run."""
        if (fit := self.learner.fit()) is None:
            return []
        is_doubtful = fit.is_constant & (fit.counts > 1) & (fit.counts < self.learner.cases)
        return sorted(set(fit.order[is_doubtful].tolist()) - {self.best()})
