"""Which code this is, and which format it stores."""

import hashlib
from functools import cache
from pathlib import Path

import sweep_kernels

VERSION = "0.2.0"
FORMAT_VERSION = 1


@cache
def fingerprint() -> str:
    """The version and a digest of the source, since two checkouts can share a version."""
    digest = hashlib.sha256()
    for package in (Path(__file__).parent, Path(sweep_kernels.__file__).parent):
        for source in sorted(package.rglob("*.py"), key=lambda path: path.parts):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION} ({digest.hexdigest()[:8]})"
