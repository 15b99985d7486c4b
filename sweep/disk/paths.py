"""Paths as people type them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from sweep.errors import SweepError


def local_path(given: str | os.PathLike[str], what: str) -> Path:
    """With ~ expanded. A URL is refused, as it would become a local folder named after its scheme."""
    if not isinstance(given, str | os.PathLike):
        raise SweepError(f"{what} must be a path, not {given!r:.80}.")
    if re.match(r"[A-Za-z][\w+.-]+:(/|:)", os.fspath(given)):
        raise SweepError(
            f"{what} must be a path on this machine, not the URL {given}. Use a local or mounted one."
        )
    expanded = os.path.expanduser(given)  # noqa: PTH111  # Path's own raises for a file called ~draft
    if expanded.partition("/")[0] == "~":
        raise SweepError(
            f"{what} is {given}, but there is no home folder for ~ to stand for. Give the full path, or "
            "set HOME."
        )
    return Path(expanded)


def find_file(name: str, bases: Sequence[Path]) -> Path:
    """A path from the config: under the current folder, or else beside the user's config."""
    path = local_path(name, "a file in the config")
    return next((base / path for base in bases if (base / path).exists()), path)
