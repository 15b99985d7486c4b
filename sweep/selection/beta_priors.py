"""A selector's belief when its problem has Beta priors.

Where fewer ones are better, it counts the zeros as successes. A solve covers only the states that its priors
make likely, and real samples may leave those. The policy then starts anew from the posterior of that moment.
"""

from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import SweepError
from sweep.methods.computations import DirectBound
from sweep.methods.encoded_beta import EncodedBeta
from sweep.methods.policies import PolicyLike, parse_policy
from sweep.methods.workspace import Workspace
from sweep.selection.known_variances import GivenProblem, seated
from sweep.system import waits
from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.learning.tallies import COUNT, MEAN, SQUARES, Tally
from sweep_kernels.single.beta_model import Priors
from sweep_kernels.single.model import Columns

if TYPE_CHECKING:
    from sweep_kernels.simulation.policy import Policy


def check_is_0_or_1(value: float) -> None:
    if value not in (0, 1):
        raise SweepError(
            f"with Beta priors an observation is 0 or 1, not {value + 0.0:g}. Tell each trial by itself."
        )


def _successes(tally: Tally) -> int:
    count, successes = tally[COUNT], round(tally[COUNT] * tally[MEAN])
    squares = successes * (1 - successes / max(count, 1))
    if not np.allclose([count * tally[MEAN], tally[SQUARES]], [successes, squares], 1e-9, 1e-9):
        raise SweepError(
            "with Beta priors an observation is 0 or 1, and the earlier ones are not. Give each trial, or "
            "add the successes to alpha and the failures to beta."
        )
    return successes


class BetaPriors(GivenProblem):
    """Earlier observations are part of its prior."""

    def __init__(
        self, priors: Priors, top: int, earlier: list[Tally], policy: PolicyLike, seed: int, minimize: bool
    ) -> None:
        ones, counts = np.array([(_successes(tally), tally[COUNT]) for tally in earlier]).T
        alpha, beta = priors.alpha + ones, priors.beta + (counts - ones)
        self._first = Priors(beta, alpha, priors.cost) if minimize else Priors(alpha, beta, priors.cost)
        self._count, self._successes = np.zeros((2, len(ones)), np.int64)
        self._spec, self._top, self._seed, self._minimize = parse_policy(policy), top, seed, minimize
        self._mean, self.policy_name = self._first.prior_mean, self._spec.name
        self._start_anew()
        self._policy: Policy | None = seated(self._spec, self._start)

    def _start_anew(self) -> None:
        self._start, self._before = EncodedBeta.of_priors(self._posterior(), self._top), self._count.copy()
        self._policy = None  # it is solved when it is next asked

    def _posterior(self) -> Priors:
        alpha, beta, cost = self._first
        return Priors(alpha + self._successes, beta + (self._count - self._successes), cost)

    def add(self, x: int, value: float, case: None = None) -> None:
        check_is_0_or_1(seen := -value if self._minimize else value)
        self._count[x] += 1
        self._successes[x] += bool(seen) != self._minimize
        self._mean = self._posterior().prior_mean
        if self._spec.reads_solves and self._has_left_its_solve(x):
            self._start_anew()

    def _has_left_its_solve(self, x: int) -> bool:
        alpha, beta, cost = (float(column[x]) for column in self._start.priors)
        shape = self._start.beta_shapes[alpha, beta, cost]
        in_or_above, above = (self._mean >= shape.span.low).sum(), (self._mean > shape.span.high).sum()
        is_deep = shape.is_cut and self._count[x] - self._before[x] > shape.depth() / 2
        return bool(is_deep or not above <= self._top <= in_or_above)

    def now(self) -> Columns:
        """Where fewer ones are better, the means are their chances negated."""
        now = self._posterior()
        mean = -now.beta / (now.alpha + now.beta) if self._minimize else now.prior_mean
        return Columns(mean, now.prior_variance, now.sampling_variance, now.cost)

    def choose(self, under_way: Integers, spent: int) -> int | str:
        self._policy = self._policy or seated(self._spec, self._start)
        return self._act(self._policy, self._count - self._before + under_way)

    def probability_best(self) -> Floats:
        from sweep_kernels.bounds.simple import probability_within

        now = self._posterior()
        _, first, places = np.unique(np.column_stack(now[:2]), axis=0, return_index=True, return_inverse=True)
        chances = np.array([probability_within(now, x) for x in first.tolist()])[places.ravel()]
        return np.asarray(chances / chances.sum())

    def probability_within(self, tolerance: float) -> float:
        from sweep_kernels.bounds.simple import probability_within

        return probability_within(self._posterior(), self.best(), tolerance)

    def expected_loss(self) -> float:
        return self._above_the_means("simple")

    @waits.explained("Computing the most that sampling can gain")
    def max_gain(self) -> float:
        return self._above_the_means("whittle")

    def _above_the_means(self, bound: str) -> float:
        now, computation = EncodedBeta.of_priors(self._posterior(), self._top), DirectBound(bound)
        value = computation.run(Workspace.solved_here(now, computation), 0, 1)[0]
        return max(float(value) - now.best_mean, 0.0)
