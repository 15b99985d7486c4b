"""The names of the alternatives, for truths that have any."""

from collections.abc import Iterator, Mapping
from typing import Any

from sweep.config.settings import Settings
from sweep.studies.study import Coordinate, Entry, Progress, Study, Variable

NAME = "alternative_name"


class Names(Study):
    """They label the dimension `alternative` where all points have the same, and are else a variable."""

    def __init__(self, settings: Settings, earlier: Mapping[type[Study], Any]) -> None:
        super().__init__(settings, earlier)
        self.declare_shares(1, {NAME: Variable("name of the alternative", ("alternative",), blank="")})
        first, *others = set(self.grid.names.values())
        if self.variables and not others and len(first) == len(self.coordinates["alternative"].values):
            self.coordinates[NAME] = Coordinate(self.variables.pop(NAME).meaning, first, "alternative")

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return bool(settings.grid.names)

    def entries(self, point: Progress) -> Iterator[Entry]:
        if self.variables and (names := self.grid.names.get(point.index)):
            yield NAME, (slice(len(names)),), names
