"""Policies on truths, until they stop: their samples, their errors, and the floor under the samples."""

from collections.abc import Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.methods.outcomes import TruthSimulation, outcome_results, sample_floor
from sweep.studies.allocations import Allocations
from sweep.studies.outcome_precision import outcome_rounds
from sweep.studies.policies import FOR_EACH_POLICY
from sweep.studies.study import Entry, Measure, Progress, Study, rule_coordinates, variables


class Confidence(Study):
    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self._specs, self._allocations = settings.policies, earlier[Allocations]
        self.computations = [TruthSimulation(spec, self.precision) for spec in self._specs]
        self.coordinates = rule_coordinates("policy", "policy, or sampling rule/stopping rule", self._specs)
        self.variables = FOR_EACH_POLICY | variables(
            "policy",
            pfs="probability of a false selection, whose standard error is pcs_se",
            unstopped="share of the replications that were cut off at the limit on samples",
            sample_floor="T* kl(risk, 1 - risk), for a policy that promises that risk on every truth",
            samples_over_floor="samples over sample_floor",
            samples_over_floor_se="standard error of samples_over_floor",
        )
        self.declare_shares(
            len(self._specs),
            "policy",
            shares="mean share of the samples",
            shares_se="standard error of shares",
        )
        self.measures = [
            Measure("samples", "mean number of samples", "samples_se", limit=("sample_floor", "floor")),
            Measure("samples_over_floor", "samples over the floor", "samples_over_floor_se"),
            Measure("pfs", "chance of error", "pcs_se", is_log=True),
        ]
        if any("no cost" not in example.traits for _, example in self.grid.examples()):
            self.measures.append(Measure("value", "value", "value_se"))
        self.rounds = outcome_rounds(
            self.computations, self.precision, self.precision.opportunity_cost_precision
        )

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.grid.has_truths and bool(settings.policies)

    def entries(self, point: Progress) -> Iterator[Entry]:
        for position, (spec, simulation) in enumerate(zip(self._specs, self.computations, strict=True)):
            if estimate := point.estimate(simulation):
                found = outcome_results(estimate, point.problem)
                found["sample_floor"] = floor = sample_floor(spec, self._allocations.time(point))
                if floor > 0:
                    found["samples_over_floor"] = found["samples"] / floor
                    found["samples_over_floor_se"] = found["samples_se"] / floor
                yield from self.declared(found, (position,))
