"""Join rules into a policy on a state. `decide` is the one place where any policy acts."""

import math
import random
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from sweep_kernels.belief.batch import Batch
from sweep_kernels.belief.state import FAILED, STOP, State, posterior_of
from sweep_kernels.compiler.coroutines import FRAME, MAILBOX
from sweep_kernels.compiler.jit import inline, kernel
from sweep_kernels.compiler.struct import call
from sweep_kernels.maths import streams
from sweep_kernels.posterior import CANNOT_REMEMBER, Posterior, Role
from sweep_kernels.simulation.compiled_rules import (
    FRAME_HEADER,
    compile_builtin,
    through_a_batch,
    uses_generators,
)
from sweep_kernels.simulation.python_rules import InvalidChoice, PythonRule

_GLOBAL_GENERATORS = threading.RLock()


class PolicyFailure(Exception):
    """A policy raised, chose something invalid or did not stop."""


class Rule(NamedTuple):
    """A rule ready to run. `compiled` is a C function, or the reason that there is none."""

    role: Role
    compiled: Any
    numbers: tuple[float, ...] = ()  # the parameters that the C function reads from the state
    python: Callable[[Posterior], Any] | None = None  # a user's rule, with its parameters
    is_random: bool = False  # one of ours that draws from the state's stream
    remembers: bool = False  # its answer depends on more than the posterior, and it may name the selection
    takes_batch: bool = False
    keeps_pairs: bool = False  # with sample variances, its memory has a number for each pair of alternatives


class Policy:
    """A whole policy, or a sampling rule and a stopping rule, attached to a state of its own."""

    def __init__(self, name: str, rules: Sequence[Rule], state: State) -> None:
        self.name, self.state, self.rules = name, state, list(rules)
        self.batch: Batch | None = None
        self.scenes: list[Any] = []  # what a simulator keeps beside the state
        self.uses_generators = any(rule.python and uses_generators(rule.compiled) for rule in rules)
        self.repeatable = not (
            self.uses_generators or any(rule.is_random or rule.remembers for rule in rules)
        )
        first = next((rule for rule in reversed(rules) if isinstance(rule.compiled, str)), None)
        self._python = {
            rule.role: PythonRule(rule.python, rule.role, state, rule is first)
            for rule in rules
            if rule.python
        }
        state.shown, state.may_stop = np.zeros(state.k + MAILBOX), rules[-1].role != "sampling"
        state.picks, state.sides = np.zeros((2, state.k), np.int64)
        for rule in rules:
            self._attach(rule)

    def _attach(self, rule: Rule) -> None:
        state, side = self.state, "stopping" if rule.role == "stopping" else "sampling"
        runner = self._python[rule.role] if isinstance(rule.compiled, str) else rule.compiled
        if rule.takes_batch:
            self.batch = batch = Batch.like(state)
            batch.rule, batch.is_random, batch.parameters = (
                rule.compiled.address,
                rule.is_random,
                np.array(rule.numbers, float),
            )
            state.batch, runner = batch.address, compile_builtin(through_a_batch, "sampling")
        setattr(state, f"{side}_rule", runner.address)
        setattr(state, f"{side}_parameters", np.array(rule.numbers, float))
        if rule.remembers:
            pairs = state.k**2 * rule.keeps_pairs * state.is_estimated
            setattr(state, f"{side}_frame", np.zeros(FRAME_HEADER + FRAME + 3 * state.k + pairs))
            state.may_select |= side == "sampling"

    def play(self, seed: int, first: int, replicate: Callable[[], int]) -> None:
        """Run a simulator's loop, which returns STOP, or else the action at which the policy broke down."""
        with self.seeded(seed, first):
            if (action := replicate()) == STOP:
                return
            failure = self.failure(action)
        # A compiled generator cannot be asked what went wrong, so the loop runs again with it as Python.
        hidden = [r for r in self.rules if r.python and r.remembers and not isinstance(r.compiled, str)]
        if action == FAILED and hidden and isinstance(failure, PolicyFailure) and not failure.__cause__:
            rules = [rule._replace(compiled="it failed") if rule in hidden else rule for rule in self.rules]
            try:
                Policy(self.name, rules, self.state).play(seed, first, replicate)
            finally:
                for rule in self.rules:
                    self._attach(rule)
        raise failure

    def act(self, seed: int) -> int:
        """The action at the current state: an alternative or STOP."""
        with self.seeded(seed, self.state.samples):
            action = _decide_once(self.state, np.uint64(seed))
            if action == FAILED:
                raise self.failure(action)
        if any(rule.is_generator for rule in self._python.values()):
            raise PolicyFailure(f"policy {self.name} {CANNOT_REMEMBER}")
        return action

    @contextmanager
    def seeded(self, seed: int, position: int) -> Iterator[None]:
        """Make the `np.random` and `random` that rules draw from reproducible, then restore them."""
        number = _seed_compiled_rules(np.uint64(seed), position) if self.uses_generators else 0
        if not any(isinstance(rule.compiled, str) for rule in self.rules):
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
            for rule in reversed(self.rules):
                if (runner := self._python.get(rule.role)) and runner.error is not None:
                    error, runner.error = runner.error, None
                    return error
                if runner and attempt and not (rule.remembers or runner.is_generator):
                    runner.ask(None)
        return None


def _located(error: BaseException) -> str:
    frame = error.__traceback__
    while frame and frame.tb_next and frame.tb_frame.f_globals.get("__name__") == PythonRule.__module__:
        frame = frame.tb_next
    line = f" ({PurePath(frame.tb_frame.f_code.co_filename).name}, line {frame.tb_lineno})" if frame else ""
    return f"{type(error).__name__}: {error}{line}"


@inline
def start_drawing(state: State, seed: np.uint64, replication: int) -> None:
    state.rule_stream, state.rule_draws = int(np.int64(streams.of(seed, streams.RULES, replication))), 0


@inline
def decide(state: State) -> int:
    """The attached policy's action: an alternative, STOP or FAILED."""
    state.chosen_loss = math.nan
    if state.first_unknown < 0:
        return STOP
    if state.stopping_rule:
        stop = call(state.stopping_rule, state)
        if stop:
            # A rule that may name the selection first hears of the last sample.
            if stop == FAILED or (state.may_select and call(state.sampling_rule, state) == FAILED):
                return FAILED
            return STOP
    return int(call(state.sampling_rule, state))


@kernel
def _decide_once(state: State, seed: np.uint64) -> int:
    start_drawing(state, seed, state.samples)
    return decide(state)


@kernel
def _seed_compiled_rules(seed: np.uint64, position: int) -> int:
    number = np.int64(streams.of(seed, streams.RULES, position) >> np.uint64(32))
    np.random.seed(number)  # noqa: NPY002
    random.seed(int(number))
    return int(number)
