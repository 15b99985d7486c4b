"""Units of work, keyed by their content and never by their place in a grid."""

import hashlib
import struct
from typing import NamedTuple, Protocol

from sweep.errors import SweepError
from sweep.methods.computations import Job, Workspace
from sweep.methods.encoded_problem import Content
from sweep_kernels.arrays import Floats

_BLOCK = struct.Struct("<3q")


class Finished(Protocol):
    """Where the results of finished units are looked up."""

    def get(self, key: bytes, /) -> Floats | None: ...


class Unit(NamedTuple):
    """A job on a problem; for a simulation, on replications first, …, first + count − 1."""

    content: Content
    job: Job
    first: int
    replications: int
    key: bytes
    needs: tuple[bytes, ...] = ()  # the keys of the results that it reads
    needed: tuple[Floats, ...] = ()  # those results, once it is about to run

    @classmethod
    def of(cls, content: Content, job: Job, first: int = 0, replications: int = 1) -> "Unit":
        described = _BLOCK.pack(first, replications, len(job.identity)) + job.identity + content.data
        return cls(content, job, first, replications, hashlib.blake2b(described, digest_size=16).digest())

    def seconds(self) -> float:
        """A rough running time."""
        return 2e-4 * (self.replications > 1) + self.replications * self.job.seconds(self.content)

    def loaded(self, finished: Finished) -> "Unit":
        """The unit with the results that it reads."""
        needed = [values for key in self.needs if (values := finished.get(key)) is not None]
        if len(needed) < len(self.needs):
            raise SweepError("the record was damaged during this run. The same command redoes what is lost.")
        return self._replace(needed=tuple(needed)) if needed else self

    def run(self, workspace: Workspace) -> Floats:
        return self.job.run(workspace, self.first, self.replications, *self.needed)


def result_or_units(content: Content, job: Job, finished: Finished) -> Floats | list[Unit]:
    """The result of a job that is not simulated, or else the units that can run next towards it."""
    unit = Unit.of(content, job)
    if (values := finished.get(unit.key)) is not None:
        other = job.instead(content, values)
        return values if other is None else result_or_units(content, other, finished)
    needs = [Unit.of(*need) for need in job.needs(content, lambda need: finished.get(Unit.of(*need).key))]
    if not needs:
        return [unit]
    missing = [need for need in needs if finished.get(need.key) is None]
    return missing or [unit._replace(needs=tuple(need.key for need in needs))]
