"""What a function of the user's reads from outside itself, found in its bytecode."""

import dis
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias, cast

from sweep.usercode.ownership import is_own_module

# `from ..lab import a, b` is ("lab", ("a", "b"), 2), and `import lab` is ("lab", None, 0).
Import: TypeAlias = tuple[str, tuple[str, ...] | None, int]

_ANY_GLOBAL = {"eval", "exec", "globals"}  # with these, the code can read every variable of its module
# A notebook puts these among the user's variables.
_ADDED_BY_A_NOTEBOOK = {"In", "Out", "get_ipython", "exit", "quit", "open"}


class Read(NamedTuple):
    """A variable of a module, which a function reads.

    For `helpers.LEVEL` there are two: `LEVEL`, and `helpers`, which is only `on_the_way` to it. So the other
    variables of `helpers` do not count as read.
    """

    namespace: dict[str, Any]
    name: str
    on_the_way: bool = False

    @property
    def value(self) -> Any:
        return self.namespace[self.name]


class Mentions(NamedTuple):
    """What appears in the code of a function, or of the functions inside it."""

    paths: frozenset[tuple[str, ...]]  # each global, with the attributes that are taken from it at once
    imports: tuple[Import, ...]
    names: frozenset[str]  # of globals and attributes
    texts: frozenset[str]
    assigned: frozenset[str]  # its `global` and `nonlocal` variables


@lru_cache(maxsize=4096)
def mentions(code: CodeType) -> Mentions:
    paths, imports, names, texts = set(), [], set(code.co_names), set()
    assigned = set[str]()
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"):
            end = place + 1
            while steps[end].opname in ("LOAD_ATTR", "LOAD_METHOD"):
                end += 1
            paths.add(tuple(each.argval for each in steps[place:end]))
        elif step.opname == "IMPORT_NAME":
            imports.append((step.argval, steps[place - 1].argval, steps[place - 2].argval))
        elif step.opname == "LOAD_CONST" and isinstance(step.argval, str):
            texts.add(step.argval)
        elif step.opname == "STORE_GLOBAL" or (
            step.opname == "STORE_DEREF" and step.argval in code.co_freevars
        ):
            assigned.add(step.argval)
    for inner in (mentions(each) for each in code.co_consts if isinstance(each, CodeType)):
        paths, names, texts = paths | inner.paths, names | inner.names, texts | inner.texts
        imports += inner.imports
        assigned |= inner.assigned - set(code.co_cellvars)
    return Mentions(frozenset(paths), tuple(imports), frozenset(names), frozenset(texts), frozenset(assigned))


def reads(function: FunctionType) -> dict[str, Read]:
    """The variables that a function reads, by their dotted names in it, in the order of those."""
    found, paths = dict[str, Read](), mentions(function.__code__).paths
    if any(path[0] in _ANY_GLOBAL for path in paths):
        paths |= {(name,) for name in variables(function.__globals__)}
    for path in sorted(paths, key=len, reverse=True):  # so that reading a whole module counts last
        namespace = function.__globals__
        for depth, name in enumerate(path, 1):
            if name not in namespace:
                break
            value = namespace[name]
            goes_on = isinstance(value, ModuleType) and is_own_module(value) and depth < len(path)
            goes_on = goes_on and path[depth] in vars(value)
            found[".".join(path[:depth])] = Read(namespace, name, goes_on)
            if not goes_on:
                break
            namespace = vars(value)
    return dict(sorted(found.items()))


def variables(namespace: dict[str, Any]) -> dict[str, Any]:
    """All of a module's, without those that Python or a notebook adds."""
    is_notebook = "get_ipython" in namespace
    return {
        name: value
        for name, value in sorted(namespace.items())
        if (name == "__getattr__" or not name.startswith("__"))
        and not (is_notebook and (name.startswith("_") or name in _ADDED_BY_A_NOTEBOOK))
    }


def imports(function: FunctionType) -> dict[Import, ModuleType]:
    """The modules that it imports as it runs. They are imported now, so that their code can be read."""
    found = {}
    for name, taken, level in mentions(function.__code__).imports:
        with suppress(Exception):  # the function will meet the same error, and may expect it
            importer = cast(Any, function).__builtins__["__import__"]
            found[name, taken, level] = importer(name, function.__globals__, None, taken, level)
    return found


def cells(function: FunctionType) -> Iterator[tuple[str, CellType]]:
    """The variables of its closure that have a value."""
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it is empty
            cell.cell_contents  # noqa: B018
            yield name, cell
