"""The append-only record of finished units.

Each run that finishes something creates one new file, `record/v1-<number>-<random>.log`, and nobody else ever
writes to it. No other machine chooses that name, so two records merge when one is copied over the other.

A unit is one line: its key in hex, its numbers as base64 of little-endian doubles, and the CRC-32 of both. A
torn or damaged line fails its check and is skipped, so that unit is redone.
"""

import binascii
import os
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from io import BufferedReader
from pathlib import Path

import numpy as np

from sweep.disk.checked_log import Appender, sealed, unsealed
from sweep.disk.syncing import sync
from sweep_kernels.arrays import Floats

SEGMENTS = "v1-*.log"
_SYNC_SECONDS = 2.0
_MOST_OPEN_FILES = 32
# A position is one integer: the number of the file, the line's length, and its offset in the file.
_LENGTH_BITS, _OFFSET_BITS = 32, 44


def _position(number: int, length: int, offset: int) -> int:
    return (number << _LENGTH_BITS | length) << _OFFSET_BITS | offset


def _lines(path: Path) -> Iterator[bytes]:
    """The lines with their ends, whether those are LF, CRLF or CR."""
    with path.open("rb") as file:
        for piece in file:
            yield from piece.splitlines(keepends=True) if b"\r" in piece else (piece,)


def _fields(line: bytes) -> tuple[bytes, bytes] | None:
    """A sound line's key in hex, and its numbers in base64."""
    text = unsealed(line.removeprefix(BOM_UTF8).strip() + b"\n")  # as git or an editor may have left it
    return (text[:32], text[33:-1]) if text and len(text) > 33 else None


class Record:
    """Only the position of each line is held in memory. Reading needs no lock."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._files = folder, sorted(folder.glob(SEGMENTS))
        self._positions: dict[bytes, int] = {}
        self._readers: dict[int, BufferedReader] = {}
        self._writer: Appender | None = None
        self.damaged = 0  # lines
        for number, path in enumerate(self._files):
            offset = 0
            for line in _lines(path):
                if fields := _fields(line):
                    self._positions[binascii.unhexlify(fields[0])] = _position(number, len(line), offset)
                elif not line.isspace():
                    self.damaged += 1
                offset += len(line)

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._positions)

    def get(self, key: bytes, /) -> Floats | None:
        if (position := self._positions.get(key)) is None:
            return None
        rest, offset = divmod(position, 1 << _OFFSET_BITS)
        number, length = divmod(rest, 1 << _LENGTH_BITS)
        if number not in self._readers:
            if len(self._readers) == _MOST_OPEN_FILES:
                self._readers.pop(next(iter(self._readers))).close()
            self._readers[number] = self._files[number].open("rb")
        self._readers[number].seek(offset)
        fields = _fields(self._readers[number].read(length))
        if fields is None or fields[0] != binascii.hexlify(key):
            return None  # it was damaged after the record was opened
        return np.frombuffer(binascii.a2b_base64(fields[1]), "<f8")

    def append(self, results: Iterable[tuple[bytes, Floats]]) -> None:
        """Write units at once; they reach the disk itself within seconds."""
        lines = {}
        for key, values in results:
            numbers = binascii.b2a_base64(values.astype("<f8").tobytes(), newline=False)
            lines[key] = sealed(b"%s %s " % (binascii.hexlify(key), numbers))
        if not lines:
            return
        self._writer = self._writer or self._create_file()
        offset = self._writer.file.tell()
        self._writer.append(b"".join(lines.values()))
        for key, line in lines.items():
            self._positions[key] = _position(len(self._files) - 1, len(line), offset)
            offset += len(line)

    def sync_if_due(self) -> None:
        if self._writer:
            self._writer.sync_if_due()

    def close(self) -> None:
        while self._readers:
            self._readers.popitem()[1].close()
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    def _create_file(self) -> Appender:
        self._folder.mkdir(exist_ok=True)
        path = self._folder / SEGMENTS.replace("*", f"{len(self._files) + 1:06d}-{os.urandom(8).hex()}")
        writer = Appender(path.open("xb", buffering=0), _SYNC_SECONDS)
        self._files.append(path)
        sync(self._folder)
        return writer
