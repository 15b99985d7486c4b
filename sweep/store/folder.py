"""The sweep's folder: whether it is ours, who may write to it, and how files are replaced whole."""

import errno
import json
import logging
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sweep.disk.syncing import sync
from sweep.errors import SweepError
from sweep.store.record import SEGMENTS
from sweep.version import FORMAT_VERSION

log = logging.getLogger(__name__)

RESULTS = "results.zarr"
RECORD = "record"
_MARKER = "sweep.json"
_LOCK = ".lock"
_STAGING = ".staging"
_MADE_FROM = ".made-from.json"
# A folder that holds only these counts as empty.
_HARMLESS = {_LOCK, _STAGING, ".DS_Store", "Thumbs.db", ".gitkeep", "lost+found"}


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)  # NFS keeps files that a reader has open
    else:
        path.unlink(missing_ok=True)


def _tree(path: Path) -> list[Path]:
    return [*sorted(path.rglob("*")), path]


class Folder:
    """Making one checks the path, and writes nothing."""

    def __init__(self, path: Path) -> None:
        self.path, self._held = path, set[str]()
        try:
            self._check()
        except OSError as error:
            raise self.write_error(error) from None

    def _check(self) -> None:
        if "::" in str(self.path):
            raise SweepError(
                f"out={self.path} has '::' in it, which Zarr reads as a chain of URLs. Choose another out."
            )
        existing = next(path for path in (self.path, *self.path.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise SweepError(
                f"out={self.path} cannot be a folder, because {existing} is a file. Choose another out."
            )
        results = self.path / RESULTS
        for description in (
            marker := _read_json(self.path / _MARKER),
            _read_json(results / ".zattrs"),
            _read_json(results / ".zmetadata").get("metadata", {}).get(".zattrs", {}),
            _read_json(results / "zarr.json").get("attributes", {}),
        ):
            version = description.get("format_version")
            if isinstance(version, int) and version > FORMAT_VERSION:
                raise SweepError(
                    f"{self.path} has format version {version}, which is newer than this release's "
                    f"{FORMAT_VERSION}. It is left untouched. Upgrade bayes-sweep, or choose another out."
                )
        is_ours = marker.get("program") == "bayes-sweep" or any((self.path / RECORD).glob(SEGMENTS))
        if (
            not is_ours
            and self.path.is_dir()
            and (others := sorted({path.name for path in self.path.iterdir()} - _HARMLESS))
        ):
            raise SweepError(
                f"out={self.path} holds something that is not a sweep ({others[0]}). Choose a new or "
                "empty folder."
            )

    def write_error(self, error: OSError) -> SweepError:
        if error.errno == errno.EMFILE:
            return SweepError(
                "this process has too many open files. Whatever was stored is kept. Raise the limit "
                "(ulimit -n) or use fewer workers, and run the same command again."
            )
        return SweepError(
            f"cannot write to out={self.path}: {error.strerror or error}. Whatever was stored is kept. "
            "Free some space or fix the permissions and run the same command again, or choose another out."
        )

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Be the only writer. The lock is flock(2), which the system releases however the process ends."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.path / _LOCK, blocking=False, fallback_to_soft=False, preserve_lock_file=True)
        self.path.mkdir(parents=True, exist_ok=True)
        (self.path / _LOCK).touch()
        try:
            lock.acquire()
        except Timeout:
            raise SweepError(
                f"another run is using {self.path}. Wait for it, watch it with dry_run=true, or choose "
                "another out."
            ) from None
        except OSError as error:
            raise SweepError(
                f"cannot lock {self.path}: {error}. Choose an out on a file system with flock (on Lustre, "
                "mounted with -o flock)."
            ) from None
        try:
            _remove(self.path / _STAGING)
            marker = {"program": "bayes-sweep", "format_version": FORMAT_VERSION}
            if _read_json(self.path / _MARKER) != marker:
                self.write_text(_MARKER, json.dumps(marker) + "\n")
            yield
        finally:
            lock.release()

    def write_text(self, name: str, text: str) -> None:
        self.publish(lambda staging: (staging / name).write_text(text, "utf-8"))

    def publish(self, write: Callable[[Path], object]) -> tuple[list[str], list[str]]:
        """Let `write` fill a staging folder, then move each thing into place once it is whole.

        Returns their names, and those that another program holds open, as Excel or xarray may on Windows.
        """
        staging = self.path / _STAGING
        try:
            staging.mkdir(exist_ok=True)
            fresh = staging / os.urandom(4).hex()
            fresh.mkdir()
            write(fresh)
            names, held = sorted(path.name for path in fresh.iterdir()), []
            for path in _tree(fresh):
                sync(path)
            for name in names:
                try:
                    if (fresh / name).is_dir() and os.path.lexists(self.path / name):
                        # A rename cannot replace a folder that holds something.
                        (self.path / name).rename(fresh / f"{name}.old")
                    (fresh / name).replace(self.path / name)
                except PermissionError:
                    if not (self.path / name).exists():
                        raise
                    held.append(name)
            sync(self.path)
            return names, held
        finally:
            _remove(staging)

    def is_current(self, product: str, source: str) -> bool:
        """Whether a product's files were made from this source, and are untouched."""
        before = _read_json(self.path / _MADE_FROM).get(product, {})
        return bool(
            before.get("source") == source and before.get("files") == self._stamps(before.get("names", []))
        )

    def derive(self, product: str, source: str, write: Callable[[Path], object]) -> list[str]:
        """Publish a group of files, such as the figures, unless they are current. Returns their names.

        `source` is a digest of all that the files show.
        """
        products = _read_json(self.path / _MADE_FROM)
        old_names = products.get(product, {}).get("names", [])
        if self.is_current(product, source):
            return list(old_names)
        names, held = self.publish(write)
        for name in set(held) - self._held:
            log.warning(
                "%s is open in another program, so it is out of date. Close it, and run this again.",
                self.path / name,
            )
        self._held |= set(held)
        for name in set(old_names) - set(names):  # they show another grid
            with suppress(OSError):
                (self.path / Path(name).name).unlink()
        products[product] = {"source": None if held else source, "names": names, "files": self._stamps(names)}
        self.write_text(_MADE_FROM, json.dumps(products))
        return names

    def _stamps(self, names: list[str]) -> list[list[int]]:
        stamps = []
        for path in (path for name in names for path in _tree(self.path / name)):
            with suppress(OSError):
                stamps.append([(status := path.stat()).st_size, status.st_mtime_ns])
        return stamps
