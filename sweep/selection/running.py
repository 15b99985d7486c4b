"""The loop of `select`: ask, start runs, and tell their results."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.selection.checkpoint import Checkpoint, Failed
from sweep.selection.copies import Copies
from sweep.selection.executors import POLL_SECONDS, Workers
from sweep.selection.experiment import Experiment, Trial, Trials
from sweep.selection.failures import Blame, HopelessError, wait_after
from sweep.selection.saving import Failure
from sweep.selection.selector import Selector, selector_of
from sweep.selection.state import State

_NEW_FOR_EACH_OLD = 9  # runs on added cases; the earlier runs then weigh at most a tenth


class SimulationError(SweepError):
    """A run or its executor failed. `selector` has all that was observed until then."""

    selector: Selector


class Limits(NamedTuple):
    """`most` and `budget` count runs; the budget counts failed ones too."""

    most: int
    budget: int
    retries: int
    on_error: str


class _Try(NamedTuple):
    trial: Trial
    failed: int = 0  # tries so far
    due: float = 0.0


class Runner:
    def __init__(
        self, state: State, experiment: Experiment, limits: Limits, workers: Workers, saved: Checkpoint | None
    ) -> None:
        self._state, self._experiment, self._limits = state, experiment, limits
        self._workers, self._saved = workers, saved
        self._trials = saved.trials() if saved else Trials(experiment)
        self._numbers = [self._trials.numbers() for _ in experiment.names]
        self._blame = Blame(state)
        self._copies = Copies(can_results_tie=bool(experiment.cases) and not experiment.repeats)
        self._running: dict[Any, _Try] = {}
        self._waiting: list[_Try] = []  # each keeps its worker free, so that an outage fails few runs
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._error: SimulationError | None = None
        self._taken: set[Trial] = set()  # runs that are not to be started afresh
        self._again: deque[Trial] = deque()  # runs that failed in an earlier call, and come first
        self._owed: deque[Trial] = deque()  # runs on cases that were added, which come next
        self._on_probation: dict[Trial, int] = {}  # of those that dropped: the place of the failure

    def run(self, progress: Callable[[], None]) -> None:
        if self._saved:
            self._restore(self._saved)
        try:
            while True:
                self._start_runs()
                if not self._running and not self._waiting:
                    break
                now = time.monotonic()
                wait = min([POLL_SECONDS, *(max(each.due - now, 0.01) for each in self._waiting)])
                with suppress(Empty):
                    self._collect(self._finished.get(timeout=wait))
                    while True:
                        progress()
                        self._collect(self._finished.get_nowait())
        finally:  # for Ctrl-C
            self._abandon()
        self._conclude()
        if self._error:
            raise self._error

    def _restore(self, saved: Checkpoint) -> None:
        for trial, value in saved.runs.items():
            self._tell(trial, value)
        given_up = {each.trial: each for each in saved.failures if each.fate and each.trial not in saved.runs}
        fatal = {trial.x for trial, each in given_up.items() if each.fate == "drop"}
        stay = self._limits.on_error == "drop" and (
            self._experiment.paired or len(fatal) < len(self._experiment.names)
        )
        for failed in saved.failures:
            trial, why, fate = failed
            if given_up.get(trial) is not failed:
                self._state.fail(Failure(trial.x, why, False))
                continue
            place = self._blame.record(trial, why)
            if fate == "drop" and stay and trial.x not in saved.changed:
                with self._unless_hopeless():
                    self._blame.accuse(trial, place)
            elif fate == "drop":
                self._on_probation[trial] = place
                self._again.append(trial)
            elif self._limits.on_error == "raise":
                self._again.append(trial)
        self._taken = {*saved.runs, *given_up}
        made: list[set[int]] = [set() for _ in self._experiment.names]
        for x, number in self._taken:
            made[x].add(number)
        owed = [self._trials.owed(numbers, _NEW_FOR_EACH_OLD) for numbers in made]
        turns = ((turn / len(own), x, n) for x, own in enumerate(owed) for turn, n in enumerate(own))
        self._owed.extend(Trial(x, number) for _, x, number in sorted(turns))

    def _start_runs(self) -> None:
        try:  # also after a fault, so that the wait for the other runs has an end
            capacity = self._workers.capacity()
        except Exception as error:
            self._blame_executor(error, [each.trial for each in self._running.values()])
            return self._abandon()
        state, limits = self._state, self._limits
        left = 0 if self._error else min(limits.most - len(state.told), limits.budget - state.spent)
        left = max(left - len(self._running), 0)
        self._waiting = [each for each in self._waiting if each.trial.x not in state.dropped][:left]
        room = min(capacity - len(self._running), left) - len(self._waiting)
        self._waiting += map(_Try, self._next_trials(room) if room > 0 else ())
        now, waiting, self._waiting = time.monotonic(), self._waiting, []
        for each in waiting:
            if each.due > now:
                self._waiting.append(each)
                continue
            try:
                future = self._workers.start(*self._trials.call(each.trial))
            except Exception as error:
                return self._stop(f"the executor took no more runs: {error!r}.", error)
            self._running[future] = each
            future.add_done_callback(lambda _, own=future: self._finished.put(own))

    def _next_trials(self, room: int) -> list[Trial]:
        pending = [each.trial for each in (*self._running.values(), *self._waiting)]
        trials: list[Trial] = []
        while self._again and len(trials) < room:
            trials.append(self._again.popleft())
        busy = {trial.number for trial in (*pending, *trials)}
        trials += self._blame.witnesses(busy)[: room - len(trials)]
        self._taken.update(trials)
        while self._owed and len(trials) < room:
            if self._is_open(trial := self._owed.popleft()):
                trials.append(trial)
                self._taken.add(trial)
        for x in self._state.choose(room - len(trials), [trial.x for trial in (*pending, *trials)]):
            trials += islice((t for n in self._numbers[x] if (t := Trial(x, n)) not in self._taken), 1)
            self._taken.update(trials[-1:])
        return trials

    def _is_open(self, trial: Trial) -> bool:
        return trial not in self._taken and trial.x not in self._state.dropped

    def _collect(self, future: Any) -> None:
        if (attempt := self._running.pop(future, None)) is None:
            return
        trial = attempt.trial
        try:
            outcome = self._workers.outcome(future)
        except Exception as fault:
            return self._blame_executor(fault, [trial, *(each.trial for each in self._running.values())])
        if outcome.error is not None:
            return self._fail(attempt, f"raised {outcome.error!r}.", outcome.error)
        try:
            value = checks.observation(outcome.result)
        except Exception as unusable:
            return self._fail(attempt, f"gave no usable result: {unusable}", unusable)
        if self._saved:
            self._saved.add(trial, value)
        self._copies.add(trial.x, self._trials.luck(trial), value, outcome)
        self._on_probation.pop(trial, None)
        self._tell(trial, value)

    def _tell(self, trial: Trial, value: float) -> None:
        self._state.take(trial.x, value, self._trials.case(trial.number) if self._experiment.paired else None)
        with self._unless_hopeless():
            self._blame.succeed(trial)

    def _fail(self, attempt: _Try, what: str, error: BaseException) -> None:
        """A run that calls sys.exit ends the selection, as the program may have been told to stop."""
        trial, failed, on_error = attempt.trial, attempt.failed + 1, self._limits.on_error
        why = f"the simulation of alternative {self._trials.describe(trial)} {what}"
        if isinstance(error, SystemExit):
            return self._stop(f"{why} Return a number in place of calling sys.exit().", error)
        is_last_try = failed > self._limits.retries
        if is_last_try and on_error == "raise":
            return self._stop(why, error)
        fate = on_error if is_last_try else None
        if is_last_try:
            self._on_probation.pop(trial, None)
            try:
                self._blame.lose(trial, why, drops=on_error == "drop")
            except HopelessError as hopeless:
                fate = None  # so that the next call makes it again
                self._stop(str(hopeless), error)
        else:
            self._state.fail(Failure(trial.x, why, False))
            self._waiting.append(_Try(trial, failed, time.monotonic() + wait_after(failed)))
        if self._saved:
            self._saved.add_failure(Failed(trial, why, fate))

    def _conclude(self) -> None:
        with self._unless_hopeless():
            for trial, place in self._on_probation.items():  # their runs have not been made good
                self._blame.accuse(trial, place)
            self._blame.conclude()
        if missing := sum(map(self._is_open, self._owed)):
            self._state.caveats.append(
                "the runs lean towards the cases from before the list grew, so the answer may not hold for "
                f"all of them. Allow {missing:,} more runs to even that out."
            )
        self._state.caveats += filter(None, [self._copies.caveat()])

    @contextmanager
    def _unless_hopeless(self) -> Iterator[None]:
        try:
            yield
        except HopelessError as hopeless:
            self._stop(str(hopeless), None)

    def _blame_executor(self, error: BaseException, under_way: list[Trial]) -> None:
        names = dict.fromkeys(f"'{self._experiment.names[trial.x]}'" for trial in under_way)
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
        self._waiting.clear()

    def _stop(self, message: str, cause: BaseException | None) -> None:
        """Runs that are under way are still waited for. The first fault is the one that is raised."""
        if self._error is None:
            kept = (
                "the checkpoint: mend it and call select again" if self._saved else "this error's .selector"
            )
            self._error = SimulationError(f"{message} The finished runs are in {kept}.")
            self._error.selector, self._error.__cause__ = selector_of(self._state), cause
