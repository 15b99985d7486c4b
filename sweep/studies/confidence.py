"""Policies on truths, until they stop: their samples, their errors, and the floor under the samples."""

from collections.abc import Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.methods.measures import On
from sweep.methods.optimal_shares import sample_floor
from sweep.methods.simulations import TruthSimulation
from sweep.studies.allocations import Allocations
from sweep.studies.outcome_precision import outcome_rounds
from sweep.studies.rule_study import RuleStudy
from sweep.studies.study import Entry, Progress, Study


class Confidence(RuleStudy):
    on = On.TRUTHS

    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self._specs, self._allocations = settings.policies, earlier[Allocations]
        simulations = (TruthSimulation(spec, self.precision, settings.measures) for spec in self._specs)
        self.declare_rules(settings, self._specs, {each: (at,) for at, each in enumerate(simulations)})
        self.declare(
            {
                "sample_floor": "T* kl(risk, 1 - risk), for a policy that keeps that risk on every truth",
                "samples_over_floor": "samples over sample_floor",
                "samples_over_floor_se": "standard error of samples_over_floor",
            }
        )
        self.rounds = outcome_rounds(self.computations, self.precision)

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.grid.has_truths and bool(settings.policies)

    def entries(self, point: Progress) -> Iterator[Entry]:
        finished = self.measures_at(point, point.problem)
        yield from self.entries_of(point, point.problem, finished)
        for position, (spec, simulation) in enumerate(zip(self._specs, self.computations, strict=True)):
            if found := finished.get(simulation):
                floor = sample_floor(
                    spec, point.problem, self._allocations.time(point), found["unstopped"].mean
                )
                yield "sample_floor", (position,), floor
                if floor > 0:
                    yield "samples_over_floor", (position,), found["samples"].mean / floor
                    yield "samples_over_floor_se", (position,), found["samples"].se / floor
