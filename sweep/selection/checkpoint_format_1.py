"""How checkpoints of format 1 recorded their alternatives: one digest, mostly of their `repr`.

It must stay as it is, faults included, or those checkpoints would no longer be recognised.
"""

import hashlib
import re
from collections.abc import Mapping, Sequence


def first_digest(alternatives: Sequence[object]) -> str:
    return hashlib.sha256(_describe(alternatives, -1).encode(errors="backslashreplace")).hexdigest()


def is_plain(alternative: object, depth: int = 0) -> bool:
    """Whether that digest saw all of it."""
    if isinstance(alternative, Mapping):
        return depth < 4 and all(is_plain(part, depth + 1) for item in alternative.items() for part in item)
    if isinstance(alternative, list | tuple | set | frozenset):
        return depth < 4 and all(is_plain(item, depth + 1) for item in alternative)
    return isinstance(alternative, int | float | str | bytes | None)


def _describe(alternative: object, depth: int = 0) -> str:
    if depth < 4 and isinstance(alternative, Mapping):
        return repr(
            sorted((_describe(k, depth + 1), _describe(v, depth + 1)) for k, v in alternative.items())
        )
    if depth < 4 and isinstance(alternative, list | tuple | set | frozenset):
        items = [_describe(item, depth + 1) for item in alternative]
        return repr(items if isinstance(alternative, list | tuple) else sorted(items))
    if depth < 4 and type(alternative).__repr__ is object.__repr__:
        return type(alternative).__name__ + _describe(getattr(alternative, "__dict__", {}), depth + 1)
    if hasattr(alternative, "tolist") and not isinstance(alternative, type):
        return repr(alternative.tolist())
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(alternative))
