"""The exact optimum, where the problem is small enough."""

from collections.abc import Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.families.grid import Index
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.pairs import Optimum
from sweep.studies.study import Entry, Progress, Study, variables


class ExactOptimum(Study):
    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self.computations = [Optimum()]
        self.variables = variables(
            optimal="Bayes-optimal value", optimal_error="estimated numerical error of optimal"
        )

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.optimal

    def problem_at(self, index: Index, problem: EncodedProblem) -> EncodedProblem | None:
        return problem if Optimum.may_reach(problem) else None

    def entries(self, point: Progress) -> Iterator[Entry]:
        if (values := point.values.get(self.computations[0])) is not None:
            yield "optimal", (), values[0]
            yield "optimal_error", (), values[1]
