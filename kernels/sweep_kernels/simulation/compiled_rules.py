"""Compile a rule to a C function of the state, which is all that a simulator sees of it.

A rule's numeric parameters are read from the state as it runs, so one compilation serves all their values.
"""

import inspect
import math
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

from sweep_kernels.belief.batch import Batch, batch_at, choice_in, show_everywhere
from sweep_kernels.belief.state import FAILED, STOP, State
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.coroutines import (
    ABANDONED,
    MAILBOX,
    RETURNED,
    SENT,
    CoroutineCompiler,
    keep,
    kept,
)
from sweep_kernels.compiler.jit import c_function, inline
from sweep_kernels.compiler.struct import call
from sweep_kernels.posterior import Posterior, Role

_OF_STATE = types.int64(State._numba_type_)
_OWN_OPTIONS: dict[str, Any] = {"boundscheck": True, "error_model": "numpy"}
_NUMBERS = {float: "", int: "np.int64", bool: "bool"}  # how each kind is read from an array of floats
# A generator's frame comes after two numbers: the state's `resets` when it began, and whether it still runs.
_BEGAN, _IS_RUNNING, FRAME_HEADER = range(3)


@intrinsic
def _read_only(_: Any, array: Any) -> Any:
    return array.copy(readonly=True)(array), lambda context, builder, signature, values: values[0]


@intrinsic
def _past_header(_: Any, frame: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [context.get_constant(types.intp, FRAME_HEADER)])

    return frame(frame), emit


@inline
def _view(state: State) -> Posterior:
    for x in range(state.k):
        state.shown[x] = state.mean[x] + state.origin
    return Posterior(
        _read_only(numba.carray(state.shown, state.k)),
        _read_only(numba.carray(state.variance, state.k)),
        _read_only(numba.carray(state.sampling_variance, state.k)),
        _read_only(numba.carray(state.cost, state.k)),
        _read_only(numba.carray(state.count, state.k)),
    )


@cache
def compile_builtin(function: Callable[..., Any], role: Role) -> Any:
    """One of our own rules, cached on disk. It takes the State, and then floats."""
    count, is_stopping = len(inspect.signature(function).parameters) - 1, role == "stopping"
    if not count:
        return c_function(function, _OF_STATE, cached=True)
    rule = register_jitable(error_model="numpy", forceinline=True)(function)

    def entry(state: State) -> int:
        given = numba.carray(state.stopping_parameters if is_stopping else state.sampling_parameters, count)
        return int(rule(state, *to_fixed_tuple(given, count)))

    entry.__qualname__ = function.__qualname__  # names the cache file
    return c_function(entry, _OF_STATE, cached=True)


@cache
def compile_for_batches(function: Callable[..., Any]) -> Any:
    """A rule of ours that takes a Batch, and then floats. A state reaches it by `through_a_batch`."""
    count = len(inspect.signature(function).parameters) - 1
    rule = register_jitable(error_model="numpy", forceinline=True)(function)

    def with_parameters(batch: Batch) -> int:
        lanes.store(
            batch.choice, 0, rule(batch, *to_fixed_tuple(numba.carray(batch.parameters, count), count))
        )
        return 0

    def without(batch: Batch) -> int:
        lanes.store(batch.choice, 0, rule(batch))
        return 0

    entry = with_parameters if count else without
    entry.__qualname__ = function.__qualname__  # names the cache file
    return c_function(entry, types.int64(Batch._numba_type_), cached=True)


def through_a_batch(state: State) -> int:
    batch = batch_at(state.batch)
    show_everywhere(batch, state)
    call(batch.rule, batch)
    return choice_in(batch, 0, state)


def uses_generators(compiled: Any) -> bool:
    """Whether what `compile_own` gave may draw from `np.random` or `random`."""
    return isinstance(compiled, str) or compiled.uses_generators


def compile_own(function: Any, role: Role, numbers: Mapping[str, Any], constants: Mapping[str, Any]) -> Any:
    """A user's rule as a C function, or, as text, the reason that it has to run as Python.

    The functions that it calls must be jitted already. Of its keywords, only the types of `numbers` count:
    their values are expected in the state, in that order.
    """
    is_generator = inspect.isgeneratorfunction(function)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            pipeline = {"pipeline_class": CoroutineCompiler} if is_generator else {}
            rule = numba.njit(_all_positional(function), **_OWN_OPTIONS, **pipeline)
            caller = _caller(rule, inspect.signature(function), role, numbers, constants)
            numba.njit(_only_calling(caller)).get_call_template(
                (State._numba_type_,), {}
            )  # compiles the rule
            answer = rule.nopython_signatures[0].return_type
            answer = answer.yield_type if is_generator else answer
            if role == "policy" and not is_generator:
                answer = types.int64 if answer == types.none else getattr(answer, "type", answer)
            if not isinstance(answer, types.Boolean if role == "stopping" else types.Integer):
                return f"it {'yields' if is_generator else 'returns'} {answer}"
            ask = _resuming(caller, role) if is_generator else _asking(caller, role)
            compiled = c_function(_guarded(numba.njit(ask)), _OF_STATE, cached=False)
            # Numba's generators are reached through functions of that name, and Python's only in object mode.
            compiled.uses_generators = bool(re.search("random_state|PyObject_Call", compiled.inspect_llvm()))
            return compiled
    except Exception as error:  # Numba refuses with many types of error
        lines = [line.strip() for line in str(error).splitlines() if line.strip() and "pipeline" not in line]
        return lines[0] if lines else type(error).__name__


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
    source, passed = "stopping_parameters" if role == "stopping" else "sampling_parameters", []
    for place, (name, parameter) in enumerate(list(signature.parameters.items())[1:]):
        if name in numbers:
            passed.append(f"{_NUMBERS[type(numbers[name])]}(state.{source}[{list(numbers).index(name)}])")
        elif parameter.kind != parameter.VAR_POSITIONAL:
            names[f"constant_{place}"] = constants.get(name, parameter.default)
            passed.append(f"constant_{place}")
    return numba.njit(eval(f"lambda state: rule(view(state), {', '.join(passed)})", names), inline="always")


def _only_calling(caller: Any) -> Callable[[State], None]:
    def calling(state: State) -> None:
        caller(state)

    return calling


@inline
def _checked(state: State, x: int) -> int:
    return x if 0 <= x < state.k and state.variance[x] > 0 else FAILED


def _asking(caller: Any, role: Role) -> Callable[[State], int]:
    def stopping(state: State) -> int:
        return 1 if caller(state) else 0

    def choosing(state: State) -> int:
        answer = caller(state)
        if answer is None:
            return STOP
        return _checked(state, np.int64(answer + 0))  # type: ignore[arg-type]  # the sum unwraps an optional

    return stopping if role == "stopping" else choosing


def _resuming(caller: Any, role: Role) -> Callable[[State], int]:
    is_stopping = role == "stopping"

    def resuming(state: State) -> int:
        fresh, header = caller(state), state.stopping_frame if is_stopping else state.sampling_frame
        generator, mailbox = (
            kept(_past_header(header), fresh),
            numba.carray(state.shown, state.k + MAILBOX)[-MAILBOX:],
        )
        mailbox[SENT], mailbox[RETURNED] = state.observation, math.nan
        if header[_BEGAN] != state.resets:
            if header[_IS_RUNNING]:
                mailbox[ABANDONED] = 1
                for _ in generator:
                    pass
                mailbox[ABANDONED] = 0
            keep(_past_header(header), fresh)
            header[_BEGAN] = state.resets
        header[_IS_RUNNING] = 0  # unless it yields: it may also raise, or return
        for answer in generator:
            header[_IS_RUNNING] = 1
            return int(answer) if is_stopping else _checked(state, int(answer))
        if is_stopping:
            return 1
        if not math.isnan(mailbox[RETURNED]):
            if not 0 <= mailbox[RETURNED] < state.k or state.wanted > 1:
                return FAILED
            state.selected = int(mailbox[RETURNED])
        return STOP

    return resuming


def _guarded(ask: Any) -> Callable[[State], int]:
    def entry(state: State) -> int:
        try:
            return int(ask(state))
        except Exception:
            return FAILED

    return entry
