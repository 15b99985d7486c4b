"""Units of work, keyed by their content and never by their place in a grid."""

import hashlib
import struct
from typing import NamedTuple, Protocol

from sweep.methods.content import Content
from sweep.methods.jobs import Job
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

    @classmethod
    def of(cls, content: Content, job: Job, first: int = 0, replications: int = 1) -> "Unit":
        described = _BLOCK.pack(first, replications, len(job.identity)) + job.identity + content.data
        return cls(content, job, first, replications, hashlib.blake2b(described, digest_size=16).digest())

    def seconds(self) -> float:
        """A rough running time."""
        return 2e-4 * (self.replications > 1) + self.replications * self.job.seconds(self.content)
