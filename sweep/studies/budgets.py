"""Sampling rules that are stopped after fixed numbers of samples."""

from collections.abc import Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.families.grid import Index
from sweep.methods.budgets import BudgetSimulation
from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.studies.study import (
    Coordinate,
    Entry,
    Measure,
    Progress,
    Round,
    Study,
    Targets,
    allowed_error,
    rule_coordinates,
    variables,
)
from sweep_kernels.estimators.estimate import SAMPLES

_PRECISION = 0.03  # mc.opportunity_cost_precision, unless it is set


class Budgets(Study):
    """A fixed budget gives the same at every cost, so along the paper's axis c only the first runs it."""

    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self.without = self.grid.cost_axis if self.grid.is_papers else None
        self._places: dict[Computation, Index] = {
            BudgetSimulation(rule, budget, self.precision.seed): (row, column)
            for row, rule in enumerate(settings.budget_rules)
            for column, budget in enumerate(settings.budgets)
        }
        self.computations, self.only_in_rounds = list(self._places), True
        self.coordinates = rule_coordinates(
            "rule", "sampling rule that is run at fixed budgets", settings.budget_rules
        )
        self.coordinates["budget"] = Coordinate("number of samples", settings.budgets)
        self.variables = variables(
            "rule",
            "budget",
            without=self.without,
            budget_opportunity_cost="opportunity cost of a sampling rule at a fixed budget",
            budget_opportunity_cost_se="standard error of budget_opportunity_cost",
            budget_weighted_samples="mean number of samples, each weighed by its cost over the mean",
            budget_replications="number of replications",
        )
        floor = "budget_floor", "floor"
        self.measures = [
            Measure("budget_opportunity_cost", "opportunity cost", "budget_opportunity_cost_se", True, floor)
        ]
        self.rounds = [Round(1, self._targets, (), "Or raise mc.opportunity_cost_precision.")]

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return bool(settings.budgets)

    def problem_at(self, index: Index, problem: EncodedProblem) -> EncodedProblem | None:
        is_first = self.without is None or index[list(self.grid.axes).index(self.without)] == 0
        return self.grid.at_unit_cost(index) if is_first else None

    def entries(self, point: Progress) -> Iterator[Entry]:
        for simulation, place in self._places.items():
            if estimate := point.estimate(simulation):
                yield "budget_opportunity_cost", place, estimate.value
                yield "budget_opportunity_cost_se", place, estimate.se
                yield "budget_weighted_samples", place, estimate.means[SAMPLES]
                yield "budget_replications", place, estimate.replications

    def _targets(self, point: Progress) -> Targets:
        share = self.precision.opportunity_cost_precision or _PRECISION
        return {
            simulation: allowed_error(latest.value, share, point.target)
            for simulation in self.computations
            if (latest := point.latest(simulation))
        }
