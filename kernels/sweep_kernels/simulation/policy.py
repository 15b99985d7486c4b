"""Seat rules in a state, ask them for an action, and explain their failures."""

import copy
import math
import random
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from sweep_kernels.belief.batch import Batch
from sweep_kernels.belief.player import Player, Seat
from sweep_kernels.belief.state import FAILED, STOP, State, posterior_of
from sweep_kernels.compiler.jit import inline, kernel
from sweep_kernels.compiler.struct import call
from sweep_kernels.maths import streams
from sweep_kernels.posterior import CANNOT_REMEMBER, Posterior, Role
from sweep_kernels.simulation.batches import through_a_batch
from sweep_kernels.simulation.compiled_rules import compile_builtin
from sweep_kernels.simulation.global_generators import generators_restored
from sweep_kernels.simulation.python_rules import InvalidChoice, PythonRule
from sweep_kernels.simulation.reasons import located

NEVER = 2**62  # a number of samples

_SPARE = 8  # numbers after an array: a generator's mailbox, or the counters in a rule's memory


class PolicyFailure(Exception):
    """A policy raised, chose something invalid or did not stop."""

    replication = 0  # in which


class CompiledFailure(PolicyFailure):
    """A user's compiled rule broke down, and only a run as plain Python can tell why, or whether it must."""


class Rule(NamedTuple):
    """A rule ready to run. `compiled` is a C function, or the reason that there is none."""

    role: Role
    compiled: Any
    numbers: tuple[float, ...] = ()  # the parameters that the C function reads from the state
    python: Callable[[Posterior], Any] | None = None  # a user's rule, with its parameters
    is_random: bool = False  # one of ours that draws from the state's stream
    remembers: bool = False  # its answer depends on more than the posterior, and it may name the selection
    takes_batch: bool = False
    reads_leaders: bool = False  # the state's best means, which are otherwise found only at the end
    keeps_pairs: bool = False  # with sample variances, its memory has a number for each pair of alternatives
    reads_logs: bool = False  # of the counts in its Batch
    is_vectorized: bool = False  # its Python takes many replications at once
    takes_rng: bool = False  # as a keyword

    @property
    def is_plain(self) -> bool:
        """Whether it runs as Python."""
        return isinstance(self.compiled, str)

    @property
    def uses_generators(self) -> bool:
        """Whether it may draw from `np.random` or `random`."""
        return bool(self.python and (self.is_plain or self.compiled.generators))


class Policy:
    """A whole policy, or a sampling rule and a stopping rule. It shares the Batch of its `neighbours`."""

    def __init__(
        self, name: str, rules: Sequence[Rule], state: State, neighbours: Sequence["Policy"] = ()
    ) -> None:
        self.name, self.state, self.rules = name, state, list(rules)
        uses_generators = any(rule.uses_generators for rule in rules)
        self.repeatable = not (uses_generators or any(rule.is_random or rule.remembers for rule in rules))
        self._python = {rule.role: PythonRule(rule.python, rule.role, state) for rule in rules if rule.python}
        state.player = player = Player()
        state.sampling, state.stopping = Seat(), Seat()
        player.shown, player.may_stop = np.zeros(state.k + _SPARE), rules[-1].role != "sampling"
        player.lane, (player.picks, state.sides) = len(neighbours), np.zeros((2, state.k), np.int64)
        if uses_generators:
            player.seed_compiled = compile_builtin(seed_compiled, "sampling").address
            player.has_python = any(rule.is_plain for rule in rules)
        if rules[0].takes_batch:
            shape = (
                state.k,
                state.top,
                state.origin,
                bool(state.told.is_bernoulli and not state.told.has_beta_priors),
            )
            player.batch = neighbours[0].state.player.batch if neighbours else Batch(*shape)
            player.batch.tolerance, player.batch.is_bernoulli = state.told.tolerance, state.told.is_bernoulli
        for rule in rules:
            self._seat(rule)

    def for_copy(self, state: State) -> "Policy":
        """The policy of a copy of its state, in which its rules are seated already."""
        own = copy.copy(self)
        own.state, own._python = (
            state,
            {r.role: PythonRule(r.python, r.role, state) for r in self.rules if r.python},
        )
        for rule in self.rules:
            if rule.is_plain:
                own.seat_of(rule).rule = own._python[rule.role].address
        return own

    def seat_of(self, rule: Rule) -> Seat:
        return self.state.stopping if rule.role == "stopping" else self.state.sampling

    def _seat(self, rule: Rule) -> None:
        state, seat = self.state, self.seat_of(rule)
        seat.rule = (self._python[rule.role] if rule.is_plain else rule.compiled).address
        seat.parameters, seat.checked_from = np.array([*rule.numbers, 0.0]), NEVER  # never empty
        if rule.takes_batch:
            batch = state.player.batch
            batch.rule, batch.is_random, batch.parameters = seat.rule, rule.is_random, seat.parameters
            batch.has_logs = rule.reads_logs
            seat.rule = compile_builtin(through_a_batch, "sampling").address
        if rule.remembers:
            pairs = state.k**2 if rule.keeps_pairs and state.told.is_estimated else 0
            seat.frame = np.zeros(getattr(rule.compiled, "frame_size", _SPARE + 3 * state.k + pairs))
            state.player.may_select |= rule.role != "stopping"

    def act(self, seed: int) -> int:
        """The action at the current state: an alternative or STOP."""
        with self.generators_kept():
            action = _decide_once(self.state, np.uint64(seed))
            if action == FAILED:
                raise self.failure(action)
        if any(rule.is_generator for rule in self._python.values()):
            raise PolicyFailure(f"policy {self.name} {CANNOT_REMEMBER}")
        return action

    def generators_kept(self) -> AbstractContextManager[None]:
        """Rules in Python get `np.random` and `random` seeded, which the user's program must not notice."""
        return generators_restored() if any(rule.is_plain for rule in self.rules) else nullcontext()

    def failure(self, action: int, error: BaseException | None = None) -> BaseException:
        """What to raise when the policy has broken down at the current state, perhaps by a known error."""
        taken = self.state.samples
        cause = f"had not stopped after {taken:,} samples; give it a stopping condition that it reaches"
        error, kind = (error or self._error()) if action == FAILED else None, PolicyFailure
        if isinstance(error, KeyboardInterrupt):
            return error
        if error is not None:
            cause = str(error) if isinstance(error, InvalidChoice) else f"raised {located(error)}"
        elif action == FAILED:
            cause, kind = "raised an exception or made an invalid choice", CompiledFailure
        posterior = posterior_of(self.state)
        with np.printoptions(precision=6, threshold=20, linewidth=10**6):
            where = f"mean={posterior.mean}, variance={posterior.variance}, samples={posterior.samples}"
        failure = kind(f"policy {self.name} {cause}. State: {where}")
        failure.__cause__ = None if isinstance(error, InvalidChoice) else error
        return failure

    def _error(self) -> BaseException | None:
        """Compiled code cannot say what went wrong, so a rule without a memory is asked again as Python."""
        for rule in reversed(self.rules):
            if runner := self._python.get(rule.role):
                if not (rule.is_plain or rule.remembers):
                    with generators_restored():
                        runner.ask(None)
                error, runner.error = runner.error, None
                if error is not None:
                    return error
        return None


def seed_compiled(state: State) -> int:
    """Numba's two generators are alike, and like NumPy's own, so each that is used needs another seed."""
    np.random.seed(state.player.rule_stream >> (16 if state.player.has_python else 32) & 0xFFFFFFFF)  # noqa: NPY002
    random.seed(state.player.rule_stream & 0xFFFFFFFF)
    return 0


@inline
def start_playing(state: State, seed: np.uint64, replication: int, reseeds: bool) -> None:
    player = state.player
    player.rule_stream, player.rule_draws = int(np.int64(streams.of(seed, streams.RULES, replication))), 0
    player.selected, player.turn, player.fewest = -1, 0, 0
    player.resets += 1
    if reseeds and player.seed_compiled:
        player.must_seed = 1
        call(player.seed_compiled, state)


@inline
def _ask(state: State, seat: Seat) -> int:
    return int(call(seat.rule if state.samples < seat.checked_from else seat.checker, state))


@inline
def decide(state: State) -> int:
    """The policy's action: an alternative, STOP, FAILED or WAIT."""
    state.player.chosen_loss = math.nan
    if state.first_unknown < 0:
        return STOP
    stop = _ask(state, state.stopping) if state.stopping.rule and not state.player.is_waiting else 0
    if stop:
        # A rule that may name the selection first hears of the last sample.
        if stop == FAILED or (state.player.may_select and _ask(state, state.sampling) == FAILED):
            return FAILED
        return STOP
    return _ask(state, state.sampling)


@kernel
def _decide_once(state: State, seed: np.uint64) -> int:
    start_playing(state, seed, state.samples, True)
    state.player.fewest = NEVER
    for x in range(state.k):
        state.player.fewest = min(state.player.fewest, state.count[x])
    return decide(state)
