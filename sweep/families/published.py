"""Published results as a family: each case is a truth, with the rule that its authors ran on it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sweep import errors
from sweep.errors import SweepError
from sweep.families.grid import Grid, Index
from sweep.inputs import checks
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.encoded_truth import EncodedTruth
from sweep.methods.policies import PolicySpec, parse_policy
from sweep.methods.suitability import check_suits
from sweep.truth import Truth

_KEYS = "source", "truth", "rule", "budget", "value", "se"


class Case(NamedTuple):
    """`value` is the chance of a correct selection at the budget; without one, the mean number of samples."""

    source: str
    truth: EncodedTruth
    rule: PolicySpec
    budget: int | None
    value: float
    se: float


class PublishedGrid(Grid):
    """Its one axis is `case`, which counts the rows from 1."""

    has_truths, scale = True, float("inf")

    def __init__(self, config: Mapping[str, Any]) -> None:
        if not (isinstance(rows := config["published"], list) and rows):
            raise SweepError("grid.published must be a list of cases, as in the grid 'published'.")
        self.cases = [_case(number, row) for number, row in enumerate(rows, 1)]
        super().__init__(config["name"] or "published", {"case": list(range(1, len(rows) + 1))}, None, False)

    def problem(self, index: Index) -> EncodedProblem:
        return self.cases[index[0]].truth

    def examples(self) -> list[tuple[Index, EncodedProblem]]:
        return [(index, self.problem(index)) for index in self.indices()]

    def further_coordinates(self) -> Mapping[str, tuple[str, list[Any]]]:
        settings = [
            f"{case.rule.name}, k = {case.truth.k}" + (f", budget {case.budget}" if case.budget else "")
            for case in self.cases
        ]
        measures = ["pcs" if case.budget else "samples" for case in self.cases]
        found = {"source": [case.source for case in self.cases], "setting": settings, "measure": measures}
        return {name: ("case", values) for name, values in found.items()}


def _case(number: int, row: Any) -> Case:
    try:
        for key in row.keys() - _KEYS:
            raise errors.unknown("key", key, _KEYS)
        budget = checks.whole("budget", row["budget"], 1, 10**7) if "budget" in row else None
        truth, rule = (
            EncodedTruth.of_truth(Truth(**row["truth"])),
            parse_policy(row["rule"], at_budgets=bool(budget)),
        )
        check_suits(rule, truth, budget)
        return Case(
            str(row["source"]), truth, rule, budget, *(checks.real(key, row[key]) for key in _KEYS[-2:])
        )
    except (SweepError, AttributeError, KeyError, TypeError) as error:
        cause = error if isinstance(error, SweepError) else f"give it {errors.listed(_KEYS)} ({error!r})."
        raise SweepError(f"case {number} of grid.published: {cause}") from None
