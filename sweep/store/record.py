"""The append-only record of finished units.

Each run that finishes something creates one new file, `record/v1-<number>.log`, and nobody else ever
writes to it. A unit is one line: its key in hex, its numbers as base64 of little-endian doubles, and
the CRC-32 of both. A torn or damaged line fails its check and is skipped, so that unit is redone.
"""

import binascii
import os
import time
from collections.abc import Iterable
from io import BufferedReader
from pathlib import Path

import numpy as np

from sweep.system.disk import flush, sync
from sweep_kernels.arrays import Floats

SEGMENTS = "v1-*.log"
_SYNC_SECONDS = 2.0
_MOST_OPEN_FILES = 32
_OFFSET_BITS = 44


def _is_sound(line: bytes) -> bool:
    return len(line) > 42 and line[-9:] == b"%08x\n" % binascii.crc32(line[:-9])


class Record:
    """Only the position of each line is held in memory. Reading needs no lock."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._files = folder, sorted(folder.glob(SEGMENTS))
        self._positions: dict[bytes, int] = {}
        self._readers: dict[int, BufferedReader] = {}
        self._writer: int | None = None
        self._synced = time.monotonic()
        self.damaged = 0  # lines
        for number, path in enumerate(self._files):
            position = number << _OFFSET_BITS
            with path.open("rb") as file:
                for line in file:
                    if _is_sound(line):
                        self._positions[binascii.unhexlify(line[:32])] = position
                    else:
                        self.damaged += 1
                    position += len(line)

    def __len__(self) -> int:
        return len(self._positions)

    def get(self, key: bytes, /) -> Floats | None:
        if (position := self._positions.get(key)) is None:
            return None
        number, offset = divmod(position, 1 << _OFFSET_BITS)
        if number not in self._readers:
            if len(self._readers) == _MOST_OPEN_FILES:
                self._readers.pop(next(iter(self._readers))).close()
            self._readers[number] = self._files[number].open("rb")
        self._readers[number].seek(offset)
        line = self._readers[number].readline()
        if not (_is_sound(line) and line[:32] == binascii.hexlify(key)):
            return None  # damaged since it was indexed
        return np.frombuffer(binascii.a2b_base64(line[33:-10]), "<f8")

    def append(self, results: Iterable[tuple[bytes, Floats]]) -> None:
        """Write units at once; they reach the disk itself within seconds."""
        lines = {}
        for key, values in results:
            text = b"%s %s " % (
                binascii.hexlify(key),
                binascii.b2a_base64(values.astype("<f8").tobytes(), newline=False),
            )
            lines[key] = b"%s%08x\n" % (text, binascii.crc32(text))
        if not lines:
            return
        if self._writer is None:
            self._writer = self._create_segment()
        position = ((len(self._files) - 1) << _OFFSET_BITS) + os.lseek(self._writer, 0, os.SEEK_CUR)
        unwritten = memoryview(b"".join(lines.values()))
        while unwritten:
            unwritten = unwritten[os.write(self._writer, unwritten) :]
        for key, line in lines.items():
            self._positions[key] = position
            position += len(line)
        self.sync_if_due()

    def sync_if_due(self) -> None:
        if self._writer is not None and time.monotonic() - self._synced > _SYNC_SECONDS:
            flush(self._writer)
            self._synced = time.monotonic()

    def _create_segment(self) -> int:
        self._folder.mkdir(exist_ok=True)
        number = len(self._files)
        while True:
            number += 1
            path = self._folder / SEGMENTS.replace("*", f"{number:06d}")
            try:
                writer = os.open(
                    path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o666
                )
            except FileExistsError:
                continue
            self._files.append(path)
            sync(self._folder)
            return writer

    def close(self) -> None:
        while self._readers:
            self._readers.popitem()[1].close()
        if self._writer is not None:
            writer, self._writer = self._writer, None
            try:
                flush(writer)
            finally:
                os.close(writer)
