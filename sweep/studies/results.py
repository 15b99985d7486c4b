"""The results of a grid, as plain arrays of the variables that its studies declare."""

import hashlib
import json
from collections.abc import Sequence

import numpy as np

from sweep.families.grid import Grid
from sweep.studies.study import Arrays, Progress, Study, Variable


class Results:
    """Each array has all axes of the grid. One that its variable lacks has the length 1."""

    def __init__(self, grid: Grid, studies: Sequence[Study]) -> None:
        self.grid, self._studies, self.is_weighed = grid, studies, studies[0].precision.rare_errors
        self.coordinates = {name: each for study in studies for name, each in study.coordinates.items()}
        self.attributes = {name: each for study in studies for name, each in study.attributes.items()}
        self.own_measures: list[str] = json.loads(self.attributes.get("measures", "[]"))
        self.labels = {name: list(each.values) for name, each in self.coordinates.items() if not each.along}
        self.variables = {name: each for study in studies for name, each in study.variables.items()}
        self.variables["complete"] = Variable("whether every unit of the point is finished", blank=False)
        self.is_empty = np.zeros(grid.shape, bool)  # the points without a problem
        self.arrays: Arrays = {}
        for name, (_, dimensions, without, blank) in self.variables.items():
            shape = [1 if axis == without else len(values) for axis, values in grid.axes.items()]
            shape += [len(self.labels[each]) for each in dimensions]
            self.arrays[name] = np.full(shape, blank, object if isinstance(blank, str) else None)

    def fill(self, point: Progress) -> None:
        self.arrays["complete"][point.index], self.is_empty[point.index] = (
            point.complete,
            point.problem.is_void,
        )
        for study in () if point.problem.is_void else self._studies:
            for name, position, value in study.entries(point):
                self.arrays[name][(*point.index, *position)] = value

    def fill_across_points(self) -> None:
        for study in self._studies:
            study.fill_across_points(self.arrays)

    def stored_name(self, variable: str) -> str:
        """A variable gives way to an axis of the same name, such as a family's `gap`."""
        return f"result_{variable}" if variable in self.grid.axes else variable

    def digest(self) -> str:
        """Changes whenever any result does."""
        digest = hashlib.blake2b(repr([self.grid.axes, self.coordinates, self.grid.provenance()]).encode())
        for array in self.arrays.values():
            digest.update("\n".join(array.flat).encode() if array.dtype == object else array.tobytes())
        return digest.hexdigest()
