"""Which code is the user's own."""

import csv
import hashlib
import json
import os
import site
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

_OURS = {"sweep", "sweep_kernels"}


@cache
def library_folders() -> tuple[str, ...]:
    """Each ends with a separator."""
    folders = {sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")}
    folders |= {*site.getsitepackages(), site.getusersitepackages()} - {sys.prefix}
    return tuple(os.path.join(folder, "") for folder in folders)  # noqa: PTH118


def is_own_path(path: str) -> bool:
    return not path.startswith(library_folders()) and not {"site-packages", "dist-packages"} & {
        *Path(path).parts
    }


def is_own_module(module: ModuleType) -> bool:
    """Scripts, notebooks, and modules and packages of Python source outside the libraries' folders."""
    names = vars(module)
    top = str(names.get("__name__")).partition(".")[0]
    if top == "__main__":
        return True
    if top in _OURS:
        return False
    if path := names.get("__file__"):
        return str(path).endswith(".py") and is_own_path(str(path))
    if folders := list(names.get("__path__", ())):
        return all(map(is_own_path, folders))
    return sys.modules.get(str(names.get("__name__"))) is not module  # one that cannot be imported


def is_own(thing: FunctionType | type) -> bool:
    if isinstance(thing, type):
        module = sys.modules.get(thing.__module__)
        return module is None or is_own_module(module) or not _has(module, thing)
    module = sys.modules.get(str(thing.__globals__.get("__name__")))
    return module is None or vars(module) is not thing.__globals__ or is_own_module(module)


def _has(module: ModuleType, kind: type) -> bool:
    """A class that a library made for the user, as `make_dataclass` does, names the library's module."""
    is_made = kind.__module__ in ("types", "abc", "enum") and kind.__name__ not in vars(module)
    return not is_made


def python_function(thing: Any) -> FunctionType | None:
    """The Python function behind one that Numba has jitted."""
    is_jitted = type(thing).__module__.startswith("numba.") and hasattr(thing, "targetoptions")
    function = getattr(thing, "py_func", None) if is_jitted else None
    return function if isinstance(function, FunctionType) else None


def library_name(thing: object) -> tuple[str, str] | None:
    """Where a library keeps an object of its own, such as the generator behind `np.random`."""
    module = sys.modules.get(type(thing).__module__)
    if module is None or module.__name__ == "builtins" or is_own_module(module):
        return None
    name = _names_by_id(module).get(id(thing))
    return (module.__name__, name) if name and vars(module).get(name) is thing else None


@cache
def _names_by_id(module: ModuleType) -> dict[int, str]:
    return {id(value): name for name, value in vars(module).items()}


def build_of(module_name: str | None) -> str:
    """A digest of a library that can change without a release, and else nothing.

    Those are packages that pip installed from a folder or a repository, and the user's compiled extensions.
    """
    top = str(module_name).partition(".")[0]
    path = getattr(sys.modules.get(module_name or ""), "__file__", None)
    if top in _OURS or not path:
        return ""
    if is_own_path(path):
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return _local_builds().get(top, "")


@cache  # as the modules that this process has imported do not change either
def _local_builds() -> dict[str, str]:
    builds: dict[str, str] = {}
    for origin in (path for folder in library_folders() for path in Path(folder).glob("*/direct_url.json")):
        with suppress(OSError, ValueError):
            if "archive_info" not in json.loads(origin.read_bytes()):
                rows = csv.reader(origin.with_name("RECORD").read_text("utf-8").splitlines())
                files = sorted(row[:2] for row in rows if row[1] and ".dist-info" not in row[0])
                files = [file for file in files if not file[0].startswith("..")]
                digest = hashlib.sha256(repr(files).encode()).hexdigest()
                builds |= {name.partition("/")[0].partition(".")[0]: digest for name, _ in files}
    return builds
