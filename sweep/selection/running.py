"""The loop of `select`: ask, start runs, tell their results, and deal with those that fail."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.selection.checkpoint import Checkpoint, Experiment
from sweep.selection.executors import Workers
from sweep.selection.saving import Failure
from sweep.selection.selector import Selector

_SEEDS = 2**31  # every library takes a seed below this
_POLL_SECONDS = 2.0


class SimulationError(SweepError):
    """A run or its executor failed. `selector` has all that was observed until then."""

    selector: Selector


class Limits(NamedTuple):
    """`most` and `budget` count runs; the budget counts failed ones too."""

    most: int
    budget: int
    retries: int
    drops: bool


class _Run(NamedTuple):
    x: int
    number: int  # counts its alternative's runs from 0, or is the index of its case
    retries: int = 0  # so far


class Runner:
    """It drives the selector through its private methods, which know of failures and take indices as such."""

    def __init__(
        self,
        selector: Selector,
        experiment: Experiment,
        limits: Limits,
        workers: Workers,
        saved: Checkpoint | None,
    ) -> None:
        self._selector, self._experiment, self._limits = selector, experiment, limits
        self._workers, self._saved = workers, saved
        self._offset, self._factor = np.random.SeedSequence(experiment.seed).generate_state(2).tolist()
        self._running: dict[Any, _Run] = {}
        self._waiting: deque[_Run] = deque()  # to be tried again
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._error: SimulationError | None = None
        self._dropped: set[int] = set()
        self.told = self._failed = 0
        self._made = self._restore(saved) if saved else set()
        cases = (
            experiment.cases
            and np.random.default_rng(experiment.seed).permutation(len(experiment.cases)).tolist()
        )
        self._numbers: list[Iterator[int]] = [iter(cases or count()) for _ in experiment.names]

    def run(self, progress: Callable[[], None]) -> None:
        try:
            while True:
                self._start_runs()
                if not self._running:
                    break
                with suppress(Empty):
                    self._collect(self._finished.get(timeout=_POLL_SECONDS))
                    while True:
                        progress()
                        self._collect(self._finished.get_nowait())
        finally:  # for Ctrl-C
            self._abandon()
        if self._error:
            raise self._error

    def _restore(self, saved: Checkpoint) -> set[tuple[int, int]]:
        """Returns the runs that are not to be started afresh."""
        for x, number, value in saved.runs:
            self._tell(_Run(x, number), value)
        fatal = {failure.x: _Run(failure.x, number) for number, failure in saved.failures if failure.drops}
        stay_dropped = self._limits.drops and len(fatal) < len(self._experiment.names)
        for _, failure in saved.failures:
            self._count_failure(failure._replace(drops=failure.drops and stay_dropped))
        if not stay_dropped:  # they are back only if the runs that failed now succeed
            self._waiting.extend(fatal.values())
        return {run[:2] for run in (*saved.runs, *fatal.values())}

    def _start_runs(self) -> None:
        try:  # also after a fault, so that the wait for the other runs has an end
            capacity = self._workers.capacity()
        except Exception as error:
            self._blame_executor(error, list(self._running.values()))
            return self._abandon()
        most = min(self._limits.most, self._limits.budget - self._failed) - self.told
        room = 0 if self._error else max(min(capacity, most) - len(self._running), 0)
        runs = [self._waiting.popleft() for _ in range(min(room, len(self._waiting)))]
        pending = [run.x for run in (*self._running.values(), *runs)]
        self._selector._asked.update(pending)  # these are indices, whatever the alternatives are called
        for x in self._selector.ask(room - len(runs), pending=pending):
            runs.append(_Run(x, next(n for n in self._numbers[x] if (x, n) not in self._made)))
        simulate, _, alternatives, cases, *_ = self._experiment
        for run in runs:
            try:
                future = self._workers.start(
                    simulate, alternatives[run.x], cases[run.number] if cases else self._seed(run)
                )
            except Exception as error:
                return self._stop(f"the executor took no more runs: {error!r}.", error)
            self._running[future] = run
            future.add_done_callback(lambda _, own=future: self._finished.put(own))

    def _seed(self, run: _Run) -> int:
        """An odd factor maps different numbers to different seeds."""
        if self._experiment.paired:
            number = run.number
        elif self._saved:
            number = self._saved.seed_number(run.x, run.number)
        else:
            number = run.number * len(self._experiment.names) + run.x
        return int((self._offset + number * (self._factor | 1)) % _SEEDS)

    def _collect(self, future: Any) -> None:
        if (run := self._running.pop(future, None)) is None:
            return
        try:
            result, error = self._workers.outcome(future)
        except Exception as fault:
            return self._blame_executor(fault, [run, *self._running.values()])
        if error is not None:
            return self._fail(run, f"raised {error!r}.", error)
        try:
            value = checks.observation(result)
        except Exception as unusable:
            return self._fail(run, f"gave no usable result: {unusable}", unusable)
        if self._saved:
            self._saved.add(run.x, run.number, value)
        self._tell(run, value)

    def _tell(self, run: _Run, value: float) -> None:
        self._selector._take(run.x, value, run.number if self._experiment.paired else None)
        self.told += 1

    def _fail(self, run: _Run, what: str, error: BaseException) -> None:
        """A run that calls sys.exit ends the selection, as the program may have been told to stop."""
        cause = f"the simulation of alternative {self._describe(run)} {what}"
        is_last_try = run.retries >= self._limits.retries
        is_last_one = len(self._dropped | {run.x}) == len(self._experiment.names)
        if isinstance(error, SystemExit):
            return self._stop(f"{cause} Return a number in place of calling sys.exit().", error)
        if is_last_try and (is_last_one or not self._limits.drops):
            return self._stop(
                cause + " Every other alternative has been dropped." * bool(self._dropped), error
            )
        failure = Failure(run.x, cause, is_last_try and run.x not in self._dropped)
        if self._saved:
            self._saved.add_failure(run.number, failure)
        self._count_failure(failure)
        self._waiting.append(run._replace(retries=run.retries + 1))
        self._waiting = deque(each for each in self._waiting if each.x not in self._dropped)

    def _count_failure(self, failure: Failure) -> None:
        self._selector._fail(failure)
        self._failed += 1
        if failure.drops:
            self._dropped.add(failure.x)

    def _describe(self, run: _Run) -> str:
        where = f"on case {run.number}" if self._experiment.cases else f"with seed {self._seed(run)}"
        return f"'{self._experiment.names[run.x]}' {where}"

    def _blame_executor(self, error: BaseException, under_way: list[_Run]) -> None:
        names = dict.fromkeys(f"'{self._experiment.names[run.x]}'" for run in under_way)
        suspects = (
            f" Runs of {errors.listed(names, 40)} were under way; it does not tell if one was the cause."
        )
        self._stop(
            f"the executor failed: {error!r:.300}.{suspects * bool(names)} A worker may have died, or a "
            "function or result may not pickle. To find out, call select without an executor.",
            error,
        )

    def _abandon(self) -> None:
        """Keep the runs that have finished, and wait for no others."""
        for future in list(self._running):
            if future.done():
                self._collect(future)
            else:
                with suppress(Exception):  # the executor may be gone
                    future.cancel()
        self._running.clear()

    def _stop(self, message: str, cause: BaseException) -> None:
        """Runs that are under way are still waited for. The first fault is the one that is raised."""
        if self._error is None:
            kept = (
                "the checkpoint: mend it and call select again" if self._saved else "this error's .selector"
            )
            self._error = SimulationError(f"{message} The finished runs are in {kept}.")
            self._error.selector, self._error.__cause__ = self._selector, cause
