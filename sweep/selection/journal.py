"""A file of JSON lines that is only ever added to. Each line ends in the CRC-32 of its text."""

import binascii
import codecs
import errno
import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sweep.errors import SweepError
from sweep.system.disk import flush

_SYNC_SECONDS = 1.0


def line_of(content: Any) -> bytes:
    text = json.dumps(content).encode()
    return b"%s %08x\n" % (text, binascii.crc32(text))


def _content(line: bytes) -> Any:
    text, _, check = line.strip().rpartition(b" ")
    return json.loads(text) if text and check == b"%08x" % binascii.crc32(text) else None


class Journal:
    """`stored` is what the file held when it was opened. Opening changes nothing in it."""

    def __init__(self, path: Path) -> None:
        self._path, self._synced = path, time.monotonic()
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
        self._is_torn = bool(self.stored) and not self.stored.endswith(b"\n")

    def contents(self) -> list[Any]:
        """Of the stored lines, with None for one that is torn or damaged."""
        return [_content(line) for line in self.stored.removeprefix(codecs.BOM_UTF8).splitlines()]

    def empty(self) -> None:
        with self._explained():
            self._file.truncate(0)
        self.stored, self._is_torn = b"", False

    def add(self, content: Any) -> None:
        data, self._is_torn = b"\n" * self._is_torn + line_of(content), True
        with self._explained():
            while data:
                data = data[self._file.write(data) :]
            self._is_torn = False
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                flush(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        with self._explained(), self._file:
            flush(self._file.fileno())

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
