"""Where messages go: ours to the terminal and the log file, Dask's to the log file alone.

Each thread's messages go to its own run. Dask's come from its own threads, and go to every run's file.
"""

import logging
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from sweep.system import process

_LIBRARIES = ("distributed", "dask_jobqueue", "tornado", "asyncio", "bokeh")


def is_terminal() -> bool:
    """Whether a person is watching standard error."""
    with suppress(AttributeError, ValueError, OSError):
        return bool(sys.stderr.isatty())
    return False


def show(text: str) -> None:
    """Write a line to standard error, which may be missing, closed, or a program's own stand-in."""
    with suppress(AttributeError, ValueError, OSError):
        encoding = getattr(sys.stderr, "encoding", None) or "utf-8"
        sys.stderr.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        sys.stderr.flush()


class _Relay(logging.Handler):
    """Passes records on to handlers that come and go."""

    def __init__(self) -> None:
        super().__init__()
        self.targets: list[tuple[logging.Handler, int | None]] = []  # each with the thread that it is for
        self.muted: set[int] = set()
        self.said: dict[int, set[str]] = {}  # by the threads that say each thing once

    def handle(self, record: logging.LogRecord) -> bool:
        if (said := self.said.get(threading.get_ident())) is not None:
            if record.getMessage() in said:
                return True
            said.add(record.getMessage())
        for handler, thread in () if threading.get_ident() in self.muted else list(self.targets):
            if thread in (None, threading.get_ident()) and record.levelno >= handler.level:
                handler.handle(record)
        return True

    def setLevel(self, level: int | str) -> None:  # noqa: N802
        """Dask silences a cluster by raising the level of every handler that it finds."""

    @contextmanager
    def to(self, handler: logging.Handler, thread: int | None) -> Iterator[None]:
        self.targets.append((handler, thread))
        try:
            yield
        finally:
            self.targets.remove((handler, thread))


_OURS, _THEIRS = _Relay(), _Relay()


class _Terminal(logging.Handler):
    """Prints messages, and keeps those that come before there is a log file."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.seen: list[logging.LogRecord] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.seen.append(record)
        label = {logging.WARNING: "note: ", logging.ERROR: "WARNING: "}.get(record.levelno, "")
        # Spaces wipe out a progress bar. An escape code would show as text on Windows.
        wiped = f"\r{' ' * (shutil.get_terminal_size().columns - 1)}\r" if is_terminal() else ""
        show(wiped + label + record.getMessage())


class _LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """A full disk is reported once, by the record."""


class _Errors(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.errors: list[BaseException] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and record.exc_info[1]:
            self.errors.append(record.exc_info[1])


@contextmanager
def _redirected(name: str, relay: _Relay, level: int) -> Iterator[None]:
    logger = logging.getLogger(name)
    before = logger.handlers, logger.propagate, logger.level
    logger.handlers, logger.propagate = [relay], False
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.handlers, logger.propagate = before[:2]
        logger.setLevel(before[2])


def _ours_redirected() -> AbstractContextManager[None]:
    return _redirected("sweep", _OURS, logging.DEBUG)


@contextmanager
def _libraries_redirected() -> Iterator[None]:
    import distributed  # noqa: F401  # it sets up its own logging, which must come first

    known = [name for name in list(logging.root.manager.loggerDict) if name.partition(".")[0] in _LIBRARIES]
    with ExitStack() as stack:
        for name in {*_LIBRARIES, *(name for name in known if logging.getLogger(name).handlers)}:
            stack.enter_context(_redirected(name, _THEIRS, logging.WARNING))
        yield


@contextmanager
def to_terminal() -> Iterator[None]:
    thread = threading.get_ident()
    is_so = any(own == thread and isinstance(handler, _Terminal) for handler, own in list(_OURS.targets))
    with process.shared(_ours_redirected), nullcontext() if is_so else _OURS.to(_Terminal(), thread):
        yield


@contextmanager
def muted() -> Iterator[None]:
    """Drop this thread's messages, as for work that is only a trial."""
    _OURS.muted.add(thread := threading.get_ident())
    try:
        yield
    finally:
        _OURS.muted.discard(thread)


@contextmanager
def each_once() -> Iterator[None]:
    """Drop the messages that this thread repeats, as it may at each point of a grid."""
    _OURS.said[thread := threading.get_ident()] = set()
    try:
        yield
    finally:
        _OURS.said.pop(thread, None)


@contextmanager
def to_file(path: Path) -> Iterator[logging.Handler]:
    file, thread = _LogFile(path, encoding="utf-8", errors="backslashreplace"), threading.get_ident()
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    for handler, own in list(_OURS.targets):
        for record in handler.seen if own == thread and isinstance(handler, _Terminal) else ():
            file.handle(record)
    try:
        with _OURS.to(file, thread):
            yield file
    finally:
        with suppress(OSError):
            file.close()


@contextmanager
def libraries_to(file: logging.Handler) -> Iterator[None]:
    with process.shared(_libraries_redirected), _THEIRS.to(file, None):
        yield


@contextmanager
def errors_of_libraries() -> Iterator[list[BaseException]]:
    """Collect the exceptions that Dask logs, which are often the only trace of a cause."""
    with _THEIRS.to(handler := _Errors(), None):
        yield handler.errors
