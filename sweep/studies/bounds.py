"""Upper bounds on the optimal value, and the tightest of them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.methods.bounds import bound_computation
from sweep.methods.computations import DirectBound, LagrangianShare
from sweep.studies import best_estimate
from sweep.studies.study import Coordinate, Entry, Progress, Study, variables


class Bounds(Study):
    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        seed, standards = settings.precision.seed, settings.grid.standards
        self.named = {name: bound_computation(name, seed, settings.pair_solves) for name in settings.bounds}
        # Regret and opportunity cost are measured from `simple`, so it runs even if it was not asked for.
        self.simple = self.named.get("simple")
        if self.simple is None and (settings.policies or settings.budget_rules):
            self.simple = DirectBound("simple")
        self._curve = LagrangianShare(standards) if standards else None
        self.computations = [*filter(None, dict.fromkeys((self.simple, self._curve, *self.named.values())))]
        self.coordinates["bound"] = Coordinate("upper bound", list(self.named))
        self.variables = variables(
            "bound",
            upper_bound="upper bound on the optimal value",
            upper_bound_se="standard error of upper_bound (0 where nothing is simulated)",
        ) | variables(
            ub="tightest upper bound",
            ub_se="standard error of ub, allowing for its choice",
            d_star="largest minimiser of the Lagrangian bound R(d)",
        )
        if standards:
            self.coordinates["d"] = Coordinate(
                "standard against which each alternative is measured", standards
            )
            self.variables |= variables("d", R_x="the last alternative's share of R(d)")

    def entries(self, point: Progress) -> Iterator[Entry]:
        bounds = list(map(point.measured, self.named.values()))
        for position, (value, se) in enumerate(bounds):
            yield "upper_bound", (position,), value
            yield "upper_bound_se", (position,), se
        if (lagrangian := self.named.get("lagrangian")) in point.values:
            yield "d_star", (), point.values[lagrangian][1]
        if self._curve in point.values:
            yield "R_x", (), point.values[self._curve]
        if point.complete and (bounds := [bound for bound in bounds if not math.isnan(bound[0])]):
            tightest = best_estimate.lowest(bounds)
            yield "ub", (), tightest.value
            yield "ub_se", (), tightest.se
