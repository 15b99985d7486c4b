"""Compile a user's generator. This leans on Numba's private parts, so only the first generator loads it."""

import math
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic

from sweep_kernels.belief.state import FAILED, STOP, State, checked
from sweep_kernels.compiler import coroutines
from sweep_kernels.compiler.coroutines import ABANDONED, MAILBOX, RETURNED, SENT, keep, kept
from sweep_kernels.posterior import Role

OPTIONS = {"pipeline_class": coroutines.CoroutineCompiler}
# A generator's frame comes after two numbers: the player's `resets` when it began, and whether it still runs.
_BEGAN, _IS_RUNNING, _HEADER = range(3)
FRAME_SIZE = _HEADER + coroutines.FRAME


@intrinsic
def _past_header(_: Any, frame: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [context.get_constant(types.intp, _HEADER)])

    return frame(frame), emit


def asking(caller: Any, role: Role) -> Callable[[State], int]:
    """`caller` makes the generator, which is kept in its seat's frame and resumed for each action."""
    is_stopping = role == "stopping"

    def resuming(state: State) -> int:
        fresh, header = caller(state), state.stopping.frame if is_stopping else state.sampling.frame
        generator, player = kept(_past_header(header), fresh), state.player
        mailbox = numba.carray(player.shown, state.k + MAILBOX)[-MAILBOX:]
        mailbox[SENT], mailbox[RETURNED] = state.origin + player.observation, math.nan
        if header[_BEGAN] != player.resets:
            if header[_IS_RUNNING]:
                mailbox[ABANDONED] = 1
                for _ in generator:
                    pass
                mailbox[ABANDONED] = 0
            keep(_past_header(header), fresh)
            header[_BEGAN] = player.resets
        header[_IS_RUNNING] = 0  # unless it yields: it may also raise, or return
        for answer in generator:
            header[_IS_RUNNING] = 1
            return int(answer) if is_stopping else checked(state, int(answer))
        if is_stopping:
            return 1
        if not math.isnan(mailbox[RETURNED]):
            if not 0 <= mailbox[RETURNED] < state.k or state.top > 1:
                return FAILED
            player.selected = int(mailbox[RETURNED])
        return STOP

    return resuming
