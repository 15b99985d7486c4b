"""Files that are only ever added to, in lines that end in a checksum: the record, and checkpoints.

A crash can tear the last line, and a disk can damage any. Such a line fails its check and is skipped, so
each line is kept whole or not at all.
"""

import binascii
import time
from io import FileIO

from sweep.disk.syncing import flush

_DIGITS = 8  # of a CRC-32 in hex


def sealed(text: bytes, gap: bytes = b"") -> bytes:
    """The text, a gap that is not checked, and the text's CRC-32, as a line."""
    return b"%s%s%08x\n" % (text, gap, binascii.crc32(text))


def unsealed(line: bytes, gap: bytes = b"") -> bytes | None:
    """The text of a line that `sealed` made, or None if it is torn or damaged."""
    text = line[: -len(gap) - _DIGITS - 1]
    return text if text and sealed(text, gap) == line else None


class Appender:
    """Writes at once, and forces what it wrote to the disk every `sync_seconds`.

    `file` must have no buffer. It `is_torn` if its last line has no end.
    """

    def __init__(self, file: FileIO, sync_seconds: float, is_torn: bool = False) -> None:
        self.file, self.is_torn = file, is_torn
        self._sync_seconds, self._synced = sync_seconds, time.monotonic()

    def append(self, lines: bytes) -> None:
        unwritten, self.is_torn = memoryview(b"\n" + lines if self.is_torn else lines), True
        while unwritten:
            unwritten = unwritten[self.file.write(unwritten) :]
        self.is_torn = False
        self.sync_if_due()

    def sync_if_due(self) -> None:
        if time.monotonic() - self._synced > self._sync_seconds:
            flush(self.file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        with self.file:
            flush(self.file.fileno())
