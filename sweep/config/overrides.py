"""Read `key=value` as the person typing it means it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, RangeSweep, Transformer
from hydra.errors import HydraException

from sweep import limits
from sweep.config.texts import is_text, quoted
from sweep.errors import SweepError


def parse_override(argument: str) -> Override:
    key, _, value = str(argument).partition("=")
    is_bare = value[:1] not in "'\"[" and value != "null"
    if is_bare and (key.lstrip("+") == "grid" or is_text(key.lstrip("+"), value)):
        argument = f"{key}={quoted(value)}"
    try:
        return OverridesParser.create().parse_override(argument)
    except HydraException:
        raise SweepError(
            f"cannot read '{argument}'. Write key=value, with a number, a word, a list [2,3,5] or "
            "range(2,6) as the value."
        ) from None


def _range(span: RangeSweep) -> Iterator[int | float]:
    """In decimal arithmetic: Hydra's own range(-0.5, 0.5, 0.1) misses 0."""
    start, stop, step = (Decimal(str(number)) for number in (span.start, span.stop, span.step))
    convert = int if isinstance(span.start, int) and isinstance(span.step, int) else float
    return (convert(start + i * step) for i in range(math.ceil((stop - start) / step)))


def swept_values(override: Override) -> list[Any]:
    """The values of `2,3,5` or `range(2,6)`."""
    span = override.value()
    try:
        swept = (
            _range(span) if isinstance(span, RangeSweep) else override.sweep_iterator(Transformer.identity)
        )
        values: list[Any] = list(itertools.islice(swept, limits.POINTS + 1))
    except (HydraException, ValueError, ArithmeticError, AssertionError):
        raise SweepError(f"cannot read '{override.input_line}'. Use a list [2,3,5] or range(2,6).") from None
    if len(values) > limits.POINTS:
        raise SweepError(
            f"{override.key_or_group} has more than the limit of {limits.POINTS:,} values. Use fewer."
        )
    return [getattr(value, "text", value) for value in values]


def typed_value(key: str, text: str) -> Any:
    """What text from an environment variable would be if it had been typed."""
    try:
        override = parse_override(f"{key}={text}")
    except SweepError:
        return text
    value = swept_values(override) if override.is_sweep_override() else override.value()
    return getattr(value, "text", value)


def scalar_overrides(overrides: Sequence[Override]) -> Iterator[str]:
    """What Hydra is given. `++` sets a key whether or not it exists; keys are checked afterwards."""
    for override in overrides:
        if override.key_or_group.split(".")[0] == "hydra":
            raise SweepError(
                f"{override.key_or_group} has no effect here. Set the folder with out=, and add configs "
                "with --config-dir."
            )
        if not override.is_sweep_override():
            value = "null" if override.is_delete() else str(override.input_line).partition("=")[2]
            yield f"++{override.key_or_group}={value}"
