"""Compile generators that are sent a value at each `yield`, and that may return one. Numba's do neither.

Such a generator's first argument is a tuple whose first member is an array. The three numbers that follow
that array in memory are its *mailbox*, and its code is rewritten to use them:

    y = yield x    becomes    yield x;  if mailbox[ABANDONED]: return;  y = mailbox[SENT]
    return x       becomes    mailbox[RETURNED] = x;  return

Numba frees a generator's arrays and lists only when it returns, so one that is no longer needed is resumed
once more with ABANDONED set. Between two calls of a C function it is kept in a *frame*, a plain array.
"""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import FixupArgs
from numba.extending import intrinsic, overload, register_jitable

SENT, ABANDONED, RETURNED, MAILBOX = range(4)  # the last is its length
FRAME = 4096  # numbers


@intrinsic
def _after(_: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = context.make_array(array)(context, builder, values[0])
        return builder.gep(parts.data, [parts.nitems])

    return types.CPointer(types.float64)(array), emit


@register_jitable
def _sent(first: Any) -> Any:
    return _after(first[0])[SENT]


@register_jitable
def _is_abandoned(first: Any) -> Any:
    return _after(first[0])[ABANDONED] != 0


def _post(first: Any, value: Any) -> None:
    """Put what is returned into the mailbox. It compiles only for whole numbers and None."""


@overload(_post)
def _compiled_post(first: Any, value: Any) -> Any:
    def post(first: Any, value: Any) -> None:
        if value is not None:
            _after(first[0])[RETURNED] = value + 0  # the sum unwraps Numba's optional type

    return post if isinstance(getattr(value, "type", value), types.Integer | types.NoneType) else None


@register_pass(mutates_CFG=True, analysis_only=False)
class _UseMailbox(FunctionPass):
    _name = "use_mailbox"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        blocks, opening = code.blocks, code.blocks[min(code.blocks)]
        scope, loc = opening.scope, opening.loc

        def assign(block: Any, value: Any) -> Any:
            block.append(ir.Assign(value, target := scope.redefine("$mailbox", loc), loc))
            return target

        def call(block: Any, function: Any, *arguments: Any) -> Any:
            callee = assign(block, ir.Global(function.__name__, function, loc))
            return assign(block, ir.Expr.call(callee, (first, *arguments), (), loc))

        def new_block() -> tuple[int, Any]:
            blocks[label := max(blocks) + 1] = ir.Block(scope, loc)
            return label, blocks[label]

        def leave(block: Any) -> None:
            block.append(ir.Return(assign(block, ir.Expr.cast(assign(block, ir.Const(None, loc)), loc)), loc))

        first = scope.redefine("$first", loc)  # the generator may give its own argument another value
        for block in list(blocks.values()):
            statements, block.body = block.body, []
            for statement in statements:
                value = getattr(statement, "value", None)
                if isinstance(statement, ir.Return):
                    call(block, _post, value)
                    leave(block)
                elif isinstance(value, ir.Expr) and value.op == "cast":
                    block.append(ir.Assign(value.value, statement.target, loc))
                elif isinstance(value, ir.Yield):
                    assign(block, value)
                    (way_out, last), (way_on, following) = new_block(), new_block()
                    block.append(ir.Branch(call(block, _is_abandoned), way_out, way_on, loc))
                    leave(last)
                    block = following
                    block.append(ir.Assign(call(block, _sent), statement.target, loc))
                else:
                    block.append(statement)
                    if isinstance(value, ir.Arg) and value.index == 0:
                        block.append(ir.Assign(statement.target, first, loc))
        code._definitions = build_definitions(blocks)
        return True


class CoroutineCompiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UseMailbox, FixupArgs)
        passes.finalize()
        return [passes]


@intrinsic
def keep(_: Any, frame: Any, generator: Any) -> Any:
    """Move a generator that has not started into a frame."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if context.get_abi_sizeof(values[1].type.pointee) > 8 * FRAME:
            raise TypeError("the generator has too many variables")
        builder.store(builder.load(values[1]), builder.bitcast(values[0], values[1].type))

    return types.none(frame, generator), emit


@intrinsic
def kept(_: Any, frame: Any, like: Any) -> Any:
    """The generator in a frame, which has the type of `like`."""
    return like(frame, like), lambda context, builder, signature, values: builder.bitcast(
        values[0], values[1].type
    )
