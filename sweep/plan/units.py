"""Units of work, keyed by what they compute and never by their place in a grid."""

import hashlib
import struct
from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from sweep.errors import SweepError
from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.workspace import Workspace
from sweep_kernels.arrays import Floats

_BLOCK = struct.Struct("<3q")


class Finished(Protocol):
    """Where the results of finished units are looked up."""

    def get(self, key: bytes, /) -> Floats | None: ...


class Unit(NamedTuple):
    """A computation on a problem; for a simulation, on replications first, …, first + count − 1."""

    problem: EncodedProblem
    computation: Computation
    first: int
    replications: int
    key: bytes
    needs: tuple[bytes, ...] = ()  # the keys of the results that it reads
    needed: tuple[Floats, ...] = ()  # those results, once it is about to run
    riders: tuple["Unit", ...] = ()  # shorter units that run along with it, on its path

    @classmethod
    def of(
        cls, problem: EncodedProblem, computation: Computation, first: int = 0, replications: int = 1
    ) -> "Unit":
        described = (
            _BLOCK.pack(first, replications, len(computation.identity)) + computation.identity + problem.data
        )
        return cls(
            problem, computation, first, replications, hashlib.blake2b(described, digest_size=16).digest()
        )

    def seconds(self) -> float:
        """A rough running time."""
        return 2e-4 * (self.replications > 1) + self.replications * self.computation.seconds(self.problem)

    def loaded(self, finished: Finished) -> "Unit":
        """The unit with the results that it reads."""
        needed = [values for key in self.needs if (values := finished.get(key)) is not None]
        if len(needed) < len(self.needs):
            raise SweepError("the record was damaged during this run. The same command redoes what is lost.")
        return self._replace(needed=tuple(needed)) if needed else self

    def run(self, workspace: Workspace) -> Floats:
        if others := [rider.computation for rider in self.riders]:
            return self.computation.run_with(others, workspace, self.first, self.replications)
        return self.computation.run(workspace, self.first, self.replications, *self.needed)

    def shared_out(self, values: Floats) -> list[tuple["Unit", Floats]]:
        """Itself and each rider, with its part of what `run` gave."""
        if not self.riders:
            return [(self, values)]
        units = self, *self.riders
        ends = values[: len(units) - 1].cumsum().astype(int)
        return list(zip(units, np.split(values[len(units) :], ends), strict=True))


def bundled(units: Iterable[Unit]) -> list[Unit]:
    """Units that simulate the same block of the same path become riders of the longest of them."""
    groups: dict[object, list[Unit]] = {}
    for unit in units:
        path = unit.computation.path
        groups.setdefault(
            (path, unit.problem.data, unit.first, unit.replications) if path else unit.key, []
        ).append(unit)
    ordered = (sorted(group, key=Unit.seconds) if len(group) > 1 else group for group in groups.values())
    return [longest._replace(riders=tuple(others)) if others else longest for *others, longest in ordered]


def result_or_units(
    problem: EncodedProblem, computation: Computation, finished: Finished
) -> Floats | list[Unit]:
    """The result of a computation that is not simulated, or else the units that can run next towards it."""
    unit = Unit.of(problem, computation)
    if (values := finished.get(unit.key)) is not None:
        other = computation.instead(problem, values)
        return values if other is None else result_or_units(problem, other, finished)
    needs = [
        Unit.of(*need) for need in computation.needs(problem, lambda need: finished.get(Unit.of(*need).key))
    ]
    if not needs:
        return [unit]
    missing = [need for need in needs if finished.get(need.key) is None]
    return missing or [unit._replace(needs=tuple(need.key for need in needs))]
