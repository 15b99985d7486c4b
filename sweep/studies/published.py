"""Our results beside published ones."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sweep.config.settings import Settings
from sweep.families.grid import Index
from sweep.families.published import PublishedGrid
from sweep.methods.computations import Computation
from sweep.methods.measures import On, measured
from sweep.methods.simulations import BudgetSimulation, TruthSimulation
from sweep.studies.study import Entry, Progress, Study, variables


class Published(Study):
    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        assert isinstance(self.grid, PublishedGrid)
        self._cases, precision = self.grid.cases, self.precision
        self.computations = [
            BudgetSimulation(case.rule, case.budget, precision)
            if case.budget
            else TruthSimulation(case.rule, precision)
            for case in self._cases
        ]
        self.variables = variables(
            published="the published value of the measure",
            published_se="standard error of published",
            ours="our value of the measure",
            ours_se="standard error of ours",
            errors_apart="ours minus published, in standard errors of that difference",
        )

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return isinstance(settings.grid, PublishedGrid)

    def computations_at(self, index: Index) -> Sequence[Computation]:
        return [self.computations[index[0]]]

    def entries(self, point: Progress) -> Iterator[Entry]:
        case = self._cases[point.index[0]]
        found = {"published": case.value, "published_se": case.se}
        if estimate := point.estimate(self.computations[point.index[0]]):
            on, measure = (On.BUDGETS, "pcs") if case.budget else (On.TRUTHS, "samples")
            own = measured(estimate, point.problem, on)[measure]
            ours, se = own.mean, own.se
            apart = (ours - case.value) / (math.hypot(se, case.se) or math.nan)
            found |= {"ours": ours, "ours_se": se, "errors_apart": apart}
        yield from self.declared(found, ())
