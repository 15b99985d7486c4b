"""Copies of a user's function in which all that Numba compiles is compiled anew.

Numba freezes the globals that a function reads, keeps them in its cache on disk, and checks no index. A copy
has today's values, and checks every index.
"""

from types import CellType, FunctionType, ModuleType
from typing import Any, NamedTuple

from sweep.usercode import reads
from sweep.usercode.ownership import is_own, is_own_module, python_function


class Recipe(NamedTuple):
    """How a function was jitted."""

    options: dict[str, Any]
    signatures: tuple[Any, ...] = ()  # if they were declared


_FOR_A_PLAIN_FUNCTION = Recipe({"nopython": True, "error_model": "numpy"})


def recipe(jitted: Any) -> Recipe:
    if is_renewed(jitted):
        return jitted.sweep_recipe  # type: ignore[no-any-return]
    declared = () if jitted._can_compile else tuple(jitted.nopython_signatures)
    return Recipe({**jitted.targetoptions, "locals": dict(jitted.locals)}, declared)


def is_renewed(jitted: Any) -> bool:
    return hasattr(jitted, "sweep_recipe")


def jitted_again(function: FunctionType, how: Recipe) -> Any:
    """It compiles nothing yet, so the function's globals may still be empty."""
    import numba

    jitted: Any = numba.jit(function, **how.options | {"boundscheck": True})
    jitted.sweep_recipe = how
    return jitted


def for_python(function: Any) -> Any:
    """A copy to be called as it is. It shares all data with the original."""
    copier = _Copier()
    return copier.finished(copier.copy(function, is_compiled=False))


def for_numba(function: Any) -> Any:
    """A plain copy whose own helpers, in any module, are all jitted; or, as text, why there is none."""
    if not isinstance(function, FunctionType):
        return "it is not a plain function"
    copy = (copier := _Copier()).function(function, is_compiled=True)
    # Numba would compile such a `nonlocal`, and silently start each call from the same value.
    return f"it assigns to '{min(copier.assigned)}'" if copier.assigned else copier.finished(copy)


class _Copier:
    """What compiled code calls `is_compiled`, and gets another copy than what Python calls."""

    def __init__(self) -> None:
        self._copies: dict[tuple[int, bool], Any] = {}
        self._modules: dict[tuple[int, bool], ModuleType] = {}
        self._jitted: list[Any] = []
        self.assigned: set[str] = set()  # variables outside the copied functions

    def finished(self, copy: Any) -> Any:
        for jitted in self._jitted:
            for signature in jitted.sweep_recipe.signatures:
                jitted.compile(signature)
                jitted.disable_compile(signature is jitted.sweep_recipe.signatures[-1])
        return copy

    def copy(self, thing: Any, is_compiled: bool) -> Any:
        key = id(thing), is_compiled
        if key in self._copies:
            return self._copies[key]
        if isinstance(thing, ModuleType) and is_own_module(thing):
            self._copies[key] = module = self._module(vars(thing), is_compiled)
            vars(module).update(
                {n: self.copy(v, is_compiled) for n, v in reads.variables(vars(thing)).items()}
            )
            return module
        inner = python_function(thing)
        function = inner or thing
        if not (isinstance(function, FunctionType) and is_own(function)):
            return thing
        is_compiled = is_compiled or inner is not None
        self._copies[key] = copy = self._empty(function, is_compiled)
        if is_compiled:
            self._copies[key] = jitted_again(copy, recipe(thing) if inner else _FOR_A_PLAIN_FUNCTION)
        self._fill(copy, function, is_compiled)
        if is_compiled:
            self._jitted.append(self._copies[key])  # after those that it calls
        return self._copies[key]

    def function(self, function: FunctionType, is_compiled: bool) -> FunctionType:
        self._fill(copy := self._empty(function, is_compiled), function, is_compiled)
        return copy

    def _module(self, namespace: dict[str, Any], is_compiled: bool) -> ModuleType:
        if (key := (id(namespace), is_compiled)) not in self._modules:
            self._modules[key] = ModuleType("copy")
            vars(self._modules[key]).update(namespace)
            if is_compiled:  # Numba imports a function's module by its name
                self._modules[key].__name__ = __name__
        return self._modules[key]

    def _empty(self, function: FunctionType, is_compiled: bool) -> FunctionType:
        """A cell is shared with the original unless it holds code, so that `nonlocal` still reaches it."""
        replaced = {name for name, cell in reads.cells(function) if _is_code(cell.cell_contents)}
        named = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        closure = tuple(CellType() if name in replaced else cell for name, cell in named)
        namespace = vars(self._module(function.__globals__, is_compiled))
        copy = FunctionType(function.__code__, namespace, function.__name__, function.__defaults__, closure)
        copy.__kwdefaults__ = function.__kwdefaults__
        vars(copy).update({name: value for name, value in vars(function).items() if name != "__wrapped__"})
        return copy

    def _fill(self, copy: FunctionType, function: FunctionType, is_compiled: bool) -> None:
        self.assigned |= reads.mentions(function.__code__).assigned
        new_cells = dict(zip(copy.__code__.co_freevars, copy.__closure__ or (), strict=True))
        for name, cell in reads.cells(function):
            if new_cells[name] is not cell:
                new_cells[name].cell_contents = self.copy(cell.cell_contents, is_compiled)
        for each in reads.reads(function).values():
            value = (
                self._module(vars(each.value), is_compiled)
                if each.on_the_way
                else self.copy(each.value, is_compiled)
            )
            setattr(self._module(each.namespace, is_compiled), each.name, value)


def _is_code(thing: Any) -> bool:
    return isinstance(thing, FunctionType | ModuleType) or python_function(thing) is not None
