"""The file of a checkpoint: a checked log whose lines hold JSON, locked against other processes."""

import codecs
import errno
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sweep.disk.checked_log import Appender, sealed, unsealed
from sweep.errors import SweepError

_SYNC_SECONDS = 1.0


def line_of(content: Any) -> bytes:
    return sealed(json.dumps(content).encode(), b" ")


def _content(line: bytes) -> Any:
    text = unsealed(line.strip() + b"\n", b" ")  # an editor may have changed the ends of the lines
    return text and json.loads(text)


class Journal:
    """`stored` is what the file held when it was opened. Opening changes nothing in it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._explained():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("a+b", buffering=0)
            try:
                self._lock()
                self._file.seek(0)
                self.stored = self._file.readall()
            except BaseException:
                self._file.close()
                raise
        self._writer = Appender(self._file, _SYNC_SECONDS, is_torn=self.stored[-1:] not in (b"", b"\n"))

    def contents(self) -> list[Any]:
        """Of the stored lines, with None for one that is torn or damaged."""
        return [_content(line) for line in self.stored.removeprefix(codecs.BOM_UTF8).splitlines()]

    def empty(self) -> None:
        with self._explained():
            self._file.truncate(0)
        self.stored, self._writer.is_torn = b"", False

    def add(self, content: Any) -> None:
        with self._explained():
            self._writer.append(line_of(content))

    def close(self) -> None:
        with self._explained():
            self._writer.close()

    def _lock(self) -> None:
        """A POSIX lock, as forked workers do not inherit it. Not every file system has one."""
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    raise SweepError(
                        f"another process is using the checkpoint {self._path}. Wait for it, or give "
                        "another path."
                    ) from None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SweepError(
                f"cannot use the checkpoint {self._path}: {error.strerror}. What it holds is kept. Free some "
                "space, or give the path of a file that can be written."
            ) from None
