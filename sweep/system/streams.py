"""The standard streams of the command line, which may be closed, or lose their reader."""

import os
import sys
from contextlib import suppress
from pathlib import Path

OUTPUT, ERRORS = 1, 2  # their descriptors


def prepare() -> None:
    """A closed stream's descriptor would go to the next file opened, and workers would write to that."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= ERRORS:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
        with suppress(AttributeError, ValueError):
            getattr(sys, name).reconfigure(errors="backslashreplace")


def print_or_discard(text: str) -> None:
    """A reader that has gone, as after `| head`, is no error of ours."""
    try:
        print(text, flush=True)
    except (OSError, ValueError):
        discard(OUTPUT)


def discard(descriptor: int) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
