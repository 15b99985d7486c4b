"""Run a user's rule as Python where its compiled form means something else."""

from collections.abc import Callable, Collection, Hashable, Sequence
from typing import TYPE_CHECKING

from sweep import limits
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import PolicySpec, parse_policy
from sweep.usercode.own_function import OwnFunction
from sweep.usercode.ownership import python_function
from sweep_kernels.posterior import Role

if TYPE_CHECKING:
    from sweep_kernels.simulation.loop import Simulator
    from sweep_kernels.simulation.policy import Rule

_MOST_VERDICTS = 10_000
_STAND_IN_SAMPLES = 1000
_verdicts: dict[Hashable, list[Role]] = {}  # the roles of the rules that differ


def verified(
    spec: PolicySpec,
    problem: EncodedProblem,
    rules: Sequence["Rule"],
    new_simulator: Callable[[Sequence["Rule"]], "Simulator"],
    stop: int,
    seed: int,
    key: Hashable | None,
) -> "Simulator":
    """A process checks once for each key. A rule that the user has jitted means what it does compiled."""
    from sweep_kernels.simulation.agreement import differing

    roles = []
    for part, rule in zip(spec.parts, rules, strict=True):
        if isinstance(part.source, OwnFunction) and not (
            rule.is_plain or python_function(part.source.function)
        ):
            roles.append(rule.role)
    if not roles:
        return new_simulator(rules)
    if (verdict := _verdicts.get(key)) is None:
        verdict = differing(new_simulator([_one_by_one(rule, problem) for rule in rules]), stop, seed, roles)
        if len(_verdicts) >= _MOST_VERDICTS:
            _verdicts.clear()
        if key:
            _verdicts[key] = verdict
    return new_simulator(as_python(rules, verdict))


def _one_by_one(rule: "Rule", problem: EncodedProblem) -> "Rule":
    """The check plays single replications, so a built-in rule stands in for a vectorized one."""
    if not rule.is_vectorized:
        return rule
    stand_in = parse_policy(f"random/budget_{min(problem.least_budget + _STAND_IN_SAMPLES, limits.BUDGET)}")
    return stand_in.rules(problem)[rule.role == "stopping"]


def as_python(rules: Sequence["Rule"], roles: Collection[Role] | None = None) -> list["Rule"]:
    """The user's compiled rules with these roles, or all of them, are replaced by their Python."""
    from sweep_kernels.simulation.reasons import why_it_differs

    return [
        rule._replace(compiled=why_it_differs(rule.compiled.code))
        if rule.python and not rule.is_plain and (roles is None or rule.role in roles)
        else rule
        for rule in rules
    ]
