"""From what people give as policies, in text or as functions, to labelled sets of rules."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from sweep.errors import SweepError
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.rule_text import is_unfinished, parse_call, split_outside_brackets
from sweep.methods.rules import Function, Named, RuleSpec, rules_named, rules_of
from sweep.usercode.own_function import OwnFunction
from sweep_kernels.posterior import Role

if TYPE_CHECKING:
    from sweep_kernels.simulation.policy import Rule

PolicyLike: TypeAlias = str | Function | tuple[str | Function, str | Function]
OwnRules: TypeAlias = Mapping[str, Sequence[Named]]

_OWN_PACE = 1000  # nanoseconds for each alternative in a decision: a user's rule may be plain Python
_VECTORIZED_PACE = 20


class PolicySpec(NamedTuple):
    """A whole policy, a sampling rule and a stopping rule, or a sampling rule that a budget stops."""

    name: str  # its label
    parts: tuple[RuleSpec, ...]

    @property
    def own(self) -> list[OwnFunction]:
        return [part.source for part in self.parts if isinstance(part.source, OwnFunction)]

    @property
    def reads_solves(self) -> bool:
        return any(part.builtin and part.builtin.reads_solves for part in self.parts)

    @property
    def reads_a_plan(self) -> bool:
        return any(part.builtin and part.builtin.for_beta for part in self.parts)

    @property
    def may_draw(self) -> bool:
        """Random numbers of its own."""
        return any(part.builtin is None or part.builtin.is_random for part in self.parts)

    @property
    def pace(self) -> int:
        own = _VECTORIZED_PACE if self.is_vectorized else _OWN_PACE
        return sum(part.builtin.pace if part.builtin else own for part in self.parts)

    @property
    def is_vectorized(self) -> bool:
        return any(part.is_vectorized for part in self.parts)

    @property
    def budget(self) -> int | None:
        """The samples after which a stopping rule such as budget_20 stops."""
        last = self.parts[-1]
        return (
            (last.defaults | last.numbers).get("samples")
            if last.builtin and last.role == "stopping"
            else None
        )

    @property
    def needs_budget(self) -> bool:
        return any("budget" in part.to_fill for part in self.parts)

    @property
    def takes_own_pilot(self) -> bool:
        return any(part.builtin and part.builtin.takes_own_pilot for part in self.parts)

    @property
    def promised_risk(self) -> float | None:
        last = self.parts[-1]
        return last.numbers["risk"] if last.builtin and last.builtin.promises_risk else None

    def identity(self) -> str:
        """What the policy's numbers depend on. Its label is not among that."""
        return " ".join(
            ["/".join(part.name for part in self.parts), *(part.version() for part in self.parts)]
        )

    def rules(
        self, problem: EncodedProblem, budget: int | None = None, *, compiles: bool = True
    ) -> list["Rule"]:
        """Compile the rules, or load them from the cache."""
        filled, is_beta = self.filled_in(problem, budget), problem.priors is not None
        return [part.prepared(compiles=compiles, is_beta=is_beta, **filled) for part in self.parts]

    def filled_in(self, problem: EncodedProblem, budget: int | None) -> dict[str, float]:
        budget = self.budget if budget is None else budget
        return {
            "budget": budget or 0,
            "top": problem.top,
            "tolerance": problem.tolerance,
            "batch": problem.batch,
        }

    def as_code(self) -> str:
        """How a program would give it."""
        if not self.own:
            return repr("/".join(part.label for part in self.parts))
        texts = [
            repr(part.label)
            if part.builtin
            else f"partial({part.name}, {', '.join(part.given.values())})"
            if part.given
            else part.name
            for part in self.parts
        ]
        return f"({', '.join(texts)})" if texts[1:] else texts[0]

    def parameters(self, *, only_given: bool = False) -> dict[str, float]:
        """The numeric ones, by the names of their coordinates."""
        return {
            self._coordinate(part, name): float(value)
            for part in self.parts
            for name, value in (part.defaults | part.numbers).items()
            if name in part.given or not only_given
        }

    def _coordinate(self, part: RuleSpec, name: str) -> str:
        first = self.parts[0]
        return f"stopping_{name}" if part is not first and name in first.defaults | first.numbers else name


def parse_policy(policy: PolicyLike, *, at_budgets: bool = False) -> PolicySpec:
    """Exactly one. A list among the keywords of a partial is passed as it is."""
    first, *others = _parse(policy, {}, at_budgets, lists_are_axes=False)
    if others:
        raise SweepError(
            f"{policy!r} is {1 + len(others)} policies. Give one here, or sweep them with sweep.run."
        )
    return first


def parse_policies(
    key: str, given: Any, own: OwnRules, *, at_budgets: bool = False
) -> tuple[PolicySpec, ...]:
    """The setting `policies` or `budget_rules`: one, a list, or a mapping from labels to them."""
    by_label: dict[str, PolicySpec] = {}
    for label, entry in labelled_entries(given):
        if not (isinstance(entry, str | tuple | list) or callable(entry)):
            raise SweepError(
                f"{key} must be a list of names or functions, or [] for none, not {given!r:.200}."
            )
        specs = _parse(entry, own, at_budgets, lists_are_axes=True)
        for spec in specs if label is None else _relabelled(specs, str(label)):
            if by_label.setdefault(spec.name, spec).identity() != spec.identity():
                raise SweepError(
                    f"two different rules in {key} have the label '{spec.name}'. Name them with a mapping, "
                    f"as in {key}={{'bold': first, 'careful': second}}."
                )
    return tuple(by_label.values())


def labelled_entries(given: Any) -> list[tuple[Any, Any]]:
    """Each with its label, or None. YAML cuts `[kn(zone=1, risk=0.1)]` at its comma, which is undone here."""
    entries: list[tuple[Any, Any]] = []
    for entry in given if isinstance(given, list) else [given]:
        if entries and isinstance(last := entries[-1][1], str) and is_unfinished(last):
            entries[-1] = entries[-1][0], f"{last}, {entry}"
        else:
            entries += entry.items() if isinstance(entry, Mapping) else [(None, entry)]
    return entries


def _relabelled(specs: list[PolicySpec], label: str) -> list[PolicySpec]:
    """Where one entry gives several, each label ends with the values that differ."""
    texts = [[text for part in spec.parts for text in part.given.values()] for spec in specs]
    own = ([text for text in each if any(text not in other for other in texts)] for each in texts)
    return [
        spec._replace(name=f"{label}({', '.join(values)})" if values else label)
        for spec, values in zip(specs, own, strict=True)
    ]


def _parse(policy: Any, own: OwnRules, at_budgets: bool, lists_are_axes: bool) -> list[PolicySpec]:
    given: list[Any] = [*policy] if isinstance(policy, tuple | list) else [policy]
    if isinstance(policy, str):
        given = split_outside_brackets(policy, "/")
    if len(given) not in (1, 2) or not all(isinstance(part, str) or callable(part) for part in given):
        raise SweepError(
            "a policy is a name such as 'farsighted' or 'kg1/eoc', a function, or a pair (sampling rule, "
            f"stopping rule), not {policy!r}."
        )
    if at_budgets and len(given) == 2:
        raise SweepError(
            f"at a fixed budget, give a sampling rule alone, such as 'ocba', and not {policy!r}."
        )
    roles: tuple[Role, ...] = ("sampling", "stopping") if at_budgets or len(given) == 2 else ("policy",)
    choices = [
        rules_named(role, parse_call(part), own)
        if isinstance(part, str)
        else rules_of(role, part, lists_are_axes=lists_are_axes)
        for role, part in zip(roles, given, strict=False)
    ]
    if math.prod(map(len, choices)) > 10_000:
        raise SweepError(f"{policy!r} gives over 10,000 policies. List fewer values.")
    specs = [
        PolicySpec("/".join(part.label for part in parts), parts) for parts in itertools.product(*choices)
    ]
    if not at_budgets and specs[0].needs_budget and specs[0].budget is None:
        name = next(part.name for part in specs[0].parts if "budget" in part.to_fill)
        raise SweepError(
            f"the rule '{name}' needs a budget. Name it in budget_rules, or pair it as in "
            f"'{name}/budget_200'."
        )
    return specs
