"""The one way to name an alternative, and to match labels with names, which is never by position."""

import ast
import math
import re
import sys
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from sweep import errors
from sweep.errors import SweepError


def is_pandas(value: object, kind: str) -> bool:
    """Whether it is a "Series" or a "DataFrame", without importing pandas."""
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def is_numbered(index: Any) -> bool:
    """Whether the labels are only pandas' default, 0, 1, 2 and so on."""
    return index.names == [None] and list(index) == list(range(len(index)))


def name_of(label: object) -> str:
    """The name that a cell or a key stands for. A frame with blanks turns the label 3 into 3.0."""
    if isinstance(label, tuple):
        return ", ".join(map(name_of, label))
    if isinstance(label, float) and (label.is_integer() or math.isnan(label)):
        return "" if math.isnan(label) else str(int(label))
    return "" if label is None else " ".join(unicodedata.normalize("NFC", str(label)).split())


def key_of(label: object) -> str:
    """What labels are matched by.

    The objects that a program gives as names are shown as `str` writes them. So this also takes "(1, 10)"
    and "1.0" to the names of the tuple and of the number.
    """
    if isinstance(label, str) and (label.startswith("(") or label.endswith(".0")):
        with suppress(ValueError, TypeError, SyntaxError):
            if str(value := ast.literal_eval(label)) == label:
                return name_of(value)
    return name_of(label)


def look_alikes(names: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs that differ only in case, width, spaces, final punctuation, markup or damaged bytes."""
    seen, pairs = dict[str, str](), []
    for name in names:
        plain = re.sub(r"</?\w+>|\*\*|`|\x1b?\[[\d;]*m|[\s\0\u200b-\u200d]", "", name)
        with suppress(UnicodeError):  # UTF-8 that was read as Windows-1252
            plain = plain.encode("cp1252").decode()
        plain = unicodedata.normalize("NFKC", plain).casefold().rstrip(".,;:")
        if (first := seen.setdefault(plain, name)) != name:
            pairs.append((first, name))
    for plain in [plain for plain in seen if re.search(r"[^ -~]", plain)][:100]:
        parts = re.split(r"[^ -~]+", plain)
        pattern, is_damaged = re.compile(".?".join(map(re.escape, parts))), "\ufffd" in plain
        for other in seen if len("".join(parts)) > 1 and len(parts) < 12 else ():
            if other != plain and (is_damaged or other.isascii()) and pattern.fullmatch(other):
                pairs.append((seen[other], seen[plain]))
    return pairs


def in_one_order(
    columns: Mapping[str, Any], names: Sequence[str] | None
) -> tuple[dict[str, Any], Sequence[str] | None]:
    """The columns with every Series in the order of the names, or else of the first Series; and the names."""
    series = {key: values for key, values in columns.items() if is_pandas(values, "Series")}
    if not series:
        return dict(columns), names
    labels = {
        key: [label if isinstance(label, str) else name_of(label) for label in values.index]
        for key, values in series.items()
    }
    first, order = next(iter(labels.items()))
    are_names = series[first].index.dtype.kind not in "iu"  # whole numbers are mostly a frame's row numbers
    is_labelled = not is_numbered(series[first].index)
    if names is not None and is_labelled and (are_names or sorted(order) == sorted(names)):
        first, order = "names", list(names)
    ordered = dict(columns)
    for key, own in labels.items():
        values = series[key]
        ordered[key] = values.to_numpy(na_value=math.nan) if values.hasnans else values.to_numpy()
        if own != order:
            if sorted(own) != sorted(order) or len(set(own)) < len(own):
                raise SweepError(
                    f"{key} is labelled {errors.listed(own)}, but {first} has {errors.listed(order)}. Give "
                    "them the same labels, each once, or pass plain arrays to pair them by position."
                )
            places = {label: place for place, label in enumerate(own)}
            ordered[key] = ordered[key][[places[label] for label in order]]
    return ordered, order if names is None and are_names else names


def by_name(values: Any, names: Sequence[str], label: str) -> Any:
    """A mapping from names as a list in their order. Anything else is left as it is."""
    if not isinstance(values, Mapping):
        return values
    given = {spell(key): value for spell in (key_of, str) for key, value in values.items()}
    if missing := [name for name in names if name not in given and key_of(name) not in given]:
        raise SweepError(f"{label} has no entry for {errors.listed(missing)}. Give one for each alternative.")
    return [given[name if name in given else key_of(name)] for name in names]
