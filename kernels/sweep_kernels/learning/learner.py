"""The learner: runs go in, and the next run or a reason to stop comes out. It always maximises.

All that it says follows from the runs alone, so a restored learner goes on as the first would have.
"""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.learning import allocation, pairing, shrinkage
from sweep_kernels.learning.claims import Claims, unseen_chances, wider_for_chances
from sweep_kernels.learning.noise import run_variances
from sweep_kernels.learning.tallies import COUNT, EMPTY, HIGH, LOW, MEAN, SQUARES, Tally, merged, tally_of_one

# Paired alternatives all meet the same few cases in a pilot, and those may all be easy. So the two leaders
# run this many before a cost or a tolerance ends the selection.
FEWEST_CASES = 30
_POINTS = 8  # of the grid of the means' spread, for decisions
_ROUNDING = 1e-13  # of a result: a smaller difference is no noise


class Fit:
    """The posterior after some runs. Its arrays follow `order`, and its means are less `origin`."""

    def __init__(
        self,
        tallies: Floats,
        live: Integers,
        table: pairing.CaseTable | None,
        cases: float,
        may_stop_early: bool,
    ) -> None:
        self.order = live[np.lexsort((-tallies[live, MEAN], -tallies[live, COUNT]))]
        own, self._cases = tallies[self.order], cases
        self.counts, self._sizes = own[:, COUNT].copy(), np.maximum(-own[:, LOW], own[:, HIGH])
        self.is_constant = own[:, HIGH] - own[:, LOW] <= _ROUNDING * self._sizes
        own[self.is_constant, SQUARES] = 0
        self._may_stop_early = may_stop_early
        self.noise = run_variances(own, math.isinf(cases))
        self.evidence = (
            table.evidence(self.order, own, self.noise, cases)
            if table
            else pairing.independent(own, self.noise)
        )
        self.origin = float(self.evidence.mean[self.counts > 0].max())
        self.evidence.mean[:] = np.where(self.counts > 0, self.evidence.mean - self.origin, 0.0)

    @cached_property
    def standing(self) -> shrinkage.Standing:
        return shrinkage.standing(self.evidence, shrinkage.mixture(self.evidence, self.counts[0], _POINTS))

    @cached_property
    def claims(self) -> Claims:
        leader = self.standing.leader
        rounding, wider = (
            _ROUNDING * self._sizes[leader],
            wider_for_chances(self.counts, self._may_stop_early),
        )
        return Claims(self.evidence, leader, self.counts, self._cases, rounding, wider)

    def by_alternative(self, values: Floats, k: int, otherwise: float) -> Floats:
        """Values that follow `order`, at their alternatives' own indices."""
        placed = np.full(k, otherwise)
        placed[self.order] = values
        return placed


class Learner:
    """`cases` is infinite unless the truth is the mean over a fixed number of paired cases."""

    def __init__(self, k: int, is_paired: bool = False, cases: float = math.inf) -> None:
        self.tallies, self.live, self.cases = np.zeros((k, len(EMPTY))), np.arange(k), float(cases)
        self.table = pairing.CaseTable(k) if is_paired else None
        self.may_stop_early = False  # whether the results so far have decided when the runs end
        self._fit: Fit | None = None

    def add(self, x: int, value: float, case: int | None = None) -> None:
        """One run. Paired runs need their case, which x must not have run."""
        if self.table and case is not None:
            self.table.add(x, case, value)
        self.add_tally(x, tally_of_one(value))

    def add_tally(self, x: int, tally: Tally) -> None:
        self.tallies[x], self._fit = merged(tuple(self.tallies[x].tolist()), tally), None

    def drop(self, x: int) -> None:
        self.live, self._fit = self.live[self.live != x], None

    def set_cases(self, cases: float) -> None:
        self.cases, self._fit = float(cases), None

    def fit(self) -> Fit | None:
        """None until an alternative that is not dropped has a run."""
        if self._fit is None and self.tallies[self.live, COUNT].any():
            self._fit = Fit(self.tallies, self.live, self.table, self.cases, self.may_stop_early)
        return self._fit


class Aim(NamedTuple):
    """What runs are for. Without `is_cost_binding`, all runs cost the same and none is too dear."""

    cost: Floats
    is_cost_binding: bool
    tolerance: float  # 0 for none
    confidence: float


def decide(learner: Learner, pending: Integers, closed: Integers, aim: Aim) -> int | str:
    """After the pilot: the alternative to run, or why to stop: "cost", "tolerance" or "exact".

    For an alternative that has tried all its cases, `closed` counts those that gave no result. They are
    treated as under way, so that they are not asked for.
    """
    fit = learner.fit()
    assert fit is not None
    under_way, is_paired = (pending + closed)[fit.order].astype(float), learner.table is not None
    # The prior tells when to stop. A budget is spent in any case, and does better without it.
    if aim.is_cost_binding or aim.tolerance:
        standing, reach = fit.standing, allocation.REACH
    else:
        standing, reach = shrinkage.without_prior(fit.evidence), allocation.REACH_OF_A_BUDGET
    runs = fit.evidence.residual, fit.counts, under_way, aim.cost[fit.order]
    next_run = partial(allocation.next_run, *standing, *runs, is_paired, learner.cases)
    choice, worth, chance = next_run(aim.tolerance, reach)
    if aim.is_cost_binding and aim.tolerance:  # the cost is weighed against the whole loss
        worth = next_run(0.0, reach)[1]
    is_too_dear = aim.is_cost_binding and worth < 0
    is_near = bool(aim.tolerance) and chance >= aim.confidence
    if choice >= 0 and not (is_too_dear or is_near):
        return int(fit.order[choice])
    started = fit.counts + under_way
    if is_paired and len(started) > 1:
        leaders = np.argsort(-fit.standing.mean, kind="stable")[:2]
        if started[behind := leaders[np.argmin(started[leaders])]] < min(FEWEST_CASES, learner.cases):
            return int(fit.order[behind])
    if is_near:
        # The check above is quick. The one that people can ask for must pass too.
        unseen = unseen_chances(fit.standing.leader, started, learner.cases).sum()
        if unseen > (1 - aim.confidence) / 2:
            choice = int(np.argmin(started))
        elif choice >= 0 and (
            pending.any() or fit.claims.probability_within(aim.tolerance) >= aim.confidence
        ):
            return "tolerance"
    return "exact" if choice < 0 else "cost" if is_too_dear else int(fit.order[choice])
