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

    def checked(self, rule: str, value: Any) -> float:
        label = f"{self.name} of the rule '{rule}'"
        if isinstance(self.default, bool):
            return checks.flag(label, value)
        if self.name in ("budget", "samples"):
            return checks.whole(label, value, 0, limits.BUDGET)
        number = checks.real(label, value)
        if not (self.low < number < self.high or (self.may_touch and number in (self.low, self.high))):
            low, high = ("from", "to") if self.may_touch else ("above", "and below")
            limit = f" {high} {self.high:g}" * (self.high < math.inf)
            raise SweepError(f"{label} must be {low} {self.low:g}{limit}, not {value}.")
        return number


class BuiltinRule(NamedTuple):
    """`pace` is the rough nanoseconds of a decision, per alternative; it sizes blocks of replications."""

    target: str
    version: int
    pace: int
    parameters: tuple[Parameter, ...] = ()
    reads_solves: bool = False
    reads_state: bool = True  # or else a Posterior, as users' rules do
    is_random: bool = False
    remembers: bool = False


BOUNDS = {
    "simple": Bound("bounds.simple:simple", 1, reads_solves=False),
    "lagrangian": Bound("bounds.lagrangian:lagrangian", 1),
    "whittle": Bound("bounds.whittle:whittle", 1),
    "pairwise": Bound("bounds.pairwise:pairwise", 1, kind="pairs"),
    "dual": Bound("bounds.dual:dual", 1, kind="simulated"),
}
_BETA = Parameter("beta", 0.5, 0, 1, may_touch=True)
SAMPLING_RULES = {
    "kg1": BuiltinRule("rules.kg:sample_kg1", 1, 5),
    "kg_star": BuiltinRule("rules.kg:sample_kg_star", 1, 10),
    "esp_b": BuiltinRule("rules.esp:sample_esp_b", 1, 5),
    "equal": BuiltinRule("rules.baselines:sample_equal", 1, 5, reads_state=False),
    "ocba": BuiltinRule("rules.baselines:sample_ocba", 1, 15, reads_state=False),
    "top_two": BuiltinRule(
        "rules.baselines:sample_top_two", 1, 60, (_BETA,), reads_state=False, is_random=True
    ),
}
STOPPING_RULES = {
    "eoc": BuiltinRule("rules.eoc:stop_eoc", 1, 40),
    "kg_star": BuiltinRule("rules.kg:stop_kg_star", 1, 5),
    "esp_b": BuiltinRule("rules.esp:stop_esp_b", 1, 5),
    "kg1": BuiltinRule("rules.baselines:stop_kg1", 1, 5, reads_state=False),
}
WHOLE_POLICIES = {
    "blinkered": BuiltinRule("rules.blinkered:blinkered", 1, 10, reads_solves=True),
    "lookahead": BuiltinRule("rules.lookahead:lookahead", 1, 80, reads_solves=True),
    "farsighted": BuiltinRule("rules.farsighted:farsighted", 1, 80, reads_solves=True),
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
        return BuiltinRule("rules.baselines:stop_at_budget", 1, 5, (samples,), reads_state=False)
    return RULES[role].get(name)
