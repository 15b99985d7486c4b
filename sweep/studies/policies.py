"""Policies that decide for themselves when to stop, and the best of them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.measures import Measured, On
from sweep.methods.registry import PAPER_POLICIES
from sweep.methods.simulations import PolicySimulation
from sweep.studies import best_estimate
from sweep.studies.bounds import Bounds
from sweep.studies.outcome_precision import allowed_error
from sweep.studies.rule_study import RuleStudy
from sweep.studies.study import Entry, Progress, Round, Study, Targets, Variable, suiting, variables
from sweep_kernels.estimators.estimate import LOSS, Estimate, paired_se, with_loss

_CLEARLY = 4.0  # a policy is beaten if a rival is ahead by so many standard errors of each
_GROWTH_IN_A_RACE = 4  # of a policy's replications in one round, so that a beaten one is found out early


class Policies(RuleStudy):
    on = On.PROBLEMS

    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        precision, self._simple = self.precision, earlier[Bounds].simple
        simulations = [PolicySimulation(spec, precision, settings.measures) for spec in settings.policies]
        self.named: dict[str, Computation] = {each.name: each for each in simulations}
        self.declare_rules(settings, settings.policies, {each: (at,) for at, each in enumerate(simulations)})
        self.declare(
            {
                "difference": "value minus that of the best policy",
                "difference_se": "paired standard error of difference",
                "regret": "simple bound minus value: opportunity cost plus sampling cost",
            }
        )
        self.variables |= variables(
            lb="value of the best policy", lb_se="standard error of lb, allowing for its choice"
        )
        self.variables["best_policy"] = Variable("policy with the highest value", blank="")
        if precision.beaten_precision:
            self.only_in_rounds = True
            self.rounds.append(Round(0, self._race, self.computations, most_growth=_GROWTH_IN_A_RACE))
        if precision.opportunity_cost_precision:
            self.rounds.append(
                Round(3, self._opportunity_costs, None, "Or raise mc.opportunity_cost_precision.")
            )

    def measured(self, point: Progress, problem: EncodedProblem, estimate: Estimate) -> dict[str, Measured]:
        return super().measured(point, problem, with_loss(estimate, point.measured(self._simple)[0]))

    def entries(self, point: Progress) -> Iterator[Entry]:
        simple, estimates = point.measured(self._simple)[0], list(map(point.estimate, self.computations))
        for position, estimate in enumerate(estimates):
            if estimate:
                yield "regret", (position,), simple - estimate.value
        yield from self.entries_of(point, point.problem, self.measures_at(point, point.problem))
        if point.complete and (names := list(suiting(point, self.named))):
            best, finished = self.best_of(point, names), list(filter(None, estimates))
            yield "lb", (), best.value
            yield "lb_se", (), best.se
            yield "best_policy", (), names[best.position]
            for position, estimate in enumerate(estimates):
                if estimate:
                    yield "difference", (position,), estimate.value - best.value
                    yield "difference_se", (position,), paired_se(estimate, finished[best.position])

    def best_of(self, point: Progress, names: Iterable[str]) -> best_estimate.Pick:
        return best_estimate.highest(point.measured(self.named[name]) for name in names)

    def _race(self, point: Progress) -> Targets:
        """A policy that is clearly beaten needs only a share of its distance from the best.

        One that could be the best, or the best of the paper's nine, needs the full target.
        """
        estimates = {name: latest for name, each in self.named.items() if (latest := point.latest(each))}
        best = max((estimate.value for estimate in estimates.values()), default=math.nan)
        lower_limits = {name: estimate.value - _CLEARLY * estimate.se for name, estimate in estimates.items()}
        papers = PAPER_POLICIES if all(name in estimates for name in PAPER_POLICIES) else ()
        share, targets = self.precision.beaten_precision or 0.0, {}
        for name, estimate in estimates.items():
            to_beat = max(lower_limits[rival] for rival in (papers if name in papers else estimates))
            is_beaten = estimate.value + _CLEARLY * estimate.se < to_beat
            targets[self.named[name]] = max(point.target, is_beaten * share * (best - estimate.value))
        return targets

    def _opportunity_costs(self, point: Progress) -> Targets:
        """The error of each value at which that of its opportunity cost is small enough."""
        share, targets = self.precision.opportunity_cost_precision or 0.0, {}
        for simulation in self.computations:
            if (latest := point.latest(simulation)) and latest.errors[LOSS]:
                loss = with_loss(latest, point.measured(self._simple)[0]).means[LOSS]
                targets[simulation] = (
                    allowed_error(loss, share, point.target) * latest.se / latest.errors[LOSS]
                )
        return targets
