"""Named arrays and numbers that compiled code receives as one pointer.

Numba passes each array as seven words and counts references to it, which costs more than a whole
decision of a simple rule. A Struct costs one word, and is what a C function pointer can take.
In compiled code its arrays are bare pointers: they have no length and no negative indices.

Each subclass is a type of its own. So a kernel is compiled once for each class that it is given, with that
class's `compiled` methods and its `overrides` inlined, and makes no choice between them as it runs.
"""

import ctypes
import inspect
from collections.abc import Callable, Collection
from functools import cache
from typing import Annotated, Any, ClassVar, Self, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, intrinsic, models, overload, overload_method, register_model, unbox

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler.jit import INLINE_OPTIONS, Function

Fixed: TypeAlias = Annotated[int, "that does not change while compiled code runs"]
Constant: TypeAlias = Annotated[float, "that does not change while compiled code runs"]

_WORD = ir.IntType(64)
_MEMBERS = {
    Floats: types.CPointer(types.float64),
    Integers: types.CPointer(types.int64),
    float: types.float64,
    int: types.int64,
    Fixed: types.int64,
    Constant: types.float64,
}
_NO_BYTES = ctypes.c_char * 0
_CLASSES: dict[str, type] = {}  # by the names of their types
_OVERRIDES: dict[tuple[Callable[..., Any], Any], Callable[..., Any]] = {}  # by the function and a type


def address_of(array: Any) -> int:
    """NumPy's own way takes three times as long, which shows in a large grid of bounds."""
    try:
        return ctypes.addressof(_NO_BYTES.from_buffer(array))
    except TypeError:  # it is read-only
        return int(array.ctypes.data)


class _StructType(types.Type):
    def __init__(self, name: str, members: dict[str, Any], changing: set[str]) -> None:
        self.members, self.changing = members, changing
        super().__init__(name)


class Struct:
    """Subclass it and annotate the members as Floats, Integers, float, int, Fixed, Constant or a Struct."""

    shared: ClassVar[Collection[str]] = ()  # the members that its `Copies` have in common
    _numba_type_: ClassVar[Any]
    _layout: ClassVar[np.dtype[Any]]
    _item_types: ClassVar[dict[str, np.dtype[Any] | None]]  # None for a number or a Struct

    def __init_subclass__(cls) -> None:
        kinds = {name: kind for each in cls.__mro__[-3::-1] for name, kind in each.__annotations__.items()}
        members = {name: _MEMBERS.get(kind) or kind._numba_type_ for name, kind in kinds.items()}
        changing = {name for name, kind in kinds.items() if kind in (int, float)}
        cls._numba_type_ = _StructType(f"{cls.__module__}.{cls.__name__}", members, changing)
        _CLASSES[cls._numba_type_.name] = cls
        cls._layout = np.dtype([(n, "f8" if k == types.float64 else "i8") for n, k in members.items()])
        cls._item_types = {
            name: np.dtype(kind.dtype.name) if isinstance(kind, types.CPointer) else None
            for name, kind in members.items()
        }

    def __init__(self) -> None:
        words = np.zeros((), self._layout)
        vars(self).update(_words=words, address=address_of(words))

    def clone(self) -> Self:
        """Another with the same members, which can then be replaced."""
        other, words = object.__new__(type(self)), vars(self)["_words"].copy()
        vars(other).update(vars(self), _words=words, address=address_of(words))
        return other

    def __setattr__(self, name: str, value: Any) -> None:
        own, item_type = self.__dict__, self._item_types[name]
        if item_type is not None:
            own[name] = array = np.ascontiguousarray(value, item_type)
            value = address_of(array)
        elif isinstance(value, Struct):
            own[name], value = value, value.address
        own["_words"][name] = value

    def __getattr__(self, name: str) -> Any:
        if name not in self._numba_type_.members:
            raise AttributeError(name)
        return vars(self)["_words"][name].item()


def compiled(method: Function) -> Function:
    """A method of a Struct that only compiled code calls. All of one name must have the same parameters."""
    _look_up_by_class(method.__name__, tuple(inspect.signature(method).parameters))
    return method


@cache
def _look_up_by_class(name: str, parameters: tuple[str, ...]) -> None:
    def of_its_class(kind: Any, *_: Any) -> Callable[..., Any] | None:
        return getattr(_CLASSES[kind.name], name, None)

    overload_method(_StructType, name, jit_options=INLINE_OPTIONS, strict=False)(
        _taking(parameters, of_its_class)
    )


def overridable(function: Function) -> Function:
    """An inlined helper that takes a Struct first, and of which a subclass may have a version of its own."""

    def of_its_class(kind: Any, *_: Any) -> Callable[..., Any]:
        return _OVERRIDES.get((function, kind), function)

    parameters = tuple(inspect.signature(function).parameters)
    overload(function, jit_options=INLINE_OPTIONS, strict=False)(_taking(parameters, of_its_class))
    return function


def overrides(usual: Callable[..., Any], kind: type[Struct]) -> Callable[[Function], Function]:
    """That version. Only the usual name calls it, and it must be imported before a caller is compiled."""

    def register(function: Function) -> Function:
        _OVERRIDES[usual, kind._numba_type_] = function
        return function

    return register


def _taking(parameters: tuple[str, ...], chooser: Function) -> Function:
    listed = [inspect.Parameter(each, inspect.Parameter.POSITIONAL_OR_KEYWORD) for each in parameters]
    chooser.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
    return chooser


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_StructType)
def _unbox(kind: Any, instance: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(instance, "address")
    word = context.pyapi.long_as_longlong(address)
    context.pyapi.decref(address)
    return NativeValue(context.builder.inttoptr(word, _WORD.as_pointer()))


@infer_getattr
class _Members(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return kind.members.get(name)


def _member(context: Any, builder: Any, kind: Any, struct: Any, name: str) -> Any:
    word = builder.gep(struct, [_WORD(list(kind.members).index(name))])
    return builder.bitcast(word, context.get_value_type(kind.members[name]).as_pointer())


@lower_getattr_generic(_StructType)
def _get(context: Any, builder: Any, kind: Any, struct: Any, name: str) -> Any:
    value = builder.load(_member(context, builder, kind, struct, name))
    if name not in kind.changing:  # so LLVM need not load it again after each store
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(_StructType)
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind, given = signature.args
    value = context.cast(builder, values[1], given, kind.members[name])
    builder.store(value, _member(context, builder, kind, values[0], name))


@intrinsic
def call(_: Any, address: Any, struct: Any) -> Any:
    """Call the C function `int64 f(struct)` at an address."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_WORD, [_WORD.as_pointer()])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), [values[1]])

    return types.int64(address, struct), emit


@intrinsic
def prefetch(_: Any, array: Any, place: Any) -> Any:
    """Start to bring an entry of a struct's array into the cache."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        small, bytes_at = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [bytes_at, small, small, small])
        function = builder.module.declare_intrinsic("llvm.prefetch", [bytes_at], kind)
        address = builder.bitcast(builder.gep(values[0], [values[1]]), bytes_at)
        builder.call(function, [address, small(0), small(3), small(1)])  # to read, to keep, of data

    return types.none(array, place), emit


@intrinsic
def at_address(_: Any, address: Any, like: Any) -> Any:
    """The struct at an address, which must have the class of `like`."""
    return like(address, like), lambda _, builder, __, values: builder.inttoptr(values[0], _WORD.as_pointer())
