"""Run rules that are written against a read-only `Posterior`: users' rules and the baselines.

A rule is compiled if Numba can, and called back as Python if not. Either way the simulator sees a
C function of the state, so both run in the same loop, on the same random numbers.
"""

import contextlib
import ctypes
import inspect
import operator
import warnings
from collections.abc import Callable, Generator
from functools import lru_cache
from types import CellType, FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

from sweep_kernels.belief.state import FAILED, STOP, State, posterior_of
from sweep_kernels.compiler.jit import c_function, inline
from sweep_kernels.posterior import Posterior, Role


class PythonRule:
    """A rule as a C callback. A callback cannot raise, so it keeps the error and returns FAILED."""

    def __init__(self, function: Callable[..., Any], role: Role, state: State) -> None:
        self._function, self._role, self._state = getattr(function, "py_func", function), role, state
        self.error: BaseException | None = None
        answers = self._answers()
        next(answers)
        self.ask = answers.send
        self._callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(self.ask)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value

    def _answers(self) -> Generator[int, object, None]:
        """A generator resumes inside its `try`. A function would meet a pending Ctrl-C before it."""
        while True:
            try:
                yield FAILED
                while True:
                    yield self._checked(self._function(posterior_of(self._state)))
            except GeneratorExit:
                return
            except BaseException as error:
                self.error = error

    def _checked(self, answer: Any) -> int:
        is_bool = isinstance(answer, bool | np.bool_)
        if self._role == "stopping":
            if not is_bool:
                raise InvalidChoice(
                    f"returned {answer!r}; a stopping rule returns True (stop) or False (go on)"
                )
            return int(answer)
        if answer is None and self._role == "policy":
            return STOP
        if is_bool or not isinstance(answer, int | np.integer) or not 0 <= answer < self._state.k:
            or_stop = ", or None to stop" if self._role == "policy" else ""
            raise InvalidChoice(
                f"returned {answer!r}; return a whole number from 0 to {self._state.k - 1}{or_stop}"
            )
        if self._state.variance[answer] == 0:
            raise InvalidChoice(f"chose alternative {answer}, which is known (variance 0); choose another")
        return operator.index(answer)


class InvalidChoice(ValueError):
    """A rule returned something that is not an action."""


@intrinsic
def _read_only(_: Any, array: Any) -> Any:
    return array.copy(readonly=True)(array), lambda context, builder, signature, values: values[0]


@inline
def _view(state: State) -> Posterior:
    for x in range(state.k):
        state.work[x] = state.mean[x] + state.origin
    return Posterior(
        _read_only(numba.carray(state.work, state.k)),
        _read_only(numba.carray(state.variance, state.k)),
        _read_only(numba.carray(state.sampling_variance, state.k)),
        _read_only(numba.carray(state.cost, state.k)),
        _read_only(numba.carray(state.count, state.k)),
    )


def _entry(rule: Callable[..., Any], role: Role) -> Callable[[State], int]:
    def stopping(state: State) -> int:
        try:
            return 1 if rule(_view(state)) else 0
        except Exception:
            return FAILED

    def choosing(state: State) -> int:
        try:
            answer = rule(_view(state))
        except Exception:
            return FAILED
        if answer is None:
            return STOP
        x = np.int64(answer + 0)  # the sum unwraps Numba's optional type
        return int(x) if 0 <= x < state.k and state.variance[x] > 0 else FAILED

    return stopping if role == "stopping" else choosing


@lru_cache(maxsize=256)
def compile_baseline(function: Callable[..., Any], role: Role) -> Any:
    """One of our own rules, cached on disk."""
    entry = _entry(register_jitable(error_model="numpy")(function), role)
    entry.__qualname__ = function.__qualname__.replace("<locals>", "local")  # names the cache file
    return c_function(entry, types.int64(State._numba_type_), cached=True)


def compile_own(function: Callable[..., Any], role: Role) -> Any:
    """A user's rule as a C function, or, as text, the reason that it has to run as Python."""
    floats, integers = (types.Array(kind, 1, "C", readonly=True) for kind in (types.float64, types.int64))
    posterior = types.NamedTuple([floats] * 4 + [integers], Posterior)
    plain = getattr(function, "py_func", function)
    if not inspect.isfunction(plain):
        return "it is not a plain function"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            rule = _jitted_copy(plain)
            rule.get_call_template((posterior,), {})  # compiles it
            returned = rule.nopython_signatures[0].return_type
            if role == "policy":
                returned = types.int64 if returned == types.none else getattr(returned, "type", returned)
            if not isinstance(returned, types.Boolean if role == "stopping" else types.Integer):
                return f"it returns {returned}"
            return c_function(_entry(rule, role), types.int64(State._numba_type_), cached=False)
    except Exception as error:  # Numba refuses with many types of error
        lines = [line.strip() for line in str(error).splitlines() if line.strip() and "pipeline" not in line]
        return lines[0] if lines else type(error).__name__


def _jitted_copy(function: Any) -> Any:
    """A rule with the plain functions of its module made compilable too.

    Numba freezes the globals that it reads. These copies are new each time, so they are never stale.
    """
    names, copies = dict(function.__globals__), dict[Any, Any]()

    def jitted(value: Any) -> Any:
        if not inspect.isfunction(value) or value.__globals__ is not function.__globals__:
            return value
        if value not in copies:
            cells = tuple(CellType() for _ in value.__closure__ or ())
            copy = FunctionType(value.__code__, names, value.__name__, value.__defaults__, cells)
            copies[value] = numba.njit(boundscheck=True, error_model="numpy")(copy)
            for cell, original in zip(cells, value.__closure__ or (), strict=True):
                with contextlib.suppress(ValueError):  # an empty cell
                    cell.cell_contents = jitted(original.cell_contents)
        return copies[value]

    names.update({name: jitted(value) for name, value in names.items()})
    return jitted(function)
