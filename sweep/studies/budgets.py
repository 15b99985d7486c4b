"""Sampling rules that are stopped after fixed numbers of samples."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweep.config.settings import Settings
from sweep.families.grid import Index
from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.measures import On, by_variable, measured
from sweep.methods.simulations import BudgetSimulation
from sweep.studies.allocations import Allocations
from sweep.studies.outcome_precision import outcome_rounds
from sweep.studies.study import Coordinate, Entry, Progress, Study, variables

_USUAL = 0.03  # mc.opportunity_cost_precision, on problems, unless it is set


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
        self.declare_measures(On.BUDGETS, settings.budget_rules, self.without)
        self.coordinates["budget"] = Coordinate("number of samples", settings.budgets)
        if self.grid.has_truths:
            self._allocations: Allocations = earlier[Allocations]
            meaning = "exp(-budget / T*): the best slope of log pfs for fixed shares; no floor"
            self.variables |= variables("budget", best_rate=meaning)
        self.rounds = outcome_rounds(self.computations, self.precision, 0 if self.grid.has_truths else _USUAL)

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return bool(settings.budgets)

    def problem_at(self, index: Index, problem: EncodedProblem) -> EncodedProblem | None:
        is_first = self.without is None or index[list(self.grid.axes).index(self.without)] == 0
        return self.grid.at_unit_cost(index) if is_first else None

    def entries(self, point: Progress) -> Iterator[Entry]:
        estimates = {place: found for each, place in self._places.items() if (found := point.estimate(each))}
        problem = self.grid.at_unit_cost(point.index) if estimates else point.problem
        if problem.truth and "bernoulli" not in problem.traits:
            budgets = self.coordinates["budget"].values
            yield "best_rate", (), np.exp(-np.divide(budgets, self._allocations.time(point)))
        for place, estimate in estimates.items():
            yield from self.declared(by_variable(measured(estimate, problem, On.BUDGETS)), place, "budget_")
