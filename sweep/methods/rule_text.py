"""Rules as people write them, such as `ucb(beta=[1,2,4])/kg_star`. The text is parsed, and never run."""

import ast
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import SweepError
from sweep.inputs.ranges import decimal_range

_WORDS = {"true": True, "false": False, "null": None, "none": None, "inf": float("inf")}
_PIECES = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|.""", re.DOTALL)
_MOST_VALUES = 10_000
_LONGEST_SHOWN = 60  # characters of a value in a label


class Call(NamedTuple):
    name: str
    positional: tuple[Any, ...]
    keywords: dict[str, Any]


def split_outside_brackets(text: str, separator: str) -> list[str]:
    parts = [""]
    for piece, depth in _with_depths(text):
        if piece == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def is_unfinished(text: str) -> bool:
    """Whether a bracket is left open."""
    return any(depth > 0 for _, depth in list(_with_depths(text))[-1:])


def _with_depths(text: str) -> Iterator[tuple[str, int]]:
    depth = 0
    for piece in _PIECES.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        yield piece, depth


def parse_call(text: str) -> Call:
    """A name, with or without arguments."""
    name, bracket, rest = text.partition("(")
    if not bracket:
        return Call(text, (), {})
    try:
        call = ast.parse(f"rule({rest}", mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            raise ValueError
        keywords = {each.arg: _value(each.value) for each in call.keywords if each.arg}
        if len(keywords) < len(call.keywords):
            raise ValueError
        return Call(name.strip(), tuple(map(_value, call.args)), keywords)
    except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError):
        raise SweepError(
            f"cannot read the rule '{text:.200}'. Give each parameter once, as a number, a word or a list of "
            "them, as in top_two(beta=0.7) or top_two(beta=[0.3,0.5]). Formulas are not worked out."
        ) from None


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.Name):
        return _WORDS.get(node.id.lower(), node.id)
    if isinstance(node, ast.List):
        return [_value(each) for each in node.elts]
    if isinstance(node, ast.Tuple):
        return tuple(_value(each) for each in node.elts)
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "range" and not node.keywords:
        return decimal_range(*map(_value, node.args), most=_MOST_VALUES)
    return ast.literal_eval(node)


def call_text(name: str, parameters: dict[str, Any]) -> str:
    """A rule's label."""
    listed = ", ".join(f"{key}={_shown(value)}" for key, value in parameters.items())
    return f"{name}({listed})" if parameters else name


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.isidentifier():
        return value
    if callable(value):
        return str(getattr(value, "__name__", type(value).__name__))
    text = repr(tuple(value.tolist()) if isinstance(value, np.ndarray) and value.ndim else value)
    text = re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(text.split()))
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 1]}…"
