"""Where messages go: ours to the terminal and the log file, Dask's to the log file alone."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_LIBRARIES = ("distributed", "dask_jobqueue", "tornado", "asyncio", "bokeh")


def is_terminal() -> bool:
    """Whether a person is watching standard error."""
    try:
        return bool(sys.stderr.isatty())
    except (AttributeError, ValueError, OSError):  # it is missing, closed, or some program's stand-in
        return False


class _Terminal(logging.Handler):
    """Prints messages, and keeps those that come before there is a log file."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.seen: list[logging.LogRecord] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.seen.append(record)
        clear_bar = "\r\x1b[K" if is_terminal() else ""
        label = {logging.WARNING: "note: ", logging.ERROR: "WARNING: "}.get(record.levelno, "")
        print(f"{clear_bar}{label}{record.getMessage()}", file=sys.stderr, flush=True)


class _LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """A full disk is reported once, by the record."""

    def setLevel(self, level: int | str) -> None:  # noqa: N802
        """Dask silences a cluster by raising the level of every handler that it finds."""


@contextmanager
def _redirected(name: str, handlers: list[logging.Handler], level: int) -> Iterator[None]:
    logger = logging.getLogger(name)
    before = logger.handlers, logger.propagate, logger.level
    logger.handlers, logger.propagate = handlers, False
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.handlers, logger.propagate = before[:2]
        logger.setLevel(before[2])


@contextmanager
def to_terminal() -> Iterator[None]:
    with _redirected("sweep", [_Terminal()], logging.DEBUG):
        yield


@contextmanager
def to_file(path: Path) -> Iterator[logging.Handler]:
    file, ours = _LogFile(path, encoding="utf-8"), logging.getLogger("sweep").handlers
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    for record in (record for handler in ours if isinstance(handler, _Terminal) for record in handler.seen):
        file.handle(record)
    try:
        with _redirected("sweep", [*ours, file], logging.DEBUG):
            yield file
    finally:
        with suppress(OSError):
            file.close()


def _prints_itself(name: str) -> bool:
    return name.partition(".")[0] in _LIBRARIES and bool(logging.getLogger(name).handlers)


@contextmanager
def libraries_to(file: logging.Handler) -> Iterator[None]:
    import distributed  # noqa: F401  # it sets up its own logging, which must come first

    names = {*_LIBRARIES, *(name for name in list(logging.root.manager.loggerDict) if _prints_itself(name))}
    with ExitStack() as stack:
        for name in names:
            stack.enter_context(_redirected(name, [file], logging.WARNING))
        yield
