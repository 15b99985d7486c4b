"""The limit on open files. Its usual soft value of 1,024 is too low for a hundred workers."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Not the hard limit, which can be a billion: some programs close every possible file as they start.
# macOS may refuse the first.
_WANTED = 65_536, 10_240


@contextmanager
def limit_raised() -> Iterator[None]:
    """As far as the hard limit allows. Processes that start meanwhile inherit it."""
    if sys.platform == "win32":
        yield
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in _WANTED:
        allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        if allowed > limit():
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    try:
        yield
    finally:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def limit() -> int:
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return sys.maxsize if soft == resource.RLIM_INFINITY else soft


def room() -> int:
    """How many more this process may open."""
    with suppress(FileNotFoundError):
        return limit() - len(list(Path("/dev/fd").iterdir()))
    return limit()
