"""Read `key=value` as the person typing it means it."""

from collections.abc import Iterator, Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, RangeSweep, Transformer
from hydra.errors import HydraException

from sweep import limits
from sweep.config.texts import RULE_KEYS, is_text, quoted
from sweep.errors import SweepError
from sweep.inputs.ranges import decimal_range
from sweep.inputs.sizes import too_many
from sweep.methods.rule_text import split_outside_brackets

_LISTS_OF_TEXTS = "grid.noise", "grid.file"  # which may have what Hydra cannot read, such as t(3)


def parse_override(argument: str) -> Override:
    key, _, value = str(argument).partition("=")
    is_bare = value[:1] not in "'\"[" and value != "null"
    if is_bare and (key.lstrip("+") == "grid" or is_text(key.lstrip("+"), value)):
        argument = f"{key}={quoted(value)}"
    elif (
        key.lstrip("+") in set(RULE_KEYS) - {"rules"}
        and {"(", ":"} & set(value.replace("${oc.env:", ""))
        and not value.startswith("{")
    ):
        argument = f"{key}={_quoted_rules(value.strip())}"
    try:
        return OverridesParser.create().parse_override(argument)
    except HydraException:
        if (
            key.lstrip("+") in _LISTS_OF_TEXTS
            and value.strip()
            and value != (texts := _quoted_rules(value.strip()))
        ):
            return parse_override(f"{key}={texts}")
        raise SweepError(
            f"cannot read '{argument}'. Write key=value, with a number, a word, a list [2,3,5] or "
            "range(2,6) as the value."
        ) from None


def _quoted_rules(text: str) -> str:
    """Hydra would take `ucb(beta=1)` for one of its own functions."""
    rules = split_outside_brackets(text[1:-1] if text[0] + text[-1] == "[]" else text, ",")
    return "[{}]".format(",".join(rule if rule[0] in "'\"" else quoted(rule) for rule in rules if rule))


def swept_values(override: Override) -> Any:
    """The value of one that `is_set_by_us`."""
    if isinstance(span := override.value(), dict):
        return span
    try:
        if isinstance(span, RangeSweep):
            return decimal_range(span.start, span.stop, span.step, most=limits.POINTS)
        values: list[Any] = list(override.sweep_iterator(Transformer.identity))
    except OverflowError:
        raise too_many(override.key_or_group) from None
    except (HydraException, ValueError, ArithmeticError, AssertionError):
        raise SweepError(f"cannot read '{override.input_line}'. Use a list [2,3,5] or range(2,6).") from None
    return [getattr(value, "text", value) for value in values]


def typed_value(key: str, text: str) -> Any:
    """What text from an environment variable would be if it had been typed."""
    try:
        override = parse_override(f"{key}={text}")
    except SweepError:
        return text
    value = swept_values(override) if override.is_sweep_override() else override.value()
    return getattr(value, "text", value)


def is_set_by_us(override: Override) -> bool:
    """Hydra takes `2,3,5` or `range(2,6)` for a multirun, and cannot put a mapping in place of a list."""
    is_mapping = override.key_or_group in RULE_KEYS and str(override.input_line).endswith("}")
    return override.is_sweep_override() or (is_mapping and isinstance(override.value(), dict))


def scalar_overrides(overrides: Sequence[Override]) -> Iterator[str]:
    """What Hydra is given. `++` sets a key whether or not it exists; keys are checked afterwards."""
    for override in overrides:
        if override.key_or_group.split(".")[0] == "hydra":
            raise SweepError(
                f"{override.key_or_group} has no effect here. Set the folder with out=, and add configs "
                "with --config-dir."
            )
        if not is_set_by_us(override):
            value = "null" if override.is_delete() else str(override.input_line).partition("=")[2]
            yield f"++{override.key_or_group}={value}"
