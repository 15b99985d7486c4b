"""The gap between the tightest bound and the best policy: ours, and the paper's."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.methods.computations import Computation
from sweep.methods.registry import PAPER_POLICIES
from sweep.studies import best_estimate
from sweep.studies.bounds import Bounds
from sweep.studies.outcome_precision import allowed_error
from sweep.studies.policies import Policies
from sweep.studies.study import Entry, Progress, Round, Study, Targets, suiting, variables
from sweep_kernels.estimators.estimate import excess_regret

_SIDE_SHARE = 0.65  # of the gap's allowed error, for the bound and for the policy; under 1/√2, so both fit


class Gaps(Study):
    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self._bounds: Bounds = earlier[Bounds]
        self._policies: Policies = earlier[Policies]
        self.variables = variables(
            gap="optimality gap, ub - lb",
            gap_se="standard error of gap",
            excess_regret="most by which the best policy's regret exceeds the least, as a share of it",
            excess_regret_se="standard error of excess_regret",
            paper_lb="value of the best of the paper's nine policies",
            paper_lb_se="standard error of paper_lb and of paper_gap",
            paper_gap="the paper's gap, lagrangian - paper_lb",
        )
        if self.precision.gap_precision:
            self.rounds = [Round(2, self._targets, None, "Or raise mc.gap_precision.")]

    def entries(self, point: Progress) -> Iterator[Entry]:
        if not (self._policies.named and point.complete):
            return
        bounds, names = (suiting(point, study.named) for study in (self._bounds, self._policies))
        if not (bounds and names):
            return
        upper = best_estimate.lowest(map(point.measured, bounds.values()))
        lower = self._policies.best_of(point, names)
        found = {"gap": upper.value - lower.value, "gap_se": math.hypot(upper.se, lower.se)}
        found["excess_regret"], found["excess_regret_se"] = excess_regret(
            found["gap"], point.measured(self._bounds.simple)[0] - upper.value, upper.se, lower.se
        )
        if "lagrangian" in bounds and all(name in names for name in PAPER_POLICIES):
            _, found["paper_lb"], found["paper_lb_se"] = self._policies.best_of(point, PAPER_POLICIES)
            found["paper_gap"] = point.measured(bounds["lagrangian"])[0] - found["paper_lb"]
        yield from ((name, (), value) for name, value in found.items())

    def _targets(self, point: Progress) -> Targets:
        """For the lowest bound and the best policy, if the gap's error is too large."""
        bounds, policies = (_so_far(point, study.named) for study in (self._bounds, self._policies))
        if not (bounds and policies):
            return {}
        upper, lower = best_estimate.lowest(bounds.values()), best_estimate.highest(policies.values())
        allowed = allowed_error(upper.value - lower.value, self.precision.gap_precision or 0.0, point.target)
        if math.hypot(upper.se, lower.se) <= allowed:
            return {}
        targets = {}
        for pick, side in (upper, bounds), (lower, policies):
            simulation, (_, own_se) = list(side.items())[pick.position]
            if pick.se > _SIDE_SHARE * allowed:  # it is wider than the simulation's own, for being picked
                targets[simulation] = own_se * _SIDE_SHARE * allowed / pick.se
        return targets


def _so_far(point: Progress, named: Mapping[str, Computation]) -> dict[Computation, tuple[float, float]]:
    """Values and errors, also of simulations that have not met their targets."""
    return {
        each: (latest.value, latest.se) if latest else point.measured(each)
        for each in named.values()
        if (latest := point.latest(each)) or each in point.values
    }
