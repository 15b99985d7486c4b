"""A digest of users' code and data, by which stored work is recognised. It is the same in every process.

An own function counts by its instructions and by the values that it reads: its defaults, its closure, and the
variables of any own module. Comments, docstrings, annotations, line numbers and paths do not count, and a
library counts by its name. Other objects are taken apart as pickle would do it, but the digest does not
depend on the order of a set, or on which equal parts happen to be the same object.

It cannot cover what a function fetches as it runs, or what cannot be pickled. Where the code shows either, as
with `os.environ`, the fingerprint lists it as `unseen`. Files are left to `watch.py`. The clock, the network,
other programs and the variables of libraries go unnoticed.

Rules and checkpoints are stored under these digests. So when more is made to count, add a part only for the
objects that have it, and the digests of all others stay.
"""

import copyreg
import dis
import hashlib
import os
import random
import sys
import threading
from collections.abc import Iterator
from functools import cached_property, lru_cache, partialmethod, singledispatchmethod
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MethodDescriptorType,
    MethodType,
    ModuleType,
    WrapperDescriptorType,
)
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
_COMMAND_LINE = {"argv", "orig_argv", "parse_args", "parse_known_args"}
_IMPORTERS = {"import_module", "__import__", "reload", "run_path", "run_module", "exec_module", "load_module"}
_RANDOM_OBJECTS = np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random
# Code with one of these names may get random numbers that no seed of ours decides.
_ENTROPY = {"default_rng", "RandomState", "SeedSequence", "PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64"}
_ENTROPY |= {"Random", "SystemRandom", "seed", "urandom", "secrets", "uuid4", "qmc", "Sobol", "Halton"}
_ENTROPY |= {"LatinHypercube", "time", "time_ns", "perf_counter", "monotonic", "now", "torch"}


class Fingerprint(NamedTuple):
    digest: str
    unseen: frozenset[str]  # what may matter but is not in the digest, each as it is said in a sentence
    variables: dict[str, bytes]  # a digest of each variable with data that own functions read
    jitted: tuple[Any, ...]  # the own functions that the user has given to Numba
    random_objects: frozenset[str]  # for each np.random.Generator or the like, its variable or else ""
    entropy: frozenset[str]  # the names of `_ENTROPY` that own functions use


def fingerprint(thing: object) -> Fingerprint:
    return Reader().fingerprint(thing)


class Reader:
    """It reads each object once, however many of the things that it is given hold that object.

    A function can tell the order of a dict. With `in_any_order` that is ignored, outside of functions,
    and NumPy's default integers and flags count as Python's.
    """

    def __init__(self, *, in_any_order: bool = False) -> None:
        self._in_any_order = in_any_order
        self._known: dict[int, tuple[object, bytes, frozenset[str]]] = {}  # holding one keeps its id taken
        self._unseen, self._variables, self._jitted = set[str](), dict[str, bytes](), list[Any]()
        self._random_objects, self._entropy = set[str](), set[str]()
        self._variable = ""  # the one that is being read
        # These NumPy scalars count as Python's. A function can tell others by how they round or overflow.
        self._as_python = (np.float64, np.str_, *((np.int64, np.bool_) if in_any_order else ()))
        # Objects that are being read, or that point back to one, each with its place in this dict.
        self._open: dict[int, int] = {}
        self._reached = 0  # the lowest such place that the object being read points to

    def fingerprint(self, thing: object) -> Fingerprint:
        self._unseen = set()
        digest = self._digest(thing).hex()
        return Fingerprint(
            digest,
            frozenset(self._unseen),
            self._variables,
            tuple(self._jitted),
            frozenset(self._random_objects),
            frozenset(self._entropy),
        )

    def _digest(self, thing: Any) -> bytes:
        if type(thing) in self._as_python:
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
            return [*sorted(map(self._digest, thing)), *_subclass_parts(thing)]
        if kind in (dict, MappingProxyType):
            keys = sorted(thing, key=self._digest) if self._in_any_order and not self._variable else thing
            return [part for key in keys for part in (key, thing[key])]
        if kind in (np.ndarray, np.memmap):
            content = thing.tolist() if thing.dtype.hasobject else memoryview(thing.tobytes())
            return str(thing.dtype), thing.shape, content
        if isinstance(thing, np.generic):
            return [np.asarray(thing)]
        if is_pandas(thing, "DataFrame") or is_pandas(thing, "Series"):
            return _pandas_parts(thing)
        if is_pandas(thing, "CategoricalDtype"):
            return thing.categories is not None and thing.categories.to_numpy(), thing.ordered
        if isinstance(thing, LOCKS):
            return ()
        if parts := self._code_parts(thing) or library_name(thing):
            return parts
        if isinstance(thing, _RANDOM_OBJECTS):
            self._random_objects.add(self._variable)
        return _pickled_parts(thing)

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
            metaclass = filter(is_own, [type(thing)])
            return thing.__qualname__, thing.__bases__, *self._named_values(_members(thing)), *metaclass
        if function := python_function(thing):
            if is_own(function):
                self._jitted.append(thing)
            return function, sorted(thing.targetoptions.items()), repr(thing.locals)
        if isinstance(thing, property):
            writers = [thing.fset, thing.fdel] if thing.fset or thing.fdel else []
            return [thing.fget, *writers, *_subclass_parts(thing)]
        if isinstance(thing, (CACHED, *_METHOD_KINDS)) or type(thing).__module__.startswith("numba."):
            for attribute in "__wrapped__", "func":
                if (inner := getattr(thing, attribute, None)) is not None:
                    return [inner]
        return None

    def _own_function_parts(self, function: FunctionType, closure: dict[str, Any]) -> Iterator[Any]:
        read = {name: each.value for name, each in reads.reads(function).items() if not each.on_the_way}
        self._note_outside_inputs(function, [*read.values(), *closure.values()])
        yield function.__code__
        attributes = {name: value for name, value in vars(function).items() if not name.startswith("__")}
        defaults = {f"the defaults of {function.__name__}": (function.__defaults__, function.__kwdefaults__)}
        yield from (part for part in self._named_values(defaults) if not isinstance(part, str))
        yield from self._named_values(attributes | closure)
        yield from self._named_values({name: value for name, value in read.items() if name != "__file__"})
        yield from reads.imports(function).values()

    def _note_outside_inputs(self, function: FunctionType, values: list[Any]) -> None:
        said = reads.mentions(function.__code__)
        # A function may have been imported under another name.
        names = said.names | {
            each.__name__ for each in values if isinstance(each, FunctionType | BuiltinFunctionType | type)
        }
        if names & _ENVIRONMENT or any(each is os.environ for each in values):
            texts = said.texts | {each for each in values if isinstance(each, str)}
            likely = sorted(text for text in texts if text in os.environ or text.isupper())
            self._unseen.add(f"the environment ({errors.listed(likely) or 'os.environ'})")
        # After `from sys import argv`, the list is a variable of the user's, and counts by its value.
        if names & _COMMAND_LINE and not any(each is sys.argv for each in values):
            self._unseen.add("the command line (sys.argv)")
        if importers := names & _IMPORTERS:
            self._unseen.add(f"the modules that {function.__name__} loads with {min(importers)}")
        self._entropy |= names & _ENTROPY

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
    """Python keeps its own accounts on a class, under names with two underscores. Those are left out."""
    return {
        name: member
        for name, member in vars(kind).items()
        if not name.startswith(("__", "_abc_"))
        or _is_method(member)
        or (type(member) in (int, float) and name != "__firstlineno__")
    }


def _is_method(member: Any) -> bool:
    """Wrapped methods count, but not those of built-in types, which Python copies into an enum."""
    if isinstance(member, WrapperDescriptorType | MethodDescriptorType):
        return False
    is_wrapped = isinstance(member, (*_METHOD_KINDS, partialmethod, singledispatchmethod))
    return is_wrapped or callable(member) or is_own(type(member))


def _subclass_parts(thing: Any) -> list[Any]:
    """The methods and attributes that a class of the user's adds to a set, a property or a pandas object."""
    if not is_own(kind := type(thing)):
        return []
    # A subclass of pandas lists its attributes in `_metadata`.
    names = getattr(kind, "_metadata", getattr(thing, "__dict__", ()))
    return [kind, {name: getattr(thing, name, None) for name in names}]


def _pandas_parts(table: Any) -> list[Any]:
    """Its pickle would show how the columns happen to be stored."""
    if table.ndim == 1:
        columns, parts = [table], [table.name, table.index.to_numpy(), table.to_numpy()]
    else:
        columns = [each for _, each in table.items()]
        parts = [table.index.to_numpy(), list(table.columns), [each.to_numpy() for each in columns]]
    levels = [axis.get_level_values(level) for axis in table.axes for level in range(axis.nlevels)]
    beyond_values = {
        "attrs": table.attrs,
        "names": {place: each.name for place, each in enumerate(levels) if each.name is not None},
        "frequencies": [axis.freqstr for axis in table.axes if getattr(axis, "freq", None)],
        "types": {
            place: each.dtype
            for place, each in enumerate([*levels, *columns])
            if not isinstance(each.dtype, np.dtype) and each.dtype.name != "str"
        },
    }
    return [*parts, *(each for each in beyond_values.items() if each[1]), *_subclass_parts(table)]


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
