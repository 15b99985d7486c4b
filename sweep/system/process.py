"""Changes to the process that are undone afterwards, also when several threads make them at once."""

import gc
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

_lock = threading.RLock()
_shared: dict[Callable[..., object], tuple[int, ExitStack]] = {}


@contextmanager
def exclusive() -> Iterator[None]:
    """One thread at a time: for imports, and for libraries with global state such as Hydra."""
    with _lock:
        yield


@contextmanager
def shared(change: Callable[[], AbstractContextManager[object]]) -> Iterator[None]:
    """The first thread to enter makes a process-wide change, and the last to leave undoes it."""
    with _lock:
        users, undo = _shared.get(change, (0, ExitStack()))
        if not users:
            undo.enter_context(change())
        _shared[change] = users + 1, undo
    try:
        yield
    finally:
        with _lock:
            users = _shared.pop(change, (1, undo))[0] - 1
            if users:
                _shared[change] = users, undo
            else:
                undo.close()


@contextmanager
def environment_restored(names: Iterable[str]) -> Iterator[None]:
    """On leaving, these variables are as they were."""
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def replaced(owner: object, name: str, value: object) -> Iterator[None]:
    """An attribute of a module or a class, for a while."""
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes millions of objects and no garbage. The collector would walk them many times."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()  # the thread that held it does not exist in a forked child


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
