"""The runs of a simulator that the record lacks, as units.

Nobody knows beforehand how long a run takes, so units are sized as they go. A unit's key is a digest of the
simulator and the alternative, and then the number of its first run. So units of any sizes fit together.
"""

import hashlib
import math
from collections import deque
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np

from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.runs import Alternative, Runs
from sweep.plan.backlog import Store
from sweep.plan.pace import Pace
from sweep.plan.units import Unit
from sweep_kernels.arrays import Floats

_DIGEST, _NUMBER = 12, 4  # bytes of a key
_UNIT_SECONDS, _MOST_RUNS = 0.05, 30_000
_PARTS = 32  # each level of the search for a run that kills its worker costs some workers


class Listed(Store, Protocol):
    def __iter__(self) -> Iterator[bytes]: ...


class MissingRuns:
    """A backlog that hands out no more once a run has failed. `values` has NaN for each missing run."""

    stops_at_a_failure = True

    def __init__(self, runs: Runs, alternatives: Sequence[Alternative], count: int, record: Listed) -> None:
        self.computations: list[Computation] = [runs]
        self.pending: list[Computation] = []  # there is nothing to compile
        self.pace, self._runs, self._record = Pace(), runs, record
        self._alternatives = alternatives
        # Equal ones share their runs.
        distinct = {self._digest(each): each for each in reversed(alternatives)}
        self._values = {digest: np.full(count, np.nan) for digest in distinct}
        for key in record:
            own = self._values.get(key[:_DIGEST])
            if own is not None and (found := record.get(key)) is not None:
                first = int.from_bytes(key[_DIGEST:])
                own[first : first + len(found)] = found[: max(count - first, 0)]
        self._gaps: deque[tuple[Alternative, range]] = deque()
        for digest, alternative in reversed(distinct.items()):
            edges = np.flatnonzero(np.diff(np.isnan(self._values[digest]), prepend=False, append=False))
            self._gaps += [(alternative, range(*ends)) for ends in edges.reshape(-1, 2).tolist()]
        self.left, self._handed_out = sum(len(numbers) for _, numbers in self._gaps), 0
        self.failure: tuple[Unit, str] | None = None

    @property
    def values(self) -> Floats:
        return np.array([self._values[self._digest(each)] for each in self._alternatives])

    @property
    def unfinished(self) -> int:
        return self._handed_out if self.failure else self.left

    def next_unit(self, has_idle_worker: bool = True) -> Unit | None:
        """The alternatives take turns, so that one that fails is found early."""
        if self.failure or not self._gaps:
            return None
        alternative, numbers = self._gaps.popleft()
        each = max(self.pace.slowness(self._runs, alternative), _UNIT_SECONDS / _MOST_RUNS)
        unit = self._unit(alternative, numbers[: math.ceil(_UNIT_SECONDS / each)])
        if rest := numbers[unit.replications :]:
            self._gaps.append((alternative, rest))
        self._handed_out += unit.replications
        return unit

    def finer(self, unit: Unit) -> list[Unit]:
        numbers, size = _numbers(unit), math.ceil(unit.replications / _PARTS)
        return [self._unit(unit.problem, numbers[at : at + size]) for at in range(0, len(numbers), size)]

    def is_futile(self, unit: Unit) -> bool:
        return self.failure is not None

    def give_back(self, units: Iterable[Unit]) -> None:
        for unit in units:
            self._take_back(unit, 0)

    def settle(
        self, done: list[tuple[Unit, Floats]], failed: list[tuple[Unit, str]], doubted: Container[bytes] = ()
    ) -> None:
        self._record.append(
            (u.key, values) for u, values in done if self._runs.is_kept and u.key not in doubted
        )
        for unit, values in done:
            self._values[unit.key[:_DIGEST]][unit.first : unit.first + len(values)] = values
            self.left -= len(values)
            self._take_back(unit, len(values))
        for unit, reason in failed:
            self._handed_out -= unit.replications
            self.failure = self.failure or (unit, reason)

    def seconds_left(self) -> float:
        return self.left * self.pace.slowness(self._runs, None)

    def _take_back(self, unit: Unit, finished: int) -> None:
        assert isinstance(unit.problem, Alternative)
        self._handed_out -= unit.replications
        if rest := _numbers(unit)[finished:]:
            self._gaps.appendleft((unit.problem, rest))

    def _digest(self, alternative: EncodedProblem) -> bytes:
        return hashlib.blake2b(self._runs.identity + alternative.data, digest_size=_DIGEST).digest()

    def _unit(self, alternative: EncodedProblem, numbers: range) -> Unit:
        key = self._digest(alternative) + numbers.start.to_bytes(_NUMBER)
        return Unit(alternative, self._runs, numbers.start, len(numbers), key)


def _numbers(unit: Unit) -> range:
    return range(unit.first, unit.first + unit.replications)
