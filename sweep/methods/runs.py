"""Runs of a user's simulator, as a computation. Each alternative takes the place of a problem."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.simulators import Seeds
from sweep.methods.computations import Computation
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.workspace import Workspace
from sweep.usercode.own_function import OwnFunction
from sweep.usercode.watch import opened_files
from sweep_kernels.arrays import Floats

NOT_KEPT = (
    "So its runs are not kept, and each call makes them again. Read that once, outside the function; or give "
    "a version, and change it whenever that changes."
)
_VERSION = 1  # of the way in which runs are made
_MOST_SECONDS = 2.0
_UNITS_CHECKED, _RUNS_REPEATED = 3, 20


class Alternative(EncodedProblem):
    def __init__(self, own: OwnFunction, digest: bytes | None = None) -> None:
        super().__init__(digest or own.fingerprint.digest.encode())
        self.own = own

    def __reduce__(self) -> tuple[Any, ...]:
        return Alternative, (self.own, self.data)


class Runs(Computation):
    """Gives a unit's results in order. It ends early where time is up, or before a run that fails.

    The rest then come in another unit, so a unit fails only at its first run. With a `version`, the user
    answers for whatever the digests cannot see.
    """

    reads_solves = False

    def __init__(self, simulator: OwnFunction, seed: int, version: str | None) -> None:
        self.simulator, self.seeds, self.is_vouched_for = simulator, Seeds(seed), version is not None
        identity = f"runs v{_VERSION} of {simulator.fingerprint.digest}; seed {seed}; version {version!r}"
        super().__init__(simulator.name, identity)

    def seconds(self, problem: EncodedProblem) -> float:
        return 1.0

    def run(self, workspace: Workspace, first: int, count: int, *needed: Floats) -> Floats:
        assert isinstance(workspace.problem, Alternative)
        simulator, alternative = both = self.simulator, workspace.problem.own
        for own in both:
            own.note_state()
        make = partial(self._seeded, partial(simulator.function, alternative.function))
        with opened_files() as files:
            values = make(range(first, first + count))
        # A file that is gone was only a way to pass results.
        if not self.is_vouched_for and (read := sorted(file for file in files if Path(file).exists())):
            simulator.doubts.add(
                f"{simulator.title} opens {errors.listed(read, 1)} as it runs, and a change there cannot be "
                f"tracked. {NOT_KEPT}"
            )
        workspace.doubts.update(sorted(simulator.doubts)[:1])
        for own in (own for own in both if len(own.harmless_on) < _UNITS_CHECKED):
            if (found := own.suspicion()) and found.is_seen:
                again = make(range(first, first + min(len(values), _RUNS_REPEATED)))
                if not np.array_equal(again, values[: len(again)]):
                    raise SweepError(
                        f"gave another result when it was run again, as {own.title} {found.cause}. Let the "
                        "seed decide each run, as with a new np.random.default_rng(seed)."
                    )
            own.harmless_on.add(b"%d" % len(own.harmless_on))
        return values

    def _seeded(self, simulate: Callable[[int], Any], numbers: range) -> Floats:
        """Threads must take turns at `np.random` and `random`, unless the simulator leaves those alone."""
        from sweep_kernels.simulation.global_generators import generators_restored, seed_globals, states

        if self.simulator.leaves_generators_alone:
            before, values = states(), self._made(simulate, numbers)
            if states() == before:
                return values

        def with_globals(seed: int) -> Any:
            seed_globals(seed)
            return simulate(seed)

        with generators_restored():
            values, after = self._made(with_globals, numbers), states()
            seed_globals(self.seeds.of(numbers[len(values) - 1]))
            self.simulator.leaves_generators_alone = states() == after
        return values

    def _made(self, simulate: Callable[[int], Any], numbers: range) -> Floats:
        values, deadline = list[float](), time.monotonic() + _MOST_SECONDS
        for number in numbers:
            try:
                values.append(_result(simulate, self.seeds.of(number)))
            except SweepError:
                if not values:
                    raise
                break
            if time.monotonic() > deadline:
                break
        return np.array(values)


def _result(simulate: Callable[[int], Any], seed: int) -> float:
    try:
        result = simulate(seed)
    except (Exception, SystemExit) as error:
        from sweep_kernels.simulation.reasons import located

        raise SweepError(f"raised {located(error)}.") from None
    try:
        return checks.observation(result)
    except SweepError as error:
        raise SweepError(f"gave no usable result: {error}") from None
