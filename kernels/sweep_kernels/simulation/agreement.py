"""Check users' compiled rules against their Python, at states from the whole length of some replications.

A *shadow* takes a rule's seat now and then, and asks both forms with the same random numbers. A generator is
shadowed at every step. The states depend on the experiment alone, so every worker comes to the same verdict.

Numba draws from some distributions, such as beta and gamma, by other methods than Python. The two generators
then fall out of step, and only the chances of the answers can be compared. With two answers c, d of one form
and p, q of the other, [c = d] + [p = q] − [c = q] − [d = p] has the mean 0 just if those chances are equal
(Gretton et al. 2012).
"""

import math
import random
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from sweep_kernels.belief.state import FAILED, State
from sweep_kernels.posterior import Role
from sweep_kernels.simulation.compiled_rules import compile_builtin
from sweep_kernels.simulation.global_generators import generators_restored
from sweep_kernels.simulation.loop import Simulator
from sweep_kernels.simulation.policy import NEVER, Policy, PolicyFailure, Rule
from sweep_kernels.simulation.python_rules import C_FUNCTION, Callback, PythonRule

_FEWEST_STATES, _MOST_STATES = 100, 500  # between these, as many as one replication has
_MOST_REPLICATIONS, _MOST_SAMPLES = 64, 200_000
_ROUNDING = 1e-10  # of a standard deviation, or relatively
_OUT_OF_STEP, _RARELY_OUT_OF_STEP = 0.6, 0.05  # shares of the calls that show another method of drawing
_SIGNIFICANT = 4.5  # standard errors


def differing(simulator: Simulator, stop: int, seed: int, roles: Sequence[Role]) -> list[Role]:
    """The roles of the rules that answer otherwise than their Python, on paths of up to `stop` samples."""
    policy, samples = simulator.policies[0], 0
    shadows = [_Shadow(policy, rule) for rule in policy.rules if rule.role in roles]
    # A failure is for the run itself to report, in the form that it then has.
    with generators_restored(), np.errstate(all="ignore"), suppress(PolicyFailure):
        np.random.seed(0)  # noqa: NPY002  # its Python may draw where its compiled form never does
        random.seed(0)
        for replication in range(_MOST_REPLICATIONS):
            for shadow in shadows:
                shadow.seat.checked_from = 0
            simulator.play([stop], seed, range(replication, replication + 1), lambda *_: None)
            for shadow in shadows:
                shadow.check_the_end()
            samples += policy.state.samples
            enough = np.clip(samples / (replication + 1), _FEWEST_STATES, _MOST_STATES)
            if samples > _MOST_SAMPLES or (
                replication > 1 and min(each.states for each in shadows) >= enough
            ):
                break
    for shadow in shadows:
        shadow.seat.checked_from = NEVER
        if shadow.error:
            raise shadow.error
    return [shadow.rule.role for shadow in shadows if shadow.differs()]


def next_draws(_: object) -> int:
    """Thirty bits from `np.random`, and below them thirty from `random`. They show where each stands."""
    return int(np.random.random() * 2**30) << 30 | int(random.random() * 2**30)  # noqa: NPY002


def _callable(address: int, state: State) -> Callable[[], int]:
    return partial(C_FUNCTION(address), state.address)


class _Shadow(Callback):
    def __init__(self, policy: Policy, rule: Rule) -> None:
        super().__init__()
        assert rule.python
        self.rule, self.seat, self.states = rule, policy.seat_of(rule), 0
        self._state = state = policy.state
        self._python = PythonRule(rule.python, rule.role, state)
        self._compiled = _callable(rule.compiled.address, state)
        if rule.uses_generators:
            self._seed_compiled = _callable(state.player.seed_compiled, state)
            self._next_compiled = _callable(compile_builtin(next_draws, "sampling").address, state)
        self.seat.checker, self._choices = self.address, random.Random(0)
        self._parted_in = -1  # the replication in which a generator's two forms went separate ways
        self._has_differed = self._has_differed_in_step = False
        self._is_certain = False  # that they differ, as no draw can be the cause
        self._out_of_step: list[bool] = []  # for each call in which both forms drew
        self._contrasts: list[int] = []

    def differs(self) -> bool:
        # A method that takes as many random numbers as the other in most calls is in step, yet differs.
        usual = _RARELY_OUT_OF_STEP if self._has_differed_in_step else _OUT_OF_STEP
        if self._is_certain or sum(self._out_of_step) <= usual * len(self._out_of_step):
            return self._has_differed
        return sum(self._contrasts) > _SIGNIFICANT * math.hypot(*self._contrasts)

    def check_the_end(self) -> None:
        """Compare at a replication's last state, the only one at which the compiled form has stopped."""
        if self.rule.role != "sampling" and not self.rule.remembers and self._state.first_unknown >= 0:
            self.answer()

    def answer(self) -> int:
        player, taken = self._state.player, self._state.samples
        if self._parted_in == player.resets:
            return self._compiled()
        self.states += 1
        ours, theirs = self._compare()
        if self.rule.remembers:
            self._parted_in = self._parted_in if ours == theirs else player.resets
            return ours[0]
        if self.rule.uses_generators:
            again, theirs_again = self._compare()
            alike = (ours == again) + (theirs == theirs_again)
            self._contrasts.append(alike - (ours == theirs_again) - (again == theirs))
        # The gaps grow along a path, whose length is not known yet.
        self.seat.checked_from = taken + 1 + int(self._choices.uniform(0, 2) * taken / (3 + taken ** (1 / 3)))
        return ours[0]

    def _compare(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """Each form's action, with what it has selected."""
        player, stream, both_drew = self._state.player, self._choices.getrandbits(63), False
        before, theirs = player.selected, (self._ask_python(stream), player.selected)
        player.selected = before
        if self.rule.uses_generators:
            unused = 0 if "py" in self.rule.compiled.generators else 30
            untouched, their_place = self._next_compiled() >> unused, next_draws(None) >> unused
            self._seed_compiled()
        ours = self._compiled(), player.selected
        if self.rule.uses_generators:
            our_place = self._next_compiled() >> unused
            if both_drew := untouched not in (our_place, their_place):
                self._out_of_step.append(our_place != their_place)
        if ours != theirs:
            has_drawn_otherwise = both_drew and self._out_of_step[-1]
            if has_drawn_otherwise or self.rule.remembers or not self._is_rounding(ours[0], stream):
                self._has_differed = True
                self._has_differed_in_step |= not has_drawn_otherwise
                self._is_certain |= not (both_drew or self.rule.remembers)
        return ours, theirs

    def _ask_python(self, stream: int) -> int:
        """Seed the generators of Python and of Numba alike from the stream, and ask the rule's Python."""
        player = self._state.player
        if self.rule.uses_generators:
            player.rule_stream, player.must_seed = stream, False
            self._seed_compiled()
            if "py" in self.rule.compiled.generators:  # `random.seed` would spread its number otherwise
                words = np.random.RandomState(stream & 0xFFFFFFFF).get_state()[1]  # type: ignore[index]
                random.setstate((3, (*words.tolist(), len(words)), None))
            np.random.seed(stream >> (16 if player.has_python else 32) & 0xFFFFFFFF)  # noqa: NPY002
        answer = self._python.ask(None)
        if isinstance(self._python.error, KeyboardInterrupt):
            raise self._python.error
        return answer

    def _is_rounding(self, ours: int, stream: int) -> bool:
        """Whether its Python gives our answer too, on a posterior that differs in its last digits."""
        state, rng = self._state, np.random.default_rng(stream)
        mean, variance = state.mean[: state.k], state.variance[: state.k]
        before, chosen = (mean.copy(), variance.copy()), 2.0 * (np.arange(state.k) == ours) - 1
        steps = _ROUNDING * (np.sqrt(variance) + 1e-3 * abs(mean + state.origin)), _ROUNDING * variance
        favouring = [(up * chosen, wider * chosen) for up in (1, -1) for wider in (1, -1)]
        try:
            for up, wider in [*favouring, *rng.uniform(-1, 1, (8, 2, state.k))] if ours != FAILED else ():
                mean[:], variance[:] = before[0] + up * steps[0], before[1] + wider * steps[1]
                if self._ask_python(stream) == ours:
                    return True
        finally:
            mean[:], variance[:] = before
        return False
