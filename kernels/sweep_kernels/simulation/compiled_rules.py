"""Compile a rule to a C function of the state, which is all that a simulator sees of it.

A rule's numeric parameters are read from the state as it runs, so one compilation serves all their values.
"""

import inspect
import re
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable
from numba.np.unsafe.ndarray import to_fixed_tuple

from sweep_kernels.belief.batch import Batch, rank_by
from sweep_kernels.belief.state import FAILED, STOP, State, checked
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import c_function, inline
from sweep_kernels.posterior import Posterior, Role
from sweep_kernels.simulation.reasons import at_its_start, why_not_compiled

_OF_STATE = types.int64(State._numba_type_)
_OWN_OPTIONS: dict[str, Any] = {"boundscheck": True, "error_model": "numpy"}
_NUMBERS = {float: "", int: "np.int64", bool: "bool"}  # how each kind is read from an array of floats
# The words in compiled code by which it reaches each generator. Object mode may reach any.
_GENERATORS = {"np": "np_random_state|PyObject_Call", "py": "py_random_state"}


class _Unfit(Exception):
    """Its text is the reason that a rule is not compiled."""


@intrinsic
def _read_only(_: Any, array: Any) -> Any:
    return array.copy(readonly=True)(array), lambda context, builder, signature, values: values[0]


@inline
def _view(state: State) -> Posterior:
    for x in range(state.k):
        state.player.shown[x] = state.mean[x] + state.origin
    return Posterior(
        _read_only(numba.carray(state.player.shown, state.k)),
        _read_only(numba.carray(state.variance, state.k)),
        _read_only(numba.carray(state.sampling_variance, state.k)),
        _read_only(numba.carray(state.cost, state.k)),
        _read_only(numba.carray(state.count, state.k)),
    )


@cache
def compile_builtin(function: Callable[..., Any], role: Role, kind: type[State] = State) -> Any:
    """One of our own rules, cached on disk. It takes a state of that kind, and then floats."""
    signature = types.int64(kind._numba_type_)
    count, is_stopping = len(inspect.signature(function).parameters) - 1, role == "stopping"
    if not count:
        return c_function(function, signature, cached=True)
    rule = register_jitable(error_model="numpy", forceinline=True)(function)

    def entry(state: State) -> int:
        given = numba.carray(state.stopping.parameters if is_stopping else state.sampling.parameters, count)
        return int(rule(state, *to_fixed_tuple(given, count)))

    entry.__qualname__ = function.__qualname__  # names the cache file
    return c_function(entry, signature, cached=True)


@cache
def compile_for_batches(function: Callable[..., Any]) -> Any:
    """A rule of ours that takes a Batch, and then floats. A state reaches it by `through_a_batch`."""
    count = len(inspect.signature(function).parameters)
    rule = register_jitable(error_model="numpy", forceinline=True)(function)

    def entry(batch: Batch) -> int:
        if batch.finds_leaders:
            rank_by(batch, 0, batch.mean)
        given = to_fixed_tuple(numba.carray(batch.parameters, count), count)[:-1]  # it makes no empty tuple
        lanes.store(batch.choice, 0, rule(batch, *given))
        return 0

    entry.__qualname__ = function.__qualname__  # names the cache file
    return c_function(entry, types.int64(Batch._numba_type_), cached=True)


def compile_own(function: Any, role: Role, numbers: Mapping[str, Any], constants: Mapping[str, Any]) -> Any:
    """A user's rule as a C function, or, as text, the reason that it has to run as Python.

    The functions that it calls must be jitted already. Of its keywords, only the types of `numbers` count:
    their values are expected in the state, in that order.
    """
    is_generator, options, asking, frame_size = inspect.isgeneratorfunction(function), {}, _asking, 0
    try:
        if is_generator:
            from sweep_kernels.simulation import generators

            options, asking, frame_size = generators.OPTIONS, generators.asking, generators.FRAME_SIZE
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            rule = numba.njit(_all_positional(function), **_OWN_OPTIONS, **options)
            caller = _caller(rule, inspect.signature(function), role, numbers, constants)
            calling = numba.njit(lambda state: caller(state) is None)
            calling.get_call_template((State._numba_type_,), {})  # this compiles the rule
            answer = rule.nopython_signatures[0].return_type
            answer = answer.yield_type if is_generator else answer
            if role == "policy" and not is_generator:
                answer = types.int64 if answer == types.none else getattr(answer, "type", answer)
            if not isinstance(answer, types.Boolean if role == "stopping" else types.Integer):
                kind = "True or False" if role == "stopping" else "a whole number"
                raise _Unfit(f"compiled, its answer would not always be {kind}")
            compiled = c_function(_guarded(numba.njit(asking(caller, role))), _OF_STATE, cached=False)
    except _Unfit as reason:
        return at_its_start(str(reason), function.__code__)
    except Exception as error:  # Numba refuses with many types of error
        return why_not_compiled(error, function.__code__)
    text, compiled.frame_size, compiled.code = compiled.inspect_llvm(), frame_size, function.__code__
    compiled.generators = {name for name, words in _GENERATORS.items() if re.search(words, text)}
    return compiled


def _all_positional(function: FunctionType) -> FunctionType:
    """Numba's support for defaults and keyword-only parameters is partial, so `_caller` passes them all."""
    code = function.__code__
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return FunctionType(code, function.__globals__, function.__name__, None, function.__closure__)


def _caller(
    rule: Any,
    signature: inspect.Signature,
    role: Role,
    numbers: Mapping[str, Any],
    constants: Mapping[str, Any],
) -> Any:
    """A function of the state that calls the rule. Its text holds nothing that a user wrote."""
    names: dict[str, Any] = {"rule": rule, "view": _view, "np": np}
    seat, passed = "stopping" if role == "stopping" else "sampling", []
    for place, (name, parameter) in enumerate(list(signature.parameters.items())[1:]):
        if name in numbers:
            read = _NUMBERS[type(numbers[name])]
            passed.append(f"{read}(state.{seat}.parameters[{list(numbers).index(name)}])")
        elif parameter.kind != parameter.VAR_POSITIONAL:
            names[f"constant_{place}"] = value = constants.get(name, parameter.default)
            try:
                numba.typeof(value)
            except (ValueError, TypeError):
                kind = type(value).__name__
                raise _Unfit(f"compiled code cannot take its parameter '{name}', a {kind}") from None
            passed.append(f"constant_{place}")
    return numba.njit(eval(f"lambda state: rule(view(state), {', '.join(passed)})", names), inline="always")


@inline
def _action(state: State, answer: Any) -> int:
    if answer is None:
        return STOP
    return checked(state, int(answer + 0))  # the sum unwraps Numba's optional type


def _asking(caller: Any, role: Role) -> Callable[[State], int]:
    def stopping(state: State) -> int:
        return 1 if caller(state) else 0

    def choosing(state: State) -> int:
        return _action(state, caller(state))

    return stopping if role == "stopping" else choosing


def _guarded(ask: Any) -> Callable[[State], int]:
    def entry(state: State) -> int:
        try:
            return int(ask(state))
        except Exception:
            return FAILED

    return entry
