"""Settings that a program gives as keywords, which may hold functions, arrays and paths."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweep import limits
from sweep.config.texts import FREE_FORM, RULE_KEYS
from sweep.errors import SweepError
from sweep.inputs.names import is_pandas
from sweep.inputs.sizes import bounded, check_size, too_many
from sweep.methods.rule_text import call_text
from sweep.usercode.own_function import name_of, unwrapped

_SECTIONS = "grid", "mc", "cluster", FREE_FORM


def flattened(keywords: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The settings by their dotted keys. A section that is given as text is the choice of a file for it."""
    for name, value in keywords.items():
        key = f"{prefix}{name}"
        if key in _SECTIONS and isinstance(value, Mapping):
            yield from flattened(value, f"{key}.")
        elif key in _SECTIONS and not (key in ("grid", "cluster") and isinstance(value, str | os.PathLike)):
            hint = " To use a running Dask cluster, pass client=." if key == "cluster" else ""
            raise SweepError(f"{key} must be a dict of its keys, not {value!r:.80}.{hint}")
        else:
            yield key, _plain(key, value)


def _plain(key: str, given: Any) -> Any:
    """As YAML would give it. Inside a list of rules a tuple stays one, as it is then a pair."""
    room = limits.POINTS  # for the items of all its lists together

    def take(size: int) -> None:
        nonlocal room
        if (room := room - size) < 0:
            raise too_many(key)

    def convert(value: Any, depth: int) -> Any:
        if type(value) in (int, float, str) or callable(value):
            return value
        if is_pandas(value, "DataFrame"):
            take(len(value))
            return value.to_dict("records")
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if hasattr(value, "__array__"):
            check_size(key, value)
            array = np.asarray(value)
            take(array.size if array.ndim else 0)
            return array.tolist()
        if isinstance(value, Mapping):
            return {name: convert(each, depth - 1) for name, each in value.items()}
        if depth > 0 and hasattr(value, "__iter__") and not isinstance(value, str | bytes):
            items = bounded(key, sorted(value, key=str) if isinstance(value, set | frozenset) else value)
            take(len(items))
            return [convert(each, depth - 1) for each in items]
        return value

    return convert(given, depth=1 if key in RULE_KEYS else 3)


def escaped(value: Any) -> Any:
    """With each `${` written so that OmegaConf takes it for text, and not for an interpolation."""
    if isinstance(value, dict):
        return {key: escaped(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(escaped, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def as_text(value: Any) -> Any:
    """For the record: with each function, and whatever else JSON cannot hold, as its name."""
    if isinstance(value, Mapping):
        return {str(key): as_text(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return "/".join(str(as_text(each)) for each in value)
    if isinstance(value, list):
        return [each if type(each) in (int, float) else as_text(each) for each in value]
    if callable(value):
        return call_text(name_of(value), unwrapped(value)[1])
    return value if isinstance(value, str | int | float | None) else repr(value)
