"""Force what was written to the disk itself, where the file system offers that."""

import errno
import os
import sys
from contextlib import nullcontext, suppress
from pathlib import Path


def flush(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's own cache
        import fcntl

        with suppress(OSError):  # not every file system offers this
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # it is not offered there
            raise


def sync(path: Path) -> None:
    """A file, or a folder's list of names. Many file systems cannot do that for a folder."""
    if os.name == "posix":
        with suppress(OSError) if path.is_dir() else nullcontext():
            descriptor = os.open(path, os.O_RDONLY)
            try:
                flush(descriptor)
            finally:
                os.close(descriptor)
