"""The studies of a sweep, with all their computations and rounds."""

from sweep.config.settings import Settings
from sweep.studies import studies_for


class Plan:
    def __init__(self, settings: Settings) -> None:
        self.grid, self.precision, self.studies = settings.grid, settings.precision, studies_for(settings)
        self.computations = [each for study in self.studies for each in study.computations]
        rounds = () if self.precision.replications else (r for study in self.studies for r in study.rounds)
        self.rounds = sorted(rounds, key=lambda each: each.stage)
