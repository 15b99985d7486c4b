"""Keep Ctrl-C and polite kills out of work that must not be torn."""

import importlib.util
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_CLEAN_UP_SECONDS = 30.0


class Stopped(KeyboardInterrupt):
    """Ctrl-C, or a polite kill; the argument is the signal."""


def send_to_self(number: int) -> None:
    """From any thread. On Windows, os.kill would end the process with no clean-up."""
    if sys.platform == "win32":
        signal.raise_signal(number)
    else:
        os.kill(os.getpid(), number)  # unlike raise_signal, this also wakes a main thread that waits


@contextmanager
def kept_from(package: str) -> Iterator[None]:
    """For imports that may load a package which takes over Ctrl-C as it loads.

    dask-jobqueue turns it into a silent exit with status 0, and so fails to load outside the main thread.
    """
    if threading.current_thread() is threading.main_thread():
        before = signal.getsignal(signal.SIGINT)
        try:
            yield
        finally:
            if before is not None and signal.getsignal(signal.SIGINT) is not before:
                signal.signal(signal.SIGINT, before)
        return
    if package not in sys.modules and importlib.util.find_spec(package):
        real, loader = signal.signal, threading.current_thread()
        signal.signal = lambda *given: None if threading.current_thread() is loader else real(*given)
        try:
            importlib.import_module(package)
        finally:
            signal.signal = real
    yield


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
            resend = threading.Timer(patience, send_to_self, (number,))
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


def stop_on_signals() -> list[int]:
    """For the command line: raise `Stopped` on each. Returns a list to which the signals are added."""
    received: list[int] = []
    last = -math.inf

    def stop(number: int, _: object) -> None:
        nonlocal last
        if time.monotonic() - last > _CLEAN_UP_SECONDS:  # a second Ctrl-C must not leave jobs running
            last = time.monotonic()
            received.append(number)
            raise Stopped(number)

    def stop_again(unraisable: "sys.UnraisableHookArgs") -> None:
        """Python swallows an exception that lands in a finaliser, so the signal is sent anew."""
        nonlocal last
        if isinstance(unraisable.exc_value, Stopped):
            last = -math.inf
            threading.Timer(0.05, send_to_self, unraisable.exc_value.args).start()
        else:
            sys.__unraisablehook__(unraisable)

    sys.unraisablehook = stop_again
    for number in STOPPING:
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
            signal.signal(number, stop)
    return received
