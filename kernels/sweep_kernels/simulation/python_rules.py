"""Run a rule as plain Python, behind a C function of the state, so that it runs in the same loop."""

import ctypes
import operator
import random
from collections.abc import Callable, Generator
from types import GeneratorType
from typing import Any

import numpy as np

from sweep_kernels.belief.state import FAILED, STOP, State, posterior_of
from sweep_kernels.posterior import CANNOT_WAIT, Role, reads_observations

C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)


class InvalidChoice(ValueError):
    """A rule gave something that is not an action."""


def check_can_wait(generator: Any, state: State) -> None:
    """For a generator that a plain function has returned, which cannot be seen beforehand."""
    if state.told.batch and reads_observations(generator.gi_code):
        raise InvalidChoice(CANNOT_WAIT)


class Callback:
    """A C function of the state that runs `answer`. As it cannot raise, it keeps an error for later."""

    def __init__(self) -> None:
        self.error: BaseException | None = None
        answers = self._answers()
        next(answers)
        self.ask = answers.send
        self._callback = C_FUNCTION(self.ask)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def answer(self) -> int:
        raise NotImplementedError

    def _answers(self) -> Generator[int, object, None]:
        """A generator resumes inside its `try`. A function would meet a pending Ctrl-C before it."""
        while True:
            try:
                yield FAILED
                while True:
                    yield self.answer()
            except GeneratorExit:
                return
            except BaseException as error:
                self.error = error


class PythonRule(Callback):
    def __init__(self, function: Callable[..., Any], role: Role, state: State) -> None:
        super().__init__()
        self._function, self._role, self._state = function, role, state
        self.is_generator = False  # known once it has been called
        self._generator: Generator[Any, float | None, Any] | None = None
        self._resets = -1

    def answer(self) -> int:
        if (player := self._state.player).must_seed:
            player.must_seed, number = False, player.rule_stream >> 32 & 0xFFFFFFFF
            np.random.seed(number)  # noqa: NPY002
            random.seed(number)
        return self._resume() if self.is_generator else self._call()

    def _call(self) -> int:
        answer = self._function(posterior_of(self._state))
        if not isinstance(answer, GeneratorType):
            return self._checked(answer, "returned")
        check_can_wait(answer, self._state)
        self.is_generator = True  # it has not started, and is made anew on arrays that follow the state
        self._state.player.may_select |= self._role != "stopping"
        self._posterior = posterior_of(self._state, follows=True)
        return self._resume()

    def _resume(self) -> int:
        state, sent = self._state, None
        np.add(state.mean[: state.k], state.origin, out=state.player.shown[: state.k])
        if self._generator is None or self._resets != state.player.resets:
            self._generator, self._resets = self._function(self._posterior), state.player.resets
        else:
            sent = state.origin + state.player.observation
        assert self._generator is not None
        try:
            return self._checked(self._generator.send(sent), "yielded")
        except StopIteration as end:
            if self._role == "stopping":
                return True
            if end.value is not None:
                self._select(end.value)
            return STOP

    def _select(self, answer: Any) -> None:
        state, is_several = self._state, isinstance(answer, list | tuple | set | np.ndarray)
        picks = {
            self._index(x, "returned", ", or None for the leader")
            for x in (answer if is_several else [answer])
        }
        if len(picks) != state.top:
            raise InvalidChoice(f"returned {answer!r}; return {state.top} different alternatives, or None")
        state.player.picks[: state.top], state.player.selected = sorted(picks), min(picks)

    def _checked(self, answer: Any, verb: str) -> int:
        if self._role == "stopping":
            if not isinstance(answer, bool | np.bool_):
                raise InvalidChoice(
                    f"{verb} {answer!r}; a stopping rule {verb[:-2]}s True (stop) or False (go on)"
                )
            return int(answer)
        if answer is None and self._role == "policy":
            return STOP
        x = self._index(answer, verb, ", or None to stop" if self._role == "policy" else "")
        if self._state.variance[x] == 0:
            raise InvalidChoice(f"chose alternative {x}, which is known (variance 0); choose another")
        return x

    def _index(self, answer: Any, verb: str, otherwise: str) -> int:
        k = self._state.k
        if isinstance(answer, bool) or not isinstance(answer, int | np.integer) or not 0 <= answer < k:
            shown = answer.item() if isinstance(answer, np.generic) else answer
            raise InvalidChoice(f"{verb} {shown!r}; {verb[:-2]} a whole number from 0 to {k - 1}{otherwise}")
        return operator.index(answer)
