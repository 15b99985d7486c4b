"""What the studies of rules and policies share: every measure, with its quantiles and paired differences."""

import json
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sweep.config.settings import Settings
from sweep.families.grid import Index
from sweep.methods.cautions import USED_UP, uses_up_a_table
from sweep.methods.comparisons import differences
from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.formulas import taken
from sweep.methods.measures import Measured, On, by_variable, error_of, measured, shown
from sweep.methods.policies import PolicySpec
from sweep.studies.study import Coordinate, Entry, Progress, Study, variables
from sweep_kernels.estimators.estimate import Estimate

log = logging.getLogger(__name__)

_LABELS = {"policy": "policy, or sampling rule/stopping rule", "rule": "sampling rule at fixed budgets"}


class RuleStudy(Study):
    """A subclass calls `declare_rules`. The first entry of a simulation's place is that of its rule."""

    on: On
    without: str | None = None  # an axis that its variables lack
    _has_warned = False

    def declare_rules(
        self, settings: Settings, specs: Sequence[PolicySpec], places: Mapping[Any, Index]
    ) -> None:
        dimension = self.on.dimensions[0]
        self.computations, self._places = list(places), places
        self.coordinates[dimension] = Coordinate(_LABELS[dimension], [spec.name for spec in specs])
        for name in dict.fromkeys(name for spec in specs for name in spec.parameters(only_given=True)):
            values = [spec.parameters().get(name, math.nan) for spec in specs]
            meaning = f"the parameter {name}, or NaN without one"
            self.coordinates[f"{dimension}_{name}"] = Coordinate(meaning, values, dimension)
        baseline, by_place = settings.baselines.get(dimension, 0), {at: each for each, at in places.items()}
        self._baseline_of = {each: by_place[baseline, *place[1:]] for each, place in places.items()}
        for each in places:
            each.needs_tallies = dimension in settings.baselines
        self.own = [each.name for each in settings.measures if specs]
        self._levels = settings.quantiles if specs else ()
        if specs:
            self.attributes = {
                f"baseline_{dimension}": specs[baseline].name,
                "measures": json.dumps(self.own),
            }
        self._declare_measures(bool(specs))

    def _declare_measures(self, has_rules: bool) -> None:
        quantile = self._levels and self.declare_levels("quantile", "level of a quantile", self._levels)
        for name, measure in shown(self.on, own=self.own).items():
            variable = self.on.prefix + name
            if name == "shares":
                meanings = _with_error(variable, measure.meaning)
                shares = variables(*self.on.dimensions, "alternative", without=self.without, **meanings)
                self.declare_shares(len(self.computations), shares)
                continue
            is_own_error = error_of(name) == f"{name}_se"
            self.declare(
                _with_error(variable, measure.meaning) if is_own_error else {variable: measure.meaning}
            )
            if measure.error and has_rules:
                self.declare(
                    _with_error(f"{variable}_difference", f"{variable} minus the baseline's, paired")
                )
            if quantile and self.on in measure.with_quantiles:
                self.declare(_with_error(f"{variable}_quantile", f"quantile of {measure.label}"), quantile)

    def declare(self, meanings: Mapping[str, str], *further: str) -> None:
        """Variables by rule, of which no two may have one name."""
        for name in meanings.keys() & self.variables.keys():
            raise taken(name.removeprefix(self.on.prefix))
        self.variables |= variables(*self.on.dimensions, *further, without=self.without, **meanings)

    def declare_levels(self, name: str, meaning: str, levels: Sequence[float]) -> str:
        """A dimension, which gives way to an axis of its name."""
        name = f"result_{name}" if name in self.grid.axes else name
        self.coordinates[name] = Coordinate(meaning, levels)
        return name

    def measured(self, point: Progress, problem: EncodedProblem, estimate: Estimate) -> dict[str, Measured]:
        if not self._has_warned and uses_up_a_table(problem, estimate):
            self._has_warned = True
            log.warning(USED_UP)
        return measured(estimate, problem, self.on)

    def measures_at(self, point: Progress, problem: EncodedProblem) -> dict[Computation, dict[str, Measured]]:
        """Of each simulation that has finished."""
        estimates = ((each, point.estimate(each)) for each in self.computations)
        return {each: self.measured(point, problem, found) for each, found in estimates if found}

    def entries_of(
        self, point: Progress, problem: EncodedProblem, finished: Mapping[Computation, dict[str, Measured]]
    ) -> Iterator[Entry]:
        for simulation, place in self._places.items():
            if (ours := finished.get(simulation)) is None:
                continue
            found = by_variable(ours) | self._quantiles(ours)
            theirs = finished.get(baseline := self._baseline_of[simulation])
            if theirs and theirs["replications"].mean != ours["replications"].mean:
                shared = [self.measured(point, problem, each) for each in point.paired(simulation, baseline)]
                ours, theirs = shared or (ours, None)
            for name, each in differences(ours, theirs or {}).items():
                found |= {f"{name}_difference": each.mean, f"{name}_difference_se": each.se}
            yield from self.declared(found, place, self.on.prefix)

    def _quantiles(self, measures: Mapping[str, Measured]) -> dict[str, Any]:
        found = {}
        for name, each in measures.items():
            if each.spreads and f"{self.on.prefix}{name}_quantile" in self.variables:
                both = each.spreads[0].quantile_and_error(self._levels)
                found[f"{name}_quantile"], found[f"{name}_quantile_se"] = both
        return found


def _with_error(variable: str, meaning: str) -> dict[str, str]:
    return {variable: meaning, f"{variable}_se": f"standard error of {variable}"}
