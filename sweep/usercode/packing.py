"""Send own code to a worker by value, with exactly what its digest has read.

The worker needs none of the user's files, and never uses its own copy of one, which may be older.
"""

import builtins
import importlib
import io
import marshal
import sys
import threading
from contextlib import ExitStack
from functools import lru_cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from sweep.system import process
from sweep.usercode import copies, reads
from sweep.usercode.digest import CACHED, LOCKS
from sweep.usercode.ownership import is_own, is_own_module, library_name, python_function

_ABOUT_A_MODULE = "__name__", "__file__", "__package__"


def packed(thing: object) -> bytes:
    """Bytes for `pickle.loads`."""
    with process.exclusive(), ExitStack() as undo:
        _Packer(file := io.BytesIO(), undo).dump(thing)
    return file.getvalue()


class _Shell:
    """Stands for a module on the worker that starts empty, and gets the variables that are read."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.namespace = namespace

    def __reduce__(self) -> tuple[Any, ...]:
        return _new_module, ({name: self.namespace.get(name) for name in _ABOUT_A_MODULE},)


class _Packer(cloudpickle.Pickler):
    """Each object is made empty and filled later, as functions may refer to each other."""

    def __init__(self, file: io.BytesIO, undo: ExitStack) -> None:
        super().__init__(file)
        self._undo, self._shells = undo, dict[int, _Shell]()
        self._own_cells = set[int]()  # by id; cloudpickle fills those of a library's functions

    def _shell(self, namespace: dict[str, Any]) -> _Shell:
        return self._shells.setdefault(id(namespace), _Shell(namespace))

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType) and is_own(thing):
            return self._reduce_function(thing)
        if isinstance(thing, ModuleType) and is_own_module(thing):
            whole = reads.variables(vars(thing))
            return _itself, (self._shell(vars(thing)),), whole, None, None, _fill_module
        if isinstance(thing, CodeType):  # cloudpickle would drop the name of its file, which errors show
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, CellType) and id(thing) in self._own_cells:
            return _new_cell, ()
        if (function := python_function(thing)) and is_own(function):
            return copies.jitted_again, (function, copies.recipe(thing))
        if (
            isinstance(thing, CACHED)
            and isinstance(inner := thing.__wrapped__, FunctionType)
            and is_own(inner)
        ):
            return _cached_again, (inner, thing.cache_parameters())
        if isinstance(thing, LOCKS):
            return threading.Lock if isinstance(thing, LOCKS[0]) else threading.RLock, ()
        if type(thing) is WeakKeyDictionary:  # every function of `functools.singledispatch` has one
            return WeakKeyDictionary, (dict(thing),)
        if isinstance(thing, type):
            if is_own(thing):
                self._send_by_value(sys.modules.get(thing.__module__))
        elif not isinstance(thing, FunctionType | ModuleType) and (name := library_name(thing)):
            return _from_library, name
        return super().reducer_override(thing)

    def _send_by_value(self, module: ModuleType | None) -> None:
        if (
            module
            and is_own_module(module)
            and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        ):
            cloudpickle.register_pickle_by_value(module)
            self._undo.callback(cloudpickle.unregister_pickle_by_value, module)

    def _reduce_function(self, function: FunctionType) -> tuple[Any, ...]:
        variables = [
            (
                self._shell(each.namespace),
                each.name,
                self._shell(vars(each.value)) if each.on_the_way else each.value,
            )
            for each in reads.reads(function).values()
        ]
        self._own_cells.update(map(id, function.__closure__ or ()))
        closure = [(cell, cell.cell_contents) for _, cell in reads.cells(function)]
        names = "__name__", "__qualname__", "__defaults__", "__kwdefaults__", "__dict__"
        state = variables, closure, reads.imports(function), {name: getattr(function, name) for name in names}
        made_from = function.__code__, self._shell(function.__globals__), function.__closure__
        return _new_function, made_from, state, None, None, _fill_function


def _new_module(about: dict[str, Any]) -> ModuleType:
    module, imported = ModuleType(str(about["__name__"])), dict[reads.Import, ModuleType]()

    def importer(name: str, _: Any = None, __: Any = None, taken: Any = None, level: int = 0) -> ModuleType:
        sent = imported.get((name, tuple(taken) if taken else None, level))
        return sent or builtins.__import__(name, vars(module), None, taken, level)

    vars(module).update(about, __builtins__=vars(builtins) | {"__import__": importer, "__sent__": imported})
    return module


def _itself(module: ModuleType) -> ModuleType:
    return module


def _fill_module(module: ModuleType, variables: dict[str, Any]) -> None:
    vars(module).update(variables)


def _new_cell() -> CellType:
    return CellType()


def _new_function(code: CodeType, module: ModuleType, closure: tuple[CellType, ...] | None) -> FunctionType:
    return FunctionType(code, vars(module), None, None, closure)


def _fill_function(function: FunctionType, state: Any) -> None:
    variables, closure, imported, attributes = state
    for module, name, value in variables:
        setattr(module, name, value)
    for cell, value in closure:
        cell.cell_contents = value
    function.__globals__["__builtins__"]["__sent__"].update(imported)
    for name, value in attributes.items():
        setattr(function, name, value)


def _cached_again(function: FunctionType, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _from_library(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)
