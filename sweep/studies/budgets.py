"""Sampling rules that are stopped after fixed numbers of samples."""

from collections.abc import Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.families.grid import Index
from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.outcomes import BudgetSimulation, outcome_results
from sweep.studies.outcome_precision import outcome_rounds
from sweep.studies.study import (
    Coordinate,
    Entry,
    Measure,
    Progress,
    Study,
    rule_coordinates,
    variables,
)

_PRECISION = 0.03  # mc.opportunity_cost_precision, on problems, unless it is set


class Budgets(Study):
    """A fixed budget gives the same at every cost, so along the paper's axis c only the first runs it."""

    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self.without = self.grid.cost_axis if self.grid.is_papers else None
        self._places: dict[Computation, Index] = {
            BudgetSimulation(rule, budget, self.precision): (row, column)
            for row, rule in enumerate(settings.budget_rules)
            for column, budget in enumerate(settings.budgets)
        }
        self.computations, self.only_in_rounds = list(self._places), not self.grid.has_truths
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
            budget_pcs="probability of correct selection",
            budget_pfs="probability of a false selection",
            budget_pcs_se="standard error of budget_pcs and of budget_pfs",
            budget_replications="number of replications",
        )
        self.declare_shares(
            len(self._places),
            "rule",
            "budget",
            without=self.without,
            budget_shares="mean share of the samples",
            budget_shares_se="standard error of budget_shares",
        )
        floor = "budget_floor", "floor"
        self.measures = [
            Measure("budget_pfs", "chance of error", "budget_pcs_se", is_log=True),
            Measure("budget_opportunity_cost", "opportunity cost", "budget_opportunity_cost_se", True, floor),
        ]
        share = self.precision.opportunity_cost_precision or (None if self.grid.has_truths else _PRECISION)
        self.rounds = outcome_rounds(self.computations, self.precision, share)

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return bool(settings.budgets)

    def problem_at(self, index: Index, problem: EncodedProblem) -> EncodedProblem | None:
        is_first = self.without is None or index[list(self.grid.axes).index(self.without)] == 0
        return self.grid.at_unit_cost(index) if is_first else None

    def entries(self, point: Progress) -> Iterator[Entry]:
        estimates = {place: found for each, place in self._places.items() if (found := point.estimate(each))}
        problem = self.grid.at_unit_cost(point.index) if estimates else point.problem
        for place, estimate in estimates.items():
            yield from self.declared(outcome_results(estimate, problem), place, "budget_")
