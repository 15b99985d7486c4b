"""Run a user's rule as Python where its compiled form means something else."""

from collections.abc import Callable, Collection, Hashable, Sequence
from typing import TYPE_CHECKING

from sweep.methods.policies import PolicySpec
from sweep.usercode.own_function import OwnFunction
from sweep.usercode.ownership import python_function
from sweep_kernels.posterior import Role

if TYPE_CHECKING:
    from sweep_kernels.simulation.loop import Simulator
    from sweep_kernels.simulation.policy import Rule

_MOST_VERDICTS = 10_000
_verdicts: dict[Hashable, list[Role]] = {}  # the roles of the rules that differ


def verified(
    spec: PolicySpec,
    rules: Sequence["Rule"],
    new_simulator: Callable[[Sequence["Rule"]], "Simulator"],
    stop: int,
    seed: int,
    key: Hashable | None,
) -> "Simulator":
    """A process checks once for each key. A rule that the user has jitted means what it does compiled."""
    from sweep_kernels.simulation.agreement import differing

    simulator, roles = new_simulator(rules), []
    for part, rule in zip(spec.parts, rules, strict=True):
        if isinstance(part.source, OwnFunction) and not (
            rule.is_plain or python_function(part.source.function)
        ):
            roles.append(rule.role)
    if not roles:
        return simulator
    if (verdict := _verdicts.get(key)) is None:
        verdict = differing(simulator, stop, seed, roles)
        if len(_verdicts) >= _MOST_VERDICTS:
            _verdicts.clear()
        if key:
            _verdicts[key] = verdict
    return new_simulator(as_python(rules, verdict)) if verdict else simulator


def as_python(rules: Sequence["Rule"], roles: Collection[Role] | None = None) -> list["Rule"]:
    """The user's compiled rules with these roles, or all of them, are replaced by their Python."""
    from sweep_kernels.simulation.reasons import why_it_differs

    return [
        rule._replace(compiled=why_it_differs(rule.compiled.code))
        if rule.python and not rule.is_plain and (roles is None or rule.role in roles)
        else rule
        for rule in rules
    ]
