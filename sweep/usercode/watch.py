"""Notice the files that a user's rule opens as it runs, which no digest of its code can see."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from sweep.usercode.ownership import is_own_path

_SYSTEM = "/proc/", "/sys/", "/dev/", "/etc/", "/usr/"
_CODE = ".py", ".pyc", ".so", ".pyd", ".nbi", ".nbc", ".lock"
_watching = threading.local()


@contextmanager
def opened_files() -> Iterator[set[str]]:
    """The data files that this thread reads inside, apart from those of libraries and of the system."""
    _add_hook()
    _watching.files = files = set[str]()
    try:
        yield files
    finally:
        _watching.files = None


@cache
def _add_hook() -> None:
    """Python cannot remove an audit hook, so this one does nothing outside `opened_files`."""
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "sqlite3.connect") or getattr(_watching, "files", None) is None:
        return
    is_written = event == "open" and arguments[2] & (os.O_WRONLY | os.O_CREAT)
    if not is_written and isinstance(arguments[0], str | bytes | os.PathLike):
        path = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100
        is_library = path.startswith(_SYSTEM) or path.endswith(_CODE) or ".pyc." in path
        if not is_library and is_own_path(path) and not os.path.isdir(path):  # noqa: PTH112
            _watching.files.add(path)
