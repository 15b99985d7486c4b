"""Sampling rules that are stopped after fixed numbers of samples."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweep.config.settings import Settings
from sweep.families.grid import Index
from sweep.methods.comparisons import along_budgets, budget_for
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.measures import On
from sweep.methods.simulations import BudgetSimulation
from sweep.studies.allocations import Allocations
from sweep.studies.outcome_precision import outcome_rounds
from sweep.studies.rule_study import RuleStudy
from sweep.studies.study import Coordinate, Entry, Progress, Study, variables

_USUAL = 0.03  # mc.opportunity_cost_precision, on problems, unless it is set


class Budgets(RuleStudy):
    """A fixed budget gives the same at every cost, so along the paper's axis c only the first runs it."""

    on = On.BUDGETS

    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self.without = self.grid.cost_axis if self.grid.is_papers else None
        self._curves = [
            [BudgetSimulation(rule, budget, self.precision, settings.measures) for budget in settings.budgets]
            for rule in settings.budget_rules
        ]
        places = {each: (row, at) for row, curve in enumerate(self._curves) for at, each in enumerate(curve)}
        self.declare_rules(settings, settings.budget_rules, places)
        self.only_in_rounds, self._pcs_levels = not self.grid.has_truths, settings.pcs_levels
        if self._pcs_levels:
            self.variables |= variables(
                "rule",
                self.declare_levels("pcs_level", "chance of a correct selection", self._pcs_levels),
                without=self.without,
                budget_for="budget at which budget_pcs reaches the level; NaN unless two budgets enclose it",
                budget_for_se="standard error of budget_for",
            )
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
        has_any = any(map(point.latest, self.computations))
        problem = self.grid.at_unit_cost(point.index) if has_any else point.problem
        budgets, finished = self.coordinates["budget"].values, self.measures_at(point, problem)
        if problem.truth and "bernoulli" not in problem.traits:
            yield "best_rate", (), np.exp(-np.divide(budgets, self._allocations.time(point)))
        yield from self.entries_of(point, problem, finished)
        for row, curve in enumerate(self._curves):
            own = (
                [each for each in curve if each.suits(problem)] if curve[1:] and curve[-1] in finished else []
            )
            if own and all(each in finished and finished[each]["pfs"].spreads for each in own):
                pfs = along_budgets([{"pfs": finished[each]["pfs"]} for each in own])["pfs"]
                for at, level in enumerate(self._pcs_levels):
                    found = budget_for(level, [each.budget for each in own], pfs)
                    yield from self.declared(
                        dict(zip(("for", "for_se"), found, strict=True)), (row, at), "budget_"
                    )
