"""The key of a rule that its file's text decides alone: a digest of the statements that the rule can reach.

Sweeps of earlier releases are stored under this key, so it must stay as it is. It also holds across versions
of Python. Any other rule has the key that `digest` gives. So has one that those releases may have run
wrongly, as they did not check its compiled form.
"""

import ast
import hashlib
from collections.abc import Iterator

# These give the same values on every run, as long as none of the names below is used.
_PURE_MODULES = {"__future__", "bisect", "cmath", "collections", "copy", "dataclasses", "decimal", "enum"}
_PURE_MODULES |= {"fractions", "functools", "heapq", "itertools", "math", "numba", "numbers", "numpy"}
_PURE_MODULES |= {"operator", "random", "scipy", "statistics", "sweep", "typing", "warnings"}
_INPUTS = {"open", "input", "eval", "exec", "__import__", "__file__", "__builtins__", "io", "os", "sys"}
_INPUTS |= {"load", "loadtxt", "genfromtxt", "fromfile", "fromregex", "memmap", "open_memmap", "load_npz"}
_INPUTS |= {"from_file", "from_samples", "ctypeslib", "DataSource"}
_UNCHECKED_MODULES, _UNCHECKED_OPERATORS = {"math", "random"}, (ast.Pow, ast.LShift)
_DRAWS = {"random", "rvs", "default_rng", "qmc"}


def key_by_text(text: bytes, name: str, own_modules: set[str]) -> str | None:
    """None if the rule may read more than its file, or has a memory."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if (
            isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef)
            and ast.get_docstring(node) is not None
        ):
            node.body = node.body[1:]
    statements = _reachable(tree, name)
    nodes = [node for statement in statements for node in ast.walk(statement)]
    modules = {module.partition(".")[0] for node in nodes for module in _imported(node)}
    while_loading = [node for statement in _reachable(tree, "") for node in ast.walk(statement)]
    while_loading += [part for node in nodes if isinstance(node, ast.arguments) for part in ast.walk(node)]
    if (
        modules - (_PURE_MODULES - own_modules)
        or modules & _UNCHECKED_MODULES
        or _names(nodes) & (_INPUTS | {"pow"})
        or _names(while_loading) & _DRAWS
        or any(isinstance(node, (ast.Global, ast.Nonlocal, *_UNCHECKED_OPERATORS)) for node in nodes)
    ):
        return None
    return hashlib.sha256("\n".join([name, *map(ast.unparse, statements)]).encode()).hexdigest()


def _imported(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield "." * node.level + (node.module or "")


def _names(nodes: list[ast.AST]) -> set[str]:
    texts = (getattr(node, field, None) for node in nodes for field in ("id", "attr", "name", "module"))
    return {part for text in texts if isinstance(text, str) for part in text.split(".")}


def _only_binds(statement: ast.stmt) -> set[str] | None:
    """The names that a statement defines, or None if it may do anything else."""
    if isinstance(statement, ast.FunctionDef):
        return {statement.name} if all("jit" in ast.unparse(d) for d in statement.decorator_list) else None
    if isinstance(statement, ast.Import | ast.ImportFrom):
        names = {(alias.asname or alias.name).partition(".")[0] for alias in statement.names}
        return None if "*" in names else names
    if isinstance(statement, ast.Assign) and not any(
        isinstance(node, ast.Call) for node in ast.walk(statement)
    ):
        plain = [target.id for target in statement.targets if isinstance(target, ast.Name)]
        return set(plain) if len(plain) == len(statement.targets) else None
    return (
        set()
        if isinstance(statement, ast.If)
        and ast.unparse(statement.test) == "__name__ == '__main__'"
        and not statement.orelse
        else None
    )


def _reachable(tree: ast.Module, name: str) -> list[ast.stmt]:
    """The top-level statements that can affect a name; in doubt, a statement counts."""
    binds = [_only_binds(statement) for statement in tree.body]
    names, known = {name}, 0
    while True:
        kept = [s for s, bound in zip(tree.body, binds, strict=True) if bound is None or bound & names]
        names |= {node.id for statement in kept for node in ast.walk(statement) if isinstance(node, ast.Name)}
        if names & {"globals", "eval", "exec", "__name__"}:
            return tree.body
        if len(names) == known:
            return kept
        known = len(names)
