"""The checkpoint of `select`: a line of JSON that describes the problem, then one for each finished run.

Lines are only ever added. Each ends in the CRC-32 of its text, so a torn or damaged one is skipped, and
that run is made again.
"""

import binascii
import codecs
import hashlib
import json
import os
import re
import time
from collections.abc import Mapping
from typing import Any

from sweep.disk import flush
from sweep.errors import SweepError
from sweep.paths import local_path

_PROGRAM, _FORMAT_VERSION = "bayes-sweep select", 1
_SYNC_SECONDS = 1.0


def describe(alternative: object, depth: int = 0) -> str:
    """What an alternative holds, in a form that is the same in another process."""
    if depth < 4 and isinstance(alternative, Mapping):
        return repr(sorted((describe(k, depth + 1), describe(v, depth + 1)) for k, v in alternative.items()))
    if depth < 4 and isinstance(alternative, list | tuple | set | frozenset):
        items = [describe(item, depth + 1) for item in alternative]
        return repr(items if isinstance(alternative, list | tuple) else sorted(items))
    if depth < 4 and type(alternative).__repr__ is object.__repr__:
        return type(alternative).__name__ + describe(getattr(alternative, "__dict__", {}), depth + 1)
    if hasattr(alternative, "tolist") and not isinstance(alternative, type):
        return repr(alternative.tolist())
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(alternative))


def _line(content: Any) -> bytes:
    text = json.dumps(content).encode()
    return b"%s %08x\n" % (text, binascii.crc32(text))


def _content(line: bytes) -> Any:
    text, _, check = line.strip().rpartition(b" ")
    return json.loads(text) if text and check == b"%08x" % binascii.crc32(text) else None


class Checkpoint:
    """`runs` has (alternative, replication, value) for those that earlier calls finished, in order."""

    def __init__(
        self, path: str | os.PathLike[str], alternatives: list[Any], settings: dict[str, Any]
    ) -> None:
        self._path, self._synced = local_path(path, "checkpoint"), time.monotonic()
        digest = hashlib.sha256(describe(alternatives, -1).encode(errors="backslashreplace")).hexdigest()
        header = {"program": _PROGRAM, "format_version": _FORMAT_VERSION, "alternatives": digest, **settings}
        first = _line(header)
        try:
            stored = self._path.read_bytes() if self._path.exists() else b""
            is_new = first.startswith(stored) and stored != first  # or killed in its first line
            self.runs = [] if is_new else self._read(stored, header)
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("ab", buffering=0)
        except OSError as error:
            raise self._error(error) from None
        if is_new:
            self._write(first[len(stored) :])
        elif not stored.endswith(b"\n"):
            self._write(b"\n")

    def add(self, x: int, replication: int, value: float) -> None:
        self._write(_line([x, replication, value]))

    def close(self) -> None:
        try:
            with self._file:
                flush(self._file.fileno())
        except OSError as error:
            raise self._error(error) from None

    def _read(self, stored: bytes, header: dict[str, Any]) -> list[tuple[int, int, float]]:
        found, *runs = map(_content, stored.removeprefix(codecs.BOM_UTF8).splitlines() or [b""])
        if not isinstance(found, dict) or found.get("program") != _PROGRAM:
            raise SweepError(
                f"{self._path} is not a checkpoint of sweep.select. It is left untouched; give another path."
            )
        if found["format_version"] > _FORMAT_VERSION:
            raise SweepError(f"{self._path} was written by a newer release. Upgrade bayes-sweep.")
        if differing := [
            key for key, value in json.loads(json.dumps(header)).items() if found.get(key) != value
        ]:
            raise SweepError(
                f"the checkpoint {self._path} is from another problem: it differs in "
                f"{', '.join(differing)}. It is left untouched. Call select as before, or give another path."
            )
        return list({tuple(run[:2]): tuple(run) for run in runs if isinstance(run, list)}.values())

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                flush(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise self._error(error) from None

    def _error(self, error: OSError) -> SweepError:
        return SweepError(
            f"cannot use the checkpoint {self._path}: {error.strerror}. What it holds is kept. Free some "
            "space, or give the path of a file that can be written."
        )
