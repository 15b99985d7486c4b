"""From a policy's name, or a user's functions, to rules that can run."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.methods import registry
from sweep.methods.registry import BuiltinRule
from sweep.methods.rule_files import FileRule
from sweep_kernels.posterior import Role

if TYPE_CHECKING:
    from sweep_kernels.simulation.policy import Rule

Function: TypeAlias = Callable[..., Any]
PolicyLike: TypeAlias = str | Function | tuple[str | Function, str | Function]
Source: TypeAlias = BuiltinRule | FileRule | Function

_BUILTIN = {
    "sampling": registry.SAMPLING_RULES,
    "stopping": registry.STOPPING_RULES,
    "policy": registry.WHOLE_POLICIES,
}
_OWN_PACE = 1000  # nanoseconds for each alternative in a decision: a user's rule may be plain Python
MOST_BUDGET = 10**7


class PolicySpec(NamedTuple):
    """A whole policy, or a sampling rule and a stopping rule."""

    name: str
    parts: tuple[tuple[Role, Source], ...]

    def _builtin(self) -> list[BuiltinRule]:
        return [source for _, source in self.parts if isinstance(source, BuiltinRule)]

    @property
    def reads_solves(self) -> bool:
        return any(rule.reads_solves for rule in self._builtin())

    @property
    def is_builtin(self) -> bool:
        return len(self._builtin()) == len(self.parts)

    @property
    def pace(self) -> int:
        return sum(source.pace if isinstance(source, BuiltinRule) else _OWN_PACE for _, source in self.parts)

    @property
    def budget(self) -> int | None:
        return next((rule.argument for rule in self._builtin() if rule.argument is not None), None)

    def identity(self) -> str:
        """What the policy's numbers depend on."""
        return " ".join([self.name, *(_version(source) for _, source in self.parts)])

    def rules(self) -> list["Rule"]:
        """Compile the rules, or load them from the cache."""
        # A function in memory is compiled anew: Numba would keep the old values of its globals.
        return [
            (_prepared.__wrapped__ if callable(source) else _prepared)(role, source)
            for role, source in self.parts
        ]


def _version(source: Source) -> str:
    if isinstance(source, BuiltinRule):
        return f"v{source.version}"
    return source.digest() if isinstance(source, FileRule) else "unstored"


@cache
def _prepared(role: Role, source: Source) -> "Rule":
    from sweep_kernels.simulation.policy import prepare

    if isinstance(source, BuiltinRule):
        function = registry.load(source.target)
        return prepare(
            function if source.argument is None else function(source.argument), role, source.origin
        )
    return prepare(source.function() if isinstance(source, FileRule) else source, role, "own")


def parse_policy(policy: PolicyLike, own: Mapping[str, Sequence[FileRule]] | None = None) -> PolicySpec:
    """Read "farsighted", "kg1/eoc", a function, or a pair of names or functions."""
    given: list[Any] = [*policy] if isinstance(policy, tuple | list) else [policy]
    if isinstance(policy, str):
        given = policy.split("/")
    if len(given) not in (1, 2) or not all(isinstance(part, str) or callable(part) for part in given):
        raise SweepError(
            "a policy is a name such as 'farsighted' or 'kg1/eoc', a function, or a pair (sampling rule, "
            f"stopping rule), not {policy!r}."
        )
    roles: tuple[Role, ...] = ("sampling", "stopping") if len(given) == 2 else ("policy",)
    names = [
        part if isinstance(part, str) else getattr(part, "__name__", type(part).__name__) for part in given
    ]
    sources = [
        _find(role, part, own or {}) if isinstance(part, str) else part
        for role, part in zip(roles, given, strict=True)
    ]
    for name, source in zip(names, sources, strict=True):
        if not isinstance(source, BuiltinRule):
            _check_arguments(name, source.function() if isinstance(source, FileRule) else source)
    return PolicySpec("/".join(names), tuple(zip(roles, sources, strict=True)))


def parse_sampling_rule(name: str, own: Mapping[str, Sequence[FileRule]]) -> PolicySpec:
    """A rule on its own, which a budget stops."""
    if isinstance(source := _find("sampling", name, own), FileRule):
        _check_arguments(name, source.function())
    return PolicySpec(name, (("sampling", source),))


def _find(role: Role, name: str, own: Mapping[str, Sequence[FileRule]]) -> Source:
    builtin = _BUILTIN[role].get(name)
    if role == "stopping" and (budget := re.fullmatch(r"budget_([0-9]+)", name)):
        builtin = registry.BUDGET_RULE._replace(
            argument=checks.whole("a budget", int(budget[1]), 0, MOST_BUDGET)
        )
    found: list[Source] = [*own.get(name, []), *([builtin] if builtin else [])]
    if len(found) > 1:
        raise SweepError(f"more than one rule is called '{name}'. Rename the one in your file.")
    if found:
        return found[0]
    if role == "policy":
        if name in registry.SAMPLING_RULES:
            raise SweepError(
                f"'{name}' is a sampling rule, and a policy needs a stopping rule too, as in '{name}/eoc'."
            )
        raise errors.unknown("policy", name, [*registry.WHOLE_POLICIES, *registry.PAPER_POLICIES, *own])
    raise errors.unknown(f"{role} rule", name, [*_BUILTIN[role], *["budget_20"] * (role == "stopping"), *own])


def _check_arguments(name: str, function: Function) -> None:
    try:
        inspect.signature(function).bind("posterior")
    except TypeError:
        raise SweepError(
            f"the rule '{name}' must take one argument, the posterior: def {name}(posterior)."
        ) from None
    except ValueError:  # it has no signature to check
        pass
