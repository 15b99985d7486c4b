"""A digest of what an object holds, the same in every process, so that a checkpoint can tell a change.

Objects are taken apart as pickle would do it. Unlike a pickle, the digest does not depend on the order of a
set or a dict, or on which equal parts happen to be the same object. Functions and classes of the user's own
count by their code, with the variables that it reads. Those of installed packages count by their names.
"""

import copyreg
import hashlib
import site
import sys
import sysconfig
import threading
import types
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from sweep.inputs.names import is_pandas

_PLAIN = type(None), bool, int, float, complex, str, bytes, range, type(...)
_STATELESS = type(threading.Lock()), type(threading.RLock())
_METHOD_KINDS = types.FunctionType, staticmethod, classmethod, property, cached_property


class Fingerprint(NamedTuple):
    digest: str
    unread: frozenset[str]  # the types of the parts whose content could not be read


def fingerprint(thing: object) -> Fingerprint:
    reader = _Reader()
    return Fingerprint(reader.digest(thing).hex(), frozenset(reader.unread))


@cache
def _is_installed(module: str | None) -> bool:
    path = getattr(sys.modules.get(module or "builtins"), "__file__", None)
    if path is None:
        return (module or "builtins") in sys.stdlib_module_names
    return bool(
        path.startswith((sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()))
    )


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


class _Reader:
    def __init__(self) -> None:
        self.unread: set[str] = set()
        # By id. Holding each object keeps its id from being used again.
        self._known: dict[int, tuple[object, bytes]] = {}

    def digest(self, thing: Any) -> bytes:
        if isinstance(thing, np.generic):
            thing = thing.item()
        if type(thing) in _PLAIN:
            return hashlib.sha256(repr(thing).encode(errors="backslashreplace")).digest()[:16]
        if id(thing) not in self._known:
            self._known[id(thing)] = thing, b"an object that holds this one"
            content = hashlib.sha256(type(thing).__name__.encode())
            try:
                for part in self._parts(thing):
                    content.update(part if isinstance(part, memoryview) else self.digest(part))
            except Exception:  # what cannot be pickled says so in many ways
                self.unread.add(type(thing).__name__)
            self._known[id(thing)] = thing, content.digest()[:16]
        return self._known[id(thing)][1]

    def _parts(self, thing: Any) -> Any:
        kind = type(thing)
        if kind in (list, tuple):
            return thing
        if isinstance(thing, set | frozenset):
            return sorted(map(self.digest, thing))
        if kind in (dict, types.MappingProxyType):
            # In the order of the keys, as the digests of objects in a cycle depend on which is read first.
            return [part for key in sorted(thing, key=self.digest) for part in (key, thing[key])]
        if kind in (np.ndarray, np.memmap):
            content = thing.tolist() if thing.dtype.hasobject else memoryview(thing.tobytes())
            return str(thing.dtype), thing.shape, content
        if is_pandas(thing, "DataFrame"):  # its pickle shows how the columns happen to be stored
            return list(thing.items())
        if is_pandas(thing, "Series"):
            return thing.name, thing.index.to_numpy(), thing.to_numpy()
        if isinstance(thing, _STATELESS):
            return ()
        return self._code_parts(thing) or self._pickled_parts(thing)

    def _code_parts(self, thing: Any) -> Any:
        if isinstance(thing, types.ModuleType):
            return [thing.__name__]
        if isinstance(thing, types.MethodType):
            return thing.__func__, thing.__self__
        if isinstance(thing, types.CodeType):
            return thing.co_code, thing.co_consts, thing.co_names
        if isinstance(thing, types.FunctionType):
            cells = []
            for cell in thing.__closure__ or ():
                with suppress(ValueError):  # it is empty
                    cells.append(cell.cell_contents)
            if _is_installed(thing.__globals__.get("__name__", "?")):
                return thing.__module__, thing.__qualname__, cells
            read = {
                name: thing.__globals__[name]
                for name in _names_in(thing.__code__)
                if name in thing.__globals__
            }
            return thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, read
        if isinstance(thing, type):
            if _is_installed(thing.__module__):
                return thing.__module__, thing.__qualname__
            # Python and libraries keep their own accounts on a class, under names that start with "_".
            own = {
                n: each for n, each in vars(thing).items() if n[0] != "_" or isinstance(each, _METHOD_KINDS)
            }
            return thing.__qualname__, thing.__bases__, own
        for attribute in "py_func", "__wrapped__", "fget":  # compiled, cached or otherwise wrapped functions
            if isinstance(inner := getattr(thing, attribute, None), types.FunctionType):
                return [inner]
        if isinstance(thing, cached_property):
            return [thing.func]
        return None

    def _pickled_parts(self, thing: Any) -> Any:
        reduce = copyreg.dispatch_table.get(type(thing))
        parts = reduce(thing) if reduce else thing.__reduce_ex__(4)
        if isinstance(parts, str):
            return [parts]
        return [*parts[:3], *(list(items or ()) for items in parts[3:5])]
