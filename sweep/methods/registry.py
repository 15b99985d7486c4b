"""Every built-in bound and rule: where its kernel is, its version and its rough cost.

Raise a method's version whenever its numbers change, also through a kernel that it shares. The
version is part of every unit's key, so old numbers are then never reused.
"""

import importlib
import inspect
import math
import re
from typing import Any, Literal, NamedTuple

from sweep import limits
from sweep.errors import SweepError, unknown
from sweep.inputs import checks
from sweep_kernels.posterior import Role

SOLVE_VERSION = 1  # in the key of whatever reads a solve
SIMULATOR_VERSION = 1  # the simulator, the estimators and the random streams
OPTIMAL_VERSION = 1


def load(target: str) -> Any:
    """The kernel at "module:function". Kernels are named by text so that planning need not load Numba."""
    module, name = target.split(":")
    return getattr(importlib.import_module(f"sweep_kernels.{module}"), name)


class Bound(NamedTuple):
    """A bound's kernel takes the problem, or its State if it reads solves."""

    target: str
    version: int
    reads_solves: bool = True
    kind: Literal["direct", "pairs", "simulated"] = "direct"


REQUIRED: Any = inspect.Parameter.empty  # the default of a parameter that has none


class Parameter(NamedTuple):
    """A number of a built-in rule, which must lie strictly between two limits unless `may_touch` them."""

    name: str
    default: Any = REQUIRED
    low: float = 0.0
    high: float = math.inf
    may_touch: bool = False
    word: str | None = None  # that may be given in its place; the kernel then gets NaN

    def checked(self, rule: str, value: Any) -> float:
        label = f"{self.name} of the rule '{rule}'"
        if self.word and isinstance(value, str):
            if value.lower() != self.word:
                raise SweepError(f"{label} must be a number or the word {self.word}, not {value!r}.")
            return math.nan
        if isinstance(self.default, bool):
            return checks.flag(label, value)
        if self.name in ("budget", "samples"):
            return checks.whole(label, value, 0, limits.BUDGET)
        number = checks.real(label, value)
        if not (self.low < number < self.high or (self.may_touch and number in (self.low, self.high))):
            low, high = ("from", "to") if self.may_touch else ("above", "and below")
            limit = f" {high} {self.high:g}" if self.high < math.inf else ""
            raise SweepError(f"{label} must be {low} {self.low:g}{limit}, not {value}.")
        return number


class BuiltinRule(NamedTuple):
    """`pace` is the rough nanoseconds of a decision, per alternative; it sizes blocks of replications."""

    target: str
    version: int
    pace: int
    parameters: tuple[Parameter, ...] = ()
    reads_solves: bool = False
    is_random: bool = False
    draws_from_posterior: bool = False  # as it stands within a batch; others allow for the pending samples
    remembers: bool = False
    unsuited: tuple[str, ...] = ()  # the traits of problems that it cannot run on; see `suitability`
    takes_batch: bool = False  # of several replications, in place of one State
    reads_leaders: bool = True  # without them, the simulator need not rank the means after each sample
    reads_logs: bool = False  # of the counts in its batch
    takes_own_pilot: bool = False
    for_several: str | None = None  # its kernel for the best m, if that is another
    for_beta: str | None = None  # its kernel for Beta priors, which follows the optimal policy if it can
    keeps_pairs: bool = False  # a number for each, with sample variances
    gives_way: bool = False  # to a user's rule of its name, which an earlier release had left free
    promises_risk: bool = False  # to err at most that often on every truth, so that T* gives a floor


BOUNDS = {
    "simple": Bound("bounds.simple:simple", 1, reads_solves=False),
    "lagrangian": Bound("bounds.lagrangian:lagrangian", 1),
    "whittle": Bound("bounds.whittle:whittle", 1),
    "pairwise": Bound("bounds.pairwise:pairwise", 1, kind="pairs"),
    "dual": Bound("bounds.dual:dual", 1, kind="simulated"),
}
_BETA, _BUDGET = (Parameter("beta", 0.5, 0, 1, may_touch=True, word="ids"),), (Parameter("budget"),)
_RISK = (Parameter("risk", REQUIRED, 0, 1),)
_KN = Parameter("zone"), Parameter("risk", 0.05, 0, 1), Parameter("update", False)
_UCB_E, _HALVING = (Parameter("a"), Parameter("scaled", False)), (*_BUDGET, Parameter("keep", False))
_ONE, _COST = ("several",), ("no cost",)
_OF_NORMAL_BELIEFS = "beta", *_COST
_ALL_OF_ONE = "known", "several"
_SOLVED: dict[str, Any] = {
    "reads_solves": True,
    "unsuited": ("coins without a prior", "estimated", "no cost", "batch", "rows of variances"),
}
_IN_ROUNDS: dict[str, Any] = {"remembers": True, "takes_own_pilot": True, "reads_leaders": False}
_RIVAL: dict[str, Any] = {"is_random": True, "gives_way": True}
_DRAWING_RIVAL: dict[str, Any] = {"draws_from_posterior": True, **_RIVAL}
_CHALLENGES: dict[str, Any] = {"unsuited": _ALL_OF_ONE, "takes_batch": True, **_RIVAL}
SAMPLING_RULES = {
    "kg1": BuiltinRule("rules.kg:sample_kg1", 1, 5),
    "kg_star": BuiltinRule("rules.kg:sample_kg_star", 1, 10),
    "esp_b": BuiltinRule("rules.esp:sample_esp_b", 1, 5, unsuited=_OF_NORMAL_BELIEFS),
    "equal": BuiltinRule("rules.plain:sample_equal", 1, 5, reads_leaders=False),
    "random": BuiltinRule("rules.plain:sample_random", 1, 1, is_random=True, reads_leaders=False),
    "greedy": BuiltinRule("rules.plain:sample_greedy", 1, 1),
    "ucb_e": BuiltinRule("rules.plain:sample_ucb_e", 1, 5, _UCB_E, unsuited=_ALL_OF_ONE, reads_leaders=False),
    "ocba": BuiltinRule("rules.ocba:sample_ocba", 1, 15, takes_batch=True),
    "aoap": BuiltinRule("rules.aoap:sample_aoap", 2, 5, takes_batch=True),
    "mcei": BuiltinRule("rules.improvement:sample_mcei", 1, 5, takes_batch=True, unsuited=_ONE),
    "top_two": BuiltinRule(
        "rules.top_two:sample_top_two",
        2,
        15,
        _BETA,
        is_random=True,
        draws_from_posterior=True,
        unsuited=_ONE,
        reads_leaders=False,
    ),
    "top_two_ei": BuiltinRule(
        "rules.improvement:sample_top_two_ei", 1, 10, _BETA, takes_batch=True, is_random=True, unsuited=_ONE
    ),
    "thompson": BuiltinRule(
        "rules.top_two:sample_thompson", 1, 8, unsuited=_ONE, reads_leaders=False, **_DRAWING_RIVAL
    ),
    "exploration": BuiltinRule(
        "rules.top_two:sample_exploration", 1, 30, unsuited=_ALL_OF_ONE, **_DRAWING_RIVAL
    ),
    "t3c": BuiltinRule(
        "rules.top_two:sample_t3c", 1, 10, _BETA, unsuited=_ALL_OF_ONE, reads_leaders=False, **_DRAWING_RIVAL
    ),
    "eb_tci": BuiltinRule("rules.challengers:sample_eb_tci", 1, 5, _BETA, reads_logs=True, **_CHALLENGES),
    "ugape": BuiltinRule("rules.challengers:sample_ugape", 1, 5, _UCB_E, reads_leaders=False, **_CHALLENGES),
    "track": BuiltinRule("rules.tracking:sample_track", 1, 100, unsuited=_ALL_OF_ONE),
    "best_challenger": BuiltinRule("rules.tracking:sample_best_challenger", 1, 100, unsuited=_ALL_OF_ONE),
    "oracle": BuiltinRule(
        "rules.tracking:sample_oracle",
        1,
        3,
        remembers=True,
        unsuited=("problem", "several", "tie", "other noise", "correlated"),
        reads_leaders=False,
    ),
    "halving": BuiltinRule(
        "rules.elimination:sample_halving", 1, 1, _HALVING, unsuited=("batch", *_ALL_OF_ONE), **_IN_ROUNDS
    ),
    "rejects": BuiltinRule(
        "rules.elimination:sample_rejects", 1, 1, _BUDGET, unsuited=("batch", "known"), **_IN_ROUNDS
    ),
}
STOPPING_RULES = {
    "eoc": BuiltinRule("rules.eoc:stop_eoc", 1, 40, unsuited=_OF_NORMAL_BELIEFS + _ONE),
    "kg_star": BuiltinRule("rules.kg:stop_kg_star", 1, 5, unsuited=_COST),
    "esp_b": BuiltinRule("rules.esp:stop_esp_b", 1, 5, unsuited=_OF_NORMAL_BELIEFS),
    "kg1": BuiltinRule("rules.kg:stop_kg1", 1, 5, unsuited=_COST),
    "confident": BuiltinRule(
        "rules.confidence:stop_confident", 1, 50, (Parameter("level", REQUIRED, 0, 1),), unsuited=_ONE
    ),
    "chernoff": BuiltinRule(
        "rules.confidence:stop_chernoff", 1, 10, _RISK, unsuited=_ONE, promises_risk=True
    ),
}
WHOLE_POLICIES = {
    "blinkered": BuiltinRule("rules.blinkered:blinkered", 1, 10, **_SOLVED),
    "lookahead": BuiltinRule(
        "rules.lookahead:lookahead", 1, 80, for_several="rules.several:lookahead", **_SOLVED
    ),
    "farsighted": BuiltinRule(
        "rules.farsighted:farsighted",
        1,
        80,
        for_several="rules.several:farsighted",
        for_beta="rules.beta_farsighted:farsighted",
        **_SOLVED,
    ),
    "lucb": BuiltinRule(
        "rules.confidence:lucb", 1, 20, _RISK, remembers=True, unsuited=_ALL_OF_ONE, promises_risk=True
    ),
    "racing": BuiltinRule(
        "rules.confidence:racing",
        1,
        3,
        _RISK,
        remembers=True,
        unsuited=_ALL_OF_ONE,
        reads_leaders=False,
        gives_way=True,
        promises_risk=True,
    ),
    "kn": BuiltinRule(
        "rules.elimination:kn",
        1,
        3,
        _KN,
        unsuited=("bernoulli", "batch", *_ALL_OF_ONE),
        keeps_pairs=True,
        **_IN_ROUNDS,
    ),
}
RULES = {"sampling": SAMPLING_RULES, "stopping": STOPPING_RULES, "policy": WHOLE_POLICIES}
PAPER_POLICIES = tuple(
    f"{sampling}/{stopping}"
    for stopping in ("eoc", "kg_star", "esp_b")
    for sampling in ("kg1", "kg_star", "esp_b")
)


def bound(name: str) -> Bound:
    """The bound of that name."""
    if not isinstance(name, str) or name not in BOUNDS:
        raise unknown("bound", name, BOUNDS)
    return BOUNDS[name]


def builtin_rule(role: Role, name: str) -> BuiltinRule | None:
    """The stopping rules include budget_20 and the like."""
    if role == "stopping" and (digits := re.fullmatch(r"budget_([0-9]+)", name)):
        samples = Parameter("samples", checks.whole("a budget", int(digits[1]), 0, limits.BUDGET))
        return BuiltinRule("rules.plain:stop_at_budget", 1, 5, (samples,), reads_leaders=False)
    return RULES[role].get(name)
