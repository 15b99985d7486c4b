"""One rule with values for its parameters: built in or the user's, checked, labelled and keyed."""

import inspect
import itertools
import logging
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.methods import registry
from sweep.methods.registry import REQUIRED, BuiltinRule
from sweep.methods.rule_text import Call, call_text
from sweep.usercode import copies
from sweep.usercode.files import UserFile
from sweep.usercode.own_function import OwnFunction, name_of, unwrapped
from sweep.usercode.ownership import python_function
from sweep.usercode.vectorized import is_vectorized, vectorized
from sweep_kernels.posterior import Role, reads_observations

if TYPE_CHECKING:
    from sweep_kernels.simulation.policy import Rule

Function: TypeAlias = Callable[..., Any]

log = logging.getLogger(__name__)

FILLED_IN = "budget", "top", "tolerance", "batch"  # these come from the experiment, unless they have a value
_OWN_VERSION = 2  # of the way in which users' rules are run
_VECTORIZED_VERSION = 1  # the same for vectorized ones, and their tiles
_MOST_RULES = 10_000  # from one list of values
_MOST_COMPILED = 64
_compiled: dict[tuple[Any, ...], Any] = {}
_compiling = threading.Lock()


class Named(NamedTuple):
    """A function of the user's that can be called by name."""

    function: Function
    file: UserFile | None = None


class RuleSpec(NamedTuple):
    """A rule of the user's has the values that are not numbers as the constants of its source."""

    role: Role
    name: str
    source: BuiltinRule | OwnFunction
    given: dict[str, str]  # each given parameter as the label shows it
    numbers: dict[str, Any]  # the numeric values that it is called with
    defaults: dict[str, Any]  # the numeric ones of the parameters without a value
    to_fill: tuple[str, ...] = ()
    remembers: bool = False
    is_vectorized: bool = False

    @property
    def label(self) -> str:
        return f"{self.name}({', '.join(self.given.values())})" if self.given else self.name

    @property
    def builtin(self) -> BuiltinRule | None:
        return self.source if isinstance(self.source, BuiltinRule) else None

    @property
    def reads_observations(self) -> bool:
        """Whether it is a generator of the user's that uses what it is sent."""
        if not (isinstance(self.source, OwnFunction) and self.remembers):
            return False
        plain = python_function(self.source.function) or self.source.function
        code = getattr(plain, "__code__", None) or getattr(type(plain).__call__, "__code__", None)
        return code is None or reads_observations(code)

    def version(self) -> str:
        """A text that, together with the rule's name, covers all that its choices depend on."""
        if isinstance(source := self.source, BuiltinRule):
            usual = {each.name: each.default for each in source.parameters}
            unusual = {name: value for name, value in self.numbers.items() if value != usual[name]}
            return call_text(f"v{source.version}", unusual)
        if source.text_key and not self.given:
            return source.text_key
        numbers = {name: repr(each) for name, each in self.numbers.items()}
        how = f"vectorized v{_VECTORIZED_VERSION}" if self.is_vectorized else f"v{_OWN_VERSION}"
        return call_text(f"{source.fingerprint.digest} {how}", numbers)

    def prepared(self, *, compiles: bool = True, is_beta: bool = False, **filled: float) -> "Rule":
        """Compile it, or load it from a cache. Only a rule of the user's can do without."""
        from sweep_kernels.belief.beta_losses import BetaState
        from sweep_kernels.belief.state import State
        from sweep_kernels.simulation.compiled_rules import compile_builtin, compile_for_batches
        from sweep_kernels.simulation.policy import Rule

        numbers = self.numbers | {name: filled[name] for name in self.to_fill if name != "rng"}
        if isinstance(source := self.source, BuiltinRule):
            special = (is_beta and source.for_beta) or (filled["top"] > 1 and source.for_several)
            kernel = registry.load(special or source.target)
            kind = BetaState if is_beta else State
            compiled = (
                compile_for_batches(kernel)
                if source.takes_batch
                else compile_builtin(kernel, self.role, kind)
            )
            values = tuple((self.defaults | numbers)[each.name] for each in source.parameters)
            return Rule(
                self.role,
                compiled,
                values,
                None,
                source.is_random,
                self.remembers,
                source.takes_batch,
                source.reads_leaders,
                source.keeps_pairs,
                source.reads_logs,
            )
        source.note_state()
        python = partial(source.as_python, **source.constants, **numbers)
        if self.is_vectorized:
            return Rule(
                self.role, "it is vectorized", (), python, is_vectorized=True, takes_rng="rng" in self.to_fill
            )
        compiled = _compile(source, self.role, numbers) if compiles else "it makes few decisions"
        return Rule(self.role, compiled, tuple(numbers.values()), python, remembers=self.remembers)


def _compile(own: OwnFunction, role: Role, numbers: dict[str, Any]) -> Any:
    """Once for each digest and the types of the numbers."""
    from sweep.usercode import idioms
    from sweep_kernels.simulation.compiled_rules import compile_own
    from sweep_kernels.simulation.reasons import at_its_start

    key = own.fingerprint.digest, role, *((name, type(value)) for name, value in numbers.items())
    with _compiling:
        if key not in _compiled or own.fingerprint.unseen:
            if len(_compiled) == _MOST_COMPILED:
                del _compiled[next(iter(_compiled))]
            function = python_function(own.function) or own.function
            if isinstance(plain := copies.for_numba(function), str):
                _compiled[key] = at_its_start(plain, getattr(_innermost(function), "__code__", None))
            else:
                idioms.teach()
                _compiled[key] = compile_own(plain, role, numbers, own.constants)
        return _compiled[key]


def _innermost(rule: Any) -> Any:
    """The function that runs when a partial, a method or an object is called."""
    while isinstance(rule, partial):
        rule = rule.func
    return rule if hasattr(rule, "__code__") else type(rule).__call__


def rules_named(role: Role, call: Call, own: Mapping[str, Sequence[Named]]) -> list[RuleSpec]:
    """One for each combination of the listed values."""
    name, builtin = call.name, registry.builtin_rule(role, call.name)
    if builtin and builtin.gives_way and name in own:
        log.info("'%s' is your own rule here, and not the built-in one of that name.", name)
        builtin = None
    if len(own.get(name, ())) + bool(builtin) > 1:
        raise SweepError(f"more than one rule is called '{name}'. Rename the one in your file.")
    if builtin:
        return list(_builtin_rules(role, call, builtin))
    if name in own:
        return list(_own_rules(role, call, own[name][0]))
    if role != "policy":
        examples = ["budget_20"] if role == "stopping" else []
        raise errors.unknown(f"{role} rule", name, [*registry.RULES[role], *examples, *own])
    if name in registry.SAMPLING_RULES:
        raise SweepError(
            f"'{name}' is a sampling rule, and a policy needs a stopping rule too, as in '{name}/eoc'."
        )
    raise errors.unknown("policy", name, [*registry.WHOLE_POLICIES, *registry.PAPER_POLICIES, *own])


def rules_of(role: Role, function: Function, *, lists_are_axes: bool) -> list[RuleSpec]:
    """The keywords of a partial count as given parameters."""
    inner, keywords = unwrapped(function)
    return list(
        _own_rules(role, Call(name_of(inner), (), keywords), Named(_bare(function, inner)), lists_are_axes)
    )


def _bare(function: Function, inner: Function) -> Function:
    """Without the keywords, but with the mark that a partial may have had."""
    return vectorized(inner) if is_vectorized(function) and not is_vectorized(inner) else inner


def _builtin_rules(role: Role, call: Call, builtin: BuiltinRule) -> Iterator[RuleSpec]:
    parameters = {each.name: each for each in builtin.parameters}
    defaults = {name: each.default for name, each in parameters.items()}
    for given in _combinations(call, _bound(call, defaults, FILLED_IN)):
        numbers = {name: parameters[name].checked(call.name, value) for name, value in given.items()}
        left = {name: default for name, default in defaults.items() if name not in given}
        yield _spec(role, call.name, builtin, given, numbers, left)._replace(remembers=builtin.remembers)


def _own_rules(role: Role, call: Call, named: Named, lists_are_axes: bool = True) -> Iterator[RuleSpec]:
    function, fixed = unwrapped(named.function)
    defaults, takes_any = _parameters(call.name, function)
    defaults |= fixed | (
        {name: REQUIRED for name in call.keywords if name not in defaults} if takes_any else {}
    )
    takes_many = is_vectorized(named.function)
    bound = _bound(call, defaults, (*FILLED_IN, "rng") if takes_many else FILLED_IN)
    kind = "vectorized rule" if takes_many else "rule"
    plain = python_function(function) or function
    is_generator = any(map(inspect.isgeneratorfunction, (plain, type(plain).__call__)))
    # Whole numbers beside others are passed as floats, so that one compilation serves them all.
    as_floats = {
        name
        for name, values in bound.items()
        if isinstance(values, list | range)
        and any(isinstance(each, float) for each in (*values[:_MOST_RULES], defaults[name]))
    }
    shared = None
    for given in _combinations(call, bound) if lists_are_axes else [bound]:
        values = {name: _plain(value) for name, value in (fixed | given).items()}
        numbers = {
            name: float(value) if name in as_floats and type(value) is int else value
            for name, value in values.items()
            if is_number(value)
        }
        constants = {name: value for name, value in values.items() if name not in numbers}
        own = (
            OwnFunction(call.name, function, constants, named.file, kind)
            if constants or not shared
            else shared
        )
        shared = shared if constants else own
        left = {name: default for name, default in defaults.items() if name not in values}
        yield _spec(role, call.name, own, given, numbers, left)._replace(
            remembers=is_generator, is_vectorized=takes_many
        )


def _spec(
    role: Role, name: str, source: Any, given: dict[str, Any], numbers: dict[str, Any], left: dict[str, Any]
) -> RuleSpec:
    shown = {key: call_text("", {key: _plain(value)})[1:-1] for key, value in given.items()}
    to_fill = tuple(key for key, default in left.items() if default is REQUIRED)
    defaults = {key: _plain(value) for key, value in left.items() if is_number(_plain(value))}
    return RuleSpec(role, name, source, shown, numbers, defaults, to_fill)


def is_number(value: object) -> bool:
    """Whether a double holds it exactly."""
    return type(value) in (float, bool) or (type(value) is int and abs(value) < 2**53)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.integer | np.floating | np.bool_ | np.str_) else value


def _parameters(name: str, function: Function) -> tuple[dict[str, Any], bool]:
    """The default of each parameter after the posterior, and whether it takes any other keyword."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # it has none to check
        return {}, True
    try:
        (first,) = signature.bind_partial("posterior").arguments
    except TypeError:
        raise SweepError(
            f"the rule '{name}' must take one argument, the posterior: def {name}(posterior)."
        ) from None
    others = [each for each in signature.parameters.values() if each.name != first]
    return {
        each.name: REQUIRED if each.default is each.empty else each.default
        for each in others
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    }, any(each.kind == each.VAR_KEYWORD for each in others)


def _bound(call: Call, defaults: Mapping[str, Any], filled: Sequence[str]) -> dict[str, Any]:
    """The given values by name, in the order of the parameters."""
    name = call.name
    if (call.positional or call.keywords) and not defaults:
        raise SweepError(f"the rule '{name}' has no parameters. Write it as {name}.")
    given = dict(zip(defaults, call.positional, strict=False))
    if len(given) < len(call.positional) or given.keys() & call.keywords.keys():
        raise SweepError(f"the rule '{name}' is given too many values. It takes: {errors.listed(defaults)}.")
    for key in call.keywords.keys() - defaults.keys():
        raise errors.unknown(f"parameter of the rule '{name}':", key, defaults)
    given |= call.keywords
    for key, default in defaults.items():
        if default is REQUIRED and key not in given and key not in filled:
            if key == "rng":
                raise SweepError(
                    f"only a rule marked with @sweep.vectorized is given an rng. In '{name}', which takes "
                    "one replication, draw with functions such as np.random.normal, which are seeded for you."
                )
            raise SweepError(
                f"the rule '{name}' must take one argument, the posterior, and have a value for each other. "
                f"'{key}' has none: give it, as in {name}({key}=0.5)."
            )
    return {key: given[key] for key in defaults if key in given}


def _combinations(call: Call, given: dict[str, Any]) -> Iterator[dict[str, Any]]:
    axes = [value if isinstance(value, list | range) else [value] for value in given.values()]
    if not 0 < math.prod(map(len, axes)) <= _MOST_RULES:
        raise SweepError(
            f"the lists of values of the rule '{call.name}' must give 1 to {_MOST_RULES:,} rules."
        )
    return (dict(zip(given, values, strict=True)) for values in itertools.product(*axes))
