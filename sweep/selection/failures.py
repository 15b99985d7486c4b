"""Whose fault a failed run is, and what is lost for it: the run, its alternative, or the selection."""

from collections import defaultdict

from sweep.selection.experiment import Trial
from sweep.selection.saving import Failure
from sweep.selection.state import State

ON_ERROR = "raise", "skip", "drop"

_FIRST_WAIT, _LONGEST_WAIT = 0.25, 60.0  # seconds
# Skipping must end. These count an alternative's lost runs in a row, before its first result and after it.
_NEVER_WORKED, _STOPPED_WORKING = 10, 50


def wait_after(failed_tries: int) -> float:
    return float(min(_FIRST_WAIT * 2.0 ** (failed_tries - 1), _LONGEST_WAIT))


class HopelessError(Exception):
    """The selection cannot go on. The text names the run."""


class Blame:
    """It hears of every result, and of every run that is given up.

    A paired run may have failed for its case. So it drops its alternative only once another has a result on
    that case, and until then the others are `witnesses`.
    """

    def __init__(self, state: State) -> None:
        self._state, self._is_paired = state, state.setup.goal.paired
        self._in_a_row = [0] * len(state.labels)
        self._worked: set[int] = set()  # the numbers of paired runs that have given a result
        self._lost: dict[int, set[int]] = defaultdict(set)  # by number, the alternatives that lost that run
        self._suspects: dict[int, list[int]] = {}  # by number, places among the state's failures

    def succeed(self, trial: Trial) -> None:
        self._in_a_row[trial.x] = 0
        if self._is_paired:
            self._worked.add(trial.number)
            for place in self._suspects.pop(trial.number, ()):
                if self._state.failures[place].x != trial.x:
                    self._drop(place)

    def record(self, trial: Trial, why: str) -> int:
        """Give a run up. Returns its place among the state's failures."""
        self._state.fail(Failure(trial.x, why, False, trial.number))
        self._lost[trial.number].add(trial.x)
        return len(self._state.failures) - 1

    def accuse(self, trial: Trial, place: int) -> None:
        if self._is_paired and trial.number not in self._worked:
            self._suspects.setdefault(trial.number, []).append(place)
        else:
            self._drop(place)

    def lose(self, trial: Trial, why: str, drops: bool) -> None:
        state, place = self._state, self.record(trial, why)
        self._in_a_row[trial.x] = in_a_row = self._in_a_row[trial.x] + 1
        if drops:
            self.accuse(trial, place)
        if trial.x in state.dropped:
            return
        if state.count[trial.x] or not state.told:
            if in_a_row >= (_STOPPED_WORKING if state.told else _NEVER_WORKED):
                raise HopelessError(f"{why} Its last {in_a_row} runs have all failed.")
        elif in_a_row >= _NEVER_WORKED and not drops:
            self._drop(place)

    def witnesses(self, busy: set[int]) -> list[Trial]:
        """A run for each case in doubt, unless its number is `busy`."""
        found = []
        for number in self._suspects.keys() - busy:
            out = self._lost[number] | self._state.dropped.keys()
            x = next((x for x in range(len(self._in_a_row)) if x not in out), None)
            if x is not None:
                found.append(Trial(x, number))
        return sorted(found)

    def conclude(self) -> None:
        """An alternative whose every run was lost cannot be chosen."""
        state = self._state
        for place, failure in enumerate(state.failures):
            if failure.lost is not None and not state.count[failure.x]:
                if not state.told:
                    raise HopelessError(f"{failure.why} No run has given a result.")
                self._drop(place)

    def _drop(self, place: int) -> None:
        state, failure = self._state, self._state.failures[place]
        if failure.x not in state.dropped:
            if len(state.dropped) == len(state.labels) - 1:
                raise HopelessError(
                    f"{failure.why} Every other alternative has been dropped."
                    if state.dropped
                    else failure.why
                )
            state.drop(place)
