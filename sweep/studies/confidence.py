"""Policies on truths, until they stop: their samples, their errors, and the floor under the samples."""

from collections.abc import Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.methods.measures import On, by_variable, measured
from sweep.methods.optimal_shares import sample_floor
from sweep.methods.simulations import TruthSimulation
from sweep.studies.allocations import Allocations
from sweep.studies.outcome_precision import outcome_rounds
from sweep.studies.study import Entry, Progress, Study, variables


class Confidence(Study):
    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self._specs, self._allocations = settings.policies, earlier[Allocations]
        self.computations = [TruthSimulation(spec, self.precision) for spec in self._specs]
        self.declare_measures(On.TRUTHS, self._specs)
        self.variables |= variables(
            "policy",
            sample_floor="T* kl(risk, 1 - risk), for a policy that keeps that risk on every truth",
            samples_over_floor="samples over sample_floor",
            samples_over_floor_se="standard error of samples_over_floor",
        )
        self.rounds = outcome_rounds(self.computations, self.precision)

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.grid.has_truths and bool(settings.policies)

    def entries(self, point: Progress) -> Iterator[Entry]:
        for position, (spec, simulation) in enumerate(zip(self._specs, self.computations, strict=True)):
            if estimate := point.estimate(simulation):
                found = by_variable(measured(estimate, point.problem, On.TRUTHS))
                time = self._allocations.time(point)
                found["sample_floor"] = floor = sample_floor(spec, point.problem, time, found["unstopped"])
                for suffix in ("", "_se") if floor > 0 else ():
                    found[f"samples_over_floor{suffix}"] = found[f"samples{suffix}"] / floor
                yield from self.declared(found, (position,))
