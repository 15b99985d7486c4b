"""Settings that a program gives as keywords, which may hold functions, arrays and paths."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweep.config.texts import FREE_FORM, RULE_KEYS
from sweep.errors import SweepError
from sweep.inputs.names import is_pandas
from sweep.methods.rule_text import call_text
from sweep.usercode.own_function import name_of, unwrapped

_SECTIONS = "grid", "mc", "cluster", FREE_FORM


def flattened(keywords: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """By their dotted keys. A section that is given as text is the choice of a file for it."""
    for name, value in keywords.items():
        key = f"{prefix}{name}"
        if key in _SECTIONS and isinstance(value, Mapping):
            yield from flattened(value, f"{key}.")
        elif key in _SECTIONS and not (key in ("grid", "cluster") and isinstance(value, str | os.PathLike)):
            hint = " To use a running Dask cluster, pass client=." * (key == "cluster")
            raise SweepError(f"{key} must be a dict of its keys, not {value!r:.80}.{hint}")
        else:
            yield key, _plain(value, depth=1 if key in RULE_KEYS else 3)


def _plain(value: Any, depth: int) -> Any:
    """As YAML would give it. Below `depth`, a tuple stays one, as it is then a pair of rules."""
    if is_pandas(value, "DataFrame"):
        return value.to_dict("records")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if callable(value):
        return value
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, Mapping):
        return {key: _plain(each, depth - 1) for key, each in value.items()}
    if depth > 0 and hasattr(value, "__iter__") and not isinstance(value, str | bytes):
        ordered = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        return [_plain(each, depth - 1) for each in ordered]
    return value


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
