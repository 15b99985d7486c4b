"""Progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import time

from sweep.system import logs, waits
from sweep.system.bars import Bar

_LINE_SECONDS = 10.0
_LEAST_SECONDS, _ENOUGH_SECONDS = 1.0, 5.0  # of finished work, before a time left is shown


class Progress:
    def __init__(self, total: int, noun: str = "points") -> None:
        self._total, self._noun = total, noun
        self._started = time.monotonic()
        self._last_line = self._started - _LINE_SECONDS + waits.SECONDS
        self._bar = None
        if logs.is_terminal():
            self._bar = Bar(
                total=1.0,
                bar_format="{percentage:3.0f}% |{bar}| {elapsed} {desc}",
                leave=False,
                dynamic_ncols=True,
                miniters=0,
            )

    def show(self, unfinished: int, done: float, left: float, threads: int) -> None:
        """`done` and `left` are seconds of the workers' time."""
        fraction = done / (done + left) if done + left else 0.0
        status = "waiting for workers"
        if threads:
            if done > max(_LEAST_SECONDS, min(_ENOUGH_SECONDS, left)):
                status = f"about {Bar.format_interval(left / threads)} left"
            else:  # `left` leaves out loading and compiling, which may still take most of the time
                status = "running" if done else "starting"
                if self._noun == "points":
                    status += ", and in a first run compiling"
        status = f"{self._total - unfinished:,} of {self._total:,} {self._noun}, {status}"
        if self._bar is not None:
            self._bar.set_description_str(status, refresh=False)
            self._bar.update(fraction - self._bar.n)
        elif time.monotonic() - self._last_line > _LINE_SECONDS:
            self._last_line = time.monotonic()
            logs.show(f"{fraction:4.0%}  after {self._last_line - self._started:.0f} s, {status}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
