"""Notice the files that a user's rule opens as it runs, which no digest of its code can see."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import FrameType
from typing import Any

from sweep.usercode.ownership import is_own_path

_READS = "open", "sqlite3.connect", "os.listdir", "os.scandir"
# These tell only about the machine. A project may be anywhere else, in /usr or /etc too.
_SYSTEM = (
    "/proc/",
    "/sys/",
    "/dev/random",
    "/dev/urandom",
    "/dev/null",
    "/etc/localtime",
    "/usr/share/zoneinfo/",
)
# These modules read files to import code, to compile it, or to quote it in a warning.
_LOADERS = (
    "importlib._bootstrap",
    "importlib.metadata",
    "zipimport",
    "linecache",
    "numba.",
    "sweep_kernels.compiler.",
)
_watching = threading.local()


@contextmanager
def opened_files() -> Iterator[set[str]]:
    """The files and folders that this thread reads inside, apart from those of libraries and the system."""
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
    if event not in _READS or getattr(_watching, "files", None) is None:
        return
    is_written = event == "open" and arguments[2] & (os.O_WRONLY | os.O_CREAT)
    if not is_written and isinstance(arguments[0], str | bytes | os.PathLike):
        path = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100
        if not path.startswith(_SYSTEM) and is_own_path(path) and not _is_loading_code(sys._getframe(1)):
            _watching.files.add(path)


def _is_loading_code(frame: FrameType | None) -> bool:
    """Whether one of the loaders has asked for the file, with no code of the user's in between."""
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_LOADERS):
            return True
        source = frame.f_code.co_filename
        if is_own_path(source) and not source.startswith("<frozen"):
            return False
        frame = frame.f_back
    return False
