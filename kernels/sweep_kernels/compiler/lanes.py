"""*Lanes* are eight doubles as one value, which the processor works on at once. Only compiled code has them.

LLVM will not vectorise short loops with sums unless it may reorder them. Explicit lanes keep one
order of operations on every processor, and LLVM maps them to whatever registers there are.
Arithmetic and comparisons work on lanes, and broadcast a number.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from sweep_kernels.compiler.jit import inline

WIDTH = 8
Lanes: TypeAlias = Any  # exists only in compiled code

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    """Lanes of doubles, or the mask that comparing them gives."""


_lanes, _mask = _LanesType("lanes"), _LanesType("lane_mask")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        bits = ir.VectorType(ir.IntType(1), WIDTH)
        super().__init__(manager, kind, _DOUBLES if kind == _lanes else bits)


def padded(size: int) -> int:
    """The size rounded up to whole lanes."""
    return -(-size // WIDTH) * WIDTH


def _broadcast(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _LanesType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _define(name: Any, result: Any, emit: Callable[..., Any], *signatures: tuple[Any, ...]) -> None:
    """Make `name` emit LLVM code, with its numeric arguments broadcast."""

    def typer(*kinds: Any) -> Any:
        fits = (len(s) == len(kinds) and all(map(isinstance, kinds, s)) for s in signatures)
        return result if any(fits) else None

    # Numba reads the typer's parameters.
    typers = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))
    type_callable(name)(lambda _: typers[len(signatures[0]) - 1])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_broadcast(context, builder, *pair) for pair in pairs))

    for signature in signatures:
        lower_builtin(name, *signature)(lower)


def _named(name: str) -> Callable[..., Any]:
    def compiled_only(*_: Any) -> Any:
        raise TypeError(f"{name} exists only in compiled code")

    compiled_only.__name__ = compiled_only.__qualname__ = name
    return compiled_only


def _function(name: str, result: Any, emit: Callable[..., Any], arity: int) -> Callable[..., Any]:
    function = _named(name)
    _define(function, result, emit, (types.Type,) * arity)
    return function


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
        declared = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(declared, values)

    return emit


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _reduce(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        for distance in (4, 2, 1):
            partners = _INDICES([lane ^ distance for lane in range(WIDTH)])
            value = combine(builder, value, builder.shuffle_vector(value, value, partners))
        return builder.extract_element(value, ir.IntType(32)(0))

    return emit


def _first_true(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(WIDTH))
    return builder.zext(builder.cttz(bits, cgutils.false_bit), ir.IntType(64))


def _power_of_two(builder: Any, exponent: Any) -> Any:
    # Adding 2^52 leaves the biased exponent in the low bits.
    bits = builder.bitcast(builder.fadd(exponent, _DOUBLES([2.0**52 + 1023] * WIDTH)), _INTEGERS)
    return builder.bitcast(builder.shl(bits, _INTEGERS([52] * WIDTH)), _DOUBLES)


_MIXED = ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType))
for _operators, _result, _emit in (
    ((operator.add, operator.iadd), _lanes, ir.IRBuilder.fadd),
    ((operator.sub, operator.isub), _lanes, ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), _lanes, ir.IRBuilder.fmul),
    ((operator.truediv,), _lanes, ir.IRBuilder.fdiv),
    ((operator.lt,), _mask, _compare("<")),
    ((operator.gt,), _mask, _compare(">")),
    ((operator.eq,), _mask, _compare("==")),
):
    for _operator in _operators:
        _define(_operator, _result, _emit, *_MIXED)

broadcast = _function("broadcast", _lanes, lambda _, value: value, 1)
where = _function("where", _lanes, ir.IRBuilder.select, 3)
fma = _function("fma", _lanes, _llvm("fma"), 3)  # a * b + c, rounded once
sqrt = _function("sqrt", _lanes, _llvm("sqrt"), 1)
floor = _function("floor", _lanes, _llvm("floor"), 1)
absolute = _function("absolute", _lanes, _llvm("fabs"), 1)
maximum = _function("maximum", _lanes, _pick(">"), 2)
minimum = _function("minimum", _lanes, _pick("<"), 2)
total = _function("total", types.float64, _reduce(ir.IRBuilder.fadd), 1)
largest = _function("largest", types.float64, _reduce(_pick(">")), 1)
smallest = _function("smallest", types.float64, _reduce(_pick("<")), 1)
first_true = _function("first_true", types.int64, _first_true, 1)  # WIDTH if there is none
_exp2 = _function("_exp2", _lanes, _power_of_two, 1)

load = _named("load")  # load(array, start); bounds are not checked
store = _named("store")  # store(array, start, lanes)
type_callable(load)(lambda _: lambda array, start: _lanes)
type_callable(store)(lambda _: lambda array, start, value: types.none)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = values[0]
    if isinstance(signature.args[0], types.Array):
        data = context.make_array(signature.args[0])(context, builder, data).data
    return builder.bitcast(builder.gep(data, [values[1]]), _DOUBLES.as_pointer())


@lower_builtin(load, types.Any, types.Integer)
def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


@lower_builtin(store, types.Any, types.Integer, _LanesType)
def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


_PLACES = np.arange(float(WIDTH))


@inline
def places(start: int) -> Lanes:
    """start, start + 1, and so on."""
    return load(_PLACES, 0) + start


@inline
def find(array: Any, size: int, value: float) -> int:
    """The first place with a value, or 0. It has no branch that the processor could guess wrong."""
    found = 0
    for start in range(size - WIDTH, -1, -WIDTH):
        lane = first_true(load(array, start) == value)
        found = start + lane if lane < WIDTH else found
    return found


_LOG2_HIGH, _LOG2_LOW = math.log(2), 2.3190468138462996e-17
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(14))


@inline
def exp(x: Lanes) -> Lanes:
    """e^x for x ≤ 0, to about 2e-16; below −700 it stays at e^−700."""
    x = maximum(x, -700.0)
    twos = floor(fma(x, 1 / _LOG2_HIGH, 0.5))
    rest = fma(twos, -_LOG2_LOW, fma(twos, -_LOG2_HIGH, x))
    square = rest * rest
    even, odd = broadcast(_EXP_SERIES[12]), broadcast(_EXP_SERIES[13])
    for power in range(10, -1, -2):
        even = fma(even, square, _EXP_SERIES[power])
        odd = fma(odd, square, _EXP_SERIES[power + 1])
    return fma(odd, rest, even) * _exp2(twos)
