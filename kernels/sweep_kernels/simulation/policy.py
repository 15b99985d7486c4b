"""Join rules into a policy on a state. `decide` is the one place where any policy acts."""

import math
import random
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import PurePath
from typing import Any, Literal, NamedTuple

import numpy as np
from numba import types

from sweep_kernels.belief.state import FAILED, STOP, State, posterior_of
from sweep_kernels.compiler.jit import c_function, inline, kernel
from sweep_kernels.compiler.struct import call
from sweep_kernels.maths import streams
from sweep_kernels.posterior import Role
from sweep_kernels.simulation.foreign_rules import InvalidChoice, PythonRule, compile_baseline, compile_own

_GLOBAL_GENERATORS = threading.RLock()


class PolicyFailure(Exception):
    """A policy raised, chose something invalid or did not stop."""


class Rule(NamedTuple):
    """A rule ready to run. `compiled` is a C function, or the reason that there is none."""

    function: Callable[..., Any]
    role: Role
    compiled: Any
    native: bool  # reads the state itself, and draws no random numbers


def prepare(function: Callable[..., Any], role: Role, origin: Literal["native", "baseline", "own"]) -> Rule:
    """Compile a rule, or load it from the cache."""
    if origin == "native":
        return Rule(function, role, _compile_native(function), True)
    return Rule(
        function, role, (compile_baseline if origin == "baseline" else compile_own)(function, role), False
    )


@cache
def _compile_native(function: Callable[..., Any]) -> Any:
    return c_function(function, types.int64(State._numba_type_), cached=True)


class Policy:
    """A whole policy, or a sampling rule and a stopping rule, attached to a state of its own."""

    def __init__(self, name: str, rules: Sequence[Rule], state: State) -> None:
        self.name, self.state, self._rules = name, state, rules
        self.repeatable = all(rule.native for rule in rules)
        self._python = {
            rule.role: PythonRule(rule.function, rule.role, state) for rule in rules if not rule.native
        }
        for rule in rules:
            runner = self._python[rule.role] if isinstance(rule.compiled, str) else rule.compiled
            setattr(state, "stopping_rule" if rule.role == "stopping" else "sampling_rule", runner.address)

    def act(self, seed: int) -> int:
        """The action at the current state: an alternative or STOP."""
        with self.seeded(seed, self.state.samples):
            action = _decide_once(self.state)
            if action == FAILED:
                raise self.failure(action)
        return action

    @contextmanager
    def seeded(self, seed: int, position: int) -> Iterator[None]:
        """Make the `np.random` and `random` that rules draw from reproducible, then restore them."""
        number = 0 if self.repeatable else _seed_compiled_rules(np.uint64(seed), position)
        if not any(isinstance(rule.compiled, str) for rule in self._rules):
            yield
            return
        with _GLOBAL_GENERATORS:
            numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
            np.random.seed(number)  # noqa: NPY002
            random.seed(number)
            try:
                yield
            finally:
                np.random.set_state(numpy_state)  # noqa: NPY002
                random.setstate(python_state)

    def failure(self, action: int) -> BaseException:
        """What to raise when the policy has broken down at the current state."""
        cause = (
            f"had not stopped after {self.state.samples:,} samples; give it a stopping condition that "
            "it reaches"
        )
        error = None
        if action == FAILED:
            error = self._error()
            if isinstance(error, KeyboardInterrupt):
                return error
            cause = "raised an exception or made an invalid choice"
            if error is not None:
                cause = str(error) if isinstance(error, InvalidChoice) else f"raised {_located(error)}"
        posterior = posterior_of(self.state)
        with np.printoptions(precision=6, threshold=20, linewidth=10**6):
            where = f"mean={posterior.mean}, variance={posterior.variance}, samples={posterior.samples}"
        failure = PolicyFailure(f"policy {self.name} {cause}. State: {where}")
        failure.__cause__ = None if isinstance(error, InvalidChoice) else error
        return failure

    def _error(self) -> BaseException | None:
        # Compiled code cannot say what went wrong, so the rules are asked again as Python.
        for attempt in range(50):
            for rule in reversed(self._python.values()):
                if rule.error is not None:
                    error, rule.error = rule.error, None
                    return error
                if attempt:
                    rule.ask(None)
        return None


def _located(error: BaseException) -> str:
    frame = error.__traceback__
    frame = (frame and frame.tb_next) or frame  # the rule's own frame follows the callback's
    line = f" ({PurePath(frame.tb_frame.f_code.co_filename).name}, line {frame.tb_lineno})" if frame else ""
    return f"{type(error).__name__}: {error}{line}"


@inline
def decide(state: State) -> int:
    """The attached policy's action: an alternative, STOP or FAILED."""
    state.chosen_loss = math.nan
    if state.first_unknown < 0:
        return STOP
    if state.stopping_rule:
        stop = call(state.stopping_rule, state)
        if stop:
            return FAILED if stop == FAILED else STOP
    return int(call(state.sampling_rule, state))


@kernel
def _decide_once(state: State) -> int:
    return decide(state)


@kernel
def _seed_compiled_rules(seed: np.uint64, position: int) -> int:
    number = np.int64(streams.branch(streams.branch(seed, streams.RULES), position) >> np.uint64(32))
    np.random.seed(number)  # noqa: NPY002
    random.seed(int(number))
    return int(number)
