"""Every built-in bound and rule: where its kernel is, its version and its rough cost.

Raise a method's version whenever its numbers change, also through a kernel that it shares. The
version is part of every unit's key, so old numbers are then never reused.
"""

import importlib
from typing import Any, Literal, NamedTuple

from sweep.errors import unknown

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


class BuiltinRule(NamedTuple):
    """`pace` is the rough nanoseconds of a decision, per alternative; it sizes blocks of replications."""

    target: str
    version: int
    pace: int
    reads_solves: bool = False
    origin: Literal["native", "baseline"] = "native"  # reads the State, or a Posterior as users' rules do
    argument: int | None = None  # for a kernel that makes the rule


BOUNDS = {
    "simple": Bound("bounds.simple:simple", 1, reads_solves=False),
    "lagrangian": Bound("bounds.lagrangian:lagrangian", 1),
    "whittle": Bound("bounds.whittle:whittle", 1),
    "pairwise": Bound("bounds.pairwise:pairwise", 1, kind="pairs"),
    "dual": Bound("bounds.dual:dual", 1, kind="simulated"),
}
SAMPLING_RULES = {
    "kg1": BuiltinRule("rules.kg:sample_kg1", 1, 5),
    "kg_star": BuiltinRule("rules.kg:sample_kg_star", 1, 10),
    "esp_b": BuiltinRule("rules.esp:sample_esp_b", 1, 5),
    "equal": BuiltinRule("rules.baselines:sample_equal", 1, 5, origin="baseline"),
    "ocba": BuiltinRule("rules.baselines:sample_ocba", 1, 15, origin="baseline"),
    "top_two": BuiltinRule("rules.baselines:sample_top_two", 1, 60, origin="baseline"),
}
STOPPING_RULES = {
    "eoc": BuiltinRule("rules.eoc:stop_eoc", 1, 40),
    "kg_star": BuiltinRule("rules.kg:stop_kg_star", 1, 5),
    "esp_b": BuiltinRule("rules.esp:stop_esp_b", 1, 5),
    "kg1": BuiltinRule("rules.baselines:stop_kg1", 1, 5, origin="baseline"),
}
BUDGET_RULE = BuiltinRule("rules.baselines:stop_at_budget", 1, 5, origin="baseline")  # budget_20 and the like
WHOLE_POLICIES = {
    "blinkered": BuiltinRule("rules.blinkered:blinkered", 1, 10, reads_solves=True),
    "lookahead": BuiltinRule("rules.lookahead:lookahead", 1, 80, reads_solves=True),
    "farsighted": BuiltinRule("rules.farsighted:farsighted", 1, 80, reads_solves=True),
}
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
