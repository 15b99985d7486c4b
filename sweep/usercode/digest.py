"""The one digest of users' code and data. It is the same in every process, and errs towards "changed".

An own function counts by its instructions and by the values that it reads: its defaults, its closure, and the
variables of any own module. Comments, docstrings, line numbers and paths do not count. Other objects are
taken apart as pickle would do it, but the digest does not depend on the order of a set, or on which equal
parts happen to be the same object.
"""

import copyreg
import dis
import hashlib
import os
import threading
from collections.abc import Iterator
from functools import cached_property, lru_cache
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from sweep import errors
from sweep.inputs.names import is_pandas
from sweep.usercode import reads
from sweep.usercode.ownership import build_of, is_own, is_own_module, library_name, python_function

_PLAIN = type(None), bool, int, float, complex, str, bytes, range, type(...)
LOCKS = type(threading.Lock()), type(threading.RLock())
CACHED = type(lru_cache(abs))
_METHOD_KINDS = FunctionType, staticmethod, classmethod, property, cached_property
_ENVIRONMENT = {"environ", "environb", "getenv"}
_IMPORTERS = {"import_module", "__import__", "reload", "run_path"}


class Fingerprint(NamedTuple):
    digest: str
    unseen: frozenset[str]  # what may matter but is not in the digest, each as it is said in a sentence
    variables: dict[str, bytes]  # a digest of each variable with data that own functions read
    jitted: tuple[Any, ...]  # the own functions that the user has given to Numba


def fingerprint(thing: object) -> Fingerprint:
    return Reader().fingerprint(thing)


class Reader:
    """It reads each object once, however many of the things that it is given hold that object.

    A function can tell the order of a dict. With `in_any_order` that is ignored, outside of functions.
    """

    def __init__(self, *, in_any_order: bool = False) -> None:
        self._in_any_order = in_any_order
        self._known: dict[int, tuple[object, bytes, frozenset[str]]] = {}  # holding one keeps its id taken
        self._unseen, self._variables, self._jitted = set[str](), dict[str, bytes](), list[Any]()
        self._variable = ""  # the one that is being read
        # Objects that are being read, or that point back to one, each with its place in this dict.
        self._open: dict[int, int] = {}
        self._reached = 0  # the lowest such place that the object being read points to

    def fingerprint(self, thing: object) -> Fingerprint:
        self._unseen = set()
        digest = self._digest(thing).hex()
        return Fingerprint(digest, frozenset(self._unseen), self._variables, tuple(self._jitted))

    def _digest(self, thing: Any) -> bytes:
        if isinstance(thing, np.generic):
            thing = thing.item()
        if type(thing) in _PLAIN:
            return hashlib.sha256(repr(thing).encode(errors="backslashreplace")).digest()[:16]
        if id(thing) in self._open:
            self._reached = min(self._reached, self._open[id(thing)])
        elif id(thing) not in self._known:
            reached, place = self._reached, len(self._open)
            self._reached = self._open[id(thing)] = place
            self._known[id(thing)] = thing, b"an object that holds this one", frozenset()
            content, outer, self._unseen = hashlib.sha256(type(thing).__name__.encode()), self._unseen, set()
            try:
                for part in self._parts(thing):
                    content.update(part if isinstance(part, memoryview) else self._digest(part))
            except Exception:  # what cannot be pickled says so in many ways
                where = f" in '{self._variable}'" if self._variable else ""
                self._unseen.add(f"the {type(thing).__name__}{where}")
            self._known[id(thing)] = thing, content.digest()[:16], frozenset(self._unseen)
            if self._reached == place:
                self._close_cycle(id(thing))
            self._unseen, self._reached = outer, min(reached, self._reached)
        _, digest, unseen = self._known[id(thing)]
        self._unseen |= unseen
        return digest

    def _close_cycle(self, first: int) -> None:
        """Objects that point back to the first were read without its content, so they get its digest now."""
        _, whole, unseen = self._known[first]
        while (key := self._open.popitem()[0]) != first:
            thing, digest, _ = self._known[key]
            self._known[key] = thing, hashlib.sha256(digest + whole).digest()[:16], unseen

    def _parts(self, thing: Any) -> Any:
        kind = type(thing)
        if kind in (list, tuple):
            return thing
        if isinstance(thing, set | frozenset):
            return sorted(map(self._digest, thing))
        if kind in (dict, MappingProxyType):
            keys = sorted(thing, key=self._digest) if self._in_any_order and not self._variable else thing
            return [part for key in keys for part in (key, thing[key])]
        if kind in (np.ndarray, np.memmap):
            content = thing.tolist() if thing.dtype.hasobject else memoryview(thing.tobytes())
            return str(thing.dtype), thing.shape, content
        if is_pandas(thing, "DataFrame"):  # its pickle shows how the columns happen to be stored
            return thing.index.to_numpy(), list(thing.columns), [each.to_numpy() for _, each in thing.items()]
        if is_pandas(thing, "Series"):
            return thing.name, thing.index.to_numpy(), thing.to_numpy()
        if isinstance(thing, LOCKS):
            return ()
        return self._code_parts(thing) or library_name(thing) or _pickled_parts(thing)

    def _code_parts(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType):
            if not is_own_module(thing):
                return _named(thing.__name__, thing.__name__)
            return ["a module", *self._named_values(reads.variables(vars(thing)))]
        if isinstance(thing, MethodType):
            return thing.__func__, thing.__self__
        if isinstance(thing, CodeType):
            return _instructions(thing)
        if isinstance(thing, FunctionType):
            closure = {name: cell.cell_contents for name, cell in reads.cells(thing)}
            if is_own(thing):
                return self._own_function_parts(thing, closure)
            return *_named(thing.__module__, thing.__module__, thing.__qualname__), list(closure.values())
        if isinstance(thing, type):
            if not is_own(thing):
                return _named(thing.__module__, thing.__module__, thing.__qualname__)
            return thing.__qualname__, thing.__bases__, *self._named_values(_members(thing))
        if function := python_function(thing):
            self._jitted += [thing] * is_own(function)
            return function, sorted(thing.targetoptions.items()), repr(thing.locals)
        for attribute in "__wrapped__", "fget", "func":  # cached or otherwise wrapped functions
            is_wrapper = isinstance(thing, (CACHED, *_METHOD_KINDS)) or type(thing).__module__.startswith(
                "numba."
            )
            if is_wrapper and (inner := getattr(thing, attribute, None)) is not None:
                return [inner]
        return None

    def _own_function_parts(self, function: FunctionType, closure: dict[str, Any]) -> Iterator[Any]:
        read = {name: each.value for name, each in reads.reads(function).items() if not each.on_the_way}
        said = reads.mentions(function.__code__)
        if said.names & _ENVIRONMENT or any(
            each is os.environ or each is os.getenv for each in read.values()
        ):
            texts = said.texts | {each for each in read.values() if isinstance(each, str)}
            likely = sorted(text for text in texts if text in os.environ or text.isupper())
            self._unseen.add(f"the environment ({errors.listed(likely) or 'os.environ'})")
        if importers := said.names & _IMPORTERS:
            self._unseen.add(f"the modules that {function.__name__} loads with {min(importers)}")
        yield function.__code__
        attributes = {name: value for name, value in vars(function).items() if not name.startswith("__")}
        defaults = {f"the defaults of {function.__name__}": (function.__defaults__, function.__kwdefaults__)}
        yield from (part for part in self._named_values(defaults) if not isinstance(part, str))
        yield from self._named_values(attributes | closure)
        yield from self._named_values({name: value for name, value in read.items() if name != "__file__"})
        yield from reads.imports(function).values()

    def _named_values(self, values: dict[str, Any]) -> Iterator[Any]:
        for name, value in values.items():
            outer, self._variable = self._variable, name
            digest = self._digest(value)
            self._variable = outer
            if not isinstance(value, (type, ModuleType, CACHED, *_METHOD_KINDS)):
                self._variables[name] = hashlib.sha256(self._variables.get(name, b"") + digest).digest()
            yield name
            yield memoryview(digest)


def _named(module: str, *names: str) -> list[str]:
    return [*names, *filter(None, [build_of(module)])]


def _members(kind: type) -> dict[str, Any]:
    """Python keeps its own accounts on a class, under names that start with two underscores."""
    return {
        name: member
        for name, member in vars(kind).items()
        if isinstance(member, _METHOD_KINDS) or not name.startswith(("__", "_abc_"))
    }


def _instructions(code: CodeType) -> list[Any]:
    """With constants in place of their numbers, and without the padding that depends on the line breaks."""
    steps, place_of = list[dis.Instruction](), {}
    for step in dis.get_instructions(code):
        place_of[step.offset] = len(steps)
        if step.opname not in ("NOP", "EXTENDED_ARG"):
            steps.append(step)
    offsets = sorted(place_of)

    def operand(step: dis.Instruction) -> Any:
        if step.opcode in dis.hasjrel:
            return place_of[step.argval]
        if step.opcode in dis.hasconst:
            return code.co_consts[step.arg or 0]
        return step.argrepr or step.arg

    def place(offset: int) -> int:
        return place_of[next((each for each in offsets if each >= offset), offsets[-1])]

    handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return [
        parameters,
        code.co_flags & 0x2C,  # whether it has *args or **kwargs, or is a generator
        [(place(each.start), place(each.end), place(each.target)) for each in handlers],
        *(part for step in steps for part in (step.opname, operand(step))),
    ]


def _pickled_parts(thing: Any) -> Any:
    reduce = copyreg.dispatch_table.get(type(thing))
    parts = reduce(thing) if reduce else thing.__reduce_ex__(4)
    if isinstance(parts, str):
        return _named(getattr(thing, "__module__", None) or "", parts)
    return [*parts[:3], *(list(items or ()) for items in parts[3:5])]
