"""Keep Ctrl-C and polite kills out of work that must not be torn."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def put_off(patience: float | None = None) -> Iterator[None]:
    """Deliver the first such signal on leaving, or a kill after `patience` seconds.

    Threads and processes that are started inside never see Ctrl-C. They do see kills, so work that
    waits for them needs a limit to its patience.
    """
    received: list[int] = []
    handlers: dict[int, Any] = {}

    def note(number: int, _: object) -> None:
        received.append(number)
        if patience is not None and number != signal.SIGINT:
            signal.signal(number, handlers[number])
            resend = threading.Timer(patience, os.kill, (os.getpid(), number))
            resend.start()
            undo.callback(resend.cancel)

    try:
        with ExitStack() as undo:
            for number in STOPPING if threading.current_thread() is threading.main_thread() else ():
                if callable(signal.getsignal(number)):
                    handlers[number] = signal.signal(number, note)
                    undo.callback(signal.signal, number, handlers[number])
            if hasattr(signal, "pthread_sigmask"):
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
                undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


def start_resource_tracker() -> None:
    """multiprocessing's helper process. Started later it would unblock Ctrl-C, and die with the terminal."""
    if sys.platform != "win32":
        from multiprocessing import resource_tracker

        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
        try:
            resource_tracker.ensure_running()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
