"""Say why a user's rule failed or runs as plain Python, and at which line, without Numba's jargon."""

import dis
import linecache
import re
import traceback
from pathlib import Path
from types import CodeType

import numba
import numpy as np

_NOT_THE_USERS = Path(numba.__file__).parent, Path(__file__).parents[1]
# A pattern in Numba's error, and our words for it.
_WORDS = {
    r"Untyped global name '(\w+)'": "it uses '{}', which compiled code cannot read or call",
    r"Unknown attribute '(\w+)' of type": "compiled code has no '{}' there",
    r"function '([\w.]+)' not supported|NumPy function '([\w.]+)'": "compiled code has no {}",
    r"No implementation of function Function\(<(?:[\w-]+ )*?(?:function|method|class|ufunc) '?([\w.]+)": (
        "compiled code has no {} for these arguments"
    ),
    r"Cannot unify|Can't unify": "a variable or its answer has values of different types",
    r"closure|make_function": "compiled code cannot pass on a lambda or an inner function",
}
_OPERATORS = {"getitem": "indexing", "setitem": "assignment to an item"}


def _line(file: str, number: int) -> str:
    text = linecache.getline(file, number).strip()
    return f"{Path(file).name}, line {number}" + (f": `{text}`" if text else "")


def described(answer: object) -> str:
    if not isinstance(answer, np.ndarray):
        return f"{answer.item() if isinstance(answer, np.generic) else answer!r:.60}"
    has_nan = answer.dtype.kind == "f" and np.isnan(answer).any()
    return f"an array of {answer.dtype} with the shape {answer.shape}{' and a NaN' if has_nan else ''}"


def located(error: BaseException) -> str:
    """The error, with the first line of its traceback that is in the user's code."""
    frames = ((Path(each.filename), each.lineno) for each in traceback.extract_tb(error.__traceback__)[1:])
    lines = (f" ({file.name}, line {line})" for file, line in frames if file.parent != Path(__file__).parent)
    fix = (
        ". The arrays that it is given must not change, so work on a copy"
        if "read-only" in str(error)
        else ""
    )
    return f"{type(error).__name__}: {error}{next(lines, '')}{fix}"


def at_its_start(reason: str, code: CodeType | None) -> str:
    return f"{reason} ({_line(code.co_filename, code.co_firstlineno)})" if code else reason


def why_not_compiled(error: Exception, code: CodeType) -> str:
    """Numba names the innermost place first."""
    text, reason = re.sub(r"\x1b\[[0-9;]*m", "", str(error)), "it uses Python that Numba cannot compile"
    found = [
        (match.start(), match, words)
        for pattern, words in _WORDS.items()
        if (match := re.search(pattern, text))
    ]
    if found:
        _, match, words = min(found, key=lambda each: each[0])
        reason = words.format(*(_OPERATORS.get(name, name) for name in match.groups() if name))
        reason = reason.replace("RandomState.", "np.random.")
    for match in re.finditer(r'File "(.+?)", line (\d+)|(?:at|Raised from) (\S+?) \((\d+)[,)]', text):
        file, number = filter(None, match.groups())
        if file != "<string>" and not any(map(Path(file).resolve().is_relative_to, _NOT_THE_USERS)):
            return f"{reason} ({_line(file, int(number))})"
    return at_its_start(reason, code)


def why_it_differs(code: CodeType) -> str:
    """The usual causes, with the first line of the rule that has one of them."""
    reason = (
        "its compiled form gave other answers. In compiled code, whole numbers overflow at 2**63 and have no "
        "negative powers, and the functions of math give NaN instead of raising"
    )
    for each in dis.get_instructions(code):
        if (each.argrepr.startswith(("**", "<<")) or each.argval == "math") and each.positions:
            return f"{reason} (perhaps {_line(code.co_filename, each.positions.lineno or 0)})"
    return at_its_start(reason, code)
