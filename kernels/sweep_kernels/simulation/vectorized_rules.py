"""Ask a user's rule for many replications at once, and check what it answers.

The answers are left in each replication's seat, where `answered` reads them. An error is kept until some
replication needs the answer, as a rule for one replication would not have been asked otherwise.
"""

from collections.abc import Generator
from types import GeneratorType
from typing import Any

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.state import FAILED, STOP, State, checked
from sweep_kernels.compiler.copies import Copies
from sweep_kernels.posterior import Posterior
from sweep_kernels.simulation.compiled_rules import compile_builtin
from sweep_kernels.simulation.loop import Lane
from sweep_kernels.simulation.policy import Rule
from sweep_kernels.simulation.python_rules import InvalidChoice, check_can_wait
from sweep_kernels.simulation.reasons import described


def answered(state: State, answer: float, may_stop: float) -> int:
    return STOP if may_stop and answer == STOP else checked(state, int(answer))


def answered_whether(state: State, answer: float, _: float) -> int:
    return int(answer)


def in_its_seat(rule: Rule) -> Rule:
    """The compiled rule that gives a vectorized one's answer."""
    kernel = answered_whether if rule.role == "stopping" else answered
    return Rule(rule.role, compile_builtin(kernel, rule.role), (0.0, 0.0))


class VectorizedRule:
    """One for each stretch of replications. `lane` is the original of the copies that play them."""

    def __init__(self, rule: Rule, lane: Lane, copies: Copies, posterior: Posterior) -> None:
        state, entropy = lane.state, (lane.task.seed, lane.task.first)
        self._rule, self._lane, self._state = rule, lane, state
        self._copies, self._posterior = copies, posterior
        self.stops, self._rows = rule.role == "stopping", len(posterior.mean)
        self._keywords = {"rng": np.random.default_rng([*entropy, 1 + self.stops])} if rule.takes_rng else {}
        seat = state.stopping if self.stops else state.sampling
        self._answers, self._may_stop, _ = copies.of(seat.parameters)[: self._rows].T
        self._may_stop[:], self._has_ended = rule.role == "policy", False
        self.generator: Generator[Any, Floats | None, Any] | None = None
        self._error: Exception | None = None

    def ask(self, observations: Floats) -> None:
        try:
            if not self._has_ended:
                self._answers[:] = self._checked(self._answer(observations))
        except Exception as error:
            self._error, self._answers[:], self._has_ended = error, FAILED, True

    def error_in(self, row: int) -> Exception | None:
        """Why a replication could not use its answer, if this rule is the cause."""
        x, k = int(self._answers[row]), self._state.k
        if self._error or self.stops or (x == STOP and self._may_stop[row]):
            return self._error
        if not 0 <= x < k:
            otherwise = ", or -1 to stop" if self._may_stop[row] else ""
            return InvalidChoice(f"gave the index {x}, which is out of range; give 0 to {k - 1}{otherwise}")
        if self._posterior.variance[row, x] == 0:
            return InvalidChoice(f"chose alternative {x}, which is known (variance 0); choose another")
        return None

    def _answer(self, observations: Floats) -> Any:
        assert self._rule.python
        sent = None
        if self.generator:
            sent = observations[: self._rows].copy()
        elif isinstance(answer := self._rule.python(self._posterior, **self._keywords), GeneratorType):
            check_can_wait(answer, self._state)
            self.generator = answer
            self._copies.member(self._state.player, "may_select")[:] |= not self.stops
        else:
            return np.full(self._rows, STOP) if answer is None and self._rule.role == "policy" else answer
        try:
            return self.generator.send(sent)
        except StopIteration as end:
            self._has_ended, self._may_stop[:] = True, True
            if end.value is not None and not self.stops:
                self._select(end.value)
            return np.full(self._rows, True if self.stops else STOP)

    def _checked(self, answer: Any) -> Any:
        array = np.asarray(answer)
        if array.shape == (self._rows,) and array.dtype.kind in ("b" if self.stops else "iu"):
            return array
        wanted = "True (stop) or False (go on)" if self.stops else "a whole number, as argmax(axis=1) does,"
        raise InvalidChoice(
            f"gave {described(answer)}; a vectorized rule gives {wanted} for each replication, in an array "
            f"of the shape ({self._rows},)"
        )

    def _select(self, answer: Any) -> None:
        k, top, player = self._state.k, self._state.top, self._state.player
        playing = np.flatnonzero(
            self._copies.member(self._lane, "stop")[: self._rows] < len(self._lane.task.stops)
        )
        picks = np.asarray(answer)
        picks = picks[playing].reshape(len(playing), -1) if picks.shape[:1] == (self._rows,) else np.zeros(0)
        if picks.dtype == bool and picks.shape[-1] == k and np.all(picks.sum(axis=1) == top):
            picks = picks.nonzero()[1].reshape(-1, top)
        is_valid = picks.shape == (len(playing), top) and picks.dtype.kind in "iu"
        if not (is_valid and 0 <= picks.min() <= picks.max() < k and np.diff(np.sort(picks)).all()):
            raise InvalidChoice(
                f"returned {described(answer)}; return None for the leaders, or for each replication {top} "
                f"of the alternatives 0 to {k - 1}, as indices or as a mask"
            )
        self._copies.of(player.picks)[playing, :top] = np.sort(picks)
        self._copies.member(player, "selected")[playing] = picks.min(axis=1)
