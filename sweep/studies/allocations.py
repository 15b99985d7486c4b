"""The optimal shares and the characteristic time of each truth."""

from collections.abc import Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.methods.optimal_shares import OptimalShares
from sweep.studies.study import Entry, Progress, Study, variables


class Allocations(Study):
    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self.computations = [OptimalShares()]
        self.variables = variables(characteristic_time="T*; NaN where it is not known, or does not hold")
        self.declare_shares(1, variables("alternative", optimal_shares="share of the samples that gives T*"))

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.grid.has_truths

    def time(self, point: Progress) -> float:
        return point.measured(self.computations[0])[0]

    def entries(self, point: Progress) -> Iterator[Entry]:
        if (values := point.values.get(self.computations[0])) is not None:
            yield from self.declared({"characteristic_time": values[0], "optimal_shares": values[1:]}, ())
